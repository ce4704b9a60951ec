// Dense matrices: rows of `width` single-precision numbers, end to end in shared memory.
import type { Control } from "../core/control.js";
import { sharedArray } from "../core/memory.js";
import { kernels } from "./kernels.js";
import { dot } from "./portable/dense/dot-products.js";
import { splitRange } from "./ranges.js";
import { runKernel } from "./tasks.js";

/** The numbers in a cache line. Rows padded to a multiple of it are whole vectors on every processor. */
export const LINE_FLOATS = 16;

export function paddedWidth(width: number): number {
  return Math.ceil(width / LINE_FLOATS) * LINE_FLOATS;
}

/** A zeroed matrix that starts on a cache line, for kernels that read its rows in random order. */
export function alignedMatrix(rows: number, width: number): Float32Array {
  const array = sharedArray(Float32Array, rows * width + LINE_FLOATS);
  const start = kernels().alignedStart({ array });
  return array.subarray(start, start + rows * width);
}

export function denseRow(matrix: Float32Array, width: number, row: number): Float32Array {
  return matrix.subarray(row * width, (row + 1) * width);
}

/** The length of each row, counting its first `used` numbers. */
export function computeRowNorms(matrix: Float32Array, width: number, used = width): Float32Array {
  const norms = sharedArray(Float32Array, matrix.length / width);
  for (let row = 0; row < norms.length; row++) {
    norms[row] = Math.sqrt(dot(matrix, row * width, matrix, row * width, used));
  }
  return norms;
}

const GRAM_PARTS = 8;
const GRAM_WORK_PER_PART = 2 ** 25;

/** YᵀY, on all cores. */
export async function computeGram(
  matrix: Float32Array,
  width: number,
  control: Control,
): Promise<Float64Array> {
  const rows = matrix.length / width;
  const parts = splitRange(rows, Math.max(rows / GRAM_PARTS, GRAM_WORK_PER_PART / width ** 2)).map(
    (range) => ({
      ...range,
      matrix,
      width,
      out: sharedArray(Float64Array, width ** 2),
    }),
  );
  await runKernel("gram", parts, control);
  const total = sharedArray(Float64Array, width ** 2);
  for (const { out } of parts) {
    for (let at = 0; at < total.length; at++) total[at] += out[at];
  }
  return total;
}
