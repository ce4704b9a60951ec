import { dot } from "../../compute/portable/dense/dot-products.js";
import type { Listener, Scorer } from "../models/kind.js";

/** A score as users see it: on the scale of the ratings, where the model predicts those. */
export const shownScore = (scorer: Scorer, score: number): number => scorer.ratingOf?.(score) ?? score;

/** One listener's shown scores for a few of the model's `songs` songs. */
export function scorePairs(
  scorer: Scorer,
  listener: Listener,
  items: ArrayLike<number>,
  songs: number,
): Float64Array {
  const { factors } = scorer;
  if (factors) {
    const [row, { width }] = [factors.rowOf(listener), factors];
    return Float64Array.from(items, (item) =>
      shownScore(scorer, Math.fround(dot(row, 0, factors.items, item * width, width))),
    );
  }
  const scores = new Float32Array(songs);
  scorer.scoreItems(listener, scores);
  return Float64Array.from(items, (item) => shownScore(scorer, scores[item]));
}
