// Clusters of songs that sound alike, by k-means. Unlike placing by factors, they serve any base model.
import { alignedMatrix, denseRow } from "../../compute/dense.js";
import { Random, streamSeed } from "../../compute/random.js";
import { splitRange } from "../../compute/ranges.js";
import { runTask, runTasks } from "../../compute/tasks.js";
import type { Control } from "../../core/control.js";
import { sharedArray } from "../../core/memory.js";
import type { Features } from "../../io/tables.js";
import {
  augmentTargets,
  type FeatureSpace,
  fillPoints,
  findNearest,
  pointWidth,
  selectSpaceColumns,
} from "../unplayed/placement.js";
import type { SoundClusters } from "./model.js";

/** A cluster's number must fit in a byte. */
const MAX_CLUSTERS = 128;
const MIN_SONGS_PER_CLUSTER = 20;
const MAX_SAMPLED_SONGS = 2 ** 14;
const ITERATIONS = 10;
const SONGS_PER_TASK = 2 ** 14;

type SelectedSongs = { space: FeatureSpace; columns: Float32Array[]; rows: Int32Array };

/** Lloyd's algorithm, started from the first rows. */
export function findCentres(job: SelectedSongs): Float32Array {
  const { rows, columns, space } = job;
  const width = pointWidth(columns.length);
  const queries = fillPoints(space, job, alignedMatrix(rows.length, width));
  const count = Math.min(MAX_CLUSTERS, Math.ceil(rows.length / MIN_SONGS_PER_CLUSTER));
  const centres = alignedMatrix(count, width);
  centres.set(queries.subarray(0, centres.length));
  for (let iteration = 0; iteration < ITERATIONS; iteration++) {
    const { positions } = findNearest(
      { queries, targets: augmentTargets(centres, columns.length), width },
      1,
    );
    const sizes = new Int32Array(count);
    positions.forEach((cluster, song) => {
      const centre = denseRow(centres, width, cluster);
      const share = 1 / ++sizes[cluster];
      for (let at = 0; at < columns.length; at++)
        centre[at] += share * (queries[song * width + at] - centre[at]);
    });
  }
  return augmentTargets(centres, columns.length);
}

/** Clusters the songs at `rows` of a table. */
export async function clusterSounds(
  features: Features,
  { space, rows, seed }: { space: FeatureSpace; rows: Int32Array; seed: number },
  control: Control,
): Promise<SoundClusters> {
  const sample = new Random(streamSeed(seed, 9)).shuffle(rows.slice()).subarray(0, MAX_SAMPLED_SONGS);
  const job = { space, columns: selectSpaceColumns(features, space), rows: sample };
  const centres = await runTask({ module: import.meta.url, run: findCentres }, job, control);
  return { space, centres, extractors: features.extractors };
}

export function assignBlock(job: SelectedSongs & { centres: Float32Array; out: Uint8Array }): void {
  const { rows, out } = job;
  const width = pointWidth(job.columns.length);
  const queries = fillPoints(job.space, job, new Float32Array(rows.length * width));
  const { positions } = findNearest({ queries, targets: job.centres, width }, 1);
  rows.forEach((row, at) => (out[at] = row < 0 ? 0 : positions[at] + 1));
}

/** The cluster of each of a table's `rows`, counted from 1. It is 0 where the row is −1. */
export async function assignClusters(
  { space, centres }: SoundClusters,
  features: Features,
  rows: Int32Array,
  control: Control,
): Promise<Uint8Array> {
  const clusters = sharedArray(Uint8Array, rows.length);
  const columns = selectSpaceColumns(features, space);
  const blocks = splitRange(rows.length, SONGS_PER_TASK).map(({ start, end }) => ({
    space,
    centres,
    columns,
    rows: rows.subarray(start, end),
    out: clusters.subarray(start, end),
  }));
  await runTasks({ module: import.meta.url, run: assignBlock }, blocks, control);
  return clusters;
}
