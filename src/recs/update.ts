// Takes new plays into a saved model, and users out of it. The stored histories stand in for the original files.
import { z } from "zod";
import {
  applyCatalogueChanges,
  type CatalogueSummary,
  idsOption,
  withCatalogue,
} from "./catalogue-changes.js";
import { Catalogue } from "../catalogue/catalogue.js";
import { type SparseMatrix } from "../compute/sparse.js";
import { runTask } from "../compute/tasks.js";
import { type Control, startTimer } from "../core/control.js";
import { InputError } from "../core/errors.js";
import { IdIndex } from "../core/id-index.js";
import { sharedArray } from "../core/memory.js";
import { parseOptions, seedOption, splitControl } from "../core/options.js";
import { formatList, quote } from "../core/text.js";
import { playsReadOptions, type PlaysSource } from "../io/readers/plays.js";
import { mergeLogRows, type Plays, type Skipped } from "../io/tables.js";
import { fingerprint } from "../store/fingerprint.js";
import { joinSongs, selectSongs } from "../catalogue/changes.js";
import { updateContent } from "./content/update.js";
import { reindexUnplayed } from "./unplayed/songs.js";
import { assembleMatrix } from "./data/matrix.js";
import { mergeHistories, type Renumbered, renumberSongs, renumberUsers } from "./data/merge.js";
import { advancePlayWeights, fadeValue, weighPlays } from "./data/play-weights.js";
import { allocateMatrix, firstRows } from "./data/select.js";
import { itemOptions, loadItems, loadPlays } from "./data/sources.js";
import { applyValueRule, requireRatings } from "./data/values.js";
import { refitIfOutgrown } from "./growth.js";
import type { RecommenderInfo } from "./info.js";
import { countListeners } from "./models/popular.js";
import { findRecsModel } from "./all-models.js";
import { updateModel } from "./models/update.js";
import { findScaleFault, playedCount, type RecommenderState, toFittedModel } from "./state.js";

export const changeOptions = z.object({
  removeUsers: idsOption.describe(
    "remove these users and their histories, before any new plays are taken in",
  ),
  removeItems: idsOption.describe("take these songs out of every list, whatever plays of them arrive later"),
  restoreItems: idsOption.describe("put songs back that were taken out"),
  seed: seedOption,
});

export const updateOptions = z.object({
  ...changeOptions.shape,
  ...itemOptions.shape,
  ...playsReadOptions.shape,
});

/** Whom to remove, how the catalogue changes, and how to read the plays. */
export type UpdateOptions = z.input<typeof updateOptions> & Control;

/** The JSON of `earmark recs update`. */
export interface UpdateSummary {
  name: string;
  /** The table of new plays; null if there was none. */
  data: { source: string; rows: number; skipped: Skipped } | null;
  added: { users: number; items: number };
  removed: { users: number; items: number };
  /** How many songs of the catalogue were added, edited, taken down and put back. */
  catalogue: CatalogueSummary;
  /** What the model holds now. */
  total: { users: number; items: number; pairs: number };
  /** `refit` means that it was fitted afresh, on the stored histories with the change. */
  method: "incremental" | "refit";
  seconds: number;
}

/** Merging this many entries takes less time than handing them to a worker that has yet to load the code. */
const MAX_BRIEF_ENTRIES = 2 ** 17;

function findRemovedUsers(
  state: RecommenderState,
  ids: readonly (string | number | bigint)[],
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
): Promise<{ users: Renumbered; songs: Renumbered; newer: SparseMatrix; histories: SparseMatrix }> {
  const { fittedUsers, histories: stored, values: rule } = state;
  const module = new URL("./data/merge.js", import.meta.url).href;
  const isBrief = stored.indices.length + (plays?.user.length ?? 0) <= MAX_BRIEF_ENTRIES;
  const [common, none] = [{ histories: stored, removed }, new IdIndex()];
  const [users, songs] = await Promise.all([
    runTask(
      { module, run: renumberUsers, isBrief },
      { ...common, fittedUsers, known: state.users, added: (plays?.users ?? none).pack() },
      control,
    ),
    runTask(
      { module, run: renumberSongs, isBrief },
      { ...common, known: state.items, added: (plays?.items ?? none).pack() },
      control,
    ),
  ]);
  if (users.active === 0) {
    throw new InputError("Removing those users would leave the model with none. Delete its folder instead.");
  }
  const [rows, columns] = [users.origins.length, songs.active];
  const layout = { rowOfUser: users.positions, columnOfItem: songs.positions, rows, columns };
  const newer = plays
    ? (await assembleMatrix(plays, layout, rule.repeats, control)).matrix
    : allocateMatrix(new Int32Array(rows), columns);
  if (plays && state.explicit) {
    const ratings = newer.values.slice();
    applyValueRule(ratings, rule);
    requireRatings(ratings, plays.source);
    for (const rating of ratings) {
      const fault = findScaleFault(state, rating);
      if (!fault) continue;
      throw new InputError(
        `A rating in ${plays.source} ${fault}. Correct it, or train again to change the scale.`,
      );
    }
  }
  const job = { stored, newer, rule, userOrigins: users.origins, itemOrigins: songs.origins };
  return {
    users,
    songs,
    newer,
    histories: await runTask({ module, run: mergeHistories, isBrief }, job, control),
  };
}

const countNew = (origins: Int32Array): number => origins.reduce((count, origin) => count + +(origin < 0), 0);

/** Weighs new plays as training did. With a half-life, the stored plays fade by the time that has passed. */
function weighUpdate(
  state: RecommenderState,
  table: Plays | undefined,
): { before: RecommenderState; plays?: Plays; decay?: number } {
  if (!table || !state.values.weights) return { before: state, plays: table };
  const { weights, decay } = advancePlayWeights(state.values.weights, table);
  const stored = state.histories.values;
  const values = decay === 1 ? stored : sharedArray(Float32Array, stored.length);
  for (let at = 0; decay !== 1 && at < stored.length; at++) values[at] = fadeValue(stored[at], decay);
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
  const isEmpty = Array.isArray(source) && source.length === 0;
  if (stored.histories.indices.length === 0 && (!isEmpty || settings.removeUsers.length > 0)) {
    throw new InputError(
      "This model holds no histories, since Spark saved it or it was trained with `history: false`, and an update " +
        "needs them. Open Spark's folder with `trainedOn`, or train again with the histories.",
    );
  }
  const table = isEmpty
    ? undefined
    : await loadPlays(source, settings, control, findRecsModel(stored.kind).readsOrder);
  const { before, plays, decay } = weighUpdate(stored, table);
  const items = await loadItems(settings, control, stored.catalogue.columns);
  const elapsed = startTimer();
  const removed = findRemovedUsers(before, settings.removeUsers, control);
  const { users, songs, newer, histories } = await changeHistories(before, { plays, removed }, control);
  const [fittedUsers, playedSongs] = [users.active, songs.active];

  const feedback = { matrix: firstRows(histories, fittedUsers), explicit: before.explicit };
  const change = {
    options: info.options,
    previous: toFittedModel(before).feedback,
    userOrigins: users.origins.subarray(0, fittedUsers),
    itemOrigins: songs.origins
      .subarray(0, playedSongs)
      .map((song) => (song < playedCount(before) ? song : -1)),
    added: firstRows(newer, fittedUsers),
    plays: plays && { table: plays, rowOfUser: users.positions, columnOfItem: songs.positions },
    removesUsers: removed.length > 0,
    decay,
    seed: settings.seed,
  };
  const grown = await refitIfOutgrown(before, info, { feedback, seed: settings.seed }, control);
  const { state: model, isRefit } = grown.model
    ? { state: grown.model, isRefit: true }
    : plays || change.removesUsers
      ? await updateModel(findRecsModel(before.kind), before.model, feedback, change, control)
      : { state: before.model, isRefit: false };

  const ids = IdIndex.unpack(songs.ids);
  let known = selectSongs(before.catalogue, songs.origins);
  if (plays?.catalogue) known = joinSongs(known, ids, plays.catalogue, {}, "keep");
  const changes = {
    songs: items,
    remove: settings.removeItems.map(String),
    restore: settings.restoreItems.map(String),
  };
  const { catalogue, summary: changed } = applyCatalogueChanges(new Catalogue(ids, known), changes, control);
  const state: RecommenderState = {
    ...withCatalogue(before, catalogue),
    ...{ model, users: users.ids, fittedUsers, histories },
    popularity: plays || change.removesUsers ? countListeners(histories) : before.popularity,
    unplayed: reindexUnplayed(before, songs.origins, playedSongs),
  };
  const settled = { ...grown.info.options, ...grown.foundOptions };
  state.content = await updateContent(state, { ...change, options: settled }, control);

  const { matrix } = feedback;
  const added = { users: countNew(users.origins), items: countNew(change.itemOrigins) };
  const total = { users: matrix.rows, items: matrix.columns, pairs: matrix.indices.length };
  const data = info.data && {
    ...info.data,
    ...total,
    rows: info.data.rows + (plays?.user.length ?? 0),
    fingerprint: await fingerprint(
      [users.ids.bytes, songs.ids.bytes, matrix.offsets, matrix.indices, matrix.values],
      control,
    ),
  };
  // Plays with no numbers may be those of a log all the same, so after them the record would no longer be complete.
  const logRows = plays ? plays.logRows && mergeLogRows(info.logRows, plays.logRows) : info.logRows;
  const summary: UpdateSummary = {
    name: info.name,
    data: plays ? { source: plays.source, rows: plays.user.length, skipped: plays.skipped } : null,
    added,
    removed: { users: removed.length, items: playedCount(before) + added.items - playedSongs },
    catalogue: changed,
    total,
    method: isRefit ? "refit" : "incremental",
    seconds: elapsed(),
  };
  return {
    state,
    info: { ...grown.info, data, logRows, training: undefined, updates: (info.updates ?? 0) + 1 },
    summary,
  };
}
