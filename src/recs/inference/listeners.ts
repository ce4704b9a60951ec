// Turns a user or a history into someone whom a model can score.
import { getRow, type SparseRow } from "../../compute/sparse.js";
import { UsageError } from "../../core/errors.js";
import { IdIndex } from "../../core/id-index.js";
import { textAt } from "../../io/columns/texts.js";
import type { History } from "../../io/tables.js";
import { type Catalogue, labelOf } from "../catalogue/catalogue.js";
import { MAX_RATING, applyValueRule } from "../data/values.js";
import type { Listener } from "../models/kind.js";
import type { RecommenderState } from "../state.js";
import type { HistoryEntry, HistoryInput, RecommendationSource } from "./types.js";

const NO_HISTORY: SparseRow = { indices: new Int32Array(0), values: new Float32Array(0) };

/** The user at `position`, or at −1 a stranger. */
export function listenerAt({ histories, fittedUsers }: RecommenderState, position: number): Listener {
  if (position < 0) return { history: NO_HISTORY };
  const history = getRow(histories, position);
  return position < fittedUsers ? { user: position, history } : { history };
}

/** Where a listener's recommendations come from. A history with nothing liked in it tells a model nothing. */
export function chooseSource(
  { explicit }: RecommenderState,
  { user, history }: Listener,
): RecommendationSource {
  const likesSomething = history.values.some((value) => explicit || value > 0);
  if (user === undefined) return likesSomething ? "fold-in" : "popular";
  return likesSomething || history.values.length === 0 ? "model" : "popular";
}

export const isId = (value: unknown): value is string | number =>
  typeof value === "string" || Number.isFinite(value);

function checkedEntry(given: unknown): HistoryEntry {
  if (isId(given)) return { item: given };
  const entry = (given ?? {}) as HistoryEntry;
  const { item, title, artist, value = 1, ...others } = entry;
  const hasNames = [title, artist].every((name) => name === undefined || typeof name === "string");
  const isSong = item === undefined ? (title ?? artist) !== undefined : isId(item);
  if (isSong && hasNames && Number.isFinite(value) && Object.keys(others).length === 0) return entry;
  throw new UsageError(
    "Each entry of a history must be a song id, { item, value } or { artist, title, value }, " +
      "where the value is an optional finite count or rating. For other records, pass what readHistory gives.",
  );
}

/** With `hasRatings`, how often a table lists a song is not taken for its rating. */
function entriesOf(history: HistoryInput, hasRatings: boolean): HistoryEntry[] {
  if (Array.isArray(history)) return history.map(checkedEntry);
  const table = history as History | null;
  if (!(table?.ids instanceof IdIndex)) {
    throw new UsageError("A history must be an array of songs, or the table that readHistory gives.");
  }
  return Array.from(table.ids, (item, row) => {
    const [title, artist] = [table.titles, table.artists].map((column) => textAt(column, row));
    return { item, title, artist, value: table.hasCounts || !hasRatings ? table.counts[row] : undefined };
  });
}

/** A history in the model's terms, and the songs in it that the model does not have. */
export function matchHistory(
  state: RecommenderState,
  catalogue: Catalogue,
  history: HistoryInput,
  topRating: () => number,
): { row: SparseRow; matched: number; unmatched: string[] } {
  const valueOf = new Map<number, number>();
  const unrated = new Set<number>();
  const unmatched: string[] = [];
  const entries = entriesOf(history, state.explicit);
  const byId = entries.map(({ item }) => (item === undefined ? -1 : catalogue.ids.indexOf(String(item))));
  const byName = catalogue.match(entries.map((entry, at) => (byId[at] < 0 ? entry : {})));
  for (const [at, { item, value, ...names }] of entries.entries()) {
    const song = Math.max(byId[at], byName[at]);
    // An unplayed song has no column in the histories that the model learnt from.
    if (song < 0 || song >= state.histories.columns) {
      unmatched.push(labelOf(names) || String(item));
      continue;
    }
    const earlier = valueOf.get(song);
    if (value !== undefined) unrated.delete(song);
    else if (earlier === undefined) unrated.add(song);
    if (state.values.repeats === "add") valueOf.set(song, (earlier ?? 0) + (value ?? 1));
    else valueOf.set(song, value ?? earlier ?? 1);
  }
  const indices = Int32Array.from(valueOf.keys()).sort();
  const values = Float32Array.from(indices, (song) =>
    Math.max(-MAX_RATING, Math.min(MAX_RATING, valueOf.get(song) ?? 1)),
  );
  applyValueRule(values, state.values);
  // To a model of ratings, a song that is only listed is one that its listener likes.
  if (state.explicit) indices.forEach((song, at) => unrated.has(song) && (values[at] = topRating()));
  return { row: { indices, values }, matched: entries.length - unmatched.length, unmatched };
}
