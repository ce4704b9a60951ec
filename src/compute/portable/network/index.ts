export { adamStep } from "./adam-step.js";
export { backpropagate } from "./backpropagate.js";
