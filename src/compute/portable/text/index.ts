export { numberIds } from "./number-ids.js";
export { parseNumbers } from "./parse-numbers.js";
export { splitLines } from "./split-lines.js";
