import { kernels } from "../compute/kernels.js";

/** The rank among `scores` of the score at each of `positions`. The highest has 0, and ties share their mean. */
export function computeMeanRanks(scores: Float32Array, positions: ArrayLike<number>): Float64Array {
  const levels = Float32Array.from(positions, (position) => scores[position]);
  const out = new Float64Array(levels.length);
  kernels().rankLevels({ scores, levels, out });
  return out;
}
