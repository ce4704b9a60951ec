export { binRows } from "./bin-rows.js";
export { growTree } from "./grow-tree.js";
export { sumLeaves } from "./sum-leaves.js";
