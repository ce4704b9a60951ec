// Time series, such as the level of each band in each frame, and what the extractors compute from them.
// This runs in browsers too, so the kernels are handed in.
import type { mixRows } from "../../compute/portable/dense/mix-rows.js";
import type * as audio from "../../compute/portable/audio/index.js";

export type AudioKernels = typeof audio & { mixRows: typeof mixRows };

/** A row of `frameCount` values for each series. */
export interface Series {
  values: Float32Array;
  frameCount: number;
}

/** Each list has a number for each row. */
export interface SeriesMoments {
  mean: number[];
  meanDeviation: number[];
  variance: number[];
  skew: number[];
}

/** Turns a natural logarithm of power into decibels. */
export const DECIBELS = 10 / Math.LN10;

/** Keeps the moments of a constant series finite. It is far below any audible change of level. */
const LEAST_VARIANCE = 1e-2;

export function range(length: number): number[] {
  const numbers = [];
  for (let at = 0; at < length; at++) numbers.push(at);
  return numbers;
}

export function sum(values: ArrayLike<number>): number {
  let total = 0;
  for (let at = 0; at < values.length; at++) total += values[at];
  return total;
}

export function createSeries(rowCount: number, frameCount: number): Series {
  return { values: new Float32Array(rowCount * frameCount), frameCount };
}

/** Two running sums, so that an addition need not wait for the one before. */
export function sumSquares(values: Float32Array, start: number, end: number): number {
  let even = 0;
  let odd = 0;
  let at = start;
  for (; at + 1 < end; at += 2) {
    even += values[at] * values[at];
    odd += values[at + 1] * values[at + 1];
  }
  return even + odd + (at < end ? values[at] * values[at] : 0);
}

/** The position of the largest value. */
export function argmax(values: readonly number[]): number {
  return values.indexOf(Math.max(...values));
}

/** A view of `count` rows from `first`. */
export function selectRows({ values, frameCount }: Series, first: number, count = 1): Series {
  return { values: values.subarray(first * frameCount, (first + count) * frameCount), frameCount };
}

export function splitRows(series: Series): Float32Array[] {
  return range(series.values.length / series.frameCount).map((row) => selectRows(series, row).values);
}

/** A weighted sum of the rows of `series` for each row of `weights`. */
export function combineRows(kernels: AudioKernels, series: Series, weights: readonly number[][]): Series {
  const combined = createSeries(weights.length, series.frameCount);
  const k = weights[0].length;
  const rows = new Int32Array(weights.length * k);
  const flat = new Float32Array(rows.length);
  for (let at = 0; at < rows.length; at++) rows[at] = at % k;
  weights.forEach((row, at) => flat.set(row, at * k));
  kernels.mixRows({
    matrix: series.values,
    width: series.frameCount,
    rows,
    weights: flat,
    k,
    out: combined.values,
  });
  return combined;
}

/** The moments of each row or, given a `lag`, of the differences between values that far apart. */
export function measureMoments(
  kernels: AudioKernels,
  { values, frameCount }: Series,
  lag = 0,
): SeriesMoments {
  const rows = range(values.length / frameCount);
  const out = new Float64Array(4 * rows.length);
  kernels.rowMoments({ matrix: values, width: frameCount, lag, out });
  return {
    mean: rows.map((row) => out[4 * row]),
    meanDeviation: rows.map((row) => out[4 * row + 1]),
    variance: rows.map((row) => out[4 * row + 2]),
    skew: rows.map((row) => out[4 * row + 3] / (out[4 * row + 2] + LEAST_VARIANCE) ** 1.5),
  };
}

/** The logarithm of each row's standard deviation, which is closer to normal than the deviation is. */
export function logSpreads({ variance }: SeriesMoments): number[] {
  return variance.map((value) => 0.5 * Math.log(value + LEAST_VARIANCE));
}

/** The autocorrelation of each row, at lags from 0. */
export function autocorrelateRows(kernels: AudioKernels, series: Series, lagCount: number): Series {
  const lags = createSeries(series.values.length / series.frameCount, lagCount);
  kernels.autocorrelate({ matrix: series.values, width: series.frameCount, lagCount, out: lags.values });
  return lags;
}

/** Subtracts each row's mean, in place. */
export function centreRows(kernels: AudioKernels, series: Series): Series {
  const { mean } = measureMoments(kernels, series);
  splitRows(series).forEach((row, index) => {
    const centre = mean[index];
    for (let at = 0; at < row.length; at++) row[at] -= centre;
  });
  return series;
}

/** Repeats `samples` until there are `length` of them, if there are fewer. */
export function repeatToLength(samples: Float32Array, length: number): Float32Array {
  if (samples.length >= length) return samples;
  const repeated = new Float32Array(length);
  for (let at = 0; at < length && samples.length > 0; at += samples.length) {
    repeated.set(samples.subarray(0, length - at), at);
  }
  return repeated;
}

/** A copy that is held within 60 dB above full scale, so that no power of it overflows a 32-bit float. */
export function limitSamples(samples: Float32Array): Float32Array {
  const limited = new Float32Array(samples.length);
  for (let at = 0; at < samples.length; at++) {
    const sample = samples[at];
    limited[at] = Math.abs(sample) <= 1000 ? sample : 1000 * Math.sign(sample);
  }
  return limited;
}
