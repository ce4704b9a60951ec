// The metrics of one user's recommendations, as plain functions. Earmark's results are their means over users.
import { z } from "zod";
import { InputError } from "../../core/errors.js";
import { parseOptions } from "../../core/options.js";
import {
  averagePrecisionAt,
  type Hits,
  ndcgAt,
  precisionAt,
  recallAt,
  reciprocalRankAt,
  toPercentile,
} from "../ranking.js";
import { requireArrays, requireNumbers } from "./inputs.js";

/** A song's id, or anything that has one as `item`, such as a recommendation or a play. */
export type RankedItem = string | number | { item: string | number };

const cutoffOptions = z.object({
  k: z.int().min(1).optional().describe("score only the first k of the list (default: its length)"),
});

/** How far down a list to look. A bare number stands for `k`. */
export type CutoffOptions = z.input<typeof cutoffOptions>;

function listIds(name: string, items: Iterable<RankedItem>): string[] {
  if (typeof items !== "object" || !items?.[Symbol.iterator]) {
    throw new InputError(`${name} must be an array or a set of ids.`);
  }
  return Array.from(items, (entry, at) => {
    const id = typeof entry === "object" ? entry?.item : entry;
    if (typeof id === "string" || typeof id === "number") return String(id);
    throw new InputError(`${name}[${at}] is not an id. Pass the list of one user, and average over users.`);
  });
}

function findHits(
  relevant: Iterable<RankedItem>,
  recommended: Iterable<RankedItem>,
  options: CutoffOptions | number,
): [hits: Hits, k: number] {
  const { k } = parseOptions(cutoffOptions, typeof options === "number" ? { k: options } : options);
  const [unfound, list] = [new Set(listIds("relevant", relevant)), listIds("recommended", recommended)];
  const total = unfound.size;
  // A song that is listed twice counts once.
  const places = list.flatMap((id, place) => (unfound.delete(id) ? [place] : []));
  return [{ places, relevant: total }, k ?? Math.max(1, list.length)];
}

/**
 * Gives the normalised discounted cumulative gain of a list, with binary relevance, as Spark's `ndcgAt` does.
 *
 * @param relevant - The songs that the user went on to play. With none, the score is 0.
 * @param recommended - The list, best first.
 * @throws {@link InputError} if an entry is not an id.
 * @example
 * ndcg(["c"], ["a", "b", "c"], { k: 3 }); // 0.5
 */
export function ndcg(
  relevant: Iterable<RankedItem>,
  recommended: Iterable<RankedItem>,
  options: CutoffOptions | number = {},
): number {
  return ndcgAt(...findHits(relevant, recommended, options));
}

/**
 * Gives the relevant songs among the first k, divided by k even if the list is shorter.
 *
 * @throws {@link InputError} if an entry is not an id.
 * @example
 * precisionAtK(["a", "z"], ["a", "b", "c", "d"], { k: 4 }); // 0.25
 */
export function precisionAtK(
  relevant: Iterable<RankedItem>,
  recommended: Iterable<RankedItem>,
  options: CutoffOptions | number = {},
): number {
  return precisionAt(...findHits(relevant, recommended, options));
}

/**
 * Gives the share of the relevant songs that are among the first k.
 *
 * @throws {@link InputError} if an entry is not an id.
 * @example
 * recallAtK(["a", "z"], ["a", "b", "c", "d"], { k: 4 }); // 0.5
 */
export function recallAtK(
  relevant: Iterable<RankedItem>,
  recommended: Iterable<RankedItem>,
  options: CutoffOptions | number = {},
): number {
  return recallAt(...findHits(relevant, recommended, options));
}

/**
 * Sums the precision at each hit among the first k, and divides by the most hits possible.
 * Its mean over users is MAP at k.
 *
 * @throws {@link InputError} if an entry is not an id.
 * @example
 * averagePrecisionAtK(["a", "d"], ["a", "b", "c", "d"], { k: 4 }); // 0.75
 */
export function averagePrecisionAtK(
  relevant: Iterable<RankedItem>,
  recommended: Iterable<RankedItem>,
  options: CutoffOptions | number = {},
): number {
  return averagePrecisionAt(...findHits(relevant, recommended, options));
}

/**
 * Gives one over the rank of the first relevant song, or 0 if none is among the first k.
 * Its mean over users is MRR.
 *
 * @throws {@link InputError} if an entry is not an id.
 * @example
 * reciprocalRank(["b"], ["a", "b", "c"]); // 0.5
 */
export function reciprocalRank(
  relevant: Iterable<RankedItem>,
  recommended: Iterable<RankedItem>,
  options: CutoffOptions | number = {},
): number {
  return reciprocalRankAt(...findHits(relevant, recommended, options));
}

/**
 * Gives the expected percentile rank of one user's plays (Hu, Koren and Volinsky, 2008).
 * The best is 0 and chance is 0.5. Tied songs share their mean rank.
 *
 * @param plays - The held-out play count of every candidate song, which is 0 for most.
 * @param scores - The model's score for each of them.
 * @throws {@link InputError} if the lengths differ, a value is not a number, or nothing was played.
 * @example
 * roem([3, 0, 1], [0.9, 0.5, 0.1]); // 0.25
 */
export function roem(plays: ArrayLike<number>, scores: ArrayLike<number>): number {
  requireArrays({ plays, scores });
  requireNumbers({ plays, scores });
  const falling = Float64Array.from(scores).sort().reverse();
  let [weighted, total] = [0, 0];
  for (let song = 0; song < plays.length; song++) {
    if (plays[song] <= 0) continue;
    const rank = (falling.indexOf(scores[song]) + falling.lastIndexOf(scores[song])) / 2;
    weighted += plays[song] * toPercentile(rank, scores.length);
    total += plays[song];
  }
  if (total === 0) throw new InputError("plays has no count above 0. Leave this user out.");
  return weighted / total;
}
