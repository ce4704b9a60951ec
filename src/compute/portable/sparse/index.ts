export { sortRows } from "./sort-rows.js";
