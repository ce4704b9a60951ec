// Rows that arrive as JavaScript values: records, a data frame, or parsed JSON.
import { quote } from "../../core/text.js";
import { Batch, EmptyTableError, defaultColumnName, type Table } from "./table.js";
import { SAMPLE_ROWS } from "../limits.js";
import type { DataFrame } from "../options.js";
import type { RowLog } from "./row-log.js";

/** The keys that lead to a column's value in a record. */
export type KeyPath = string[];

export type DataRecord = Record<string, unknown>;

/** Objects deeper than this are not columns. */
const COLUMN_DEPTH = 3;

export const isRow = (value: unknown): value is DataRecord =>
  typeof value === "object" && value !== null && !(value instanceof Date);

function formatValue(value: unknown): string {
  if (typeof value === "string") return value.trim() && value;
  if (typeof value === "number") return Number.isNaN(value) ? "" : String(value);
  if (typeof value === "bigint" || typeof value === "boolean") return String(value);
  if (value instanceof Date) return Number.isNaN(value.getTime()) ? "" : value.toISOString();
  return Array.isArray(value)
    ? value.flatMap((each) => (isRow(each) ? [] : [formatValue(each)])).join("|")
    : "";
}

function formatField(record: DataRecord, path: KeyPath): string {
  let value: unknown = record;
  for (const key of path) value = isRow(value) ? value[key] : undefined;
  return formatValue(value);
}

/** The columns that any of `records` has, in order of first appearance. */
export function collectPaths(records: readonly DataRecord[]): KeyPath[] {
  const paths = new Map<string, KeyPath>();
  const visit = (record: DataRecord, above: KeyPath): void => {
    for (const [key, value] of Object.entries(record)) {
      const isNested = isRow(value) && !Array.isArray(value);
      const name = above.length === 0 ? key : [...above, key].join(".");
      if (isNested && above.length + 1 < COLUMN_DEPTH) visit(value, [...above, key]);
      else if (!isNested && !paths.has(name)) paths.set(name, [...above, key]);
    }
  };
  for (const record of records) visit(record, []);
  return [...paths.values()];
}

/** The columns and sample of a table that starts with `records`. */
export function describeRecords(
  records: readonly DataRecord[],
  paths: KeyPath[],
  names?: readonly string[],
): Pick<Table, "names" | "isNamed" | "sample"> {
  const isNamed = names !== undefined || !Array.isArray(records[0]);
  return {
    names: paths.map(
      (path, at) => (isNamed && String(names?.[at] ?? path.join(".")).trim()) || defaultColumnName(at),
    ),
    isNamed,
    sample: records.slice(0, SAMPLE_ROWS).map((record) => paths.map((path) => formatField(record, path))),
  };
}

/** Writes records into batches. */
export class RecordWriter {
  readonly batch: Batch;
  private bytes = Buffer.alloc(2 ** 16);
  private length = 0;
  private count = 0;
  /** The known keys, where a reader takes every column and so would have wanted any other. */
  private keys: Set<string> | undefined;

  constructor(
    private readonly paths: KeyPath[],
    private readonly wanted: readonly number[],
    where: Pick<Batch, "file" | "unit">,
  ) {
    this.batch = new Batch(paths.length, where.file, where.unit);
    if (wanted.length === paths.length) this.keys = new Set(paths.map(([key]) => key));
  }

  /** Says whether the batch is now full. */
  add(record: DataRecord, line: number, log: RowLog): boolean {
    const { bounds, lines, width, capacity, file, unit } = this.batch;
    const stranger =
      this.keys && Object.keys(record).find((key) => !this.keys?.has(key) && !isRow(record[key]));
    if (stranger !== undefined) {
      this.keys = undefined;
      log.notice(
        `${file}, ${unit} ${line}: ${quote(stranger)} is left out, with any other key that the first rows lack. ` +
          "To read it, give the first row every key.",
      );
    }
    for (const column of this.wanted) {
      const text = formatField(record, this.paths[column]);
      const most = this.length + 3 * text.length;
      if (most > this.bytes.length) this.bytes = Buffer.concat([this.bytes], 2 * most);
      const field = 2 * (this.count * width + column);
      bounds[field] = this.length;
      bounds[field + 1] = this.length += this.bytes.write(text, this.length);
    }
    lines[this.count] = line;
    return ++this.count === capacity;
  }

  flush(): Batch {
    this.batch.reset(this.bytes, this.count);
    this.count = this.length = 0;
    return this.batch;
  }
}

export function openRecords(
  records: readonly unknown[],
  source: string,
  format: string,
  names?: readonly string[],
): Table {
  // A key that only later records have is still a column, so the look goes over the whole array.
  const stride = Math.ceil(records.length / (20 * SAMPLE_ROWS));
  const judged = records.filter(
    (record, at): record is DataRecord => (at < SAMPLE_ROWS || at % stride === 0) && isRow(record),
  );
  const paths = names?.map((_, at) => [String(at)]) ?? collectPaths(judged);
  if (paths.length === 0) throw new EmptyTableError(source);
  return {
    source,
    format,
    ...describeRecords(judged, paths, names),
    *batches(wanted: readonly number[], log: RowLog) {
      const writer = new RecordWriter(paths, wanted, { file: source, unit: "record" });
      for (let at = 0; at < records.length; at++) {
        const record = records[at];
        log.seen++;
        if (!isRow(record)) log.malformed("not a record", writer.batch, at + 1, formatValue(record));
        else if (writer.add(record, at + 1, log)) yield writer.flush();
      }
      yield writer.flush();
    },
  };
}

export const isDataFrame = (value: unknown): value is DataFrame =>
  isRow(value) && Array.isArray(value.columns) && Array.isArray(value.values);

/** An index that does more than number the rows becomes the first column, as it does in a file saved by pandas. */
export function openFrame({ columns, values, index }: DataFrame, source: string, format: string): Table {
  if (!index || index.every((label, row) => label === row))
    return openRecords(values, source, format, columns);
  const rows = values.map((row, at) => [index[at]].concat(row as string[]));
  return openRecords(rows, source, format, ["", ...columns]);
}
