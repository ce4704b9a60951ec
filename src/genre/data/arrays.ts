// Features and labels as programs hold them: a matrix `x`, and labels `y`.
import type { AudioSource } from "../../audio/sources.js";
import { InputError } from "../../core/errors.js";
import { IdIndex } from "../../core/id-index.js";
import { sharedArray } from "../../core/memory.js";
import { formatCount, pluralize, quote } from "../../core/text.js";
import { joinGenres, parseGenreSets } from "../../io/columns/genre-sets.js";
import { defaultColumnName } from "../../io/formats/table.js";
import type { Source } from "../../io/options.js";
import { type FeatureRows, type FeaturesSource, numberIds } from "../../io/readers/features.js";
import type { TextColumn } from "../../io/tables.js";

/** Rows of numbers, as arrays or typed arrays, or one typed array with the rows end to end. Null and NaN are missing. */
export type Matrix = readonly ArrayLike<number | null>[] | ArrayLike<number>;

/** A row's genre, or its several genres. A number or boolean becomes a class with that name. */
export type Label = string | number | bigint | boolean | null | readonly (string | number)[];

/**
 * Features and labels held apart, as scikit-learn takes them. Every column of a matrix is a feature.
 *
 * @example
 * await trainClassifier({ x: [[120, 0.8], [80, 0.2]], y: ["rock", "folk"] }, { holdout: 0 });
 */
export interface LabelledArrays {
  /** A matrix, or any table in memory: records, an object of columns, or an Arrow or Danfo.js table. */
  x: Matrix | Exclude<Source, string | URL>;
  /** One label for each row. It can be left out when predicting. */
  y?: ArrayLike<Label>;
  /** A name for each column of a matrix. By default they are "column 1", "column 2" and so on. */
  featureNames?: readonly string[];
}

/** What a classifier is trained on, scored on or applied to. */
export type ClassifierInput = FeaturesSource | AudioSource | LabelledArrays | Matrix;

/** The format of features that came as a matrix. */
export const ARRAYS = "arrays";
const SOURCE = "the given arrays";

const isList = (value: unknown): value is ArrayLike<unknown> =>
  Array.isArray(value) || (ArrayBuffer.isView(value) && !(value instanceof DataView));

const isFlat = (x: unknown): boolean => isList(x) && typeof x[0] === "number";

/** Whether `x` holds numbers by position, and not records. */
export const isMatrix = (x: unknown): x is Matrix => isFlat(x) || (isList(x) && isList(x[0]));

/** An object of columns can have columns called x and y too, which shows in the model's `features`. */
export function isLabelledArrays(input: unknown, features: readonly string[] = []): input is LabelledArrays {
  if (typeof input !== "object" || input === null || !("x" in input) || typeof input.x !== "object")
    return false;
  const hasOwnKeysOnly = Object.keys(input).every((key) => ["x", "y", "featureNames"].includes(key));
  return hasOwnKeysOnly && !(isFlat(input.x) && features.includes("x"));
}

function toNumber(value: unknown, row: number, name: string): number {
  if (value === null || value === undefined) return NaN;
  if (typeof value === "number" || typeof value === "bigint" || typeof value === "boolean") {
    const single = Math.fround(Number(value));
    return Number.isFinite(single) ? single : NaN;
  }
  const shown = typeof value === "string" ? quote(value) : `of type ${typeof value}`;
  throw new InputError(
    `Row ${row + 1} of ${SOURCE}: ${quote(name)} is ${shown}. Give a number, or null if it is missing.`,
  );
}

/** Which names the columns have: those of the layout with that many, or else their numbers. */
function chooseNames(width: number, layouts: (readonly string[])[]): readonly string[] {
  if (layouts.length === 0) return Array.from({ length: width }, (_, at) => defaultColumnName(at));
  const names = layouts.find(({ length }) => length === width);
  if (names && new Set(names).size === width) return names;
  if (names) throw new InputError("Two of the `featureNames` are the same. Give each column its own name.");
  throw new InputError(
    `Row 1 of ${SOURCE} has ${pluralize(width, "value")}, and there are ${pluralize(layouts[0].length, "feature")}. ` +
      `Give one value for each, in order.`,
  );
}

/** `layouts` are the lists of names that the columns may have, and `rowCount` says how to cut a flat array. */
export function readMatrix(x: Matrix, layouts: (readonly string[])[], rowCount?: number): FeatureRows {
  const flatWidth = layouts.at(0)?.length ?? x.length / (rowCount ?? 1);
  const flat = isFlat(x) ? (x as ArrayLike<number>) : undefined;
  const width = flat ? flatWidth : (x[0] as ArrayLike<unknown>).length;
  const rows = flat ? x.length / width : x.length;
  if (!Number.isInteger(width) || !Number.isInteger(rows) || width === 0) {
    throw new InputError(
      `${pluralize(x.length, "value")} do not make whole rows of one or more features. Check the length of the array.`,
    );
  }
  const names = [...chooseNames(width, layouts)];
  const columns = names.map(() => sharedArray(Float32Array, rows));
  for (let row = 0; row < rows; row++) {
    const values: unknown = flat ?? x[row];
    if (!isList(values) || (!flat && values.length !== width)) {
      const fault = isList(values) ? `has ${pluralize(values.length, "value")}` : "is not an array";
      throw new InputError(
        `Row ${row + 1} of ${SOURCE} ${fault}. Give every row ${pluralize(width, "value")}.`,
      );
    }
    const first = flat ? row * width : 0;
    for (let j = 0; j < width; j++) columns[j][row] = toNumber(values[first + j], row, names[j]);
  }
  return {
    source: SOURCE,
    format: ARRAYS,
    skipped: {},
    ids: numberIds(rows),
    names,
    columns,
    text: new Map(),
  };
}

/** `y` as a column of labels for `rows` rows. An Arrow vector is read through its iterator. */
export function readLabelArray(y: ArrayLike<Label>, rows: number): TextColumn {
  if (y?.length !== rows) {
    throw new InputError(
      `x has ${pluralize(rows, "row")}, and y has ${formatCount(y?.length ?? 0)}. Give one label for each row.`,
    );
  }
  const names = new IdIndex();
  const codes = Int32Array.from(Array.from(y), (label, row) => {
    if (label === null || label === undefined || Number.isNaN(label)) return -1;
    if (typeof label !== "object") return names.add(String(label));
    if (Array.isArray(label)) return names.add(joinGenres(label.map(String)));
    throw new InputError(`Row ${row + 1} of y is an object. Give a name, a number or a list of names.`);
  });
  return parseGenreSets({ names, codes });
}
