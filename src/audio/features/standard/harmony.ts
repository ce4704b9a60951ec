// The features here are about the same in every key.
import {
  argmax,
  type AudioKernels,
  combineRows,
  createSeries,
  DECIBELS,
  logSpreads,
  measureMoments,
  range,
  type Series,
  splitRows,
  sum,
} from "../series.js";
import { PITCH_COUNT } from "./analysis.js";
import type { FeatureGroups } from "./columns.js";

const PITCH_CLASSES = range(12);
const CHROMA_WEIGHTS = PITCH_CLASSES.map((name) => range(PITCH_COUNT).map((note) => +(note % 12 === name)));
/** The cosine and sine of each term of the chroma's Fourier transform. A change of key only turns them. */
const FOURIER_WEIGHTS = range(6).flatMap((term) =>
  [Math.cos, Math.sin].map((wave) => PITCH_CLASSES.map((name) => wave((Math.PI * (term + 1) * name) / 6))),
);
/** In frames of 46 ms. */
const CHANGE_LAGS = [1, 4, 12];

/** Minor, then major: how well listeners found each note to fit a key (Krumhansl and Kessler, 1982). */
const KEY_PROFILES = [
  [6.33, 2.68, 3.52, 5.38, 2.6, 3.53, 2.54, 4.75, 3.98, 2.69, 3.34, 3.17],
  [6.35, 2.23, 3.48, 2.33, 4.38, 4.09, 2.52, 5.19, 2.39, 3.66, 2.29, 2.88],
].map((profile) => {
  const centred = profile.map((value) => value - sum(profile) / 12);
  return centred.map((value) => value / Math.hypot(...centred));
});

/** The magnitude on each semitone, and their sums by pitch class, scaled to a mean of 1 in each frame. */
export interface Notes {
  power: Series;
  magnitudes: Series;
  chroma: Series;
}

export function measureNotes(kernels: AudioKernels, power: Series): Notes {
  const { frameCount } = power;
  const magnitudes = createSeries(PITCH_COUNT, frameCount);
  for (let at = 0; at < power.values.length; at++) magnitudes.values[at] = Math.sqrt(power.values[at]);
  const chroma = combineRows(kernels, magnitudes, CHROMA_WEIGHTS);
  const means = combineRows(kernels, chroma, [PITCH_CLASSES.map(() => 1 / 12)]).values;
  for (const row of splitRows(chroma)) for (let at = 0; at < frameCount; at++) row[at] /= means[at];
  return { power, magnitudes, chroma };
}

function averageOctaves(values: number[]): number[] {
  return range(PITCH_COUNT / 12).map((octave) => sum(values.slice(12 * octave, 12 * octave + 12)) / 12);
}

function meanLength(x: Float32Array, y: Float32Array): number {
  let total = 0;
  for (let at = 0; at < x.length; at++) total += Math.sqrt(x[at] * x[at] + y[at] * y[at]);
  return total / x.length;
}

export function describeHarmony(
  kernels: AudioKernels,
  { power, magnitudes, chroma }: Notes,
): FeatureGroups<"harmony"> {
  const fourier = combineRows(kernels, chroma, FOURIER_WEIGHTS);
  const rows = splitRows(fourier);
  const { mean, variance } = measureMoments(kernels, fourier);
  const cosines = range(rows.length / 2).map((term) => 2 * term);
  const [overall, ...changes] = [0, ...CHANGE_LAGS].map(
    (lag) => 0.01 + sum(measureMoments(kernels, chroma, lag).variance),
  );

  const levels = createSeries(PITCH_COUNT, power.frameCount);
  kernels.logarithms({ values: power.values, offset: 0, scale: DECIBELS, out: levels.values });
  const [whole, fast, slow] = [0, 2, 8].map((lag) => measureMoments(kernels, levels, lag));
  const spectrum = measureMoments(kernels, magnitudes).mean.map(Math.log);
  const peaks = spectrum.map((value, at) =>
    Math.abs(value - (spectrum[Math.max(at - 1, 0)] + spectrum[Math.min(at + 1, PITCH_COUNT - 1)]) / 2),
  );
  return {
    harmony_profile: cosines.map((at) => Math.log(0.1 + Math.hypot(mean[at], mean[at + 1]))),
    harmony_chords: cosines.map((at) => Math.log(0.1 + meanLength(rows[at], rows[at + 1]))),
    harmony_variety: cosines.map((at) => Math.log(0.01 + variance[at] + variance[at + 1])),
    harmony_change: changes.map((change) => Math.log(change / overall)),
    harmony_peakiness: averageOctaves(peaks).map((peak) => Math.log(0.01 + peak)),
    harmony_note_change: [fast, slow].flatMap((moments) => averageOctaves(logSpreads(moments))),
    harmony_note_skew: [whole, fast].flatMap(({ skew }) => averageOctaves(skew)),
  };
}

/** The key whose profile correlates best with the mean chroma. */
export function estimateKey(kernels: AudioKernels, { chroma }: Notes): { key: number; mode: number } {
  const { mean } = measureMoments(kernels, chroma);
  const best = argmax(
    KEY_PROFILES.flatMap((profile) =>
      PITCH_CLASSES.map((key) => sum(profile.map((weight, step) => weight * mean[(key + step) % 12]))),
    ),
  );
  return { key: best % 12, mode: Math.floor(best / 12) };
}
