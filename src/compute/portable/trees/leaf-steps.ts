// The steps that split a leaf of a boosted tree.
import { BINS, MISSING_BIN } from "./bin-rows.js";

const { fround } = Math;

/** A feature's histogram: running totals over its bins of the hessians, and then of the gradients. */
export const HISTOGRAM_SIZE = 2 * BINS;

export interface GradientHistogramInput {
  /** The bin of each value, at `row × stride + feature`. */
  bins: Uint8Array;
  stride: number;
  /** The leaf's rows. */
  rows: Int32Array;
  /** A hessian and a gradient for every row of `bins`. */
  gradients: Int32Array;
  /** The features to do. */
  start: number;
  end: number;
  /** `HISTOGRAM_SIZE` numbers for each feature; overwritten. */
  out: Int32Array;
  /** The parent's histograms, where given. `out` is taken from them, which leaves the sibling's. */
  parent?: Int32Array;
}

export function gradientHistogram({
  bins,
  stride,
  rows,
  gradients,
  start,
  end,
  out,
  parent,
}: GradientHistogramInput): void {
  out.fill(0, start * HISTOGRAM_SIZE, end * HISTOGRAM_SIZE);
  for (let at = 0; at < rows.length; at++) {
    const row = rows[at];
    const hessian = gradients[2 * row];
    const gradient = gradients[2 * row + 1];
    for (let feature = start; feature < end; feature++) {
      const slot = feature * HISTOGRAM_SIZE + bins[row * stride + feature];
      out[slot] += hessian;
      out[slot + BINS] += gradient;
    }
  }
  for (let slot = start * HISTOGRAM_SIZE; slot < end * HISTOGRAM_SIZE; slot++) {
    if (slot % BINS > 0) out[slot] += out[slot - 1];
    if (parent) parent[slot] -= out[slot];
  }
}

export interface SumHistogramsInput {
  histograms: Int32Array;
  /** Where each set of histograms starts; there is at least one. */
  offsets: Int32Array;
  /** The features to do. The others' places in `out` are left as they are. */
  features: Uint16Array;
  out: Int32Array;
}

export function sumHistograms({ histograms, offsets, features, out }: SumHistogramsInput): void {
  for (const feature of features) {
    const [start, end] = [feature * HISTOGRAM_SIZE, (feature + 1) * HISTOGRAM_SIZE];
    out.fill(0, start, end);
    for (const offset of offsets) for (let at = start; at < end; at++) out[at] += histograms[offset + at];
  }
}

export interface BestGradientSplitInput {
  histograms: Int32Array;
  /** The features to try. */
  features: Uint16Array;
  /** The penalty λ, and the least sum that a side may have (at least 1), both in the hessians' units. */
  reg: number;
  minHessian: number;
  /** Receives the feature, the last bin to go left, 1 if missing values go left, and the left's hessian and gradient. */
  out: Int32Array;
}

/**
 * Finds the split with the highest Σ G² / (H + λ) over its two sides; gives 1, or 0 if there is none.
 * Ties go to the first feature, then to sending missing values right, then to the lowest bin.
 */
export function bestGradientSplit({
  histograms,
  features,
  reg,
  minHessian,
  out,
}: BestGradientSplitInput): number {
  const side = (hessian: number, gradient: number): number =>
    fround(fround(fround(gradient) ** 2) / fround(fround(hessian) + fround(reg)));
  let best = -Infinity;
  for (const feature of features) {
    const first = feature * HISTOGRAM_SIZE;
    const allHessian = histograms[first + MISSING_BIN];
    const allGradient = histograms[first + BINS + MISSING_BIN];
    const missingHessian = allHessian - histograms[first + MISSING_BIN - 1];
    const missingGradient = allGradient - histograms[first + BINS + MISSING_BIN - 1];
    for (let missingLeft = 0; missingLeft <= Number(missingHessian > 0); missingLeft++) {
      for (let bin = 0; bin < MISSING_BIN; bin++) {
        const hessian = histograms[first + bin] + missingLeft * missingHessian;
        if (hessian < minHessian || allHessian - hessian < minHessian) continue;
        const gradient = histograms[first + BINS + bin] + missingLeft * missingGradient;
        const score = fround(side(hessian, gradient) + side(allHessian - hessian, allGradient - gradient));
        if (score <= best) continue;
        best = score;
        out.set([feature, bin, missingLeft, hessian, gradient]);
      }
    }
  }
  return Number(best > -Infinity);
}

export interface PartitionRowsInput {
  rows: Int32Array;
  /** Working memory, at least as long as `rows`. */
  spare: Int32Array;
  /** One feature's bin for every row. */
  column: Uint8Array;
  /** The last bin to go left; never the bin of missing values. */
  bin: number;
  missingLeft: boolean;
}

/** Moves the rows that go left to the front, keeping the order on each side, and gives their count. */
export function partitionRows({ rows, spare, column, bin, missingLeft }: PartitionRowsInput): number {
  // Adding 1 wraps the bin of missing values round to 0.
  const shift = Number(missingLeft);
  let left = 0;
  for (let at = 0; at < rows.length; at++) {
    const row = rows[at];
    rows[left] = spare[at - left] = row;
    left += Number(((column[row] + shift) & MISSING_BIN) <= bin + shift);
  }
  rows.set(spare.subarray(0, rows.length - left), left);
  return left;
}
