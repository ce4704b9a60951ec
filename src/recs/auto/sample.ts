// On large data the search runs on a part of it, so that the budget buys many trials and not one.
import { Random, streamSeed } from "../../compute/random.js";
import type { SparseMatrix } from "../../compute/sparse.js";
import { runTask } from "../../compute/tasks.js";
import type { Control } from "../../core/control.js";
import { sequence, sharedFrom } from "../../core/memory.js";
import { orderByCount } from "../data/numbering.js";
import { select, type Selection, countColumnEntries } from "../data/select.js";

const PAIRS_PER_SECOND = 10_000;
const LEAST_PAIRS = 20_000;
/** The smaller side of the sample at a budget of one second. Exact EASE costs its cube. */
const SIDE_AT_ONE_SECOND = 1200;
const LARGEST_SIDE = 10_000;

type Job = { matrix: SparseMatrix; budget: number; seed: number };

/**
 * Random users, and where both sides are large only the most played songs. Users alone would leave most
 * songs with one listener, and the settings that suit such data do not suit the whole.
 */
export function chooseSample({ matrix, budget, seed }: Job): Selection | undefined {
  const room = Math.max(LEAST_PAIRS, PAIRS_PER_SECOND * budget);
  const side = Math.min(LARGEST_SIDE, Math.round(SIDE_AT_ONE_SECOND * Math.cbrt(Math.max(1, budget))));
  const isNarrow = Math.min(matrix.rows, matrix.columns) <= side;
  if (isNarrow && matrix.indices.length <= room) return undefined;

  const columns = isNarrow
    ? sequence(matrix.columns)
    : orderByCount(countColumnEntries({ matrix })).subarray(0, side).sort();
  const isKept = new Uint8Array(matrix.columns);
  for (const column of columns) isKept[column] = 1;
  const rows: number[] = [];
  let pairs = 0;
  for (const row of new Random(streamSeed(seed, 0)).shuffle(sequence(matrix.rows))) {
    if (pairs >= room) break;
    const before = pairs;
    for (let at = matrix.offsets[row]; at < matrix.offsets[row + 1]; at++)
      pairs += isKept[matrix.indices[at]];
    if (pairs > before) rows.push(row);
  }
  return { rows: sharedFrom(Int32Array, rows).sort(), columns };
}

export async function sampleForSearch(job: Job, control: Control): Promise<SparseMatrix> {
  const selection = await runTask({ module: import.meta.url, run: chooseSample }, job, control);
  return selection ? select(job.matrix, selection, control) : job.matrix;
}
