// How strongly each song leads to each other one, from the pairs of songs that lie near each other in a session.
import { balancedRanges, type Range } from "../../../compute/ranges.js";
import { bincount, countsToOffsets, type SparseMatrix, type SparseRow } from "../../../compute/sparse.js";
import { runTask, runTasks } from "../../../compute/tasks.js";
import type { Control } from "../../../core/control.js";
import { sharedArray } from "../../../core/memory.js";
import { selectTopK } from "../../../compute/top-k.js";
import type { Sequences } from "../kind.js";
import { packRows, type RowBatch, stackBatches } from "../sparse-algebra.js";

export type TransitionSettings = { window: number; reverse: number; novelty: number; neighbours: number };

// These were chosen on validation plays; docs/next-song.md names the data.
/** A pair `d` steps apart weighs d to the minus this. */
const DISTANCE_POWER = 0.8;
/** A song's row is divided by its sum to this power, so that a row with more evidence still counts for more. */
const ROW_POWER = 0.7;

const PLAYS_PER_TASK = 2 ** 16;

/** Where each song was played: song `s` is at `places[offsets[s] .. offsets[s + 1]]` in the sequences. */
type Occurrences = { offsets: Int32Array; places: Int32Array };

export function findOccurrences({ songs, songCount }: { songs: Int32Array; songCount: number }): Occurrences {
  const offsets = countsToOffsets(bincount(songs, songCount));
  const [places, next] = [sharedArray(Int32Array, songs.length), offsets.slice()];
  for (let at = 0; at < songs.length; at++) places[next[songs[at]]++] = at;
  return { offsets, places };
}

type TransitionsJob = Range & Occurrences & { sequences: Sequences; settings: TransitionSettings };

export function computeRows({ start, end, offsets, places, sequences, settings }: TransitionsJob): RowBatch {
  const { songs, weights, startsSession } = sequences;
  const { window, reverse, novelty, neighbours } = settings;
  const byDistance = Float64Array.from({ length: window + 1 }, (_, distance) => distance ** -DISTANCE_POWER);
  const [sums, touched] = [new Float64Array(offsets.length - 1), new Int32Array(offsets.length - 1)];
  const rows: SparseRow[] = [];
  for (let song = start; song < end; song++) {
    let count = 0;
    for (let occurrence = offsets[song]; occurrence < offsets[song + 1]; occurrence++) {
      const at = places[occurrence];
      let [first, last] = [at, at];
      while (at - first < window && !startsSession[first]) first--;
      while (last - at < window && last + 1 < songs.length && !startsSession[last + 1]) last++;
      // A pair in a short session says more about its two songs than one in a long session.
      const share = 1 / Math.sqrt(last - first + 1);
      for (let near = first; near <= last; near++) {
        const other = songs[near];
        const weight =
          share * weights[near] * (near > at ? byDistance[near - at] : reverse * byDistance[at - near]);
        if (other === song || !(weight > 0)) continue;
        if (sums[other] === 0) touched[count++] = other;
        sums[other] += weight;
      }
    }
    const strengths = new Float32Array(count);
    let total = 0;
    for (let at = 0; at < count; at++) {
      const other = touched[at];
      total += sums[other] *= (offsets[other + 1] - offsets[other] + 1) ** -novelty;
      strengths[at] = sums[other];
    }
    const indices = (
      count > neighbours
        ? selectTopK(strengths, neighbours).map((at) => touched[at])
        : touched.slice(0, count)
    ).sort();
    // The square root favours a song that several recent ones lead to over one that a single song leads to often.
    const [values, scale] = [new Float32Array(indices.length), total ** -ROW_POWER];
    for (let at = 0; at < indices.length; at++) values[at] = Math.sqrt(sums[indices[at]] * scale);
    for (let at = 0; at < count; at++) sums[touched[at]] = 0;
    rows.push({ indices, values });
  }
  return packRows(rows);
}

export async function fitTransitions(
  sequences: Sequences,
  songCount: number,
  settings: TransitionSettings,
  control: Control,
): Promise<SparseMatrix> {
  const module = import.meta.url;
  const occurrences = await runTask(
    { module, run: findOccurrences },
    { songs: sequences.songs, songCount },
    control,
  );
  const ranges = balancedRanges(
    occurrences.offsets,
    Math.ceil((sequences.songs.length + 1) / PLAYS_PER_TASK),
  );
  const jobs = ranges.map((range) => ({ ...range, ...occurrences, sequences, settings }));
  return stackBatches(await runTasks({ module, run: computeRows }, jobs, control, "Fitting next"), songCount);
}
