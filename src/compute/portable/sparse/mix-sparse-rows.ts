import type { SparseMatrix } from "../../sparse.js";

export interface MixSparseRowsInput {
  matrix: SparseMatrix;
  /** A weight for each row of `matrix`, for each of `count` mixes. */
  weights: Float32Array;
  count: number;
  /** What each column is multiplied by at the end. */
  scales: Float32Array;
  /** Receives a row for each mix. */
  out: Float32Array;
}

/** Weighted sums of a sparse matrix's rows. A mix does not depend on the others, to the last bit. */
export function mixSparseRows({ matrix, weights, count, scales, out }: MixSparseRowsInput): void {
  const { rows, columns, offsets, indices, values } = matrix;
  for (let mix = 0; mix < count; mix++) {
    const total = out.subarray(mix * columns, (mix + 1) * columns).fill(0);
    for (let row = 0; row < rows; row++) {
      const weight = weights[mix * rows + row];
      for (let at = offsets[row], end = offsets[row + 1]; at < end; at++)
        total[indices[at]] += weight * values[at];
    }
    for (let column = 0; column < columns; column++) total[column] *= scales[column];
  }
}
