import { Random } from "../compute/random.js";
import { bincount, countsToOffsets } from "../compute/sparse.js";
import { sharedArray } from "../core/memory.js";
import { computeMean } from "../core/sums.js";

/** Rows sorted into groups: group `g` has the rows at `rows[offsets[g] .. offsets[g + 1])`. */
export interface Groups {
  rows: Int32Array;
  offsets: Int32Array;
}

/** Each group's rows, in random order. A group is a class for a classifier and a user for a recommender. */
export function shuffleGroups(groupOf: Int32Array, groupCount: number, seed: number): Groups {
  const offsets = countsToOffsets(bincount(groupOf, groupCount));
  const rows = sharedArray(Int32Array, groupOf.length);
  const next = offsets.slice();
  const random = new Random(seed);
  for (let row = 0; row < groupOf.length; row++) {
    // Fisher–Yates, inside out: the new row takes a random place among its group's rows so far.
    const group = groupOf[row];
    const last = next[group]++;
    const place = offsets[group] + random.below(last - offsets[group] + 1);
    rows[last] = rows[place];
    rows[place] = row;
  }
  return { rows, offsets };
}

/** Each row's fold. Rows are dealt like cards, so every group, and the whole, is spread as evenly as can be. */
export function assignFolds(
  groupOf: Int32Array,
  groupCount: number,
  folds: number,
  seed: number,
): Uint8Array {
  const { rows } = shuffleGroups(groupOf, groupCount, seed);
  const foldOf = sharedArray(Uint8Array, rows.length);
  for (let at = 0; at < rows.length; at++) foldOf[rows[at]] = at % folds;
  return foldOf;
}

/** A score across folds. Both parts are null where no fold could be scored. */
export interface FoldSummary {
  mean: number | null;
  /** The sample standard deviation. */
  deviation: number | null;
}

export function summariseScores(scores: readonly (number | null | undefined)[]): FoldSummary {
  const known = scores.filter((score): score is number => Number.isFinite(score));
  if (known.length === 0) return { mean: null, deviation: null };
  const mean = computeMean(known);
  const squares = known.reduce((total, score) => total + (score - mean) ** 2, 0);
  return { mean, deviation: Math.sqrt(squares / Math.max(1, known.length - 1)) };
}
