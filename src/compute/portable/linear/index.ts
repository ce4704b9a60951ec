export { softmaxLoss } from "./softmax-loss.js";
