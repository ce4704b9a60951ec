export { refineRows } from "./refine-rows.js";
export { solveRows } from "./solve-rows.js";
