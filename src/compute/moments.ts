import { splitRange } from "./ranges.js";
import { runTasks } from "./tasks.js";
import type { Control } from "../core/control.js";

/** Of a column's known values. */
export interface Moments {
  mean: number;
  /** The sample deviation once missing values are filled with the mean; 0 for a constant column. */
  deviation: number;
  missing: number;
}

/** Values that are worth a message to a worker. */
export const VALUES_PER_TASK = 2 ** 20;

function measureColumn(column: Float32Array, rows: Int32Array): Moments {
  // Summing differences from the first value keeps the digits of a column that barely varies.
  const origin = column[rows.find((row) => !Number.isNaN(column[row])) ?? 0] || 0;
  let known = 0;
  let total = 0;
  let squares = 0;
  for (let at = 0; at < rows.length; at++) {
    const offset = column[rows[at]] - origin;
    if (Number.isNaN(offset)) continue;
    known++;
    total += offset;
    squares += offset * offset;
  }
  const shift = total / Math.max(1, known);
  const variance = Math.max(0, squares - total * shift) / Math.max(1, rows.length - 1);
  return {
    mean: known > 0 ? origin + shift : 0,
    deviation: Math.fround(Math.sqrt(variance)),
    missing: rows.length - known,
  };
}

export function measureColumns({ columns, rows }: { columns: Float32Array[]; rows: Int32Array }): Moments[] {
  return columns.map((column) => measureColumn(column, rows));
}

export async function computeMoments(
  columns: Float32Array[],
  rows: Int32Array,
  control: Control,
): Promise<Moments[]> {
  const parts = splitRange(columns.length, VALUES_PER_TASK / rows.length).map(({ start, end }) => ({
    columns: columns.slice(start, end),
    rows,
  }));
  return (await runTasks({ module: import.meta.url, run: measureColumns }, parts, control)).flat();
}

export function toScaling(moments: Moments[]): { mean: Float32Array; deviation: Float32Array } {
  return {
    mean: Float32Array.from(moments, ({ mean }) => mean),
    deviation: Float32Array.from(moments, ({ deviation }) => deviation || 1),
  };
}
