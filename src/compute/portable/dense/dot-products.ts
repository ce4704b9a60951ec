export interface DotProductsInput {
  /** Rows of `width` numbers. */
  queries: Float32Array;
  /** The rows of `queries` to use. */
  queryRows: Int32Array;
  /** `targetCount` rows of `width` numbers. */
  targets: Float32Array;
  targetCount: number;
  width: number;
}

/** The dot product of the `width` numbers that start at `leftStart` and at `rightStart`. */
export function dot(
  left: ArrayLike<number>,
  leftStart: number,
  right: ArrayLike<number>,
  rightStart: number,
  width: number,
): number {
  let total = 0;
  for (let at = 0; at < width; at++) total += left[leftStart + at] * right[rightStart + at];
  return total;
}

/** A block of A·Bᵀ: `out` gets a row of `targetCount` products for each of `queryRows`. */
export function dotProducts(input: DotProductsInput & { out: Float32Array }): void {
  const { queries, queryRows, targets, targetCount, width, out } = input;
  for (let query = 0; query < queryRows.length; query++) {
    for (let target = 0; target < targetCount; target++) {
      out[query * targetCount + target] = dot(
        queries,
        queryRows[query] * width,
        targets,
        target * width,
        width,
      );
    }
  }
}

/** The length of the first `used` numbers of each of the first `out.length` rows. */
export function rowNorms(input: {
  matrix: Float32Array;
  width: number;
  used: number;
  out: Float32Array;
}): void {
  const { matrix, width, used, out } = input;
  for (let row = 0; row < out.length; row++)
    out[row] = Math.sqrt(dot(matrix, row * width, matrix, row * width, used));
}
