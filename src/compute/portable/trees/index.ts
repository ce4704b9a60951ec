export { binRows } from "./bin-rows.js";
export { addLeafValues, quantiseGradients, softmaxColumns, sumGradients } from "./gradients.js";
export { growTree } from "./grow-tree.js";
export { bestGradientSplit, gradientHistogram, partitionRows, sumHistograms } from "./leaf-steps.js";
export { sumLeaves } from "./sum-leaves.js";
