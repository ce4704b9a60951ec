export { pivotPanel, subtractPanel } from "./sweep.js";
