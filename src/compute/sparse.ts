import { sharedArray } from "../core/memory.js";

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

export function rowOf({ offsets, indices, values }: SparseMatrix, row: number): SparseRow {
  const [start, end] = [offsets[row], offsets[row + 1]];
  return { indices: indices.subarray(start, end), values: values.subarray(start, end) };
}

/** How often each of `size` positions occurs in `positions`. */
export function countsOf(positions: Int32Array, size: number): Int32Array {
  const counts = sharedArray(Int32Array, size);
  for (let at = 0; at < positions.length; at++) counts[positions[at]]++;
  return counts;
}

/** Running totals with a leading 0: where each group starts when groups of these sizes lie end to end. */
export function offsetsOf(counts: Int32Array): Int32Array {
  const offsets = sharedArray(Int32Array, counts.length + 1);
  for (let at = 0; at < counts.length; at++) offsets[at + 1] = offsets[at] + counts[at];
  return offsets;
}

export function transpose(matrix: SparseMatrix): SparseMatrix {
  const { offsets: rowOffsets, indices: columnOf, values: valueOf } = matrix;
  const offsets = offsetsOf(countsOf(columnOf, matrix.columns));
  const indices = sharedArray(Int32Array, columnOf.length);
  const values = sharedArray(Float32Array, columnOf.length);
  const next = offsets.slice(0, matrix.columns);
  for (let row = 0; row < matrix.rows; row++) {
    for (let at = rowOffsets[row], end = rowOffsets[row + 1]; at < end; at++) {
      const place = next[columnOf[at]]++;
      indices[place] = row;
      values[place] = valueOf[at];
    }
  }
  return { rows: matrix.columns, columns: matrix.rows, offsets, indices, values };
}
