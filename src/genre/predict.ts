import { splitRange } from "../compute/ranges.js";
import { yieldOrAbort, type Control, silenceCallbacks } from "../core/control.js";
import { sharedArray } from "../core/memory.js";
import { preprocess } from "./data/preprocess.js";
import { findGenreModel } from "./models/table.js";
import type { ClassifierState, FittedEstimator } from "./state.js";
import { decide } from "./decision.js";

/** Bounds the memory that prepared rows and their probabilities take. */
const VALUES_PER_BATCH = 2 ** 24;

/** Adds a member's corrected probabilities, times its weight, to `blend`. */
function addCorrected(
  raw: Float64Array,
  member: FittedEstimator,
  shares: Float64Array,
  blend: Float64Array,
): void {
  const { correction, weight } = member;
  const classes = shares.length;
  for (let first = 0; first < raw.length; first += classes) {
    let total = 0;
    for (let k = 0; k < classes; k++) total += raw[first + k] * correction[k];
    for (let k = 0; k < classes; k++) {
      blend[first + k] += weight * (total === 0 ? shares[k] : (raw[first + k] * correction[k]) / total);
    }
  }
}

/** Class probabilities, rows × classes, for `rows` of raw `columns` in the order of the classifier's features. */
export async function predictProbabilities(
  { members, shares }: Pick<ClassifierState, "members" | "shares">,
  columns: Float32Array[],
  rows: Int32Array,
  control: Control,
): Promise<Float64Array> {
  const classes = shares.length;
  const blend = sharedArray(Float64Array, rows.length * classes);
  for (const member of members) {
    const kind = findGenreModel(member.model, member.engine);
    const width = member.preparation.columns.length + 8 * classes;
    for (const { start, end } of splitRange(rows.length, VALUES_PER_BATCH / width)) {
      const input = await preprocess(member.preparation, columns, rows.subarray(start, end), control);
      const raw = await kind.predict(member.state, input, silenceCallbacks(control));
      addCorrected(raw, member, shares, blend.subarray(start * classes));
      control.onProgress?.({ step: `Predicting with ${member.model}`, done: end, total: rows.length });
      await yieldOrAbort(control);
    }
  }
  return blend;
}

/** Every estimator of a classifier, those of a multi-label one's genres too. */
export function listEstimators({ members, perGenre = [] }: ClassifierState): FittedEstimator[] {
  return [...members, ...perGenre.flatMap((genre) => genre.members)];
}

/** The positions, among the classifier's features, of those that some estimator reads. */
export function usedColumns(state: ClassifierState): number[] {
  const used = new Set(listEstimators(state).flatMap(({ preparation }) => [...preparation.columns]));
  return [...used].sort((a, b) => a - b);
}

/** What a classifier makes of one track. */
export interface GenrePrediction {
  /** From the table's id column; without one, the row's number from 1. */
  id: string;
  /** Follows the decision rule, so it need not be the most probable class. Of a multi-label model, it is. */
  genre: string;
  /** From a multi-label model only: each genre that its own rule accepts, most probable first. */
  genres?: string[];
  /** By class. They follow the true class shares, and add up to 1 unless the model is multi-label. */
  probabilities: Record<string, number>;
  /** For audio only: the genre tag that the file has, or null. */
  tag?: string | null;
}

export async function predictGenres(
  state: ClassifierState,
  columns: Float32Array[],
  rows: Int32Array,
  control: Control,
): Promise<Omit<GenrePrediction, "id">[]> {
  const { classes, perGenre, decision } = state;
  const byName = (getProbability: (k: number) => number): Record<string, number> =>
    Object.fromEntries(classes.map((name, k) => [name, getProbability(k)]));
  if (!perGenre) {
    const probabilities = await predictProbabilities(state, columns, rows, control);
    return Array.from(decide(decision, probabilities), (predicted, at) => ({
      genre: classes[predicted],
      probabilities: byName((k) => probabilities[at * classes.length + k]),
    }));
  }
  const pairs: Float64Array[] = [];
  for (const genre of perGenre) pairs.push(await predictProbabilities(genre, columns, rows, control));
  const accepted = perGenre.map((genre, k) => decide(genre.decision, pairs[k]));
  return Array.from(rows, (_, at) => {
    const ranked = [...classes.keys()].sort((a, b) => pairs[b][2 * at + 1] - pairs[a][2 * at + 1]);
    return {
      genre: classes[ranked[0]],
      genres: ranked.filter((k) => accepted[k][at] === 1).map((k) => classes[k]),
      probabilities: byName((k) => pairs[k][2 * at + 1]),
    };
  });
}
