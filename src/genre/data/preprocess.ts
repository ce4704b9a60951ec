import { splitRange } from "../../compute/ranges.js";
import { runTasks } from "../../compute/tasks.js";
import type { Control } from "../../core/control.js";
import { sharedArray } from "../../core/memory.js";
import type { GenreModelKind } from "../models/kind.js";
import { type Preprocessing, STANDARD_LIMIT } from "../state.js";
import { toScaling, VALUES_PER_TASK } from "../../compute/moments.js";
import type { FeatureSelection } from "./select-features.js";

interface ColumnJob {
  from: Float32Array;
  to: Float32Array;
  fill: number;
  mean: number;
  deviation: number;
  limit: number;
}

export function fitPreprocessing(
  input: GenreModelKind["input"],
  { kept, moments }: FeatureSelection,
): Preprocessing {
  const scaling = toScaling(kept.map((j) => moments[j]));
  return {
    columns: Int32Array.from(kept),
    ...(input !== "raw" && { fill: scaling.mean }),
    ...(input === "standardised" && { scaling }),
  };
}

export function preprocessColumns({ jobs, rows }: { jobs: ColumnJob[]; rows: Int32Array }): void {
  for (const { from, to, fill, mean, deviation, limit } of jobs) {
    for (let at = 0; at < rows.length; at++) {
      const raw = from[rows[at]];
      const value = ((Number.isNaN(raw) ? fill : raw) - mean) / deviation;
      to[at] = value > limit ? limit : value < -limit ? -limit : value;
    }
  }
}

/** A model's input: `rows` of the table's `columns`, chosen, filled and scaled. */
export async function preprocess(
  { columns: chosen, fill, scaling }: Preprocessing,
  columns: Float32Array[],
  rows: Int32Array,
  control: Control,
): Promise<Float32Array[]> {
  const jobs = Array.from(chosen, (position, j): ColumnJob => ({
    from: columns[position],
    to: sharedArray(Float32Array, rows.length),
    fill: fill?.[j] ?? NaN,
    mean: scaling?.mean[j] ?? 0,
    deviation: scaling?.deviation[j] ?? 1,
    limit: scaling ? STANDARD_LIMIT : Infinity,
  }));
  const parts = splitRange(jobs.length, VALUES_PER_TASK / rows.length).map(({ start, end }) => ({
    jobs: jobs.slice(start, end),
    rows,
  }));
  await runTasks({ module: import.meta.url, run: preprocessColumns }, parts, control);
  return jobs.map(({ to }) => to);
}
