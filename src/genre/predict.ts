import { splitRange } from "../compute/ranges.js";
import { yieldOrAbort, type Control, silenceCallbacks } from "../core/control.js";
import { sharedArray } from "../core/memory.js";
import { preprocess } from "./data/preprocess.js";
import { findGenreModel } from "./models/table.js";
import type { ClassifierState, FittedEstimator } from "./state.js";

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

/** The positions, among the classifier's features, of those that some member reads. */
export function usedColumns({ members }: Pick<ClassifierState, "members">): number[] {
  const used = new Set(members.flatMap(({ preparation }) => [...preparation.columns]));
  return [...used].sort((a, b) => a - b);
}
