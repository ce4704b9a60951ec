// Chooses what a data set is evaluated against: a split of its own rows, or a separate table.
import type { SparseMatrix } from "../../compute/sparse.js";
import type { Control } from "../../core/control.js";
import { InputError, OptionError } from "../../core/errors.js";
import type { IdIndex } from "../../core/id-index.js";
import { gather, sequence } from "../../core/memory.js";
import { pluralize, formatCount } from "../../core/text.js";
import type { Plays, Skipped } from "../../io/tables.js";
import type { Sequences } from "../models/kind.js";
import { locatePlays, type PlaysDataset } from "./dataset.js";
import { assembleMatrix } from "./matrix.js";
import { invertOrder, positionsWhere } from "./numbering.js";
import { parseTestFrom, type SplitSettings } from "./options.js";
import { weighPlays } from "./play-weights.js";
import { select } from "./select.js";
import { buildSequences, orderPlays, restrictSequences, type SequenceLayout } from "./sequences.js";
import { type HeldOut, splitByUsers, splitPerUser, orderByTrainingCounts } from "./split.js";
import { applyValueRule } from "./values.js";

/** How the rows were divided. */
export interface SplitSummary {
  /** `file` is a separate test table. */
  method: SplitSettings["split"] | "file";
  trainPairs: number;
  testPairs: number;
  /** The share held out. */
  holdout?: number;
  /** For `time`: when the test rows start, in ISO 8601. */
  from?: string;
  /** For `time`: the users who had no rows before then, and the pairs of theirs that were folded in and not tested. */
  foldedIn?: { users: number; pairs: number };
  /** For `liang`: the number of test users, and of validation users. */
  heldOutUsers?: number;
  /** For `file`: the table, and the rows that reading it left out. */
  source?: string;
  skipped?: Skipped;
}

/** A training matrix and what was held out from it, with the ids of the test matrix's rows and columns. */
export interface Split extends HeldOut {
  train: SparseMatrix;
  /** The plays of `train` in order, where the data set has them. */
  sequences?: Sequences;
  userAt: (row: number) => string;
  /** Present where the rows of `train` are other users than those of `test`. */
  trainUserAt?: (row: number) => string;
  itemAt: (column: number) => string;
  about: Omit<SplitSummary, "trainPairs" | "testPairs">;
}

type TrainingIndex = Pick<PlaysDataset, "users" | "items" | "feedback" | "values">;

const LIANG_USERS = 50_000;

/** Numbers a table's ids as `known` does up to `size`, and the others from there on. */
function extendNumbering(
  ids: IdIndex,
  known: IdIndex,
  size: number,
): { numbering: Int32Array; total: number; idAt: (position: number) => string } {
  const numbering = ids.positionsIn(known);
  const unseen = sequence(ids.size).filter((at) => numbering[at] < 0 || numbering[at] >= size);
  unseen.forEach((at, count) => (numbering[at] = size + count));
  const idAt = (at: number): string => (at < size ? known.idAt(at) : ids.idAt(unseen[at - size]));
  return { numbering, total: size + unseen.length, idAt };
}

/** With `mayBeUnplayed`, a table that holds none of the training songs is no mistake. */
export async function splitWithTestTable(
  known: TrainingIndex,
  plays: Plays,
  control: Control,
  mayBeUnplayed = false,
): Promise<Split> {
  const train = known.feedback.matrix;
  const users = extendNumbering(plays.users, known.users, train.rows);
  const items = extendNumbering(plays.items, known.items, train.columns);
  for (const [{ numbering }, size, name] of [
    [users, train.rows, "user"],
    [items, train.columns, "song"],
  ] as const) {
    if ((name === "song" && mayBeUnplayed) || numbering.some((position) => position < size)) continue;
    throw new InputError(
      `No ${name} in ${plays.source} is in the training data, so nothing can be scored. ` +
        `Check that both use the same ids, or name the columns with \`userColumn\` and \`itemColumn\`.`,
    );
  }
  const layout = {
    rowOfUser: users.numbering,
    columnOfItem: items.numbering,
    rows: users.total,
    columns: items.total,
  };
  const weighted = weighPlays(plays, known.values.weights);
  const { matrix: test } = await assembleMatrix(weighted, layout, known.values.repeats, control);
  applyValueRule(test.values, known.values);
  const about = { method: "file" as const, source: plays.source, skipped: plays.skipped };
  return { train, test, sequences: known.feedback.sequences, userAt: users.idAt, itemAt: items.idAt, about };
}

/** The position in the data set of each song of the training rows, which a split numbers in its own way. */
export function locateTrainingSongs({ items, feedback }: PlaysDataset, split?: Split): Int32Array {
  const songs = sequence((split?.train ?? feedback.matrix).columns);
  if (!split || split.train === feedback.matrix) return songs;
  return songs.map((column) => items.indexOf(split.itemAt(column)));
}

/** Whether any held-out row is of a song that training has. */
export const hasPlayedSongs = ({ train, test }: Split): boolean =>
  test.indices.some((song) => song < train.columns);

const formatTime = (seconds: number): string => new Date(1000 * seconds).toJSON();

/** The time from which the test rows run: `testFrom`, or that of the latest share. Rows that share a time stay together. */
function findTimeCutoff(
  times: Float64Array,
  { holdout: share, testFrom }: SplitSettings,
  source: string,
): number {
  const sorted = times.sort();
  const undated = sorted.length - 1 - sorted.findLastIndex((time) => !Number.isNaN(time));
  if (undated > 0) {
    throw new InputError(
      `${source} has ${pluralize(undated, "row")} without a time, so it cannot be split by time. ` +
        `Fill in or remove those rows, or use \`split: "user"\`.`,
    );
  }
  if (testFrom !== undefined) {
    const from = parseTestFrom(testFrom);
    const [first, last] = [sorted[0], sorted[sorted.length - 1]];
    if (first < from && from <= last) return from;
    throw new InputError(
      `${source} runs from ${formatTime(first)} to ${formatTime(last)}, so it has no rows ${from > last ? "from" : "before"} ` +
        `${formatTime(from)}. Choose a \`testFrom\` between them.`,
    );
  }
  const wanted = sorted[Math.min(sorted.length - 1, Math.round((1 - share) * sorted.length))];
  const cut = wanted > sorted[0] ? wanted : sorted.find((time) => time > wanted);
  if (cut !== undefined) return cut;
  throw new InputError(`Every row of ${source} has the same time, so none is later. Use \`split: "user"\`.`);
}

/** Trains on the table's rows at `earlier`, folds in those at `revealed`, and tests on those at `later`. */
async function splitByRows(
  dataset: PlaysDataset,
  plays: Plays,
  {
    earlier,
    revealed,
    later,
    seed,
  }: { earlier: Int32Array; revealed?: Int32Array; later: Int32Array; seed: number },
  control: Control,
): Promise<Omit<Split, "about">> {
  const layout = locatePlays(dataset, plays);
  const assemble = async (part: Plays): Promise<SparseMatrix> => {
    const { matrix } = await assembleMatrix(part, layout, dataset.values.repeats, control);
    applyValueRule(matrix.values, dataset.values);
    return matrix;
  };
  const training = selectPlays(plays, earlier);
  const matrix = await assemble(training);
  const { itemOrder, seen } = await orderByTrainingCounts(matrix, {}, seed, control);
  const numbering = invertOrder(seen, layout.columns);
  const columnOfItem = layout.columnOfItem.map((column) => (column < 0 ? -1 : numbering[column]));
  const rule = dataset.feedback.sequences;
  const putInOrder = async (part: Plays): Promise<Sequences | undefined> =>
    rule && (await buildSequences(part, { ...layout, columnOfItem }, rule, control));
  const known = revealed && selectPlays(plays, revealed);
  return {
    ...(known && {
      revealed: await select(await assemble(known), { columns: seen }, control),
      revealedOrder: await putInOrder(known),
    }),
    train: await select(matrix, { columns: seen }, control),
    test: await select(await assemble(selectPlays(plays, later)), { columns: itemOrder }, control),
    sequences: await putInOrder(training),
    ...createIdLookups(dataset, itemOrder),
  };
}

export function selectPlays(plays: Plays, rows: Int32Array): Plays {
  const { user, item, value, time, position, playlists } = plays;
  return {
    ...plays,
    ...{ user: gather(user, rows), item: gather(item, rows), value: gather(value, rows) },
    time: time && gather(time, rows),
    position: position && gather(position, rows),
    playlists: playlists && { ...playlists, codes: gather(playlists.codes, rows) },
  };
}

/**
 * Someone who arrives after the cut has no history to recommend from, and in a growing app most test rows are theirs.
 * So the earlier half of their rows is revealed to the model, as it would be to a server, and the rest is tested.
 */
async function revealNewcomers(
  plays: Plays,
  layout: SequenceLayout,
  { earlier, later }: { earlier: Int32Array; later: Int32Array },
  control: Control,
): Promise<{ revealed: Int32Array; later: Int32Array; users: number }> {
  const rowOfUser = layout.rowOfUser.slice();
  for (const row of earlier) rowOfUser[plays.user[row]] = -1;
  const { offsets, order } = await orderPlays(plays, { ...layout, rowOfUser }, control);
  const isRevealed = new Uint8Array(plays.user.length);
  let users = 0;
  for (let user = 0; user < layout.rows; user++) {
    const half = (offsets[user + 1] - offsets[user]) >> 1;
    for (const row of order.subarray(offsets[user], offsets[user] + half)) isRevealed[row] = 1;
    if (half > 0) users++;
  }
  return {
    revealed: later.filter((row) => isRevealed[row]),
    later: later.filter((row) => !isRevealed[row]),
    users,
  };
}

async function holdOutLatest(
  dataset: PlaysDataset,
  plays: Plays,
  settings: SplitSettings & { seed: number },
  control: Control,
): Promise<Split> {
  const { user, item, time } = plays;
  if (!time) {
    throw new InputError(
      `${plays.source} has no times to split by. Name their column with \`timeColumn\`, or use \`split: "user"\`.`,
    );
  }
  const layout = locatePlays(dataset, plays);
  const { rowOfUser, columnOfItem } = layout;
  const kept = positionsWhere(user.length, (row) => (rowOfUser[user[row]] | columnOfItem[item[row]]) >= 0);
  const cut = findTimeCutoff(gather(time, kept), settings, plays.source);
  const earlier = kept.filter((row) => time[row] < cut);
  const later = kept.filter((row) => time[row] >= cut);
  const { users, ...parts } = await revealNewcomers(plays, layout, { earlier, later }, control);
  const split = await splitByRows(dataset, plays, { earlier, ...parts, seed: settings.seed }, control);
  const holdout = settings.testFrom === undefined ? settings.holdout : later.length / kept.length;
  const foldedIn = { users, pairs: split.revealed?.indices.length ?? 0 };
  return { ...split, about: { method: "time", holdout, from: formatTime(cut), foldedIn } };
}

/** Holds out the last song that is new to each user, and trains on all that they played before it. */
async function holdOutLast(
  dataset: PlaysDataset,
  plays: Plays,
  seed: number,
  control: Control,
): Promise<Split> {
  const layout = locatePlays(dataset, plays);
  const { offsets, order } = await orderPlays(plays, layout, control);
  const [isEarlier, later] = [new Uint8Array(plays.user.length), [] as number[]];
  const heardBy = new Int32Array(plays.items.size).fill(-1);
  for (let user = 0; user < layout.rows; user++) {
    let last = offsets[user];
    for (let at = last; at < offsets[user + 1]; at++) {
      const row = order[at];
      if (heardBy[plays.item[row]] !== user && (dataset.feedback.explicit || plays.value[row] > 0)) last = at;
      heardBy[plays.item[row]] = user;
    }
    const isTested = last > offsets[user];
    if (isTested) later.push(order[last]);
    for (let at = offsets[user]; at < (isTested ? last : offsets[user + 1]); at++) isEarlier[order[at]] = 1;
  }
  const rows = {
    earlier: positionsWhere(isEarlier.length, (row) => isEarlier[row] === 1),
    later: Int32Array.from(later),
  };
  return { ...(await splitByRows(dataset, plays, { ...rows, seed }, control)), about: { method: "last" } };
}

function createIdLookups(
  { users, items }: PlaysDataset,
  itemOrder: Int32Array,
  userOrder?: Int32Array,
): Pick<Split, "userAt" | "itemAt"> {
  return {
    userAt: (row) => users.idAt(userOrder ? userOrder[row] : row),
    itemAt: (column) => items.idAt(itemOrder[column]),
  };
}

async function holdOutUsers(
  dataset: PlaysDataset,
  { holdout, heldOutUsers, seed }: SplitSettings & { seed: number },
  control: Control,
): Promise<Split> {
  const { matrix } = dataset.feedback;
  const users = heldOutUsers ?? Math.min(LIANG_USERS, Math.ceil(matrix.rows / 10));
  if (2 * users >= matrix.rows) {
    const fault = `must be under half of the ${formatCount(matrix.rows)} users kept, but is ${formatCount(users)}.`;
    throw new OptionError("heldOutUsers", fault);
  }
  const split = await splitByUsers(matrix, { users, share: holdout, seed }, control);
  const about = { method: "liang" as const, holdout, heldOutUsers: users };
  const trainUserAt = (row: number): string => dataset.users.idAt(split.trainUsers[row]);
  return { ...split, ...createIdLookups(dataset, split.itemOrder, split.testUsers), trainUserAt, about };
}

export async function splitDataset(
  dataset: PlaysDataset,
  plays: Plays,
  settings: SplitSettings & { seed: number },
  control: Control,
): Promise<Split> {
  const { split: method, holdout, seed } = settings;
  if (method === "time") return holdOutLatest(dataset, plays, settings, control);
  if (method === "last") return holdOutLast(dataset, plays, seed, control);
  if (method === "liang") return holdOutUsers(dataset, settings, control);
  const { matrix, sequences: whole } = dataset.feedback;
  const split = await splitPerUser(matrix, holdout, seed, control);
  const sequences = whole && restrictSequences(whole, split.train, split.itemOrder);
  return { ...split, sequences, ...createIdLookups(dataset, split.itemOrder), about: { method, holdout } };
}
