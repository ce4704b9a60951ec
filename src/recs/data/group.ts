// Counting a table's rows and grouping them by user, with a chunk of the table for each thread.
import { type Range, splitRange } from "../../compute/ranges.js";
import { bincount, type SparseMatrix } from "../../compute/sparse.js";
import { runTasks } from "../../compute/tasks.js";
import { type Control, threadCount } from "../../core/control.js";
import { sharedArray } from "../../core/memory.js";
import type { Plays } from "../../io/tables.js";
import { allocateMatrix } from "./select.js";

export type PlayColumns = Pick<Plays, "user" | "item" | "value">;

export interface MatrixNumbering {
  /** Each user's row, or −1 to leave them out. */
  rowOfUser: Int32Array;
  rows: number;
}

type GroupingJob = PlayColumns & MatrixNumbering & Range;

const MIN_CHUNK_ROWS = 2 ** 20;
/** Each chunk needs a counter for every user or song. */
const MAX_CHUNKS = 8;

/** Each step on so few rows is over before a worker would have started. */
export const isOneChunk = (rows: number): boolean => rows <= MIN_CHUNK_ROWS;

/** The thread count may decide the cuts here, since neither counts nor a stable grouping depend on them. */
function splitChunks(length: number, control: Control): Range[] {
  return splitRange(length, Math.max(MIN_CHUNK_ROWS, length / Math.min(MAX_CHUNKS, threadCount(control))));
}

export function countChunk({ positions, size }: { positions: Int32Array; size: number }): Int32Array {
  return bincount(positions, size);
}

/** How often each of `size` positions occurs. */
export async function countOnPool(
  positions: Int32Array,
  size: number,
  control: Control,
): Promise<Int32Array> {
  const jobs = splitChunks(positions.length, control).map(({ start, end }) => ({
    positions: positions.subarray(start, end),
    size,
  }));
  const total = sharedArray(Int32Array, size);
  for (const counts of await runTasks(
    { module: import.meta.url, run: countChunk, isBrief: isOneChunk(positions.length) },
    jobs,
    control,
  )) {
    for (let at = 0; at < size; at++) total[at] += counts[at];
  }
  return total;
}

export function countRows({ user, rowOfUser, rows, start, end }: GroupingJob): Int32Array {
  const counts = sharedArray(Int32Array, rows);
  for (let at = start; at < end; at++) {
    const row = rowOfUser[user[at]];
    if (row >= 0) counts[row]++;
  }
  return counts;
}

/** `next` says where this chunk's entries of each row begin. */
export function scatterRows(job: GroupingJob & { matrix: SparseMatrix; next: Int32Array }): void {
  const { user, item, value, rowOfUser, start, end, next } = job;
  const { indices, values } = job.matrix;
  for (let at = start; at < end; at++) {
    const row = rowOfUser[user[at]];
    if (row < 0) continue;
    const place = next[row]++;
    indices[place] = item[at];
    values[place] = value[at];
  }
}

/** Each user's plays in table order, under the table's own song numbers: not yet sorted or merged. */
export async function groupByUser(
  { user, item, value }: PlayColumns,
  { rowOfUser, rows }: MatrixNumbering,
  columns: number,
  control: Control,
): Promise<SparseMatrix> {
  const common = { user, item, value, rowOfUser, rows };
  const jobs = splitChunks(user.length, control).map((range) => ({ ...common, ...range }));
  const isBrief = isOneChunk(user.length);
  const counts = await runTasks({ module: import.meta.url, run: countRows, isBrief }, jobs, control);
  const lengths = new Int32Array(rows);
  for (const own of counts) for (let row = 0; row < rows; row++) lengths[row] += own[row];
  const matrix = allocateMatrix(lengths, columns);
  const filled = matrix.offsets.slice();
  const scatterJobs = jobs.map((job, chunk) => {
    const next = counts[chunk];
    for (let row = 0; row < rows; row++) {
      const count = next[row];
      next[row] = filled[row];
      filled[row] += count;
    }
    return { ...job, matrix, next };
  });
  await runTasks({ module: import.meta.url, run: scatterRows, isBrief }, scatterJobs, control);
  return matrix;
}
