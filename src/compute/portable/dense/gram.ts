export interface GramInput {
  /** Rows of `width` numbers. */
  matrix: Float32Array;
  width: number;
  start: number;
  end: number;
  /** `width` × `width`; overwritten. */
  out: Float64Array;
}

/** YᵀY over the rows `start .. end` of Y. */
export function gram({ matrix, width, start, end, out }: GramInput): void {
  out.fill(0);
  for (let row = start * width; row < end * width; row += width) {
    for (let a = 0; a < width; a++) {
      const value = matrix[row + a];
      for (let b = 0; b <= a; b++) out[a * width + b] += value * matrix[row + b];
    }
  }
  for (let a = 0; a < width; a++) {
    for (let b = 0; b < a; b++) out[b * width + a] = out[a * width + b];
  }
}
