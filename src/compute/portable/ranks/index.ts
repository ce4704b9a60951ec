export { largestScores } from "./largest-scores.js";
export { rankLevels } from "./rank-levels.js";
