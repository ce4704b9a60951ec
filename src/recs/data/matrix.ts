// Rows of plays become a sparse matrix with one entry for each user and song.
import type { Range } from "../../compute/ranges.js";
import { countsOf, offsetsOf, type SparseMatrix } from "../../compute/sparse.js";
import { runTask, runTasks } from "../../compute/tasks.js";
import type { Control } from "../../core/control.js";
import { sharedArray } from "../../core/memory.js";
import type { Plays } from "../../io/tables.js";
import { largestFirst, numberingOf } from "./numbering.js";
import { allocateMatrix, rowRanges } from "./select.js";
import { sortRows } from "./sort-rows.js";

/** What a repeated user and song come to: plays add up, and the last rating wins. */
export type Repeats = "add" | "last";

export type PlayColumns = Pick<Plays, "user" | "item" | "value" | "time">;

/** Where rows go: each user's row and each song's column, or −1 to leave them out. */
export interface Layout {
  rowOfUser: Int32Array;
  columnOfItem: Int32Array;
  rows: number;
  columns: number;
  /** Takes only the rows whose time is at least `from` and below `to`. */
  period?: { from: number; to: number };
}

export interface Assembled {
  matrix: SparseMatrix;
  /** How many rows of the table went into it. */
  rowCount: number;
}

const LARGEST_FLOAT = 3.4e38;

export function groupByUser({ plays, layout }: { plays: PlayColumns; layout: Layout }): SparseMatrix {
  const { user, item, value, time } = plays;
  const { rowOfUser, columnOfItem, period } = layout;
  const isTaken = (at: number): boolean =>
    (rowOfUser[user[at]] | columnOfItem[item[at]]) >= 0 &&
    (!period || !time || (time[at] >= period.from && time[at] < period.to));

  const lengths = new Int32Array(layout.rows);
  for (let at = 0; at < user.length; at++) if (isTaken(at)) lengths[rowOfUser[user[at]]]++;
  const matrix = allocateMatrix(lengths, layout.columns);
  const { indices, values } = matrix;
  const next = matrix.offsets.slice();
  for (let at = 0; at < user.length; at++) {
    if (!isTaken(at)) continue;
    const place = next[rowOfUser[user[at]]]++;
    indices[place] = columnOfItem[item[at]];
    values[place] = value[at];
  }
  return matrix;
}

/** Sorts the rows, merges their repeats, and packs what is left at the start of the range's entries. */
export function mergeRows(job: {
  matrix: SparseMatrix;
  range: Range;
  repeats: Repeats;
  lengths: Int32Array;
}): void {
  const { matrix, range, lengths } = job;
  const { offsets, indices, values } = matrix;
  const adds = job.repeats === "add";
  sortRows(matrix, range);
  for (let row = range.start, place = offsets[row]; row < range.end; row++) {
    const first = place;
    for (let at = offsets[row], end = offsets[row + 1]; at < end; place++) {
      const column = indices[at];
      let value = values[at++];
      for (; at < end && indices[at] === column; at++) value = adds ? value + values[at] : values[at];
      indices[place] = column;
      values[place] = Math.abs(value) > LARGEST_FLOAT ? Math.sign(value) * LARGEST_FLOAT : value;
    }
    lengths[row] = place - first;
  }
}

export async function assemble(
  { user, item, value, time }: PlayColumns,
  layout: Layout,
  repeats: Repeats,
  control: Control,
): Promise<Assembled> {
  const plays = { user, item, value, time };
  const grouped = await runTask({ module: import.meta.url, run: groupByUser }, { plays, layout }, control);
  const ranges = rowRanges(grouped.offsets);
  const lengths = sharedArray(Int32Array, layout.rows);
  const jobs = ranges.map((range) => ({ matrix: grouped, range, repeats, lengths }));
  await runTasks({ module: import.meta.url, run: mergeRows }, jobs, control, "Indexing plays");
  return { matrix: closeGaps(grouped, ranges, lengths), rowCount: grouped.indices.length };
}

function closeGaps(gapped: SparseMatrix, ranges: Range[], lengths: Int32Array): SparseMatrix {
  const offsets = offsetsOf(lengths);
  const size = offsets[gapped.rows];
  if (size === gapped.indices.length) return gapped;
  for (const { start, end } of ranges) {
    const from = gapped.offsets[start];
    for (const array of [gapped.indices, gapped.values]) {
      array.copyWithin(offsets[start], from, from + offsets[end] - offsets[start]);
    }
  }
  const [indices, values] = [gapped.indices.subarray(0, size), gapped.values.subarray(0, size)];
  return { ...gapped, offsets, indices, values };
}

/** Puts these users and songs of a table, in this order, in the rows and columns. */
export function layoutOf(plays: Plays, users: Int32Array, items: Int32Array): Layout {
  return {
    rowOfUser: numberingOf(users, plays.users.size),
    columnOfItem: numberingOf(items, plays.items.size),
    rows: users.length,
    columns: items.length,
  };
}

export function rankItems({ item, size }: { item: Int32Array; size: number }): Int32Array {
  return largestFirst(countsOf(item, size));
}

/**
 * A table's matrix, with a row for each of `plays.users`. Column `c` is the song at `itemOrder[c]`.
 * The songs with most rows come first, which keeps a model's busiest numbers together in the cache.
 */
export async function playsMatrix(
  plays: Plays,
  { repeats = "add", without }: { repeats?: Repeats; without?: (item: number) => boolean },
  control: Control,
): Promise<Assembled & { itemOrder: Int32Array }> {
  const ranking = { item: plays.item, size: plays.items.size };
  const ranked = await runTask({ module: import.meta.url, run: rankItems }, ranking, control);
  const itemOrder = without ? ranked.filter((item) => !without(item)) : ranked;
  const everyone = Int32Array.from({ length: plays.users.size }, (_, user) => user);
  return { ...(await assemble(plays, layoutOf(plays, everyone, itemOrder), repeats, control)), itemOrder };
}
