// The columns of the GTZAN table on Kaggle. Its author used librosa's defaults at a time when librosa mirrored
// a signal at its ends, so every choice here follows that.
import type { Framing } from "../../../compute/portable/audio/spectrogram.js";
import { cosineBasis, hannWindow, melFilters, packFilters } from "../filters.js";
import {
  type AudioKernels,
  combineRows,
  createSeries,
  DECIBELS,
  limitSamples,
  measureMoments,
  range,
  repeatToLength,
  type Series,
  splitRows,
  sumSquares,
} from "../series.js";
import { computeChroma } from "./chroma.js";
import { FFT_SIZE, FREQUENCIES, HOP, SAMPLE_RATE } from "./framing.js";
import { estimateTempo } from "./tempo.js";

const MEL_COUNT = 128;
const MFCC_COUNT = 20;
const DYNAMIC_RANGE = 80;
const ROLLOFF_SHARE = 0.85;
const WINDOW = hannWindow(FFT_SIZE);
const MFCC_WEIGHTS = cosineBasis(MFCC_COUNT, MEL_COUNT);

const meanAndVariance = (name: string): string[] => [`${name}_mean`, `${name}_var`];

export const GTZAN_COLUMNS = [
  ...["chroma_stft", "rms", "spectral_centroid", "spectral_bandwidth", "rolloff"].flatMap(meanAndVariance),
  ...["zero_crossing_rate", "harmony", "perceptr"].flatMap(meanAndVariance),
  "tempo",
  ...range(MFCC_COUNT).flatMap((at) => meanAndVariance(`mfcc${at + 1}`)),
];

function frameSamples(samples: Float32Array): Framing {
  const margin = FFT_SIZE / 2;
  const padded = new Float32Array(samples.length + FFT_SIZE);
  padded.set(samples, margin);
  for (let step = 1; step <= margin; step++) {
    padded[margin - step] = samples[step];
    padded[margin + samples.length - 1 + step] = samples[samples.length - 1 - step];
  }
  const frameCount = 1 + Math.floor(samples.length / HOP);
  return { samples: padded, window: WINDOW, hop: HOP, padding: 0, frameCount };
}

function summarise(values: Float32Array): [mean: number, variance: number] {
  const origin = values[0];
  let total = 0;
  let squares = 0;
  for (let at = 0; at < values.length; at++) {
    const value = values[at] - origin;
    total += value;
    squares += value * value;
  }
  const shift = total / values.length;
  return [origin + shift, Math.max(0, squares / values.length - shift * shift)];
}

function measureRms({ samples, frameCount }: Framing): Float32Array {
  const hopsInFrame = FFT_SIZE / HOP;
  const energies = new Float64Array(frameCount + hopsInFrame - 1).map((_, hop) =>
    sumSquares(samples, hop * HOP, (hop + 1) * HOP),
  );
  return new Float32Array(frameCount).map((_, frame) =>
    Math.sqrt(energies.subarray(frame, frame + hopsInFrame).reduce((a, b) => a + b) / FFT_SIZE),
  );
}

function measureZeroCrossings(samples: Float32Array, frameCount: number): Float32Array {
  const before = new Int32Array(samples.length);
  for (let at = 1; at < samples.length; at++) {
    before[at] = before[at - 1] + (+(samples[at] < -1e-10) ^ +(samples[at - 1] < -1e-10));
  }
  return new Float32Array(frameCount).map((_, frame) => {
    const last = Math.min(frame * HOP + FFT_SIZE / 2, samples.length) - 1;
    return (before[last] - before[Math.max(0, frame * HOP - FFT_SIZE / 2)]) / FFT_SIZE;
  });
}

/** The centroid, bandwidth and roll-off of each frame, in hertz. */
function measureShape(kernels: AudioKernels, magnitudes: Series): Float32Array[] {
  const weights = [0, 1, 2].map((power) => FREQUENCIES.map((hertz) => hertz ** power));
  const [totals, firsts, seconds] = splitRows(combineRows(kernels, magnitudes, weights));
  const centroids = firsts.map((first, at) => first / (totals[at] || 1));
  const bandwidths = seconds.map((second, at) =>
    Math.sqrt(Math.max(0, second / (totals[at] || 1) - centroids[at] ** 2)),
  );
  const remaining = totals.map((total) => ROLLOFF_SHARE * total);
  const binsBelow = new Int32Array(magnitudes.frameCount);
  for (const row of splitRows(magnitudes)) {
    for (let at = 0; at < row.length; at++) binsBelow[at] += +((remaining[at] -= row[at]) > 0);
  }
  return [centroids, bandwidths, Float32Array.from(binsBelow, (bin) => (bin * SAMPLE_RATE) / FFT_SIZE)];
}

/** The magnitude spectrogram, and the part of the signal that is not percussive. */
function separate(kernels: AudioKernels, framing: Framing): { magnitudes: Series; harmonic: Float32Array } {
  const { frameCount } = framing;
  const binCount = FREQUENCIES.length;
  const [real, imaginary, magnitudes, work] = range(4).map(() => new Float32Array(binCount * frameCount));
  kernels.stft({ ...framing, real, imaginary });
  kernels.keepHarmonicPart({ real, imaginary, binCount, frameCount, magnitudes, work });
  const harmonic = new Float32Array(framing.samples.length - FFT_SIZE);
  kernels.overlapAdd({ ...framing, samples: harmonic, padding: FFT_SIZE / 2, real, imaginary });
  for (let at = 0; at < harmonic.length; at++) {
    const isInside = at >= FFT_SIZE && at + FFT_SIZE < harmonic.length;
    harmonic[at] /= isInside ? 1.5 : sumSquaredWindows(at + FFT_SIZE / 2, frameCount);
  }
  return { magnitudes: { values: magnitudes, frameCount }, harmonic };
}

/** What overlap-adding multiplies a sample by. It is 1.5 except near the ends. */
function sumSquaredWindows(sample: number, frameCount: number): number {
  let total = 0;
  for (let at = sample % HOP; at < FFT_SIZE && at <= sample; at += HOP) {
    if ((sample - at) / HOP < frameCount) total += WINDOW[at] ** 2;
  }
  return total;
}

let melBank: ReturnType<typeof packFilters> | undefined;

function computeMelLevels(kernels: AudioKernels, framing: Framing): Series {
  melBank ??= packFilters(melFilters(FREQUENCIES, MEL_COUNT, SAMPLE_RATE / 2));
  const mel = createSeries(MEL_COUNT, framing.frameCount);
  const { values } = mel;
  kernels.bandSpectrogram({ ...framing, floor: 0, power: { ...melBank, out: values } });
  let least = 1e-10;
  const ratio = 10 ** (-DYNAMIC_RANGE / 10);
  for (let at = 0; at < values.length; at++) if (values[at] * ratio > least) least = values[at] * ratio;
  for (let at = 0; at < values.length; at++) if (values[at] < least) values[at] = least;
  kernels.logarithms({ values, offset: 0, scale: DECIBELS, out: values });
  return mel;
}

/** The values of `GTZAN_COLUMNS`, from mono samples at 22,050 Hz. */
export function computeGtzanFeatures(kernels: AudioKernels, clip: Float32Array): Float32Array {
  const samples = limitSamples(repeatToLength(clip, FFT_SIZE));
  const framing = frameSamples(samples);
  const { magnitudes, harmonic } = separate(kernels, framing);
  // The two masks add up to one.
  const percussive = samples.slice();
  for (let at = 0; at < samples.length; at++) percussive[at] -= harmonic[at];
  // That librosa left both parts silent after the last whole hop.
  for (const part of [harmonic, percussive]) part.fill(0, (framing.frameCount - 1) * HOP);
  const mel = computeMelLevels(kernels, framing);
  const mfcc = measureMoments(kernels, combineRows(kernels, mel, MFCC_WEIGHTS));
  const series = [
    computeChroma(kernels, framing, magnitudes).values,
    measureRms(framing),
    ...measureShape(kernels, magnitudes),
    measureZeroCrossings(samples, framing.frameCount),
    harmonic,
    percussive,
  ];
  return Float32Array.from([
    ...series.flatMap(summarise),
    estimateTempo(kernels, mel),
    ...mfcc.mean.flatMap((mean, at) => [mean, mfcc.variance[at]]),
  ]);
}
