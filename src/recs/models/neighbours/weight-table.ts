// Scoring with a sparse table of song-to-song weights, which item-knn and the approximate EASE both learn.
import type { SparseMatrix } from "../../../compute/sparse.js";
import type { Feedback, Scorer } from "../kind.js";
import { lazily } from "../lazily.js";
import { type ValueTransform, transformMatrix, transformRow } from "../transform.js";
import { findEntry } from "../sparse-algebra.js";
import { createProductScorer, type Product, createRatingScorer } from "./product.js";

/** Row `i` of `weights` is what having heard song `i` adds to other songs. */
export type WeightTable = { signal: ValueTransform; weights: SparseMatrix; priorWeight?: number };

export function createWeightTableScorer(
  { signal, weights, priorWeight = 0 }: WeightTable,
  { matrix }: Feedback,
): Scorer {
  const { baseline } = signal;
  const product: Product = {
    left: lazily(() => transformMatrix(signal, matrix)),
    leftRow: ({ history }) => transformRow(signal, history),
    right: weights,
    similarities: "right",
  };
  return {
    ...(baseline
      ? createRatingScorer(product, { baseline, priorWeight, ratings: matrix })
      : createProductScorer(product)),
    explain({ history }, item) {
      const links = Array.from(history.indices, (heard) => findEntry(weights, heard, item) ?? 0);
      const divisor = baseline ? links.reduce((total, link) => total + link, priorWeight) : 1;
      return transformRow(signal, history).values.map((value, at) => (value * links[at]) / divisor);
    },
  };
}
