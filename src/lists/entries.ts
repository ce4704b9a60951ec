// The ways in which a caller names songs, and their positions in a catalogue.
import type { Catalogue } from "../catalogue/catalogue.js";
import { findColumn } from "../catalogue/columns.js";
import { joinArtistTitle } from "../catalogue/names.js";
import { UsageError } from "../core/errors.js";
import { IdIndex } from "../core/id-index.js";
import { textAt } from "../io/columns/texts.js";
import type { ColumnNames, History } from "../io/tables.js";

/** Ids are text. A number or a bigint stands for its decimal spelling. */
export type Id = string | number | bigint;

/** A song by its id, or by its artist and title. */
export interface HistoryEntry {
  /** Its id, its whole title, or "Artist - Title". */
  item?: Id;
  artist?: string;
  title?: string;
  /** The play count or rating. Without it the entry is one play, or the top rating. */
  value?: number;
  /** When it was played. If every entry has a time, the times decide the order. */
  time?: number | string | Date;
  /** Whose play it is. All entries of a history must agree. */
  user?: Id;
}

/**
 * Songs, oldest first: ids, whole names, entries, the songs of another list, rows in the shape of the training
 * rows, or what `readHistory` gives.
 */
export type HistoryInput =
  readonly (Id | HistoryEntry | object)[] | ReadonlySet<Id | HistoryEntry | object> | History;

/** Entries, oldest first, and the position of each one's song in the catalogue, or −1. */
export type MatchedEntries = { entries: HistoryEntry[]; songs: number[] };

/** A catalogue, and how to read the rows that name its songs. */
export interface EntryReader {
  readonly catalogue: Catalogue;
  /** What the training table called its columns. */
  readonly columnNames?: ColumnNames;
  /** Whether values are ratings. How often a table lists a song is then not taken for its value. */
  readonly explicit?: boolean;
}

const ENTRY_KEYS = ["item", "title", "artist", "value", "time", "user"] as const;
/** What lists say of a song besides its names. Any other key is likely a misspelt one of those above. */
const OUTPUT_KEYS = [
  "score",
  "source",
  "rank",
  "genreSource",
  "listeners",
  "contribution",
  "because",
  "playable",
];

export const isId = (value: unknown): value is Id =>
  typeof value === "string" || typeof value === "bigint" || Number.isFinite(value);

/** An id as text. `what` names it in the error. */
export function parseId(id: unknown, what: "user" | "item" | "artist"): string {
  if (isId(id)) return String(id);
  throw new UsageError(`The ${what} must be an id, as text or a number, but is ${typeof id}.`);
}

export const isHistoryTable = (input: unknown): input is History =>
  (input as History | null)?.ids instanceof IdIndex;

/** Renames a training row's columns to an entry's keys. A whole row may have columns that training passed over. */
function renameColumns(row: Record<string, unknown>, names: ColumnNames = {}): Record<string, unknown> {
  const rest = { ...row };
  const entry: Record<string, unknown> = {};
  for (const key of ENTRY_KEYS) {
    const name = names[key];
    // Training may have read ratings from a column called "score", but the score of a listed song is no rating.
    const isOutput = "item" in row && names.item !== "item" && OUTPUT_KEYS.includes(name ?? "");
    if (name === undefined || !Object.hasOwn(row, name) || isOutput) continue;
    const cell = row[name] ?? undefined;
    if (key === "value") entry.value = typeof cell === "string" && cell.trim() !== "" ? Number(cell) : cell;
    else entry[key] = (key === "title" || key === "artist") && isId(cell) ? String(cell) : cell;
    delete rest[name];
  }
  const isWholeRow = Object.keys(names).every((key) => key in entry);
  return isWholeRow && "user" in entry ? entry : { ...rest, ...entry };
}

function parseEntry(given: unknown, at: number, reader: EntryReader, what: string): HistoryEntry {
  if (isId(given)) return { item: given };
  const row = renameColumns((given ?? {}) as Record<string, unknown>, reader.columnNames);
  const entry: HistoryEntry = typeof row.value === "bigint" ? { ...row, value: Number(row.value) } : row;
  const { item, title, artist, value = 1 } = entry;
  const hasNames = [title, artist].every((name) => name === undefined || typeof name === "string");
  const isSong = item === undefined ? (title ?? artist) !== undefined : isId(item);
  const isKnownKey = (key: string): boolean =>
    ENTRY_KEYS.some((known) => known === key) ||
    OUTPUT_KEYS.includes(key) ||
    findColumn(reader.catalogue.data.columns, key) !== undefined;
  if (isSong && hasNames && Object.keys(entry).every(isKnownKey) && Number.isFinite(value)) return entry;
  throw new UsageError(
    `Entry ${at + 1} of ${what} must be a song id, { item, value }, { artist, title, value } or a row like the ` +
      "training rows, where the value is an optional finite count or rating. " +
      "For other records, pass what readHistory gives.",
  );
}

function sortByTime(entries: HistoryEntry[]): HistoryEntry[] {
  if (entries.some(({ time }) => time === undefined)) return entries;
  const timed = entries.map((entry) => {
    const time = Number(entry.time);
    return { entry, time: Number.isNaN(time) ? Date.parse(String(entry.time)) : time };
  });
  if (timed.some(({ time }) => Number.isNaN(time))) return entries;
  return timed.sort((a, b) => a.time - b.time).map(({ entry }) => entry);
}

function parseEntries(input: HistoryInput, reader: EntryReader, what: string): HistoryEntry[] {
  if (isHistoryTable(input)) {
    const hasValues = input.hasCounts || !reader.explicit;
    return Array.from(input.ids, (item, row) => {
      const [title, artist] = [input.titles, input.artists].map((column) => textAt(column, row));
      return { item, title, artist, value: hasValues ? input.counts[row] : undefined };
    });
  }
  if (!Array.isArray(input) && !(input instanceof Set)) {
    throw new UsageError(`Pass ${what} as an array of songs, or as the table that readHistory gives.`);
  }
  return sortByTime(Array.from(input, (given, at) => parseEntry(given, at, reader, what)));
}

/** Looks each song up by its id, and then by its names. `what` names the input in errors. */
export function matchEntries(reader: EntryReader, input: HistoryInput, what: string): MatchedEntries {
  const entries = parseEntries(input, reader, what);
  const named = entries.map(({ item, title, artist }) => ({ item: item?.toString(), title, artist }));
  return { entries, songs: reader.catalogue.find(named) };
}

/** The same, for songs that must all be one person's. */
export function matchHistory(reader: EntryReader, input: HistoryInput): MatchedEntries {
  const matched = matchEntries(reader, input, "the history");
  if (new Set(matched.entries.flatMap(({ user }) => user?.toString() ?? [])).size <= 1) return matched;
  throw new UsageError("The rows of the history belong to more than one user. Keep only one person's rows.");
}

/** The names of the entries that are not among the first `songCount` songs. */
export function listUnmatched({ entries, songs }: MatchedEntries, songCount: number): string[] {
  return entries
    .filter((_, at) => songs[at] < 0 || songs[at] >= songCount)
    .map((entry) => joinArtistTitle(entry) || String(entry.item));
}

/** The songs that were found, each once, rising. */
export const sortDistinct = (songs: Iterable<number>): Int32Array =>
  Int32Array.from(new Set(songs))
    .filter((song) => song >= 0)
    .sort();
