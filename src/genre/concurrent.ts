import { mapConcurrently } from "../core/concurrency.js";
import { type Control, threadCount } from "../core/control.js";
import { memoryLimit } from "../core/memory.js";
import type { Dataset } from "./data/dataset.js";

/** A fit holds about this many bytes for each value it is given: the prepared copy and the model's own. */
const BYTES_PER_VALUE = 8;

/**
 * Runs several fits on `train` at a time, as cores and memory allow. Each one uses the whole pool when it can,
 * but a small or sequential one would leave cores idle on its own.
 */
export function fitConcurrently<Job, Result>(
  train: Dataset,
  jobs: readonly Job[],
  run: (job: Job) => Promise<Result>,
  control: Control,
): Promise<Result[]> {
  const bytes = BYTES_PER_VALUE * train.rows.length * (train.columns.length + 4 * train.classes.length);
  const atOnce = Math.max(1, Math.min(threadCount(control), Math.floor(memoryLimit() / 8 / bytes)));
  return mapConcurrently(jobs, atOnce, run);
}
