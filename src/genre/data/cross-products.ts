import { kernels } from "../../compute/kernels.js";
import { type Range, splitRange } from "../../compute/ranges.js";
import { runTasks } from "../../compute/tasks.js";
import type { Control } from "../../core/control.js";
import { sharedArray } from "../../core/memory.js";

interface ColumnScaling {
  mean: Float32Array;
  deviation: Float32Array;
}

interface CrossProductJob extends Range, ColumnScaling {
  columns: Float32Array[];
  rows: Int32Array;
  total: Float64Array;
}

/** The widest matrix that the `gram` kernel takes. */
export const MAX_CROSSED_COLUMNS = 4096;
const CHUNK_ROWS = 4096;
/** Few enough rows that their cache lines stay put while every column is written across them. */
const STRIP_ROWS = 128;
const MAX_PARTS = 16;

function transposeChunk(
  { columns, rows, mean, deviation }: CrossProductJob,
  chunk: Range,
  matrix: Float32Array,
): void {
  const width = columns.length;
  for (let strip = chunk.start; strip < chunk.end; strip += STRIP_ROWS) {
    const end = Math.min(chunk.end, strip + STRIP_ROWS);
    for (let j = 0; j < width; j++) {
      const column = columns[j];
      const centre = mean[j];
      const scale = 1 / deviation[j];
      for (let at = strip, to = (strip - chunk.start) * width + j; at < end; at++, to += width) {
        const value = column[rows[at]];
        matrix[to] = Number.isNaN(value) ? 0 : (value - centre) * scale;
      }
    }
  }
}

export function crossPart(part: CrossProductJob): void {
  const { total } = part;
  const width = part.columns.length;
  const matrix = new Float32Array(Math.min(CHUNK_ROWS, part.end - part.start) * width);
  const out = new Float64Array(total.length);
  for (let start = part.start; start < part.end; start += CHUNK_ROWS) {
    const end = Math.min(part.end, start + CHUNK_ROWS);
    transposeChunk(part, { start, end }, matrix);
    kernels().gram({ matrix, width, start: 0, end: end - start, out });
    for (let at = 0; at < total.length; at++) total[at] += out[at];
  }
}

/** ZᵀZ, where Z is `rows` of the scaled columns and a missing value counts as the mean. */
export async function crossProducts(
  columns: Float32Array[],
  rows: Int32Array,
  scaling: ColumnScaling,
  control: Control,
  step?: string,
): Promise<Float64Array> {
  const parts = splitRange(rows.length, Math.max(4 * CHUNK_ROWS, rows.length / MAX_PARTS)).map((range) => ({
    ...range,
    ...scaling,
    columns,
    rows,
    total: sharedArray(Float64Array, columns.length ** 2),
  }));
  await runTasks({ module: import.meta.url, run: crossPart }, parts, control, step);
  const [{ total }, ...others] = parts;
  for (const { total: other } of others) {
    for (let at = 0; at < total.length; at++) total[at] += other[at];
  }
  return total;
}
