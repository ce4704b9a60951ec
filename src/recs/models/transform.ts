// The numbers that EASE and the neighbour models work on, made from one history at a time so that fold-in agrees.
import { z } from "zod";
import { getRow, type SparseMatrix, type SparseRow } from "../../compute/sparse.js";
import { sharedArray } from "../../core/memory.js";
import { createDimension, type SearchDimension } from "../../tuning/coordinate-ascent.js";
import { type BiasModel, predictUserMean } from "./biases.js";
import { countListeners } from "./popular.js";

export const countPowerOption = z
  .number()
  .min(0)
  .max(3)
  .default(0)
  .describe("how much play counts matter: 0 treats all played songs alike, 1 follows their logarithm");

export const noveltyOption = z
  .number()
  .min(-1)
  .max(1)
  .describe("a song's score is divided by its number of listeners to this power");

/** Where all counts are the same, there is nothing to search. */
export const searchCountPower = (hasCounts: boolean): SearchDimension[] =>
  hasCounts ? [createDimension("countPower", 0, [0, 1, 2])] : [];

export const searchNovelty = (start: number): SearchDimension =>
  createDimension("novelty", start, [-0.3, -0.15, 0, 0.15, 0.3, 0.45]);

/** Play counts become weights; ratings become what the baseline leaves over. */
export type ValueTransform = { countPower: number; baseline?: BiasModel };

function transformInto(
  { countPower, baseline }: ValueTransform,
  history: SparseRow,
  out: Float32Array,
): void {
  const { indices, values } = history;
  if (baseline) {
    const level = predictUserMean(baseline, history);
    for (let at = 0; at < out.length; at++) out[at] = values[at] - level - baseline.itemBiases[indices[at]];
    return;
  }
  if (countPower === 0) {
    for (let at = 0; at < out.length; at++) out[at] = values[at] > 0 ? 1 : 0;
    return;
  }
  // x = (log(1 + plays) / the user's mean of it)^power, so that heavy listeners do not drown out the rest.
  let [total, played] = [0, 0];
  for (let at = 0; at < out.length; at++) {
    if (values[at] <= 0) continue;
    total += Math.log1p(values[at]);
    played++;
  }
  for (let at = 0; at < out.length; at++) {
    if (values[at] > 0) out[at] = ((Math.log1p(values[at]) * played) / total) ** countPower;
  }
}

export function transformRow(signal: ValueTransform, history: SparseRow): SparseRow {
  const values = new Float32Array(history.values.length);
  transformInto(signal, history, values);
  return { indices: history.indices, values };
}

/** The same entries as `matrix`; one that is no sign of liking holds 0. */
export function transformMatrix(signal: ValueTransform, matrix: SparseMatrix): SparseMatrix {
  const result = { ...matrix, values: sharedArray(Float32Array, matrix.values.length) };
  for (let user = 0; user < matrix.rows; user++) {
    transformInto(signal, getRow(matrix, user), getRow(result, user).values);
  }
  return result;
}

/** What each song's score is multiplied by: listeners^−novelty. */
export function computeNoveltyScales(matrix: SparseMatrix, novelty: number): Float32Array {
  const scales = countListeners(matrix);
  for (let item = 0; item < scales.length; item++) scales[item] = Math.max(1, scales[item]) ** -novelty;
  return scales;
}
