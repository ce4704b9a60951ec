// Turns play counts into the values that the equations weigh.
import { bincount, type SparseMatrix, type SparseRow } from "../../../compute/sparse.js";
import { sharedArray } from "../../../core/memory.js";
import type { AlsSettings } from "./options.js";

/** What the training data fixed about the weights, so that a new history is weighed as it would have been. */
export type Weighting = {
  confidence: AlsSettings["confidence"];
  scale: number;
  /** For BM25: each song's rarity, and the mean of a user's total plays. */
  bm25?: { rarity: Float32Array; meanPlays: number };
};

/** A larger weight would drown its row's other terms in single precision. */
export const LARGEST_WEIGHT = 1e6;
export const BM25_K1 = 100;
export const BM25_B = 0.8;

// Most counts are small whole numbers, and a logarithm costs more than all else that is done to them.
const smallLogs = Float64Array.from({ length: 256 }, (_, count) => Math.log1p(count));
const logCount = (count: number): number =>
  count < 256 && count === (count | 0) ? smallLogs[count] : Math.log1p(count);

function sumMagnitudes(values: Float32Array, start = 0, end = values.length): number {
  let total = 0;
  for (let at = start; at < end; at++) total += Math.abs(values[at]);
  return total;
}

/** Weighs one user's entries, `start .. end`. A negative count stays negative: it is a confident "no". */
export function weighEntries(
  weighting: Weighting,
  { indices, values }: SparseRow,
  start: number,
  end: number,
  out: Float32Array,
): void {
  const { confidence, scale, bm25 } = weighting;
  const [isBinary, isLog] = [confidence === "binary", confidence === "log"];
  const damping = bm25
    ? BM25_K1 * (1 - BM25_B + (BM25_B * sumMagnitudes(values, start, end)) / bm25.meanPlays)
    : 0;
  for (let at = start; at < end; at++) {
    let weight = Math.abs(values[at]);
    if (isLog) weight = logCount(weight);
    else if (isBinary) weight = Math.sign(weight);
    // w = rarity · r (K₁ + 1) / (K₁ (1 − B + B · plays / mean plays) + r)
    else if (bm25) weight = (bm25.rarity[indices[at]] * weight * (BM25_K1 + 1)) / (damping + weight);
    weight = scale * Math.min(weight, LARGEST_WEIGHT);
    out[at] = values[at] < 0 ? -weight : weight;
  }
}

/** BM25's inverse document frequency. */
export function computeRarity({ rows, columns, indices }: SparseMatrix): Float32Array {
  const rarity = sharedArray(Float32Array, columns);
  bincount(indices, columns).forEach(
    (listeners, item) => (rarity[item] = Math.log1p(rows / (1 + listeners))),
  );
  return rarity;
}

export function applyWeighting(weighting: Weighting, matrix: SparseMatrix): Float32Array {
  const values = sharedArray(Float32Array, matrix.values.length);
  for (let row = 0; row < matrix.rows; row++) {
    weighEntries(weighting, matrix, matrix.offsets[row], matrix.offsets[row + 1], values);
  }
  return values;
}

export function weighMatrix(
  matrix: SparseMatrix,
  { confidence, rules }: AlsSettings,
): { weighting: Weighting; values: Float32Array } {
  const weighting: Weighting = { confidence, scale: 1 };
  if (confidence === "bm25") {
    weighting.bm25 = {
      rarity: computeRarity(matrix),
      meanPlays: sumMagnitudes(matrix.values) / matrix.rows || 1,
    };
  }
  const values = applyWeighting(weighting, matrix);
  if (rules !== "earmark") return { weighting, values };
  // With a mean weight of 1, `alpha` and `reg` mean the same on any scale of counts.
  const scale = values.length / (sumMagnitudes(values) || values.length || 1);
  for (let at = 0; at < values.length; at++) values[at] *= scale;
  return { weighting: { ...weighting, scale }, values };
}
