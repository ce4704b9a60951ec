// How much each user listens and each song is heard.
import { balancedRanges, type Range } from "../../compute/ranges.js";
import type { SparseMatrix } from "../../compute/sparse.js";
import { runTasks } from "../../compute/tasks.js";
import type { Control } from "../../core/control.js";
import { sharedArray } from "../../core/memory.js";
import { computeSum } from "../../core/sums.js";

export interface Activity {
  /** For each user. */
  songs: Int32Array;
  userPlays: Float64Array;
  /** For each song. */
  listeners: Int32Array;
  songPlays: Float64Array;
}

/** Fills in the users of the range, and gives their share of each song's activity. */
export function measureActivity(
  job: Pick<Activity, "songs" | "userPlays"> & Range & { matrix: SparseMatrix },
): Pick<Activity, "listeners" | "songPlays"> {
  const { columns, offsets, indices, values } = job.matrix;
  const [listeners, songPlays] = [sharedArray(Int32Array, columns), sharedArray(Float64Array, columns)];
  for (let user = job.start; user < job.end; user++) {
    let plays = 0;
    for (let at = offsets[user], end = offsets[user + 1]; at < end; at++) {
      listeners[indices[at]]++;
      songPlays[indices[at]] += values[at];
      plays += values[at];
    }
    job.songs[user] = offsets[user + 1] - offsets[user];
    job.userPlays[user] = plays;
  }
  return { listeners, songPlays };
}

const ENTRIES_PER_PART = 2 ** 23;

export async function computeActivity(matrix: SparseMatrix, control: Control): Promise<Activity> {
  const { rows, columns, offsets } = matrix;
  const ofUsers = { songs: sharedArray(Int32Array, rows), userPlays: sharedArray(Float64Array, rows) };
  const [listeners, songPlays] = [sharedArray(Int32Array, columns), sharedArray(Float64Array, columns)];
  const ranges = balancedRanges(offsets, Math.ceil((offsets[rows] + 1) / ENTRIES_PER_PART));
  const jobs = ranges.map((range) => ({ matrix, ...ofUsers, ...range }));
  for (const part of await runTasks({ module: import.meta.url, run: measureActivity }, jobs, control)) {
    for (let song = 0; song < columns; song++) {
      listeners[song] += part.listeners[song];
      songPlays[song] += part.songPlays[song];
    }
  }
  return { ...ofUsers, listeners, songPlays };
}

/** The value that `share` of the sorted values lie below, interpolated as NumPy does. */
export function interpolateQuantile(sorted: ArrayLike<number>, share: number): number {
  const place = share * (sorted.length - 1);
  const [below, above] = [sorted[Math.floor(place)], sorted[Math.ceil(place)]];
  return below + (above - below) * (place - Math.floor(place));
}

/** The middle and the spread of some amounts, such as each user's plays. */
export interface Spread {
  mean: number;
  /** The least, the three quartiles and the most. */
  quartiles: number[];
}

export function summariseSpread(sorted: Int32Array | Float64Array): Spread {
  if (sorted.length === 0) return { mean: 0, quartiles: [] };
  return {
    mean: computeSum(sorted) / sorted.length,
    quartiles: [0, 0.25, 0.5, 0.75, 1].map((share) => interpolateQuantile(sorted, share)),
  };
}

/** The spread of some counts, such as each user's songs. Counts of 0 are left out. */
export interface Distribution extends Spread {
  /** How many counts lie from `from` to `to`, both included, in bins that double. */
  bins: { from: number; to: number; count: number }[];
}

export function summariseCounts(counts: Int32Array): Distribution {
  const all = counts.slice().sort();
  const sorted = all.subarray(all.lastIndexOf(0) + 1);
  if (sorted.length === 0) return { mean: 0, quartiles: [], bins: [] };
  const findBin = (count: number): number => 31 - Math.clz32(count);
  const bins = Array.from({ length: findBin(sorted[sorted.length - 1]) + 1 }, (_, bin) => ({
    from: 2 ** bin,
    to: 2 ** (bin + 1) - 1,
    count: 0,
  }));
  for (const count of sorted) bins[findBin(count)].count++;
  return { ...summariseSpread(sorted), bins: bins.slice(findBin(sorted[0])) };
}

/**
 * The plays per song above which a listener is an outlier: Tukey's far fence on a log scale, Q3 (Q3 / Q1)³.
 * The quartiles are taken as at least a factor of 2 apart, or data of mostly single plays would lose every fan.
 */
export function findOutlierFence({ songs, userPlays }: Pick<Activity, "songs" | "userPlays">): number {
  const playsPerSong = userPlays
    .map((plays, user) => plays / songs[user])
    .filter((ratio) => ratio > 0)
    .sort();
  if (playsPerSong.length === 0) return Infinity;
  const [first, third] = [interpolateQuantile(playsPerSong, 0.25), interpolateQuantile(playsPerSong, 0.75)];
  return third * Math.max(2, third / first) ** 3;
}
