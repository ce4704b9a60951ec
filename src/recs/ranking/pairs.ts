import { dot } from "../../compute/portable/dense/dot-products.js";
import type { Listener, Scorer } from "../models/kind.js";

/** A score as users see it: on the scale of the ratings, where the model predicts those. */
export const toDisplayScore = (scorer: Scorer, score: number): number => scorer.toRating?.(score) ?? score;

/** One listener's shown scores for a few of the model's `songs` songs. */
export function scorePairs(
  scorer: Scorer,
  listener: Listener,
  items: ArrayLike<number>,
  songs: number,
): Float64Array {
  const { factors } = scorer;
  if (factors) {
    const [row, { width }] = [factors.embed(listener), factors];
    return Float64Array.from(items, (item) =>
      toDisplayScore(scorer, Math.fround(dot(row, 0, factors.items, item * width, width))),
    );
  }
  const scores = new Float32Array(songs);
  scorer.scoreItems(listener, scores);
  return Float64Array.from(items, (item) => toDisplayScore(scorer, scores[item]));
}
