// Chooses what a data set is evaluated against: a split of its own rows, or a separate table.
import type { SparseMatrix } from "../../compute/sparse.js";
import type { Control } from "../../core/control.js";
import { InputError, OptionError } from "../../core/errors.js";
import type { IdIndex } from "../../core/id-index.js";
import { sequence } from "../../core/memory.js";
import { pluralize, formatCount } from "../../core/text.js";
import type { Plays, Skipped } from "../../io/tables.js";
import type { PlaysDataset } from "./dataset.js";
import { assembleMatrix } from "./matrix.js";
import type { SplitSettings } from "./options.js";
import { select } from "./select.js";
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
  /** For `liang`: the number of test users, and of validation users. */
  heldOutUsers?: number;
  /** For `file`: the table, and the rows that reading it left out. */
  source?: string;
  skipped?: Skipped;
}

/** A training matrix and what was held out from it, with the ids of the test matrix's rows and columns. */
export interface Split extends HeldOut {
  train: SparseMatrix;
  userAt(row: number): string;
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
  const { matrix: test } = await assembleMatrix(plays, layout, known.values.repeats, control);
  applyValueRule(test.values, known.values);
  const about = { method: "file" as const, source: plays.source, skipped: plays.skipped };
  return { train, test, userAt: users.idAt, itemAt: items.idAt, about };
}

/** Whether any held-out row is of a song that training has. */
export const hasPlayedSongs = ({ train, test }: Split): boolean =>
  test.indices.some((song) => song < train.columns);

/** The time from which the latest `share` of the rows run. Rows that share a time stay together. */
function findTimeCutoff(times: Float64Array, share: number, source: string): number {
  const sorted = times.sort();
  const undated = sorted.length - 1 - sorted.findLastIndex((time) => !Number.isNaN(time));
  if (undated > 0) {
    throw new InputError(
      `${source} has ${pluralize(undated, "row")} without a time, so it cannot be split by time. ` +
        `Fill in or remove those rows, or use \`split: "user"\`.`,
    );
  }
  const wanted = sorted[Math.min(sorted.length - 1, Math.round((1 - share) * sorted.length))];
  const cut = wanted > sorted[0] ? wanted : sorted.find((time) => time > wanted);
  if (cut !== undefined) return cut;
  throw new InputError(`Every row of ${source} has the same time, so none is later. Use \`split: "user"\`.`);
}

async function holdOutLatest(
  dataset: PlaysDataset,
  plays: Plays,
  { holdout, seed }: { holdout: number; seed: number },
  control: Control,
): Promise<Split> {
  if (!plays.time) {
    throw new InputError(
      `${plays.source} has no times to split by. Name their column with \`timeColumn\`, or use \`split: "user"\`.`,
    );
  }
  const { rows, columns } = dataset.feedback.matrix;
  const rowOfUser = plays.users.positionsIn(dataset.users).map((row) => (row < rows ? row : -1));
  const columnOfItem = plays.items.positionsIn(dataset.items);
  const times = new Float64Array(dataset.summary.rows);
  for (let at = 0, kept = 0; at < plays.time.length; at++) {
    if ((rowOfUser[plays.user[at]] | columnOfItem[plays.item[at]]) >= 0) times[kept++] = plays.time[at];
  }
  const cut = findTimeCutoff(times, holdout, plays.source);
  const during = async (from: number, to: number): Promise<SparseMatrix> => {
    const layout = { rowOfUser, columnOfItem, rows, columns, period: { from, to } };
    const { matrix } = await assembleMatrix(plays, layout, dataset.values.repeats, control);
    applyValueRule(matrix.values, dataset.values);
    return matrix;
  };
  const earlier = await during(-Infinity, cut);
  const { itemOrder, seen } = await orderByTrainingCounts(earlier, {}, seed, control);
  return {
    train: await select(earlier, { columns: seen }, control),
    test: await select(await during(cut, Infinity), { columns: itemOrder }, control),
    ...createIdLookups(dataset, itemOrder),
    about: { method: "time", holdout, from: new Date(1000 * cut).toJSON() },
  };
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
  return { ...split, ...createIdLookups(dataset, split.itemOrder, split.testUsers), about };
}

export async function splitDataset(
  dataset: PlaysDataset,
  plays: Plays,
  settings: SplitSettings & { seed: number },
  control: Control,
): Promise<Split> {
  const { split: method, holdout, seed } = settings;
  if (method === "time") return holdOutLatest(dataset, plays, settings, control);
  if (method === "liang") return holdOutUsers(dataset, settings, control);
  const split = await splitPerUser(dataset.feedback.matrix, holdout, seed, control);
  return { ...split, ...createIdLookups(dataset, split.itemOrder), about: { method, holdout } };
}
