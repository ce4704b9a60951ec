import { dot } from "../../compute/portable/dense/dot-products.js";
import { addTerms, applyTerms } from "../content/scores.js";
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
  let scoreBase: (item: number) => number;
  if (factors) {
    const row = factors.embed(listener);
    scoreBase = (item) => Math.fround(dot(row, 0, factors.items, item * factors.width, factors.width));
  } else {
    const scores = new Float32Array(songs);
    scorer.scoreItems(listener, scores);
    scoreBase = (item) => scores[item];
  }
  const terms = applyTerms(scorer.content?.played, listener.history);
  return Float64Array.from(items, (item) => toDisplayScore(scorer, addTerms(terms, item, scoreBase(item))));
}
