// Matches the songs that a caller names to a model's songs, and makes a row of the training matrix from them.
import type { SparseRow } from "../../compute/sparse.js";
import { UsageError } from "../../core/errors.js";
import { IdIndex } from "../../core/id-index.js";
import { textAt } from "../../io/columns/texts.js";
import type { History } from "../../io/tables.js";
import { type Catalogue, joinArtistTitle } from "../catalogue/catalogue.js";
import { MAX_RATING, mergeRows } from "../data/values.js";
import type { RecommenderState } from "../state.js";
import type { HistoryEntry, HistoryInput, Id } from "./query.js";

/** Entries, oldest first, and the position of each one's song in the catalogue, or −1. */
export type MatchedEntries = { entries: HistoryEntry[]; songs: number[] };

const ENTRY_KEYS = ["item", "title", "artist", "value", "time", "user"] as const;

export const isId = (value: unknown): value is Id => typeof value === "string" || Number.isFinite(value);

/** Renames a training row's columns to an entry's keys. A whole row may have columns that training passed over. */
function renameColumns(row: Record<string, unknown>, names: RecommenderState["columnNames"] = {}): object {
  const rest = { ...row };
  const entry: Record<string, unknown> = {};
  for (const key of ENTRY_KEYS) {
    const name = names[key];
    if (name === undefined || !Object.hasOwn(row, name)) continue;
    const cell = row[name] ?? undefined;
    if (key === "value") entry.value = typeof cell === "string" && cell.trim() !== "" ? Number(cell) : cell;
    else entry[key] = (key === "title" || key === "artist") && isId(cell) ? String(cell) : cell;
    delete rest[name];
  }
  const isWholeRow = Object.keys(names).every((key) => key in entry);
  return isWholeRow && "user" in entry ? entry : { ...rest, ...entry };
}

function parseEntry(given: unknown, at: number, state: RecommenderState, what: string): HistoryEntry {
  if (isId(given)) return { item: given };
  const entry: HistoryEntry = renameColumns((given ?? {}) as Record<string, unknown>, state.columnNames);
  const { item, title, artist, value = 1 } = entry;
  const hasNames = [title, artist].every((name) => name === undefined || typeof name === "string");
  const isSong = item === undefined ? (title ?? artist) !== undefined : isId(item);
  const hasKnownKeys = Object.keys(entry).every((key) => ENTRY_KEYS.some((known) => known === key));
  if (isSong && hasNames && hasKnownKeys && Number.isFinite(value)) return entry;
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

export const isHistoryTable = (input: unknown): input is History =>
  (input as History | null)?.ids instanceof IdIndex;

function parseEntries(input: HistoryInput, state: RecommenderState, what: string): HistoryEntry[] {
  if (isHistoryTable(input)) {
    // How often a table lists a song is not taken for its rating.
    const hasValues = input.hasCounts || !state.explicit;
    return Array.from(input.ids, (item, row) => {
      const [title, artist] = [input.titles, input.artists].map((column) => textAt(column, row));
      return { item, title, artist, value: hasValues ? input.counts[row] : undefined };
    });
  }
  if (!Array.isArray(input) && !(input instanceof Set)) {
    throw new UsageError(`Pass ${what} as an array of songs, or as the table that readHistory gives.`);
  }
  const entries = Array.from(input, (given, at) => parseEntry(given, at, state, what));
  if (new Set(entries.flatMap(({ user }) => (user === undefined ? [] : [String(user)]))).size > 1) {
    throw new UsageError(`The rows of ${what} belong to more than one user. Keep only one person's rows.`);
  }
  return sortByTime(entries);
}

/** Looks each song up by its id, and then by its names. `what` names the input in errors. */
export function matchEntries(
  input: HistoryInput,
  state: RecommenderState,
  catalogue: Catalogue,
  what: string,
): MatchedEntries {
  const entries = parseEntries(input, state, what);
  const byId = entries.map(({ item }) => (item === undefined ? -1 : catalogue.ids.indexOf(String(item))));
  if (!byId.includes(-1)) return { entries, songs: byId };
  const byName = catalogue.match(entries.map((entry, at) => (byId[at] < 0 ? entry : {})));
  return { entries, songs: byId.map((song, at) => Math.max(song, byName[at])) };
}

/** The names of the entries that are not among the first `songCount` songs. */
export function listUnmatched({ entries, songs }: MatchedEntries, songCount: number): string[] {
  return entries
    .filter((_, at) => songs[at] < 0 || songs[at] >= songCount)
    .map((entry) => joinArtistTitle(entry) || String(entry.item));
}

/** The `stored` plays with the entries added, by the rule that made the training values. */
export function buildHistoryRow(
  { entries, songs }: MatchedEntries,
  stored: SparseRow,
  { values: rule, explicit, histories }: RecommenderState,
  getTopRating: () => number,
): SparseRow {
  const totals = new Map<number, number>();
  const unrated = new Set<number>();
  songs.forEach((song, at) => {
    // An unplayed song has no column in the matrix that the model learnt from.
    if (song < 0 || song >= histories.columns) return;
    const [{ value }, earlier] = [entries[at], totals.get(song)];
    if (value !== undefined) unrated.delete(song);
    else if (earlier === undefined) unrated.add(song);
    totals.set(song, rule.repeats === "add" ? (earlier ?? 0) + (value ?? 1) : (value ?? earlier ?? 1));
  });
  // To a model of ratings, a song that is only listed is one that its listener likes, unless they have rated it.
  for (const song of explicit ? unrated : []) {
    if (stored.indices.includes(song)) totals.delete(song);
    else totals.set(song, rule.scaling?.from[1] ?? getTopRating());
  }
  const indices = Int32Array.from(totals.keys()).sort();
  const values = new Float32Array(indices.length).map((_, at) =>
    Math.max(-MAX_RATING, Math.min(MAX_RATING, totals.get(indices[at]) ?? 1)),
  );
  const size = stored.indices.length + indices.length;
  const out = { indices: new Int32Array(size), values: new Float32Array(size) };
  const length = mergeRows(stored, { indices, values }, rule, out);
  return { indices: out.indices.subarray(0, length), values: out.values.subarray(0, length) };
}
