// Every kernel. Each name here has a twin of the same name in ../native/kernels.
export * from "./als/index.js";
export * from "./dense/index.js";
export * from "./trees/index.js";
export * from "./linear/index.js";
export * from "./network/index.js";
export * from "./ranks/index.js";
export * from "./similarity/index.js";
export * from "./sparse/index.js";
export { rbfFromProducts, solveSvm } from "./svm/index.js";
export * from "./text/index.js";
export * from "./audio/index.js";
