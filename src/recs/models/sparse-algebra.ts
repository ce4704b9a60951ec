import { countsToOffsets, type SparseMatrix, type SparseRow } from "../../compute/sparse.js";
import { sharedArray } from "../../core/memory.js";

/** out += row · matrix: the matrix's rows, each times its weight in `row`. */
export function addRows(row: SparseRow, { offsets, indices, values }: SparseMatrix, out: Float32Array): void {
  for (let from = 0; from < row.indices.length; from++) {
    const weight = row.values[from];
    const end = offsets[row.indices[from] + 1];
    for (let at = offsets[row.indices[from]]; at < end; at++) out[indices[at]] += weight * values[at];
  }
}

/** The stored value at one place, or undefined where there is none. */
export function findEntry(matrix: SparseMatrix, row: number, column: number): number | undefined {
  let [low, high] = [matrix.offsets[row], matrix.offsets[row + 1]];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (matrix.indices[middle] === column) return matrix.values[middle];
    if (matrix.indices[middle] < column) low = middle + 1;
    else high = middle;
  }
  return undefined;
}

export function scaleColumns({ indices, values }: SparseRow, scales: Float32Array): void {
  for (let at = 0; at < indices.length; at++) values[at] *= scales[indices[at]];
}

/** Consecutive rows in three arrays, which is how they cross between threads. */
export type RowBatch = SparseRow & { lengths: Int32Array };

function concatenate<Array extends Int32Array | Float32Array>(
  pieces: Array[],
  allocate: (length: number) => Array,
): Array {
  const whole = allocate(pieces.reduce((total, piece) => total + piece.length, 0));
  let at = 0;
  for (const piece of pieces) {
    whole.set(piece, at);
    at += piece.length;
  }
  return whole;
}

export function packRows(rows: SparseRow[]): RowBatch {
  return {
    lengths: Int32Array.from(rows, (row) => row.indices.length),
    indices: concatenate(
      rows.map((row) => row.indices),
      (length) => new Int32Array(length),
    ),
    values: concatenate(
      rows.map((row) => row.values),
      (length) => new Float32Array(length),
    ),
  };
}

export function stackBatches(batches: RowBatch[], columns: number): SparseMatrix {
  const lengths = concatenate(
    batches.map((batch) => batch.lengths),
    (length) => new Int32Array(length),
  );
  return {
    rows: lengths.length,
    columns,
    offsets: countsToOffsets(lengths),
    indices: concatenate(
      batches.map((batch) => batch.indices),
      (length) => sharedArray(Int32Array, length),
    ),
    values: concatenate(
      batches.map((batch) => batch.values),
      (length) => sharedArray(Float32Array, length),
    ),
  };
}

/** out = matrix · vector */
export function multiply(
  { rows, offsets, indices, values }: SparseMatrix,
  vector: Float32Array,
  out: Float32Array,
): void {
  for (let row = 0; row < rows; row++) {
    let dot = 0;
    for (let at = offsets[row], end = offsets[row + 1]; at < end; at++)
      dot += values[at] * vector[indices[at]];
    out[row] = dot;
  }
}
