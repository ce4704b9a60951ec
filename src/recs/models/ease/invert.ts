// Inverts I + ZᵀZ by block sweeps (see compute/portable/similarity/sweep.ts), in n³ operations and no second matrix.
import { kernels } from "../../../compute/kernels.js";
import { splitRange } from "../../../compute/ranges.js";
import { runKernel } from "../../../compute/tasks.js";
import type { Control } from "../../../core/control.js";
import { OptionError } from "../../../core/errors.js";
import { sharedArray } from "../../../core/memory.js";

/** A matrix that stays in cache gains nothing from wide panels, which are slow to make. */
const countPivots = (size: number): number => (size <= 1024 ? 32 : 128);
const COLUMN_STRIP = 64;
const MOST_TASKS = 16;

/** Both functions leave minus the inverse in the lower triangle of `matrix`. */
export function invertInPlace(matrix: Float32Array, size: number): void {
  const panel = new Float32Array(size * countPivots(size));
  for (const { start, end } of splitRange(size, countPivots(size))) {
    const step = { matrix, size, panel, width: end - start };
    kernels().pivotPanel({ ...step, start });
    kernels().subtractPanel({ ...step, start: 0, end: size });
  }
  requireValidInverse(matrix, size);
}

export async function invertInParallel(matrix: Float32Array, size: number, control: Control): Promise<void> {
  const panel = sharedArray(Float32Array, size * countPivots(size));
  const strips = splitRange(size, COLUMN_STRIP * Math.max(6, Math.ceil(size / COLUMN_STRIP / MOST_TASKS)));
  for (const { start, end } of splitRange(size, countPivots(size))) {
    const step = { matrix, size, panel, width: end - start };
    await runKernel("pivotPanel", [{ ...step, start }], control);
    await runKernel(
      "subtractPanel",
      strips.map((strip) => ({ ...step, ...strip })),
      control,
    );
    control.onProgress?.({ step: "Fitting ease", done: end, total: size });
  }
  requireValidInverse(matrix, size);
}

/** The true inverse has its diagonal in (0, 1], so anything else is rounding that has got out of hand. */
function requireValidInverse(matrix: Float32Array, size: number): void {
  for (let at = 0; at < size; at++) {
    const diagonal = -matrix[at * size + at];
    if (diagonal > 0 && diagonal < 2) continue;
    throw new OptionError("reg", "is too small for this data: EASE's equations cannot be solved. Raise it.");
  }
}
