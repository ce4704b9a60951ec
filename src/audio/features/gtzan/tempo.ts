// The tempo that librosa's beat_track gives.
import { hannWindow } from "../filters.js";
import {
  argmax,
  type AudioKernels,
  autocorrelateRows,
  createSeries,
  type Series,
  splitRows,
} from "../series.js";
import { FFT_SIZE, HOP, SAMPLE_RATE } from "./framing.js";

const FRAME_RATE = SAMPLE_RATE / HOP;
const WINDOW = hannWindow(Math.floor(8 * FRAME_RATE));
const ONSET_DELAY = FFT_SIZE / (2 * HOP);
const LIKELIEST_TEMPO = 120;
const FASTEST_TEMPO = 320;

/** The median rise in level among the bands. */
function measureOnsets({ values, frameCount }: Series): Float32Array {
  const bandCount = values.length / frameCount;
  const onsets = new Float32Array(frameCount);
  const rises = new Float32Array(bandCount);
  for (let frame = 1; frame + ONSET_DELAY < frameCount; frame++) {
    let count = 0;
    for (let at = frame; at < values.length; at += frameCount) {
      rises[count] = values[at] - values[at - 1];
      count += +(rises[count] > 0);
    }
    // A fall counts as no rise, so the median is among the rises only if half the bands rose.
    const upper = count - bandCount / 2;
    if (upper < 0) continue;
    const sorted = rises.subarray(0, count).sort();
    onsets[frame + ONSET_DELAY] = (sorted[upper] + (upper > 0 ? sorted[upper - 1] : 0)) / 2;
  }
  return onsets;
}

/** The mean of the local autocorrelations, each scaled to 1 at lag 0. */
function averageTempogram(kernels: AudioKernels, onsets: Float32Array): Float64Array {
  const width = WINDOW.length;
  const margin = width / 2;
  // The ends ramp down to zero. The first onset is zero already.
  const padded = new Float32Array(onsets.length + width);
  padded.set(onsets, margin);
  for (let step = 1; step <= margin; step++) {
    padded[margin + onsets.length - 1 + step] = onsets[onsets.length - 1] * (1 - step / margin);
  }
  const windows = createSeries(onsets.length, width);
  splitRows(windows).forEach((row, frame) => {
    for (let at = 0; at < width; at++) row[at] = padded[frame + at] * WINDOW[at];
  });
  const means = new Float64Array(width);
  for (const lags of splitRows(autocorrelateRows(kernels, windows, width))) {
    const scale = 1 / ((lags[0] || 1) * onsets.length);
    for (let lag = 0; lag < width; lag++) means[lag] += scale * lags[lag];
  }
  return means;
}

/** In beats a minute, from mel levels in decibels. A sound without onsets gives 0. */
export function estimateTempo(kernels: AudioKernels, mel: Series): number {
  const onsets = measureOnsets(mel);
  if (onsets.every((rise) => rise === 0)) return 0;
  const tempoAt = (lag: number): number => (60 * FRAME_RATE) / lag;
  const scores = Array.from(averageTempogram(kernels, onsets), (strength, lag) =>
    tempoAt(lag) < FASTEST_TEMPO
      ? Math.log1p(1e6 * strength) - 0.5 * Math.log2(tempoAt(lag) / LIKELIEST_TEMPO) ** 2
      : -Infinity,
  );
  return tempoAt(argmax(scores));
}
