// Tables whose rows are objects: records in memory, parsed JSON, nested Parquet and the known exports.
import { quote } from "../../core/text.js";
import { columnNames, isIdName, normalizeName } from "../columns/names.js";
import { SAMPLE_ROWS } from "../limits.js";
import { BatchWriter, findNameKey, formatValue, isList } from "./batch-writer.js";
import type { RowError, RowLog } from "./row-log.js";
import { type Batch, type ColumnRequest, defaultColumnName, type Table } from "./table.js";

/** The keys that lead to a column's value in a record. */
export type KeyPath = string[];

export type DataRecord = Record<string, unknown>;

/** Stands in for a well-formed row that is left out, such as a podcast among songs. */
export class SkippedRow {
  constructor(readonly reason: string) {}
}

/** Stands in for a row that could not be parsed. */
export class MalformedRow {
  constructor(
    readonly error: RowError,
    readonly text: string,
  ) {}
}

/** Consecutive rows of one file. Undefined stands for a line that holds no row, so that lines can be counted. */
export interface RecordChunk extends Pick<Batch, "file" | "unit"> {
  records: readonly unknown[];
  /** The line of each record, where they do not simply count up. */
  lines?: ArrayLike<number>;
}

/** How records map to columns. */
export interface RecordSchema {
  names: string[];
  isNamed: boolean;
  paths: KeyPath[];
  /** The keys whose lists give a row for each element: the songs, then any lists parallel to them. */
  exploded: string[];
  /** The lists of numbers that give a column for each element. */
  vectors: { path: KeyPath; length: number }[];
}

/** The key of a row's index label, which pandas leaves unnamed. */
export const INDEX_KEY = "";

/** Objects deeper than this are not columns. */
const COLUMN_DEPTH = 3;
const SAMPLE_FIELDS = 100_000;
const MIN_INTEGER_VECTOR = 8;

const SONG_LIST = /^((song|track|item|movie)(s|ids|uris|list)|history|sequence)$/;

export const isRecord = (value: unknown): value is DataRecord =>
  typeof value === "object" &&
  value !== null &&
  !(value instanceof Date || value instanceof SkippedRow || value instanceof MalformedRow);

export const isObject = (value: unknown): value is DataRecord => isRecord(value) && !isList(value);

const isNull = (value: unknown): boolean => value === null || value === undefined;

export function getField(record: unknown, path: KeyPath): unknown {
  let value = record;
  for (const key of path) value = typeof value === "object" ? (value as DataRecord | null)?.[key] : undefined;
  return value;
}

/** How many rows of this width make a sample. */
export const countSampleRows = (width: number): number =>
  Math.min(SAMPLE_ROWS, Math.max(30, Math.floor(SAMPLE_FIELDS / width)));

/** The columns that any of `records` has, in order of first appearance. */
function collectPaths(records: readonly DataRecord[]): KeyPath[] {
  const paths = new Map<string, KeyPath>();
  const parents = new Set<string>();
  const visit = (record: DataRecord, above: KeyPath): void => {
    for (const key of Object.keys(record)) {
      const name = above.length === 0 ? key : [...above, key].join(".");
      const value = record[key];
      if (!isObject(value)) {
        if (!paths.has(name) && (!isNull(value) || !parents.has(name))) paths.set(name, [...above, key]);
      } else if (above.length + 1 < COLUMN_DEPTH) {
        parents.add(name);
        visit(value, [...above, key]);
      }
    }
  };
  for (const record of records) visit(record, []);
  // A key that is only ever an object or null is no column of its own.
  const isColumn = ([name, path]: [string, KeyPath]): boolean =>
    !parents.has(name) || records.some((record) => formatValue(getField(record, path)) !== "");
  return [...paths].filter(isColumn).map(([, path]) => path);
}

/** The lists at `path`; none unless every value there is a list or missing. */
function collectLists(records: readonly DataRecord[], path: KeyPath): unknown[][] {
  const lists: unknown[][] = [];
  for (const record of records) {
    const value = getField(record, path);
    if (isList(value)) lists.push(Array.from(value));
    else if (!isNull(value)) return [];
    if (lists.length === SAMPLE_ROWS) break;
  }
  return lists;
}

const isFraction = (value: unknown): boolean => typeof value === "number" && !Number.isInteger(value);

/** The key that lists a user's or a playlist's songs, followed by those that list their counts or times. */
function findSongLists(records: readonly DataRecord[], paths: KeyPath[]): string[] {
  const hasRole = (key: string, ...roles: (keyof typeof columnNames)[]): boolean =>
    roles.some((role) => columnNames[role].includes(normalizeName(key)));
  const lists = paths.filter((path) => path.length === 1 && collectLists(records, path).length > 0).flat();
  const others = paths.map((path) => path.join(".")).filter((name) => !lists.includes(name));
  const hasOwner = others.some((name) => hasRole(name, "user", "playlist", "session"));
  if (others.some((name) => hasRole(name, "item") || (!hasOwner && hasRole(name, "title")))) return [];
  const parallel = lists.filter(
    (key) => hasRole(key.replace(/s$/, ""), "value", "time") || hasRole(key, "value"),
  );
  const candidates = lists.filter(
    (key) => !parallel.includes(key) && !collectLists(records, [key]).some((list) => list.some(isFraction)),
  );
  const isOnlyChoice =
    hasOwner && candidates.length === 1 && !others.some((name) => hasRole(name, "title", "artist"));
  const songs =
    candidates.find(
      (key) => SONG_LIST.test(normalizeName(key)) || (hasOwner && hasRole(key, "item", "title")),
    ) ?? (isOnlyChoice ? candidates[0] : undefined);
  if (songs === undefined) return [];
  const listLengths = (key: string): string =>
    collectLists(records, [key])
      .map(({ length }) => length)
      .join();
  return [songs, ...parallel.filter((key) => listLengths(key) === listLengths(songs))];
}

function explode(record: DataRecord, keys: string[]): DataRecord[] {
  const songs = record[keys[0]];
  if (!isList(songs)) return [record];
  // An empty list still gives a row, which the reader counts as one with no song.
  return Array.from({ length: Math.max(1, songs.length) }, (_, at) => {
    const row = { ...record };
    for (const key of keys) row[key] = (record[key] as ArrayLike<unknown> | null)?.[at];
    return row;
  });
}

/** Whether `lists` are an embedding, or other numbers of one length, and not, say, lists of genre ids. */
export function isVector(lists: unknown[][]): boolean {
  const length = lists[0]?.length ?? 0;
  const isNumeric = (value: unknown): boolean =>
    value === null || ["number", "bigint"].includes(typeof value);
  const regular = lists.filter((list) => list.length === length && list.every(isNumeric));
  if (length === 0 || regular.length < 0.9 * lists.length) return false;
  return length >= MIN_INTEGER_VECTOR || lists.some((list) => list.some(isFraction));
}

function detectVectorLength(records: readonly DataRecord[], path: KeyPath): number | undefined {
  const lists = collectLists(records, path);
  return !isIdName(path.join(".").replace(/s$/, "")) && isVector(lists) ? lists[0].length : undefined;
}

/** A song goes by its first artist, so a list of artists as objects gives the path to the first one's name. */
function findFirstArtist(records: readonly DataRecord[], path: KeyPath): KeyPath | undefined {
  if (!columnNames.artist.includes(normalizeName(path[path.length - 1]))) return undefined;
  const first = collectLists(records, path).find(({ length }) => length > 0)?.[0];
  const key = isObject(first) ? findNameKey(first) : undefined;
  return key === undefined ? undefined : [...path, "0", key];
}

/** Finds the columns of a table that holds `records`. With `names`, the records are arrays in that order. */
export function inferSchema(records: readonly DataRecord[], names?: readonly string[]): RecordSchema {
  const isNamed = names !== undefined || !isList(records[0]);
  let paths = names?.map((_, at) => [String(at)]) ?? collectPaths(records);
  const exploded = isNamed && !names ? findSongLists(records, paths) : [];
  const rows =
    exploded.length > 0 ? records.slice(0, SAMPLE_ROWS).flatMap((each) => explode(each, exploded)) : records;
  if (exploded.length > 0) paths = collectPaths(rows);
  // An object lists keys such as "10" before all others, but the index belongs first.
  paths.sort((a, b) => Number(b[0] === INDEX_KEY) - Number(a[0] === INDEX_KEY));
  const vectors: RecordSchema["vectors"] = [];
  paths = paths.flatMap((path) => {
    const length = detectVectorLength(rows, path);
    if (length === undefined) return [findFirstArtist(rows, path) ?? path];
    vectors.push({ path, length });
    return Array.from({ length }, (_, at) => [...path, String(at)]);
  });
  const formatName = ([key, ...rest]: KeyPath, at: number): string =>
    (isNamed && [names?.[Number(key)] ?? key, ...rest].join(".").trim()) || defaultColumnName(at);
  return { names: paths.map(formatName), isNamed, paths, exploded, vectors };
}

/** The first rows of a table that starts with `records`, as text. */
export function formatSample(records: readonly DataRecord[], { paths, exploded }: RecordSchema): string[][] {
  const count = countSampleRows(paths.length);
  const first = records.slice(0, count);
  const rows =
    exploded.length > 0 ? first.flatMap((record) => explode(record, exploded)).slice(0, count) : first;
  return rows.map((row) => paths.map((path) => formatValue(getField(row, path))));
}

/** Turns the records of one file into batches. */
class RecordWriter {
  readonly writer: BatchWriter;
  private line = 0;
  /** The known keys, if the reader takes every column and so would have wanted any other. */
  private keys: Set<string> | undefined;
  private readonly vectors: RecordSchema["vectors"];

  constructor(
    private readonly schema: RecordSchema,
    private readonly wanted: readonly ColumnRequest[],
    chunk: RecordChunk,
    private readonly log: RowLog,
  ) {
    const { paths, vectors } = schema;
    this.writer = new BatchWriter(paths.length, wanted, chunk);
    if (wanted.length === paths.length) this.keys = new Set(paths.map(([key]) => key));
    this.vectors = vectors.filter(({ path }) => wanted.some(({ at }) => paths[at][0] === path[0]));
  }

  *write({ records, lines }: RecordChunk): Generator<Batch> {
    const { writer, wanted, log } = this;
    const { paths, exploded } = this.schema;
    for (const [index, given] of records.entries()) {
      this.line = lines?.[index] ?? this.line + 1;
      if (given === undefined) continue;
      const record = this.checkVectors(given);
      if (!isRecord(record)) {
        this.reject(record);
        continue;
      }
      if (this.keys) this.reportUnknownKey(record, this.keys);
      for (const row of exploded.length > 0 ? explode(record, exploded) : [record]) {
        log.seen++;
        for (const { at } of wanted) writer.put(at, getField(row, paths[at]));
        if (writer.endRow(this.line)) yield writer.flush();
      }
    }
    yield writer.flush();
  }

  private checkVectors(record: unknown): unknown {
    for (const { path, length } of this.vectors) {
      const list = getField(record, path);
      if (isList(list) && list.length !== length)
        return new MalformedRow("list of another length", formatValue(list));
    }
    return record;
  }

  private reject(row: unknown): void {
    this.log.seen++;
    if (row instanceof SkippedRow) return this.log.skip(row.reason);
    const { error, text } =
      row instanceof MalformedRow ? row : new MalformedRow("not a record", formatValue(row));
    this.log.malformed(error, this.writer.batch, this.line, text);
  }

  private reportUnknownKey(record: DataRecord, keys: Set<string>): void {
    if (isList(record) && record.length <= keys.size) return;
    const unknown = Object.keys(record).find((key) => !keys.has(key) && !isRecord(record[key]));
    if (unknown === undefined) return;
    this.keys = undefined;
    const { file, unit } = this.writer.batch;
    this.log.notice(
      `${file}, ${unit} ${this.line}: ${quote(unknown)} is left out, with any other key that the first rows lack. ` +
        "To read it, give the first row every key.",
    );
  }
}

type Chunks = AsyncIterable<RecordChunk> | Iterable<RecordChunk>;

export async function* writeRecords(
  chunks: Chunks,
  schema: RecordSchema,
  wanted: readonly ColumnRequest[],
  log: RowLog,
): AsyncGenerator<Batch> {
  let current: RecordWriter | undefined;
  for await (const chunk of chunks) {
    if (current?.writer.batch.file !== chunk.file) current = new RecordWriter(schema, wanted, chunk, log);
    yield* current.write(chunk);
  }
}

/** The columns, sample and batches of a table that starts with `first` and whose rows `read` gives. */
export function createRecordTable(
  first: readonly DataRecord[],
  read: (log: RowLog) => Chunks,
  schema = inferSchema(first),
): Omit<Table, "source" | "format"> {
  return {
    names: schema.names,
    isNamed: schema.isNamed,
    sample: formatSample(first, schema),
    batches: (wanted, log) => writeRecords(read(log), schema, wanted, log),
  };
}
