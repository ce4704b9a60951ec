export { nearestRows } from "./nearest-rows.js";
export { pivotPanel, subtractPanel } from "./sweep.js";
