// The splits that training uses, as plain functions on arrays.
import { z } from "zod";
import { bincount } from "../compute/sparse.js";
import { InputError, OptionError } from "../core/errors.js";
import { sequence } from "../core/memory.js";
import { parseOptions, seedOption } from "../core/options.js";
import { quote } from "../core/text.js";
import type { Dataset } from "../genre/data/dataset.js";
import { holdOut, splitIntoFolds } from "../genre/data/split.js";
import { encodeLabels, type ClassLabel, requireArrays, requireNumbers } from "../metrics/arrays/inputs.js";
import { markHeldOut } from "../recs/data/split.js";
import { shuffleGroups } from "../tuning/folds.js";

const labels = z.custom<ArrayLike<ClassLabel>>().optional();
const holdout = z.number().gt(0).lt(1).default(0.2).describe("share of the rows to hold out");

const samplingOptions = z.object({
  stratify: labels.describe("each row's class; every class is then spread in proportion"),
  groups: labels.describe("each row's group, such as its artist; no group then lies on both sides"),
  seed: seedOption,
});
const trainTestOptions = samplingOptions.extend({ holdout });
const kFoldOptions = samplingOptions.extend({
  folds: z.int().min(2).max(255).default(5).describe("how many folds"),
});
const userSplitOptions = z.object({
  holdout: holdout.describe("share of each user's rows to hold out"),
  seed: seedOption,
});
const timeSplitOptions = z.object({ holdout });

/** The options of {@link trainTestSplit}. */
export type TrainTestSplitOptions = z.input<typeof trainTestOptions>;
/** The options of {@link kFold}. */
export type KFoldOptions = z.input<typeof kFoldOptions>;
/** The options of {@link splitByUser}. */
export type UserSplitOptions = z.input<typeof userSplitOptions>;
/** The options of {@link splitByTime}. */
export type TimeSplitOptions = z.input<typeof timeSplitOptions>;

/** Rows in two parts, each in its original order. */
export interface RowSplit<Row> {
  /** The rows to train on. */
  train: Row[];
  /** The rows that are held out. */
  test: Row[];
  /** The positions of the training rows, for splitting other arrays alike. */
  trainIndices: number[];
  /** The positions of the held-out rows. */
  testIndices: number[];
}

function toRowSplit<Row>(rows: ArrayLike<Row>, heldOut: Iterable<number>): RowSplit<Row> {
  const isHeldOut = new Uint8Array(rows.length);
  for (const row of heldOut) isHeldOut[row] = 1;
  const all = Array.from(isHeldOut.keys());
  const [trainIndices, testIndices] = [0, 1].map((side) => all.filter((row) => isHeldOut[row] === side));
  const pick = (indices: number[]): Row[] => indices.map((row) => rows[row]);
  return { train: pick(trainIndices), test: pick(testIndices), trainIndices, testIndices };
}

function toDataset(
  rows: ArrayLike<unknown>,
  { stratify, groups }: z.output<typeof samplingOptions>,
): Dataset {
  requireArrays({ rows, ...(stratify && { stratify }), ...(groups && { groups }) });
  const { classes, codes } = encodeLabels({ stratify: stratify ?? new Uint8Array(rows.length) });
  return {
    names: [],
    columns: [],
    classes: classes.map(String),
    labels: codes[0],
    groups: groups && encodeLabels({ groups }).codes[0],
    rows: sequence(rows.length),
  };
}

/**
 * Holds out a random share of the rows.
 *
 * @throws {@link InputError} if the arrays differ in length, or there are too few rows, or groups, to split.
 * @example
 * const genres = ["jazz", "jazz", "rap", "rap"];
 * trainTestSplit(genres, { holdout: 0.5, stratify: genres }).test; // ["jazz", "rap"]
 */
export function trainTestSplit<Row>(
  rows: ArrayLike<Row>,
  options: TrainTestSplitOptions = {},
): RowSplit<Row> {
  const settings = parseOptions(trainTestOptions, options);
  const dataset = toDataset(rows, settings);
  if (rows.length < 2) throw new InputError("One row cannot be split. Pass more.");
  const single = bincount(dataset.labels, dataset.classes.length).indexOf(1);
  if (single >= 0) {
    const name = quote(dataset.classes[single]);
    throw new OptionError("stratify", `has only one row of ${name}, too few to split. Leave that row out.`);
  }
  return toRowSplit(rows, holdOut(dataset, settings.holdout, settings.seed).test.rows);
}

/**
 * Shuffles the rows into folds for cross-validation.
 *
 * @returns A split for each fold. Every row is held out in exactly one.
 * @throws {@link InputError} if the arrays differ in length, or there are fewer rows, or groups, than folds.
 * @example
 * kFold([1, 2, 3, 4, 5, 6], { folds: 3 }).map(({ test }) => test.length); // [2, 2, 2]
 */
export function kFold<Row>(rows: ArrayLike<Row>, options: KFoldOptions = {}): RowSplit<Row>[] {
  const settings = parseOptions(kFoldOptions, options);
  const folds = splitIntoFolds(toDataset(rows, settings), settings.folds, settings.seed);
  return folds.map(({ test }) => toRowSplit(rows, test.rows));
}

/**
 * Holds out a random share of each user's rows. Every user keeps at least one for training.
 * Merge repeated plays of a song first, or the same pair may lie on both sides.
 *
 * @throws {@link InputError} if a row has no `user`.
 * @example
 * const plays = ["a", "b", "c", "d"].map((item) => ({ user: "ann", item }));
 * splitByUser(plays, { holdout: 0.25 }).test.length; // 1
 */
export function splitByUser<Row extends { user: string | number }>(
  rows: ArrayLike<Row>,
  options: UserSplitOptions = {},
): RowSplit<Row> {
  const { holdout: share, seed } = parseOptions(userSplitOptions, options);
  requireArrays({ rows });
  const { classes, codes } = encodeLabels({ "the user of rows": Array.from(rows, (row) => row?.user) });
  const byUser = shuffleGroups(codes[0], classes.length, seed);
  const isHeldOut = markHeldOut({ offsets: byUser.offsets, share, seed });
  return toRowSplit(
    rows,
    byUser.rows.filter((_, at) => isHeldOut[at]),
  );
}

/**
 * Holds out the latest share of the rows. Rows with the same time stay together, so the share may be larger.
 *
 * @param rows - Each has a `time`: a date, a number or ISO 8601 text.
 * @throws {@link InputError} if a row has no time, or no row is earlier than those held out.
 * @example
 * splitByTime([{ time: 3 }, { time: 1 }, { time: 2 }], { holdout: 0.3 }).testIndices; // [0]
 */
export function splitByTime<Row extends { time: Date | number | string }>(
  rows: ArrayLike<Row>,
  options: TimeSplitOptions = {},
): RowSplit<Row> {
  const { holdout: share } = parseOptions(timeSplitOptions, options);
  requireArrays({ rows });
  const times = Float64Array.from(rows, (row) =>
    typeof row?.time === "string" ? Date.parse(row.time) : Number(row?.time ?? NaN),
  );
  requireNumbers({ "the time of rows": times });
  const sorted = times.toSorted();
  const from = sorted[rows.length - Math.max(1, Math.round(share * rows.length))];
  if (from === sorted[0]) {
    throw new InputError("No row is earlier than those held out. Lower `holdout`, or check the times.");
  }
  return toRowSplit(
    rows,
    sequence(rows.length).filter((row) => times[row] >= from),
  );
}
