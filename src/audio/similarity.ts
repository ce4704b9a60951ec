// Which tracks sound alike: the cosine of their features, standardised over the collection.
import { kernels } from "../compute/kernels.js";
import { dot } from "../compute/portable/dense/dot-products.js";
import type { LikedSong } from "../lists/scorer.js";
import type { Analysis } from "./analyse.js";
import { listModelColumns } from "./columns.js";
import type { Extractor } from "./features/extractor.js";

/** Standardised values are clipped to this, so that one odd feature cannot decide a comparison. */
const MAX_DEVIATIONS = 3;

/** A column's standard value is its distance from the mean, times its scale. */
interface FeatureScaling {
  columns: Int32Array;
  means: Float64Array;
  scales: Float64Array;
}

function fitScaling(extractor: Extractor, rows: readonly Float32Array[]): FeatureScaling {
  const columns = Int32Array.from(listModelColumns(extractor));
  const sums = new Float64Array(columns.length);
  const squares = new Float64Array(columns.length);
  // Measuring from the first row keeps the sums small, and leaves a constant column at exactly 0.
  const origin = Float64Array.from(columns, (column) => rows[0][column]);
  for (const row of rows) {
    for (let at = 0; at < columns.length; at++) {
      const offset = row[columns[at]] - origin[at];
      sums[at] += offset;
      squares[at] += offset * offset;
    }
  }
  const variances = squares.map((total, at) => total / rows.length - (sums[at] / rows.length) ** 2);
  return {
    columns,
    means: origin.map((value, at) => value + sums[at] / rows.length),
    scales: variances.map((variance) => (variance > 0 ? 1 / Math.sqrt(variance) : 0)),
  };
}

export class SimilarityIndex {
  readonly size: number;
  readonly width: number;
  /** A unit vector of `width` numbers for each track, end to end. */
  readonly vectors: Float32Array;
  readonly #scalings: FeatureScaling[];

  constructor({ extractors, tracks }: Pick<Analysis, "extractors" | "tracks">) {
    this.#scalings = extractors.map((extractor, at) =>
      fitScaling(
        extractor,
        tracks.map(({ values }) => values[at]),
      ),
    );
    this.size = tracks.length;
    this.width = this.#scalings.reduce((total, { columns }) => total + columns.length, 0);
    this.vectors = new Float32Array(this.size * this.width);
    tracks.forEach(({ values }, row) => this.embed(values, this.vectorAt(row)));
  }

  vectorAt(row: number): Float32Array {
    return this.vectors.subarray(row * this.width, (row + 1) * this.width);
  }

  /** The unit vector of a track's features. Each extractor weighs the same, however many columns it has. */
  embed(values: readonly Float32Array[], vector: Float32Array = new Float32Array(this.width)): Float32Array {
    let start = 0;
    for (const [which, { columns, means, scales }] of this.#scalings.entries()) {
      const row = values[which];
      let squares = 0;
      for (let at = 0; at < columns.length; at++) {
        let standard = (row[columns[at]] - means[at]) * scales[at];
        if (Math.abs(standard) > MAX_DEVIATIONS) standard = Math.sign(standard) * MAX_DEVIATIONS;
        vector[start + at] = standard;
        squares += standard * standard;
      }
      const scale = 1 / (Math.sqrt(squares * this.#scalings.length) || 1);
      for (let at = 0; at < columns.length; at++) vector[start + at] *= scale;
      start += columns.length;
    }
    return vector;
  }

  /** The weighted mean of some tracks' vectors and of `others`, which weigh 1. It is all zeros if there are none. */
  average(liked: readonly LikedSong[], others: readonly Float32Array[] = []): Float32Array {
    const parts = [
      ...liked.map(({ song, weight }) => ({ vector: this.vectorAt(song), weight })),
      ...others.map((vector) => ({ vector, weight: 1 })),
    ];
    const total = parts.reduce((sum, { weight }) => sum + weight, 0);
    const mean = new Float32Array(this.width);
    for (const { vector, weight } of parts) {
      for (let at = 0; at < mean.length; at++) mean[at] += (weight / total) * vector[at];
    }
    return mean;
  }

  /** The similarity of two tracks, from −1 to 1. */
  compareRows(row: number, other: number): number {
    return dot(this.vectors, row * this.width, this.vectors, other * this.width, this.width);
  }

  /** Every track's similarity to a vector. For a mean of vectors, that is its mean similarity to them. */
  compare(vector: Float32Array, out: Float32Array = new Float32Array(this.size)): Float32Array {
    const { vectors: targets, size: targetCount, width } = this;
    kernels().dotProducts({ queries: vector, queryRows: Int32Array.of(0), targets, targetCount, width, out });
    // Rounding can take a track's similarity to its own copy just past 1.
    for (let row = 0; row < out.length; row++) if (Math.abs(out[row]) > 1) out[row] = Math.sign(out[row]);
    return out;
  }
}
