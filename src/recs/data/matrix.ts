// Rows of plays become a sparse matrix with one entry for each user and song.
import { kernels } from "../../compute/kernels.js";
import type { Range } from "../../compute/ranges.js";
import { countsToOffsets, type SparseMatrix } from "../../compute/sparse.js";
import { runTasks } from "../../compute/tasks.js";
import type { Control } from "../../core/control.js";
import { sequence, sharedArray } from "../../core/memory.js";
import type { Plays } from "../../io/tables.js";
import { countOnPool, groupByUser, isOneChunk, type MatrixNumbering, type PlayColumns } from "./group.js";
import { orderByCount, invertOrder } from "./numbering.js";
import { rowRanges } from "./select.js";

/** What a repeated user and song come to: plays add up, and the last rating wins. */
export type Repeats = "add" | "last";

/** Where a table's rows go in a matrix. */
export interface MatrixLayout extends MatrixNumbering {
  /** Each song's column, or −1 to leave it out. */
  columnOfItem: Int32Array;
  columns: number;
}

export interface Assembled {
  matrix: SparseMatrix;
  /** How many rows of the table went into it. */
  rowCount: number;
}

/** A sum of counts stops here, so that it stays finite in single precision. */
export const MAX_VALUE = 3.4e38;

interface MatrixJob {
  matrix: SparseMatrix;
  range: Range;
  columnOfItem: Int32Array;
  repeats: Repeats;
  lengths: Int32Array;
}

/** Gives entries their columns, and counts them. Those left out get the one after the last, so they sort last. */
function renumber({ matrix: { offsets, indices, columns }, range, columnOfItem }: MatrixJob): number {
  let kept = 0;
  for (let at = offsets[range.start], end = offsets[range.end]; at < end; at++) {
    const column = columnOfItem[indices[at]];
    indices[at] = column < 0 ? columns : column;
    kept += +(column >= 0);
  }
  return kept;
}

/** Merges the repeats in sorted rows, and packs what is left at the start of the range's entries. */
function merge({ matrix: { offsets, indices, values, columns }, range, repeats, lengths }: MatrixJob): void {
  const adds = repeats === "add";
  for (let row = range.start, place = offsets[row]; row < range.end; row++) {
    const first = place;
    for (let at = offsets[row], end = offsets[row + 1]; at < end && indices[at] < columns; place++) {
      const column = indices[at];
      let value = values[at++];
      for (; at < end && indices[at] === column; at++) value = adds ? value + values[at] : values[at];
      indices[place] = column;
      values[place] = Math.abs(value) > MAX_VALUE ? Math.sign(value) * MAX_VALUE : value;
    }
    lengths[row] = place - first;
  }
}

export function finishRows(job: MatrixJob): number {
  const rowCount = renumber(job);
  kernels().sortRows({ matrix: { ...job.matrix, columns: job.matrix.columns + 1 }, ...job.range });
  merge(job);
  return rowCount;
}

function closeGaps(gapped: SparseMatrix, ranges: Range[], lengths: Int32Array): SparseMatrix {
  const offsets = countsToOffsets(lengths);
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

export async function assembleMatrix(
  plays: PlayColumns,
  layout: MatrixLayout,
  repeats: Repeats,
  control: Control,
): Promise<Assembled> {
  const matrix = await groupByUser(plays, layout, layout.columns, control);
  const ranges = rowRanges(matrix.offsets);
  const lengths = sharedArray(Int32Array, layout.rows);
  const jobs = ranges.map((range) => ({
    matrix,
    range,
    columnOfItem: layout.columnOfItem,
    repeats,
    lengths,
  }));
  const counts = await runTasks(
    { module: import.meta.url, run: finishRows, isBrief: isOneChunk(plays.user.length) },
    jobs,
    control,
    "Indexing plays",
  );
  return {
    matrix: closeGaps(matrix, ranges, lengths),
    rowCount: counts.reduce((total, count) => total + count, 0),
  };
}

/**
 * A table's matrix, with a row for each of `plays.users`. Column `c` is the song at `itemOrder[c]`.
 * The songs with most rows come first, which keeps a model's busiest numbers together in the cache.
 */
export async function buildPlaysMatrix(
  plays: Plays,
  { repeats = "add", without }: { repeats?: Repeats; without?: (item: number) => boolean },
  control: Control,
): Promise<Assembled & { itemOrder: Int32Array }> {
  const ranked = orderByCount(await countOnPool(plays.item, plays.items.size, control));
  const itemOrder = without ? ranked.filter((item) => !without(item)) : ranked;
  const layout = {
    rowOfUser: sequence(plays.users.size),
    rows: plays.users.size,
    columnOfItem: invertOrder(itemOrder, plays.items.size),
    columns: itemOrder.length,
  };
  return { ...(await assembleMatrix(plays, layout, repeats, control)), itemOrder };
}
