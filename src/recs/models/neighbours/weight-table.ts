// Scoring with a sparse table of song-to-song weights, which item-knn and the approximate EASE both learn.
import type { SparseMatrix } from "../../../compute/sparse.js";
import type { Feedback, Scorer } from "../kind.js";
import { lazily } from "../lazily.js";
import { type Signal, signalMatrix, signalRow } from "../signal.js";
import { entryAt } from "../sparse-algebra.js";
import { productScorer, type Product, ratingScorer } from "./product.js";

/** Row `i` of `weights` is what having heard song `i` adds to other songs. */
export type WeightTable = { signal: Signal; weights: SparseMatrix; priorWeight?: number };

export function weightTableScorer(
  { signal, weights, priorWeight = 0 }: WeightTable,
  { matrix }: Feedback,
): Scorer {
  const { baseline } = signal;
  const product: Product = {
    left: lazily(() => signalMatrix(signal, matrix)),
    leftRow: ({ history }) => signalRow(signal, history),
    right: weights,
    similarities: "right",
  };
  return {
    ...(baseline
      ? ratingScorer(product, { baseline, priorWeight, ratings: matrix })
      : productScorer(product)),
    explain({ history }, item) {
      const links = Array.from(history.indices, (heard) => entryAt(weights, heard, item) ?? 0);
      const divisor = baseline ? links.reduce((total, link) => total + link, priorWeight) : 1;
      return signalRow(signal, history).values.map((value, at) => (value * links[at]) / divisor);
    },
  };
}
