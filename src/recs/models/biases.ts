// The damped mean: the rating to expect from a user and a song alone. Rating models learn what it leaves over.
import { getRow, type SparseMatrix, type SparseRow } from "../../compute/sparse.js";
import { sharedArray } from "../../core/memory.js";

export type BiasModel = {
  mean: number;
  /** The ends of the rating scale, as seen in training. */
  lowest: number;
  highest: number;
  damping: number;
  itemBiases: Float32Array;
};

export const DEFAULT_DAMPING = 5;

export function fitBiases({ columns, indices, values }: SparseMatrix, damping: number): BiasModel {
  const first = values.length > 0 ? values[0] : 0;
  let [total, lowest, highest] = [0, first, first];
  const sums = new Float64Array(columns);
  const counts = new Int32Array(columns);
  for (let at = 0; at < values.length; at++) {
    total += values[at];
    lowest = Math.min(lowest, values[at]);
    highest = Math.max(highest, values[at]);
    sums[indices[at]] += values[at];
    counts[indices[at]]++;
  }
  const mean = total / Math.max(1, values.length);
  // bᵢ = Σ (r − μ) / (n + damping)
  const itemBiases = sharedArray(Float32Array, columns);
  for (let item = 0; item < columns; item++) {
    if (counts[item] > 0) itemBiases[item] = (sums[item] - counts[item] * mean) / (counts[item] + damping);
  }
  return { mean, lowest, highest, damping, itemBiases };
}

/** μ + bᵤ, with bᵤ = Σ (r − μ − bᵢ) / (n + damping). */
export function predictUserMean(
  { mean, damping, itemBiases }: BiasModel,
  { indices, values }: SparseRow,
): number {
  let sum = 0;
  for (let at = 0; at < indices.length; at++) sum += values[at] - mean - itemBiases[indices[at]];
  return indices.length > 0 ? mean + sum / (indices.length + damping) : mean;
}

export function predictUserMeans(baseline: BiasModel, matrix: SparseMatrix): Float32Array {
  const levels = sharedArray(Float32Array, matrix.rows);
  for (let user = 0; user < matrix.rows; user++)
    levels[user] = predictUserMean(baseline, getRow(matrix, user));
  return levels;
}

export function clipToScale(
  { lowest, highest }: Pick<BiasModel, "lowest" | "highest">,
  score: number,
): number {
  return Math.min(highest, Math.max(lowest, score));
}
