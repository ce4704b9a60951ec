// Every format is read as a `Table`, which hands out its rows in batches of UTF-8 fields.
import type { Range } from "../../compute/ranges.js";
import { InputError } from "../../core/errors.js";
import type { RowLog } from "./row-log.js";

export type TableKind = "plays" | "features" | "labels" | "items" | "history";

/** An opened table. It can be read any number of times. */
export interface Table {
  source: string;
  format: string;
  /** A column that has no name is called "column 1", "column 2" and so on. */
  names: string[];
  /** False where the columns are known only by their places. */
  isNamed: boolean;
  /** The first rows, as text. */
  sample: string[][];
  /** Values found further down for the columns that are empty in `sample`. */
  laterValues?: Map<number, string[]>;
  /** True for a program's own data and for PostgreSQL, where no quote or "NA" in an id is a habit of a file. */
  isVerbatim?: boolean;
  /** What it holds, where its format says so. */
  holds?: TableKind;
  /** Its size on disk. */
  bytes?: number;
  /** The field separator, in delimited text. */
  delimiter?: string;
  /** The columns that the file itself declares to be text. */
  declaredText?: number[];
  /** Only the `wanted` columns are sure to be filled. A batch is valid until the next one is asked for. */
  batches(wanted: readonly ColumnRequest[], log: RowLog): AsyncIterable<Batch> | Iterable<Batch>;
  /** Present if threads can read the table in pieces: how many there are, and the table of a range of them. */
  shards?: { count: number; slice(range: Range): Table };
}

/** A column to read. With `asNumber`, a format that stores numbers hands them over in `Batch.numbers`. */
export interface ColumnRequest {
  at: number;
  asNumber?: boolean;
}

/** The file is whole, but holds something other than a table that can be read. */
export class NotATableError extends InputError {}

/** The source has neither a header nor a row. */
export class EmptyTableError extends InputError {
  constructor(readonly source: string) {
    super(`There are no rows in ${source}. Check that it is the right data.`);
  }
}

export const defaultColumnName = (column: number): string => `column ${column + 1}`;

/** Few enough fields to stay in the processor's cache, and to hold up the event loop for only a moment. */
const BATCH_FIELDS = 2 ** 16;
const BATCH_ROWS = 2 ** 12;

/** Some rows of a table. The field in `row` and `column` is `bytes[start(row, column) .. end(row, column))`. */
export class Batch {
  bytes: Buffer = Buffer.alloc(0);
  readonly capacity: number;
  readonly bounds: Int32Array;
  /** By column, then row: values that never were text. Where one is NaN, the text field counts. */
  readonly numbers: (Float64Array | undefined)[] = [];
  /** Where each row is in its file, from 1. */
  readonly lines: Float64Array;
  /** As for its table. */
  isVerbatim = false;
  /** The rows that have not been dropped. */
  rows: Int32Array;
  private readonly allRows: Int32Array;
  /** `allRows` still counts up from 0 below this index. */
  private firstMoved = 0;

  constructor(
    readonly width: number,
    readonly file: string,
    readonly unit: "line" | "record",
  ) {
    this.capacity = Math.min(BATCH_ROWS, Math.ceil(BATCH_FIELDS / width));
    this.bounds = new Int32Array(2 * width * this.capacity);
    this.lines = new Float64Array(this.capacity);
    this.allRows = new Int32Array(this.capacity);
    this.rows = this.allRows.subarray(0, 0);
  }

  /** Restarts with the first `count` rows, whose bounds have been written. */
  reset(bytes: Buffer, count: number): this {
    const { allRows } = this;
    for (let row = this.firstMoved; row < allRows.length; row++) allRows[row] = row;
    this.firstMoved = allRows.length;
    this.bytes = bytes;
    this.rows = allRows.subarray(0, count);
    return this;
  }

  start(row: number, column: number): number {
    return this.bounds[2 * (row * this.width + column)];
  }

  end(row: number, column: number): number {
    return this.bounds[2 * (row * this.width + column) + 1];
  }

  text(row: number, column: number): string {
    return this.bytes.toString("utf8", this.start(row, column), this.end(row, column));
  }

  /** Drops the rows that `isDropped` picks, and says how many they were. `at` is the row's index in `rows`. */
  drop(isDropped: (row: number, at: number) => boolean): number {
    const { rows } = this;
    let kept = 0;
    for (let at = 0; at < rows.length; at++) if (!isDropped(rows[at], at)) rows[kept++] = rows[at];
    if (kept < rows.length) this.firstMoved = 0;
    this.rows = rows.subarray(0, kept);
    return rows.length - kept;
  }
}
