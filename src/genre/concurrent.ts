import { type Control, threadCount } from "../core/control.js";
import { memoryLimit } from "../core/memory.js";
import type { Dataset } from "./data/dataset.js";

/** A fit holds about this many bytes for each value it is given: the prepared copy and the model's own. */
const BYTES_PER_VALUE = 8;

/**
 * Runs several fits on `train` at a time, as cores and memory allow. Each one uses the whole pool when it can,
 * but a small or sequential one would leave cores idle on its own.
 */
export async function fitConcurrently<Job, Result>(
  train: Dataset,
  jobs: readonly Job[],
  run: (job: Job) => Promise<Result>,
  control: Control,
): Promise<Result[]> {
  const bytes = BYTES_PER_VALUE * train.rows.length * (train.columns.length + 4 * train.classes.length);
  const atOnce = Math.max(1, Math.min(threadCount(control), Math.floor(memoryLimit() / 8 / bytes)));
  const results = new Array<Result>(jobs.length);
  const failures: unknown[] = [];
  const queue = jobs.entries();
  async function drain(): Promise<void> {
    for (const [at, job] of queue) {
      if (failures.length > 0) return;
      results[at] = await run(job);
    }
  }
  await Promise.all(
    Array.from({ length: atOnce }, () => drain().catch((error: unknown) => failures.push(error))),
  );
  if (failures.length > 0) throw failures[0];
  return results;
}
