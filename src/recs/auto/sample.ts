// On large data the search runs on a part of it, so that the budget buys many trials and not one.
import { Random, streamSeed } from "../../compute/random.js";
import type { SparseMatrix } from "../../compute/sparse.js";
import { runTask } from "../../compute/tasks.js";
import type { Control } from "../../core/control.js";
import { sequence } from "../../core/memory.js";
import { orderByCount } from "../data/numbering.js";
import { select, type Selection, countColumnEntries } from "../data/select.js";

/** Listeners that a sampled song should have on average, unless the whole data has fewer. */
const MEAN_LISTENERS = 20;

type SamplingJob = { matrix: SparseMatrix; maxPairs: number; seed: number };

/**
 * Random users, less the songs that are rarest among them. Users alone would leave most songs with one
 * listener, and the settings that suit such data do not suit the whole. Undefined if all the data fits.
 */
export function chooseSample({ matrix, maxPairs, seed }: SamplingJob): Selection | undefined {
  const { offsets, indices } = matrix;
  if (indices.length <= maxPairs) return undefined;
  const users = new Random(streamSeed(seed, 0)).shuffle(sequence(matrix.rows));
  let [userCount, pairs] = [0, 0];
  for (; pairs < maxPairs; userCount++) pairs += offsets[users[userCount] + 1] - offsets[users[userCount]];
  const rows = users.subarray(0, userCount).sort();

  const listeners = countColumnEntries({ matrix, rows });
  const songs = orderByCount(listeners);
  const mean = Math.min(MEAN_LISTENERS, indices.length / matrix.columns);
  // Every song is worth keeping until half of the pairs are in.
  let [songCount, kept] = [0, 0];
  while (kept < pairs / 2 || (kept < pairs && kept >= mean * songCount))
    kept += listeners[songs[songCount++]];
  return { rows, columns: songs.subarray(0, songCount).sort() };
}

export async function sampleForSearch(job: SamplingJob, control: Control): Promise<SparseMatrix> {
  const selection = await runTask({ module: import.meta.url, run: chooseSample }, job, control);
  return selection ? select(job.matrix, selection, control) : job.matrix;
}
