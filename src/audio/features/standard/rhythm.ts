import { hannWindow, packFilters } from "../filters.js";
import {
  argmax,
  type AudioKernels,
  autocorrelateRows,
  centreRows,
  combineRows,
  createSeries,
  measureMoments,
  range,
  selectRows,
  type Series,
  splitRows,
  sum,
} from "../series.js";
import { FRAME_RATE, MEL_COUNT } from "./analysis.js";
import type { FeatureGroups } from "./columns.js";

/** In mel bands: bass, middle and treble. */
const REGISTER_EDGES = [0, 4, 20, MEL_COUNT];
const ONSET_LAG = 2;
/** In frames, from 0.09 to 2.7 seconds. */
export const PERIOD_EDGES = [8, 13, 20, 30, 45, 68, 102, 153, 230];

/** In bins of a 3-second window, from 0.3 to 43 Hz. */
const MODULATION_EDGES = [1, 2, 4, 7, 12, 20, 34, 60, 129];
const MODULATION_WINDOW = hannWindow(256);
const MODULATION_HOP = 64;
const MODULATION_FILTERS = packFilters(
  MODULATION_EDGES.slice(1).map((end, at) => range(end).map((bin) => +(bin >= MODULATION_EDGES[at]))),
);

/** Steps of a quarter of a beat a minute, from 50 to 220. */
const TEMPOS = range(681).map((step) => 50 + step / 4);
const LIKELIEST_TEMPO = 120;
const BEATS_COMPARED = 4;
/** In squared decibels a frame. Calm classical music scores three times this. */
const LEAST_PULSE = 0.1;

/** The mean rise in level within each register, less its mean over time. */
export function measureOnsets(kernels: AudioKernels, mel: Series): Series {
  const onsets = createSeries(REGISTER_EDGES.length - 1, mel.frameCount - ONSET_LAG);
  splitRows(onsets).forEach((rises, register) => {
    const first = REGISTER_EDGES[register];
    const bands = splitRows(selectRows(mel, first, REGISTER_EDGES[register + 1] - first));
    for (const levels of bands) addRises(rises, levels, 1 / bands.length);
  });
  return centreRows(kernels, onsets);
}

function addRises(rises: Float32Array, levels: Float32Array, weight: number): void {
  for (let at = 0; at < rises.length; at++) {
    const change = levels[at + ONSET_LAG] - levels[at];
    rises[at] += 0.5 * weight * (change + Math.abs(change));
  }
}

/** How an envelope's power is shared among slow and fast fluctuations, as logarithms. */
function measureModulation(kernels: AudioKernels, envelope: Float32Array): number[] {
  const frameCount = Math.ceil(envelope.length / MODULATION_HOP) + 1;
  const ranges = createSeries(MODULATION_EDGES.length - 1, frameCount);
  kernels.bandSpectrogram({
    samples: envelope,
    window: MODULATION_WINDOW,
    hop: MODULATION_HOP,
    padding: MODULATION_WINDOW.length / 2,
    frameCount,
    floor: 1e-3,
    power: { ...MODULATION_FILTERS, out: ranges.values },
  });
  const logs = measureMoments(kernels, ranges).mean.map(Math.log);
  const centre = sum(logs) / logs.length;
  return logs.map((value) => value - centre);
}

export function describeRhythm(
  kernels: AudioKernels,
  envelopes: Series,
  onsets: Series,
): FeatureGroups<"rhythm"> {
  const correlations = splitRows(autocorrelateRows(kernels, onsets, Math.max(...PERIOD_EDGES)));
  return {
    rhythm_modulation: splitRows(envelopes).flatMap((envelope) => measureModulation(kernels, envelope)),
    rhythm_periodicity: correlations.flatMap((lags) =>
      PERIOD_EDGES.slice(1).map(
        (end, at) => Math.max(...lags.subarray(PERIOD_EDGES[at], end)) / (lags[0] + 1),
      ),
    ),
  };
}

/**
 * The tempo at whose next few beats the onsets repeat best, in beats a minute. Like a listener, it prefers
 * tempos near 120 to their halves and doubles. A steady sound gives 0.
 */
export function estimateTempo(kernels: AudioKernels, onsets: Series): number {
  const beatFrames = (tempo: number): number => (60 * FRAME_RATE) / tempo;
  const lagCount = Math.ceil(BEATS_COMPARED * beatFrames(TEMPOS[0])) + 2;
  const lags = autocorrelateRows(kernels, combineRows(kernels, onsets, [[1, 1, 1]]), lagCount).values;
  const scores = TEMPOS.map((tempo) => {
    let total = 0;
    for (let beat = 1; beat <= BEATS_COMPARED; beat++) {
      const lag = beat * beatFrames(tempo);
      const below = Math.floor(lag);
      total += lags[below] + (lag - below) * (lags[below + 1] - lags[below]);
    }
    return total * Math.exp(-0.5 * Math.log2(tempo / LIKELIEST_TEMPO) ** 2);
  });
  const best = argmax(scores);
  return scores[best] > LEAST_PULSE * onsets.frameCount ? TEMPOS[best] : 0;
}
