// Takes part of a sparse matrix, renumbered: the one step behind every filter and split.
import { kernels } from "../../compute/kernels.js";
import { balancedRanges, type Range } from "../../compute/ranges.js";
import { countsToOffsets, type SparseMatrix } from "../../compute/sparse.js";
import { runTask, runTasks } from "../../compute/tasks.js";
import type { Control } from "../../core/control.js";
import { sequence, sharedArray } from "../../core/memory.js";
import { invertOrder } from "./numbering.js";

/** Which entries to take: those whose number in `parts` is `part`, or with `isRest` all the others. */
export type PartFilter = { parts: Uint8Array; part: number; isRest: boolean };

export interface Selection {
  /** The rows to take, in order; all by default. */
  rows?: Int32Array;
  /** The columns to take, in order; all by default. */
  columns?: Int32Array;
  portion?: PartFilter;
}

interface SelectionJob {
  matrix: SparseMatrix;
  rows: Int32Array;
  numbering: Int32Array;
  portion: PartFilter | undefined;
  range: Range;
}

const ENTRIES_PER_TASK = 2 ** 20;

/** Ranges of rows that are each worth a task. */
export function rowRanges(offsets: Int32Array): Range[] {
  return balancedRanges(offsets, Math.ceil((offsets[offsets.length - 1] + 1) / ENTRIES_PER_TASK));
}

export const rowLength = ({ offsets }: SparseMatrix, row: number): number => offsets[row + 1] - offsets[row];

/** The first rows of a matrix, without a copy. */
export function firstRows(matrix: SparseMatrix, rows: number): SparseMatrix {
  const { columns, offsets, indices, values } = matrix;
  return {
    rows,
    columns,
    offsets: offsets.subarray(0, rows + 1),
    indices: indices.subarray(0, offsets[rows]),
    values: values.subarray(0, offsets[rows]),
  };
}

/** A matrix with room for rows of these lengths. */
export function allocateMatrix(lengths: Int32Array, columns: number): SparseMatrix {
  const offsets = countsToOffsets(lengths);
  const size = offsets[lengths.length];
  const [indices, values] = [sharedArray(Int32Array, size), sharedArray(Float32Array, size)];
  return { rows: lengths.length, columns, offsets, indices, values };
}

export function measureRows(job: SelectionJob & { lengths: Int32Array }): void {
  const { rows, numbering, portion, range, lengths } = job;
  const { offsets, indices } = job.matrix;
  const { parts, part, isRest } = portion ?? {};
  for (let row = range.start; row < range.end; row++) {
    let length = 0;
    for (let at = offsets[rows[row]], end = offsets[rows[row] + 1]; at < end; at++) {
      length += +(numbering[indices[at]] >= 0) & +(!parts || (parts[at] === part) !== isRest);
    }
    lengths[row] = length;
  }
}

export function copyRows(job: SelectionJob & { out: SparseMatrix; needsSort: boolean }): void {
  const { rows, numbering, portion, range, out } = job;
  const { offsets, indices, values } = job.matrix;
  const { indices: outIndices, values: outValues } = out;
  const { parts, part, isRest } = portion ?? {};
  for (let row = range.start; row < range.end; row++) {
    // Each entry is written and then kept or overwritten, which spares a branch that cannot be predicted.
    const end = out.offsets[row + 1];
    for (let place = out.offsets[row], at = offsets[rows[row]]; place < end; at++) {
      const column = numbering[indices[at]];
      outIndices[place] = column;
      outValues[place] = values[at];
      place += +(column >= 0) & +(!parts || (parts[at] === part) !== isRest);
    }
  }
  if (job.needsSort) kernels().sortRows({ matrix: out, ...range });
}

export async function select(
  matrix: SparseMatrix,
  { rows = sequence(matrix.rows), columns = sequence(matrix.columns), portion }: Selection,
  control: Control,
): Promise<SparseMatrix> {
  const job = { matrix, rows, numbering: invertOrder(columns, matrix.columns), portion };
  const lengths = sharedArray(Int32Array, rows.length);
  for (let row = 0; row < rows.length; row++) lengths[row] = rowLength(matrix, rows[row]);
  const ranges = rowRanges(countsToOffsets(lengths));
  const measurements = ranges.map((range) => ({ ...job, range, lengths }));
  await runTasks({ module: import.meta.url, run: measureRows }, measurements, control);
  const out = allocateMatrix(lengths, columns.length);
  const needsSort = columns.some((column, at) => at > 0 && column < columns[at - 1]);
  const copies = ranges.map((range) => ({ ...job, range, out, needsSort }));
  await runTasks({ module: import.meta.url, run: copyRows }, copies, control);
  return out;
}

export function countColumnEntries(job: Selection & { matrix: SparseMatrix }): Int32Array {
  const { offsets, indices, columns } = job.matrix;
  const { parts, part, isRest } = job.portion ?? {};
  const counts = sharedArray(Int32Array, columns);
  for (const row of job.rows ?? sequence(job.matrix.rows)) {
    for (let at = offsets[row], end = offsets[row + 1]; at < end; at++) {
      counts[indices[at]] += +(!parts || (parts[at] === part) !== isRest);
    }
  }
  return counts;
}

/** How many of the selected entries each column has. */
export function columnCounts(
  matrix: SparseMatrix,
  selection: Omit<Selection, "columns">,
  control: Control,
): Promise<Int32Array> {
  return runTask({ module: import.meta.url, run: countColumnEntries }, { matrix, ...selection }, control);
}
