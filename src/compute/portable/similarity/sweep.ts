// The two halves of one step of the block sweep, which inverts A = I + ZᵀZ in place.
// Sweeping a block of pivots k, with A_kk = L Lᵀ, takes
//   A_ij → A_ij − A_ik A_kk⁻¹ A_kj,   A_ik → A_ik A_kk⁻¹,   A_kk → −A_kk⁻¹,
// and once every block is swept, A has become −A⁻¹. With row and column k zeroed, all three are
// A → A − W Wᵀ, where W_i = A_ik L⁻ᵀ and W_k = −L⁻ᵀ.

export interface SweepInput {
  /** `size` × `size` and symmetric. Only the lower triangle is read or written. */
  matrix: Float32Array;
  size: number;
  /** W: `size` rows of `width` numbers. */
  panel: Float32Array;
  width: number;
  start: number;
}

// Products of smaller numbers would be subnormal, which some processors take a hundred times longer over.
const NEGLIGIBLE = 1e-18;

/** The Cholesky factor of the diagonal block. Pivots of I + ZᵀZ are at least 1, unless by rounding. */
function factoriseBlock({ matrix, size, width, start }: SweepInput): Float64Array {
  const factor = new Float64Array(width * width);
  for (let row = 0; row < width; row++) {
    for (let column = 0; column <= row; column++) {
      let rest = matrix[(start + row) * size + start + column];
      for (let at = 0; at < column; at++) rest -= factor[row * width + at] * factor[column * width + at];
      factor[row * width + column] =
        column < row ? rest / factor[column * width + column] : Math.sqrt(Math.max(1, rest));
    }
  }
  return factor;
}

/** Moves the `width` rows and columns from `start` out of the matrix and into the panel, as W. */
export function pivotPanel(input: SweepInput): void {
  const { matrix, size, panel, width, start } = input;
  const factor = factoriseBlock(input);
  for (let row = 0; row < size; row++) {
    const isPivot = row >= start && row < start + width;
    for (let column = 0; column < width; column++) {
      const place = Math.max(row, start + column) * size + Math.min(row, start + column);
      let rest = isPivot ? -Number(row === start + column) : matrix[place];
      matrix[place] = 0;
      for (let at = 0; at < column; at++) rest -= factor[column * width + at] * panel[row * width + at];
      rest /= factor[column * width + column];
      panel[row * width + column] = Math.abs(rest) < NEGLIGIBLE ? 0 : rest;
    }
  }
}

/** A → A − W Wᵀ in the columns `start .. end` of the lower triangle. */
export function subtractPanel({
  matrix,
  size,
  panel,
  width,
  start,
  end,
}: SweepInput & { end: number }): void {
  for (let row = start; row < size; row++) {
    for (let column = start; column < Math.min(end, row + 1); column++) {
      let dot = 0;
      for (let at = 0; at < width; at++) dot += panel[row * width + at] * panel[column * width + at];
      matrix[row * size + column] -= dot;
    }
  }
}
