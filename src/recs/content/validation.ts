// Holds out rows or whole songs from the training data, and learns the terms from them.
import { streamSeed } from "../../compute/random.js";
import { bincount } from "../../compute/sparse.js";
import { runTask } from "../../compute/tasks.js";
import { type Control, silenceCallbacks } from "../../core/control.js";
import { gather, sharedArray } from "../../core/memory.js";
import { chooseSample } from "../auto/sample.js";
import { concatPositions, countNonZero } from "../data/numbering.js";
import { select } from "../data/select.js";
import { restrictSequences } from "../data/sequences.js";
import { splitByPart, splitPerUser } from "../data/split.js";
import type { FittedModel } from "../fitted.js";
import type { Feedback, Fit, RecsModelKind } from "../models/kind.js";
import { countListeners } from "../models/popular.js";
import type { SongSplit } from "../unplayed/validation.js";
import { measureScale, type ValidationRows } from "./examples.js";
import { learnTerms, type LearntTerms } from "./learn.js";
import { type CatalogueSignal, type ContentModel, isPersonal, SIGNALS } from "./model.js";
import { createSignalIndexer, type GroupSource, selectGroups } from "./open.js";
import { findRelatedGroups } from "./related.js";

export { chooseSample, learnTerms, measureScale };

/** A model that was just fitted, with what a second fit needs in order to skip any search. */
export type BaseFit = { kind: RecsModelKind; options: Record<string, unknown> } & Omit<Fit, "state">;

/** Beyond this, a sample teaches as much, and costs a small part of the real fit. */
const MAX_PAIRS = 2 ** 19;
const VALIDATION_SHARE = 0.2;
const ALL_SIGNALS = Object.keys(SIGNALS) as CatalogueSignal[];

/** The signals for which at least two songs share a group, and not all of them. */
export function listAvailableSignals(getGroups: GroupSource): CatalogueSignal[] {
  return ALL_SIGNALS.filter((signal) => {
    const groups = getGroups(signal);
    if (!groups) return false;
    const sizes = bincount(
      groups.groupOf.filter((group) => group >= 0),
      groups.keys.length,
    );
    return countNonZero(sizes) > 1 && sizes.some((size) => size > 1);
  });
}

export function measureBaseScale(base: FittedModel, isUnplayed: boolean, control: Control): Promise<number> {
  return runTask({ module: import.meta.url, run: measureScale }, { base, isUnplayed }, control);
}

async function learnOnRows(
  rows: Omit<ValidationRows, "listeners" | "signals">,
  signals: CatalogueSignal[],
  getGroups: GroupSource,
  control: Control,
): Promise<LearntTerms & Pick<ContentModel, "related">> {
  const listeners = countListeners(rows.histories);
  const related = await findRelatedGroups(signals, rows.histories, getGroups, silenceCallbacks(control));
  const job = { ...rows, listeners, signals: createSignalIndexer(getGroups, related, listeners)(signals) };
  return { ...(await runTask({ module: import.meta.url, run: learnTerms }, job, control)), related };
}

/** Marks the last song that was new to each user, unless it is their only one. */
export function markLastSongs({ matrix, sequences }: Required<Feedback>): Uint8Array {
  const parts = sharedArray(Uint8Array, matrix.indices.length);
  for (let user = 0; user < matrix.rows; user++) {
    const songs = [
      ...new Set(sequences.songs.subarray(sequences.offsets[user], sequences.offsets[user + 1])),
    ];
    if (songs.length > 1) parts[matrix.indices.indexOf(songs[songs.length - 1], matrix.offsets[user])] = 1;
  }
  return parts;
}

/** `songs` has the column in the whole data of each column of the split. */
async function holdOutRows(
  whole: Feedback,
  readsOrder: boolean,
  seed: number,
  control: Control,
): Promise<{ feedback: Feedback; test: Feedback["matrix"]; songs: Int32Array; isSample: boolean }> {
  const { matrix, explicit, sequences } = whole;
  if (readsOrder && sequences) {
    const parts = await runTask(
      { module: import.meta.url, run: markLastSongs },
      { ...whole, sequences },
      control,
    );
    const { train, test, itemOrder } = await splitByPart(matrix, { parts, part: 1, seed }, control);
    const feedback = { matrix: train, explicit, sequences: restrictSequences(sequences, train, itemOrder) };
    return { feedback, test, songs: itemOrder, isSample: false };
  }
  const task = { module: import.meta.url, run: chooseSample };
  const selection = await runTask(task, { matrix, maxPairs: MAX_PAIRS, seed }, control);
  const sample = selection ? await select(matrix, selection, control) : matrix;
  const { train, test, itemOrder } = await splitPerUser(sample, VALIDATION_SHARE, seed, control);
  const songs = selection?.columns ? gather(selection.columns, itemOrder) : itemOrder;
  return { feedback: { matrix: train, explicit }, test, songs, isSample: selection !== undefined };
}

/** Fits the base model again without some rows, and learns what the signals add to it in finding those. */
export async function learnForPlayed(
  whole: Feedback,
  { kind, options, details, foundOptions }: BaseFit,
  { getGroups, seed }: { getGroups: GroupSource; seed: number },
  control: Control,
): Promise<LearntTerms | undefined> {
  const signals = listAvailableSignals(getGroups).filter(isPersonal);
  if (signals.length === 0) return undefined;
  const ownSeed = streamSeed(seed, 10);
  const { feedback, test, songs, isSample } = await holdOutRows(
    whole,
    kind.readsOrder === true,
    ownSeed,
    control,
  );
  // What was derived from the shape of the whole data would not suit a sample, except for the model's size.
  const { factors, ...derived } = details?.chosenOptions ?? {};
  const settled = { ...options, ...(!isSample && derived), ...(factors && { factors }), ...foundOptions };
  const { state } = await kind.fit(feedback, settled, seed, silenceCallbacks(control));
  const base = { kind: kind.name, state, feedback };
  const scale = await measureBaseScale(base, false, control);
  const rows = { histories: feedback.matrix, test, isUnplayed: false, base, scale, seed: ownSeed };
  return learnOnRows(
    rows,
    signals,
    selectGroups(getGroups, songs.subarray(0, feedback.matrix.columns)),
    control,
  );
}

/** Learns to rank the split's tuning songs among themselves. `base` scores them by their sound, if it can. */
export function learnForUnplayed(
  { train, songs, tuning }: SongSplit,
  placed: { base?: FittedModel; scale: number },
  { getGroups, seed }: { getGroups: GroupSource; seed: number },
  control: Control,
): ReturnType<typeof learnOnRows> {
  const rows = {
    histories: train,
    test: tuning.test,
    isUnplayed: true,
    ...placed,
    seed: streamSeed(seed, 11),
  };
  const groups = selectGroups(getGroups, concatPositions(songs, tuning.songs));
  // Placing a song has made use of its sound already, and in more detail than a cluster can.
  const signals = listAvailableSignals(getGroups).filter((signal) => signal !== "sound" || !placed.base);
  return learnOnRows(rows, signals, groups, control);
}
