// How much each user listens and each song is heard.
import type { SparseMatrix } from "../../compute/sparse.js";
import { runTask } from "../../compute/tasks.js";
import type { Control } from "../../core/control.js";
import { sharedArray } from "../../core/memory.js";

export interface Activity {
  /** For each user. */
  songs: Int32Array;
  userPlays: Float64Array;
  /** For each song. */
  listeners: Int32Array;
  songPlays: Float64Array;
}

export function measureActivity({ rows, columns, offsets, indices, values }: SparseMatrix): Activity {
  const [songs, userPlays] = [sharedArray(Int32Array, rows), sharedArray(Float64Array, rows)];
  const [listeners, songPlays] = [sharedArray(Int32Array, columns), sharedArray(Float64Array, columns)];
  for (let user = 0; user < rows; user++) {
    let plays = 0;
    for (let at = offsets[user], end = offsets[user + 1]; at < end; at++) {
      listeners[indices[at]]++;
      songPlays[indices[at]] += values[at];
      plays += values[at];
    }
    songs[user] = offsets[user + 1] - offsets[user];
    userPlays[user] = plays;
  }
  return { songs, userPlays, listeners, songPlays };
}

export function activityOf(matrix: SparseMatrix, control: Control): Promise<Activity> {
  return runTask({ module: import.meta.url, run: measureActivity }, matrix, control);
}

/** The value that `share` of the sorted values lie below, interpolated as NumPy does. */
export function quantileOf(sorted: ArrayLike<number>, share: number): number {
  const place = share * (sorted.length - 1);
  const [below, above] = [sorted[Math.floor(place)], sorted[Math.ceil(place)]];
  return below + (above - below) * (place - Math.floor(place));
}

/** The spread of some counts, such as each user's songs. Counts of 0 are left out. */
export interface Distribution {
  mean: number;
  /** The least, the three quartiles and the most. */
  quartiles: number[];
  /** How many counts lie from `from` to `to`, both included, in bins that double. */
  bins: { from: number; to: number; count: number }[];
}

export function distributionOf(counts: Int32Array): Distribution {
  const all = counts.slice().sort();
  const sorted = all.subarray(all.lastIndexOf(0) + 1);
  if (sorted.length === 0) return { mean: 0, quartiles: [], bins: [] };
  const binOf = (count: number): number => 31 - Math.clz32(count);
  const bins = Array.from({ length: binOf(sorted[sorted.length - 1]) + 1 }, (_, bin) => ({
    from: 2 ** bin,
    to: 2 ** (bin + 1) - 1,
    count: 0,
  }));
  let total = 0;
  for (const count of sorted) {
    bins[binOf(count)].count++;
    total += count;
  }
  return {
    mean: total / sorted.length,
    quartiles: [0, 0.25, 0.5, 0.75, 1].map((share) => quantileOf(sorted, share)),
    bins: bins.slice(binOf(sorted[0])),
  };
}
