// Dense matrices: rows of `width` single-precision numbers, end to end in shared memory.
import { type Control, threadCount } from "../core/control.js";
import { sharedArray } from "../core/memory.js";
import { kernels } from "./kernels.js";
import { splitRange } from "./ranges.js";
import { runKernelOfSize } from "./tasks.js";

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
  kernels().rowNorms({ matrix, width, used, out: norms });
  return norms;
}

const GRAM_PARTS = 8;
const GRAM_WORK_PER_PART = 2 ** 24;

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
  await runKernelOfSize("gram", parts, (rows * width ** 2) / 2 / Math.max(1, parts.length), control);
  const total = sharedArray(Float64Array, width ** 2);
  for (const { out } of parts) {
    for (let at = 0; at < total.length; at++) total[at] += out[at];
  }
  return total;
}

const ROTATION_WORK_PER_PART = { least: 2 ** 23, most: 2 ** 31 };

/** Makes a Gram matrix diagonal, in place, and gives the rotation that does the same for its rows. */
export async function diagonaliseGram(
  matrix: Float64Array,
  width: number,
  used: number,
  control: Control,
): Promise<Float32Array> {
  const input = { matrix, width, used, rotation: sharedArray(Float32Array, width ** 2) };
  // Its steps are in double precision and short, so they take as long as many more multiply-adds would.
  await runKernelOfSize("diagonalise", [input], 64 * used ** 3, control);
  return input.rotation;
}

/** Multiplies each matrix by `rotation`, in place and on all cores. */
export async function rotateMatrices(
  matrices: Float32Array[],
  width: number,
  rotation: Float32Array,
  control: Control,
): Promise<void> {
  const { least, most } = ROTATION_WORK_PER_PART;
  const total = width * matrices.reduce((numbers, { length }) => numbers + length, 0);
  const work = Math.max(least, Math.min(most, total / (4 * threadCount(control))));
  const parts = matrices.flatMap((matrix) =>
    splitRange(matrix.length / width, work / width ** 2).map((range) => ({
      ...range,
      matrix,
      width,
      rotation,
    })),
  );
  await runKernelOfSize("rotateRows", parts, Math.min(work, total), control);
}
