// Chooses what a data set is evaluated against: a split of its own rows, or a separate table.
import type { SparseMatrix } from "../../compute/sparse.js";
import type { Control } from "../../core/control.js";
import { InputError, OptionError } from "../../core/errors.js";
import type { IdIndex } from "../../core/id-index.js";
import { sequence } from "../../core/memory.js";
import { countOf, formatCount } from "../../core/text.js";
import type { Plays, Skipped } from "../../io/tables.js";
import type { Dataset } from "./dataset.js";
import { assemble } from "./matrix.js";
import type { SplitSettings } from "./options.js";
import { select } from "./select.js";
import { type HeldOut, splitByUsers, splitPerUser, trainingOrder } from "./split.js";
import { revalue } from "./values.js";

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
  /** For `liang`: the number of test users, and of validation users. */
  heldOutUsers?: number;
  /** For `file`: the table, and the rows that reading it left out. */
  source?: string;
  skipped?: Skipped;
}

/** A training matrix and what was held out from it, with the ids of the test matrix's rows and columns. */
export interface Trial extends HeldOut {
  train: SparseMatrix;
  userAt(row: number): string;
  itemAt: (column: number) => string;
  about: Omit<SplitSummary, "trainPairs" | "testPairs">;
}

type Known = Pick<Dataset, "users" | "items" | "feedback" | "values">;

const LIANG_USERS = 50_000;

/** Numbers a table's ids as `known` does up to `size`, and the others from there on. */
function extendedNumbering(
  ids: IdIndex,
  known: IdIndex,
  size: number,
): { numbering: Int32Array; total: number; idAt: (position: number) => string } {
  const numbering = ids.positionsIn(known);
  const strangers = sequence(ids.size).filter((at) => numbering[at] < 0 || numbering[at] >= size);
  strangers.forEach((at, count) => (numbering[at] = size + count));
  const idAt = (at: number): string => (at < size ? known.idAt(at) : ids.idAt(strangers[at - size]));
  return { numbering, total: size + strangers.length, idAt };
}

/** With `mayBeUnplayed`, a table that holds none of the training songs is no mistake. */
export async function trialOnTable(
  known: Known,
  plays: Plays,
  control: Control,
  mayBeUnplayed = false,
): Promise<Trial> {
  const train = known.feedback.matrix;
  const users = extendedNumbering(plays.users, known.users, train.rows);
  const items = extendedNumbering(plays.items, known.items, train.columns);
  for (const [{ numbering }, size, name] of [
    [users, train.rows, "user"],
    [items, train.columns, "song"],
  ] as const) {
    if ((name === "song" && mayBeUnplayed) || numbering.some((position) => position < size)) continue;
    throw new InputError(
      `No ${name} in ${plays.source} is in the training data, so nothing can be scored. ` +
        `Check that both use the same ids, or name the columns with --user-column and --item-column.`,
    );
  }
  const layout = {
    rowOfUser: users.numbering,
    columnOfItem: items.numbering,
    rows: users.total,
    columns: items.total,
  };
  const { matrix: test } = await assemble(plays, layout, known.values.repeats, control);
  revalue(test.values, known.values);
  const about = { method: "file" as const, source: plays.source, skipped: plays.skipped };
  return { train, test, userAt: users.idAt, itemAt: items.idAt, about };
}

/** Whether any held-out row is of a song that training has. */
export const hasPlayedSongs = ({ train, test }: Trial): boolean =>
  test.indices.some((song) => song < train.columns);

/** The time from which the latest `share` of the rows run. Rows that share a time stay together. */
function cutOf(times: Float64Array, share: number, source: string): number {
  const sorted = times.sort();
  const undated = sorted.length - 1 - sorted.findLastIndex((time) => !Number.isNaN(time));
  if (undated > 0) {
    throw new InputError(
      `${source} has ${countOf(undated, "row")} without a time, so it cannot be split by time. ` +
        `Fill in or remove those rows, or use --split user.`,
    );
  }
  const wanted = sorted[Math.min(sorted.length - 1, Math.round((1 - share) * sorted.length))];
  const cut = wanted > sorted[0] ? wanted : sorted.find((time) => time > wanted);
  if (cut !== undefined) return cut;
  throw new InputError(`Every row of ${source} has the same time, so none is later. Use --split user.`);
}

async function trialByTime(
  dataset: Dataset,
  plays: Plays,
  { holdout, seed }: { holdout: number; seed: number },
  control: Control,
): Promise<Trial> {
  if (!plays.time) {
    throw new InputError(
      `${plays.source} has no times to split by. Name their column with --time-column, or use --split user.`,
    );
  }
  const { rows, columns } = dataset.feedback.matrix;
  const rowOfUser = plays.users.positionsIn(dataset.users).map((row) => (row < rows ? row : -1));
  const columnOfItem = plays.items.positionsIn(dataset.items);
  const times = new Float64Array(dataset.summary.rows);
  for (let at = 0, kept = 0; at < plays.time.length; at++) {
    if ((rowOfUser[plays.user[at]] | columnOfItem[plays.item[at]]) >= 0) times[kept++] = plays.time[at];
  }
  const cut = cutOf(times, holdout, plays.source);
  const during = async (from: number, to: number): Promise<SparseMatrix> => {
    const layout = { rowOfUser, columnOfItem, rows, columns, period: { from, to } };
    const { matrix } = await assemble(plays, layout, dataset.values.repeats, control);
    revalue(matrix.values, dataset.values);
    return matrix;
  };
  const earlier = await during(-Infinity, cut);
  const { itemOrder, seen } = await trainingOrder(earlier, {}, seed, control);
  return {
    train: await select(earlier, { columns: seen }, control),
    test: await select(await during(cut, Infinity), { columns: itemOrder }, control),
    ...namesOf(dataset, itemOrder),
    about: { method: "time", holdout, from: new Date(1000 * cut).toJSON() },
  };
}

function namesOf(
  { users, items }: Dataset,
  itemOrder: Int32Array,
  userOrder?: Int32Array,
): Pick<Trial, "userAt" | "itemAt"> {
  return {
    userAt: (row) => users.idAt(userOrder ? userOrder[row] : row),
    itemAt: (column) => items.idAt(itemOrder[column]),
  };
}

async function trialByUsers(
  dataset: Dataset,
  { holdout, heldOutUsers, seed }: SplitSettings & { seed: number },
  control: Control,
): Promise<Trial> {
  const { matrix } = dataset.feedback;
  const users = heldOutUsers ?? Math.min(LIANG_USERS, Math.ceil(matrix.rows / 10));
  if (2 * users >= matrix.rows) {
    const fault = `must be under half of the ${formatCount(matrix.rows)} users kept, but is ${formatCount(users)}.`;
    throw new OptionError("heldOutUsers", fault);
  }
  const split = await splitByUsers(matrix, { users, share: holdout, seed }, control);
  const about = { method: "liang" as const, holdout, heldOutUsers: users };
  return { ...split, ...namesOf(dataset, split.itemOrder, split.testUsers), about };
}

export async function trialOnSplit(
  dataset: Dataset,
  plays: Plays,
  settings: SplitSettings & { seed: number },
  control: Control,
): Promise<Trial> {
  const { split: method, holdout, seed } = settings;
  if (method === "time") return trialByTime(dataset, plays, settings, control);
  if (method === "liang") return trialByUsers(dataset, settings, control);
  const split = await splitPerUser(dataset.feedback.matrix, holdout, seed, control);
  return { ...split, ...namesOf(dataset, split.itemOrder), about: { method, holdout } };
}
