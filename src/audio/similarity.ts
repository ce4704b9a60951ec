// Which tracks sound alike: the cosine of their features, standardised over the collection.
import { Random } from "../compute/random.js";
import type { Analysis } from "./analyse.js";
import type { Extractor } from "./features/extractor.js";
import { listModelColumns } from "./columns.js";

/** A track's place in the collection, and its similarity from −1 to 1. */
export interface Neighbour {
  row: number;
  score: number;
}

/** Standardised values are clipped to this, so that one odd feature cannot decide a comparison. */
const MAX_DEVIATIONS = 3;
/** A radio draws each song from the best few. */
const RADIO_CHOICES = 4;
const RADIO_POOL_PER_SONG = 8;
/** How many songs pass before an artist is heard again, where others are at hand. */
const ARTIST_GAP = 3;

interface FeatureScaling {
  columns: number[];
  means: Float64Array;
  deviations: Float64Array;
}

function fitScaling(extractor: Extractor, rows: readonly Float32Array[]): FeatureScaling {
  const columns = listModelColumns(extractor);
  const [means, variances] = [new Float64Array(columns.length), new Float64Array(columns.length)];
  for (const row of rows) for (let at = 0; at < columns.length; at++) means[at] += row[columns[at]];
  for (let at = 0; at < columns.length; at++) means[at] /= rows.length;
  for (const row of rows)
    for (let at = 0; at < columns.length; at++) variances[at] += (row[columns[at]] - means[at]) ** 2;
  return { columns, means, deviations: variances.map((total) => Math.sqrt(total / rows.length)) };
}

function dot(left: Float32Array, right: Float32Array): number {
  let total = 0;
  for (let at = 0; at < left.length; at++) total += left[at] * right[at];
  return total;
}

function scaleToLength(vector: Float32Array, length: number): Float32Array {
  const scale = length / (Math.sqrt(dot(vector, vector)) || 1);
  for (let at = 0; at < vector.length; at++) vector[at] *= scale;
  return vector;
}

export class SimilarityIndex {
  /** A unit vector for each track. */
  readonly vectors: Float32Array[];
  private readonly scalings: FeatureScaling[];

  constructor({ extractors, tracks }: Pick<Analysis, "extractors" | "tracks">) {
    this.scalings = extractors.map((extractor, at) =>
      fitScaling(
        extractor,
        tracks.map(({ values }) => values[at]),
      ),
    );
    this.vectors = tracks.map(({ values }) => this.embed(values));
  }

  /** The unit vector of a track's features. Each extractor weighs the same, however many columns it has. */
  embed(values: readonly Float32Array[]): Float32Array {
    const vector = new Float32Array(this.scalings.reduce((total, { columns }) => total + columns.length, 0));
    let start = 0;
    for (const [which, { columns, means, deviations }] of this.scalings.entries()) {
      const part = vector.subarray(start, (start += columns.length));
      for (let at = 0; at < part.length; at++) {
        const standard = deviations[at] > 0 ? (values[which][columns[at]] - means[at]) / deviations[at] : 0;
        part[at] = Math.max(-MAX_DEVIATIONS, Math.min(MAX_DEVIATIONS, standard));
      }
      scaleToLength(part, Math.sqrt(1 / this.scalings.length));
    }
    return vector;
  }

  /** The `k` tracks nearest to `vector`, best first, without the rows in `excluded`. */
  findNearest(vector: Float32Array, k: number, excluded: readonly number[]): Neighbour[] {
    const isExcluded = new Set(excluded);
    return this.vectors
      .map((other, row) => ({ row, score: Math.max(-1, Math.min(1, dot(vector, other))) }))
      .filter(({ row }) => !isExcluded.has(row))
      .sort((a, b) => b.score - a.score)
      .slice(0, k);
  }

  /** A sequence without repeats in which each track is near both the seeds and the track before it. */
  planRadio(
    seeds: readonly number[],
    k: number,
    seed: number,
    artists: readonly (string | undefined)[],
  ): Neighbour[] {
    const centre = new Float32Array(this.vectors[0].length);
    for (const row of seeds) for (let at = 0; at < centre.length; at++) centre[at] += this.vectors[row][at];
    const pool = new Set(this.findNearest(scaleToLength(centre, 1), k * RADIO_POOL_PER_SONG, seeds));
    const random = new Random(seed);
    const played: Neighbour[] = [];
    while (played.length < k && pool.size > 0) {
      const recent = [...seeds.slice(-1), ...played.map(({ row }) => row)].slice(-ARTIST_GAP);
      const last = this.vectors[recent[recent.length - 1]];
      const heard = new Set(recent.map((row) => artists[row]).filter(Boolean));
      const fresh = [...pool].filter(({ row }) => !heard.has(artists[row]));
      const best = (fresh.length > 0 ? fresh : [...pool])
        .slice(0, RADIO_CHOICES * RADIO_POOL_PER_SONG)
        .map((candidate) => ({ candidate, fit: candidate.score + dot(last, this.vectors[candidate.row]) }))
        .sort((a, b) => b.fit - a.fit)
        .slice(0, RADIO_CHOICES);
      // Squaring favours the first of the choices.
      const { candidate } = best[Math.floor(random.uniform() ** 2 * best.length)];
      pool.delete(candidate);
      played.push(candidate);
    }
    return played;
  }
}
