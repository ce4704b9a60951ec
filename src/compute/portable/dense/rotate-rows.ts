export interface RotateRowsInput {
  /** Rows of `width` numbers, a multiple of 16. */
  matrix: Float32Array;
  width: number;
  /** R, `width` × `width`. */
  rotation: Float32Array;
  start: number;
  end: number;
}

// Products of smaller numbers would be subnormal, which some processors take a hundred times longer over.
const NEGLIGIBLE = 1e-18;

/** Y → Y R in the rows `start .. end`. */
export function rotateRows({ matrix, width, rotation, start, end }: RotateRowsInput): void {
  const total = new Float64Array(width);
  for (let row = start * width; row < end * width; row += width) {
    total.fill(0);
    for (let k = 0; k < width; k++) {
      const value = matrix[row + k];
      if (value === 0) continue;
      for (let at = 0; at < width; at++) total[at] += value * rotation[k * width + at];
    }
    for (let at = 0; at < width; at++) matrix[row + at] = Math.abs(total[at]) < NEGLIGIBLE ? 0 : total[at];
  }
}
