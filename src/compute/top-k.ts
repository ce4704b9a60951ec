import { kernels } from "./kernels.js";

/** The positions of the `k` largest scores, largest first. A tie goes to the lower position; −∞ and NaN are never chosen. */
export function selectTopK(scores: Float32Array, k: number): Int32Array {
  const out = new Int32Array(Math.min(k, scores.length));
  return out.subarray(0, kernels().largestScores({ scores, out }));
}
