// From audio features to ALS factors: a song takes a weighted mean of the factors of the played songs that sound most like it.
import type { ExtractorInfo, Features } from "../../io/tables.js";
import { alignedMatrix, paddedWidth } from "../../compute/dense.js";
import { kernels } from "../../compute/kernels.js";
import { dot } from "../../compute/portable/dense/dot-products.js";
import { splitRange } from "../../compute/ranges.js";
import { runTasks } from "../../compute/tasks.js";
import type { Control } from "../../core/control.js";
import { listAt, type Ranked } from "../../lists/ranking.js";

/** Where distances are measured: a coordinate is weight · (value − mean) / deviation. */
export type FeatureSpace = {
  features: string[];
  means: Float32Array;
  deviations: Float32Array;
  weights: Float32Array;
};

export type FeatureMap = FeatureSpace & {
  neighbours: number;
  /** The positions, among the model's songs, of those that can be neighbours. */
  references: Int32Array;
  /** What each reference's factors are multiplied by. */
  scales: Float32Array;
  /** A row for each reference, as `markTargets` leaves it. */
  points: Float32Array;
};

/** What a model keeps about the songs that nobody has played. */
export type UnplayedSongs = {
  map: FeatureMap;
  /** A row for each song, like the model's own. */
  factors: Float32Array;
  /** The mean of the users' factors, which stands in for someone who is unknown. */
  typicalUser: Float32Array;
  /** What computed the features, where they came from audio. */
  extractors?: ExtractorInfo[];
};

/** Some rows of a table's columns, which are in the order of a space's features. */
type SelectedFeatures = { columns: Float32Array[]; rows: Int32Array };

/** In deviations. Audio features have long tails, and one wild value should not outweigh all the others. */
const MAX_Z_SCORE = 5;
const SONGS_PER_TASK = 2048;

export const pointWidth = (features: number): number => paddedWidth(features + 1);

export const selectSpaceColumns = ({ names, columns }: Features, space: FeatureSpace): Float32Array[] =>
  space.features.map((name) => columns[names.indexOf(name)]);

/** Writes each row's coordinates, followed by a 1. A missing value counts as the mean. */
export function fillPoints(
  space: FeatureSpace,
  { columns, rows }: SelectedFeatures,
  out: Float32Array,
): Float32Array {
  const width = pointWidth(columns.length);
  for (const [feature, column] of columns.entries()) {
    const [mean, deviation, weight] = [
      space.means[feature],
      space.deviations[feature],
      space.weights[feature],
    ];
    for (let at = 0; at < rows.length; at++) {
      const standard = (column[rows[at]] - mean) / deviation || 0;
      out[at * width + feature] = weight * Math.max(-MAX_Z_SCORE, Math.min(MAX_Z_SCORE, standard));
    }
  }
  for (let at = 0; at < rows.length; at++) out[at * width + columns.length] = 1;
  return out;
}

/** −|x − y|² / 2 = x·y − |y|² / 2 − |x|² / 2, so the nearest y has the largest (x, 1)·(y, −|y|² / 2). */
export function augmentTargets(points: Float32Array, features: number): Float32Array {
  for (let start = 0; start < points.length; start += pointWidth(features)) {
    points[start + features] = -dot(points, start, points, start, features) / 2;
  }
  return points;
}

/** Each query's `k` nearest targets, nearest first and −1 for none. Query `q` never gets target `selves[q]`. */
export function findNearest(
  { queries, targets, width }: { queries: Float32Array; targets: Float32Array; width: number },
  k: number,
  selves?: Int32Array,
): Ranked {
  const count = queries.length / width;
  const offsets = new Int32Array(count + 1).map((_, at) => at);
  const [outIndices, outScores] = [new Int32Array(count * k), new Float32Array(count * k)];
  kernels().topDotProducts({
    queries,
    queryRows: offsets.subarray(0, count),
    targets,
    targetCount: targets.length / width,
    width,
    k,
    exclude: selves && { offsets, indices: selves },
    outIndices,
    outScores,
  });
  return { positions: outIndices, scores: outScores };
}

export interface PlacementJob extends SelectedFeatures {
  map: FeatureMap;
  /** The played songs' factors, in rows of `width`. */
  items: Float32Array;
  width: number;
  /** For songs that may be references themselves: each one's place among those, or −1. */
  selves?: Int32Array;
}

/** A neighbour at distance d counts as exp(−d² / 4); its score differs from −d² / 2 by a constant. */
function weighNeighbours(
  { positions, scores }: Ranked,
  map: FeatureMap,
  rows: Int32Array,
  weights: Float32Array,
): void {
  let total = 0;
  for (let rank = 0; rank < positions.length; rank++) {
    const closeness = Math.exp((scores[rank] - scores[0]) / 2);
    rows[rank] = map.references[positions[rank]];
    weights[rank] = closeness * map.scales[positions[rank]];
    total += closeness;
  }
  for (let rank = 0; rank < positions.length; rank++) weights[rank] /= total;
}

export function placeBlock(job: PlacementJob & { out: Float32Array }): void {
  const { map, rows, selves, out } = job;
  const [width, k] = [pointWidth(map.features.length), map.neighbours];
  const queries = fillPoints(map, job, new Float32Array(rows.length * width));
  const found = findNearest({ queries, targets: map.points, width }, k, selves);
  const [songs, weights] = [new Int32Array(rows.length * k), new Float32Array(rows.length * k)];
  for (let song = 0; song < rows.length; song++)
    weighNeighbours(listAt({ ...found, k }, song), map, songs.subarray(song * k), weights.subarray(song * k));
  kernels().mixRows({ matrix: job.items, width: job.width, rows: songs, weights, k, out });
}

/** A row of factors for each of `rows`. `step` turns on progress reports. */
export async function placeSongs(job: PlacementJob, control: Control, step?: string): Promise<Float32Array> {
  const { rows, selves, width } = job;
  const factors = alignedMatrix(rows.length, width);
  const blocks = splitRange(rows.length, SONGS_PER_TASK).map(({ start, end }) => ({
    ...job,
    rows: rows.subarray(start, end),
    selves: selves?.subarray(start, end),
    out: factors.subarray(start * width, end * width),
  }));
  await runTasks({ module: import.meta.url, run: placeBlock }, blocks, control, step);
  return factors;
}
