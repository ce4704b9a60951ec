export { findIds } from "./find-ids.js";
export { parseNumbers } from "./parse-numbers.js";
export { splitLines } from "./split-lines.js";
