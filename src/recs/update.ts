// Takes new plays into a saved model, and users out of it. The stored histories stand in for the original files.
import { z } from "zod";
import { getRow, type SparseMatrix } from "../compute/sparse.js";
import { runTask } from "../compute/tasks.js";
import { type Control, startTimer } from "../core/control.js";
import { InputError } from "../core/errors.js";
import { IdIndex, type PackedIds } from "../core/id-index.js";
import { sharedArray, sharedFrom } from "../core/memory.js";
import { parseOptions, seedOption, splitControl } from "../core/options.js";
import { formatList, quote } from "../core/text.js";
import { playsReadOptions, type PlaysSource } from "../io/readers/plays.js";
import type { Plays, Skipped } from "../io/tables.js";
import { fingerprint } from "../store/fingerprint.js";
import { joinNames, selectNames } from "./catalogue/columns.js";
import { reindexUnplayed } from "./cold-start/songs.js";
import { assembleMatrix } from "./data/matrix.js";
import { invertOrder } from "./data/numbering.js";
import { advancePlayWeights, fadeValue, weighPlays } from "./data/play-weights.js";
import { allocateMatrix, firstRows, rowLength } from "./data/select.js";
import { itemOptions, loadItems, loadPlays } from "./data/sources.js";
import { applyValueRule, mergeRows, requireRatings, type ValueRule } from "./data/values.js";
import type { RecommenderInfo } from "./info.js";
import { countListeners } from "./models/popular.js";
import { findRecsModel } from "./all-models.js";
import { updateModel } from "./models/update.js";
import { playedCount, type RecommenderState, toFittedModel } from "./state.js";

export const changeOptions = z.object({
  removeUsers: z
    .array(z.union([z.string(), z.number()]))
    .readonly()
    .default([])
    .meta({ value: "ID", repeated: true })
    .describe("remove these users and their histories, before any new plays are taken in"),
  seed: seedOption,
});

export const updateOptions = z.object({
  ...changeOptions.shape,
  ...itemOptions.shape,
  ...playsReadOptions.shape,
});

/** Whom to remove, the names of new songs, and how to read the plays. */
export type UpdateOptions = z.input<typeof updateOptions> & Control;

/** The JSON of `earmark recs update`. */
export interface UpdateSummary {
  name: string;
  /** The table of new plays; null if there was none. */
  data: { source: string; rows: number; skipped: Skipped } | null;
  added: { users: number; items: number };
  removed: { users: number; items: number };
  /** What the model holds now. */
  total: { users: number; items: number; pairs: number };
  /** `refit` means that it was fitted afresh, on the stored histories with the change. */
  method: "incremental" | "refit";
  seconds: number;
}

/** The ids after a change. An origin is a position before the change, or −1 for what is new. */
interface Numbering {
  users: PackedIds;
  userOrigins: Int32Array;
  fittedUsers: number;
  /** The played songs, and then those that are still unplayed. */
  items: PackedIds;
  itemOrigins: Int32Array;
  playedSongs: number;
  /** Where the table's users and songs go. */
  rowOfUser: Int32Array;
  columnOfItem: Int32Array;
}

type Stored = Pick<RecommenderState, "users" | "items" | "fittedUsers" | "histories">;

/** The ids at `before`, then those of `added` that are at neither list's positions, then the ids at `after`. */
function spliceIds(known: IdIndex, before: number[], added: IdIndex, after: number[]): IdIndex {
  const [ids, tail] = [known.select(before), known.select(after)];
  const append = (from: IdIndex, isWanted: (at: number) => boolean): void => {
    const { bytes, offsets } = from.pack();
    for (let at = 0; at < from.size; at++)
      if (isWanted(at)) ids.addBytes(bytes, offsets[at], offsets[at + 1]);
  };
  const inTail = added.positionsIn(tail);
  append(added, (at) => inTail[at] < 0);
  append(tail, () => true);
  return ids;
}

const listRange = (start: number, end: number, isKept: (position: number) => boolean): number[] =>
  Array.from({ length: end - start }, (_, at) => start + at).filter(isKept);

/** New users follow the fitted ones, and new songs the played ones. What stays keeps its order. */
export function renumber(
  job: Stored & { removed: number[]; added: { users: PackedIds; items: PackedIds } },
): Numbering {
  const { histories, fittedUsers } = job;
  const [oldUsers, oldItems, newUsers, newItems] = [
    job.users,
    job.items,
    job.added.users,
    job.added.items,
  ].map((ids) => IdIndex.unpack(ids));
  const removed = new Set(job.removed);
  const isKept = (user: number): boolean => !removed.has(user);
  const unfitted = listRange(fittedUsers, oldUsers.size, isKept);
  const users = spliceIds(oldUsers, listRange(0, fittedUsers, isKept), newUsers, unfitted);

  // A song that only the removed users played would give their history away.
  const isOrphan = new Uint8Array(oldItems.size);
  for (const user of removed) for (const song of getRow(histories, user).indices) isOrphan[song] = 1;
  for (let user = 0; removed.size > 0 && user < histories.rows; user++) {
    if (isKept(user)) for (const song of getRow(histories, user).indices) isOrphan[song] = 0;
  }
  const inTable = invertOrder(newItems.positionsIn(oldItems), oldItems.size);
  const played = listRange(0, histories.columns, (song) => !isOrphan[song] || inTable[song] >= 0);
  const unplayed = listRange(histories.columns, oldItems.size, (song) => inTable[song] < 0);
  const items = spliceIds(oldItems, played, newItems, unplayed);
  return {
    users: users.pack(),
    userOrigins: users.positionsIn(oldUsers).map((user) => (isKept(user) ? user : -1)),
    fittedUsers: users.size - unfitted.length,
    items: items.pack(),
    itemOrigins: items.positionsIn(oldItems),
    playedSongs: items.size - unplayed.length,
    rowOfUser: newUsers.positionsIn(users),
    columnOfItem: newItems.positionsIn(items),
  };
}

export function mergeHistories(
  job: Pick<Numbering, "userOrigins" | "itemOrigins"> & {
    stored: SparseMatrix;
    newer: SparseMatrix;
    rule: ValueRule;
  },
): SparseMatrix {
  const { stored, newer, userOrigins } = job;
  const columnOfSong = invertOrder(job.itemOrigins, stored.columns);
  const renumbered = { ...stored, indices: stored.indices.map((song) => columnOfSong[song]) };
  const none = { indices: new Int32Array(0), values: new Float32Array(0) };
  const merged = allocateMatrix(
    userOrigins.map((origin, user) => rowLength(newer, user) + (origin < 0 ? 0 : rowLength(stored, origin))),
    newer.columns,
  );
  const { offsets, indices, values } = merged;
  userOrigins.forEach((origin, user) => {
    const out = { indices: indices.subarray(offsets[user]), values: values.subarray(offsets[user]) };
    const earlier = origin < 0 ? none : getRow(renumbered, origin);
    offsets[user + 1] = offsets[user] + mergeRows(earlier, getRow(newer, user), job.rule, out);
  });
  return firstRows(merged, merged.rows);
}

function findRemovedUsers(
  state: RecommenderState,
  ids: readonly (string | number)[],
  control: Control,
): number[] {
  const [users, names] = [IdIndex.unpack(state.users), [...new Set(ids.map(String))]];
  const unknown = names.filter((id) => users.indexOf(id) < 0);
  if (unknown.length > 0) {
    control.onNotice?.(`Not in the model, so not removed: ${formatList(unknown.map(quote), "and", 5)}.`);
  }
  return names.map((id) => users.indexOf(id)).filter((user) => user >= 0);
}

async function changeHistories(
  state: RecommenderState,
  { plays, removed }: { plays: Plays | undefined; removed: number[] },
  control: Control,
): Promise<{ numbering: Numbering; newer: SparseMatrix; histories: SparseMatrix }> {
  const { users, items, fittedUsers, histories: stored, values: rule } = state;
  const added = {
    users: (plays?.users ?? new IdIndex()).pack(),
    items: (plays?.items ?? new IdIndex()).pack(),
  };
  const module = import.meta.url;
  const job = { users, items, fittedUsers, histories: stored, removed, added };
  const numbering = await runTask({ module, run: renumber }, job, control);
  if (numbering.fittedUsers === 0) {
    throw new InputError("Removing those users would leave the model with none. Delete its folder instead.");
  }
  const { userOrigins, itemOrigins, playedSongs: columns } = numbering;
  const layout = { ...numbering, rows: userOrigins.length, columns };
  const newer = plays
    ? (await assembleMatrix(plays, layout, rule.repeats, control)).matrix
    : allocateMatrix(sharedArray(Int32Array, layout.rows), columns);
  if (plays && state.explicit) {
    const ratings = newer.values.slice();
    applyValueRule(ratings, rule);
    requireRatings(ratings, plays.source);
  }
  const merging = { stored, newer, rule, userOrigins, itemOrigins };
  return { numbering, newer, histories: await runTask({ module, run: mergeHistories }, merging, control) };
}

const countNew = (origins: Int32Array): number => origins.reduce((count, origin) => count + +(origin < 0), 0);

/** Weighs new plays as training did. With a half-life, the stored plays fade by the time that has passed. */
function weighUpdate(
  state: RecommenderState,
  table: Plays | undefined,
): { before: RecommenderState; plays?: Plays; decay?: number } {
  if (!table || !state.values.weights) return { before: state, plays: table };
  const { weights, decay } = advancePlayWeights(state.values.weights, table);
  const values = sharedFrom(
    Float32Array,
    state.histories.values.map((value) => fadeValue(value, decay)),
  );
  const before = {
    ...state,
    histories: { ...state.histories, values },
    values: { ...state.values, weights },
  };
  return { before, plays: weighPlays(table, weights), decay };
}

export async function applyUpdate(
  stored: RecommenderState,
  info: RecommenderInfo,
  source: PlaysSource,
  options: UpdateOptions,
): Promise<{ state: RecommenderState; info: RecommenderInfo; summary: UpdateSummary }> {
  const [control, given] = splitControl(options);
  const settings = parseOptions(updateOptions, given);
  if (stored.histories.indices.length === 0) {
    throw new InputError(
      "This model holds no histories, since Spark saved it or it was trained with `history: false`, and an update " +
        "needs them. Open Spark's folder with `trainedOn`, or train again with the histories.",
    );
  }
  const isEmpty = Array.isArray(source) && source.length === 0;
  const table = isEmpty
    ? undefined
    : await loadPlays(source, settings, control, findRecsModel(stored.kind).readsOrder);
  const { before, plays, decay } = weighUpdate(stored, table);
  const items = await loadItems(settings, control);
  const elapsed = startTimer();
  const removed = findRemovedUsers(before, settings.removeUsers, control);
  const { numbering, newer, histories } = await changeHistories(before, { plays, removed }, control);
  const { users, userOrigins, fittedUsers, itemOrigins, playedSongs, rowOfUser, columnOfItem } = numbering;

  const feedback = { matrix: firstRows(histories, fittedUsers), explicit: before.explicit };
  const change = {
    options: info.options,
    previous: toFittedModel(before).feedback,
    userOrigins: sharedFrom(Int32Array, userOrigins.subarray(0, fittedUsers)),
    itemOrigins: sharedFrom(Int32Array, itemOrigins.subarray(0, playedSongs)).map((song) =>
      song < playedCount(before) ? song : -1,
    ),
    added: firstRows(newer, fittedUsers),
    plays: plays && { table: plays, rowOfUser, columnOfItem },
    removesUsers: removed.length > 0,
    decay,
    seed: settings.seed,
  };
  const { state: model, isRefit } =
    plays || change.removesUsers
      ? await updateModel(findRecsModel(before.kind), before.model, feedback, change, control)
      : { state: before.model, isRefit: false };

  const ids = IdIndex.unpack(numbering.items);
  let names = selectNames(before.names, itemOrigins);
  if (plays?.catalogue) names = joinNames(names, ids, plays.catalogue, {}, "keep");
  if (items) names = joinNames(names, ids, items, {});
  const state: RecommenderState = {
    ...before,
    ...{ model, users, fittedUsers, items: numbering.items, histories, names },
    popularity: countListeners(histories),
    unplayed: reindexUnplayed(before, itemOrigins, playedSongs),
  };

  const { matrix } = feedback;
  const added = { users: countNew(userOrigins), items: countNew(change.itemOrigins) };
  const total = { users: matrix.rows, items: matrix.columns, pairs: matrix.indices.length };
  const data = info.data && {
    ...info.data,
    ...total,
    rows: info.data.rows + (plays?.user.length ?? 0),
    fingerprint: await fingerprint(
      [users.bytes, numbering.items.bytes, matrix.offsets, matrix.indices, matrix.values],
      control,
    ),
  };
  const summary: UpdateSummary = {
    name: info.name,
    data: plays ? { source: plays.source, rows: plays.user.length, skipped: plays.skipped } : null,
    added,
    removed: { users: removed.length, items: playedCount(before) + added.items - playedSongs },
    total,
    method: isRefit ? "refit" : "incremental",
    seconds: elapsed(),
  };
  return { state, info: { ...info, data, updates: (info.updates ?? 0) + 1 }, summary };
}
