// Makes a row of the training matrix from the songs that a caller names.
import type { SparseRow } from "../../compute/sparse.js";
import type { MatchedEntries } from "../../lists/entries.js";
import { MAX_RATING, mergeRows } from "../data/values.js";
import type { RecommenderState } from "../state.js";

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
