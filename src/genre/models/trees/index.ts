export { boosting } from "./boosting.js";
export { forest } from "./forest.js";
export { tree } from "./tree.js";
export { treeRules, type TreeNode, type TreeSet, treeSetFromNodes } from "./tree-set.js";
