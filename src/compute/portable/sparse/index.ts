export { mixSparseRows } from "./mix-sparse-rows.js";
export { sortRows } from "./sort-rows.js";
