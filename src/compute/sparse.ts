import { sharedArray } from "../core/memory.js";
import type { Range } from "./ranges.js";

/**
 * Compressed sparse rows in shared memory. Row `r` holds the entries `offsets[r] .. offsets[r + 1]`,
 * with distinct, rising `indices`.
 */
export type SparseMatrix = {
  rows: number;
  columns: number;
  offsets: Int32Array;
  indices: Int32Array;
  values: Float32Array;
};

/** One row: views into its matrix. */
export type SparseRow = { indices: Int32Array; values: Float32Array };

export function getRow({ offsets, indices, values }: SparseMatrix, row: number): SparseRow {
  const [start, end] = [offsets[row], offsets[row + 1]];
  return { indices: indices.subarray(start, end), values: values.subarray(start, end) };
}

/** How often each of `size` positions occurs in `positions`. */
export function bincount(positions: Int32Array, size: number): Int32Array {
  const counts = sharedArray(Int32Array, size);
  for (let at = 0; at < positions.length; at++) counts[positions[at]]++;
  return counts;
}

/** Running totals with a leading 0: where each group starts when groups of these sizes lie end to end. */
export function countsToOffsets(counts: Int32Array): Int32Array {
  const offsets = sharedArray(Int32Array, counts.length + 1);
  for (let at = 0; at < counts.length; at++) offsets[at + 1] = offsets[at] + counts[at];
  return offsets;
}

/** A matrix with the rows of `matrix`'s transpose laid out, for `fillTransposed` to fill. */
export function emptyTranspose({ rows, columns, indices }: SparseMatrix): SparseMatrix {
  return {
    rows: columns,
    columns: rows,
    offsets: countsToOffsets(bincount(indices, columns)),
    indices: sharedArray(Int32Array, indices.length),
    values: sharedArray(Float32Array, indices.length),
  };
}

/** Fills the rows `start .. end` of `into`. Threads can each take some. */
export function fillTransposed({
  matrix,
  into,
  start,
  end,
}: { matrix: SparseMatrix; into: SparseMatrix } & Range): void {
  const { offsets, indices: columnOf, values: valueOf } = matrix;
  const { indices, values } = into;
  const next = into.offsets.slice(0, end);
  for (let row = 0; row < matrix.rows; row++) {
    for (let at = offsets[row], last = offsets[row + 1]; at < last && columnOf[at] < end; at++) {
      if (columnOf[at] < start) continue;
      const place = next[columnOf[at]]++;
      indices[place] = row;
      values[place] = valueOf[at];
    }
  }
}

export function transpose(matrix: SparseMatrix): SparseMatrix {
  const into = emptyTranspose(matrix);
  fillTransposed({ matrix, into, start: 0, end: into.rows });
  return into;
}
