export interface MixRowsInput {
  /** Rows of `width` numbers. */
  matrix: Float32Array;
  width: number;
  /** `k` rows of `matrix` for each mix, and their weights. */
  rows: Int32Array;
  weights: Float32Array;
  k: number;
  /** Receives a row for each mix. */
  out: Float32Array;
}

/** Weighted sums of rows. */
export function mixRows({ matrix, width, rows, weights, k, out }: MixRowsInput): void {
  const total = new Float64Array(width);
  for (let mix = 0; (mix + 1) * k <= rows.length; mix++) {
    total.fill(0);
    for (let entry = mix * k; entry < (mix + 1) * k; entry++) {
      const start = rows[entry] * width;
      for (let at = 0; at < width; at++) total[at] += weights[entry] * matrix[start + at];
    }
    out.set(total, mix * width);
  }
}
