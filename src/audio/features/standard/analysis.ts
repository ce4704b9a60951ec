// The two passes over the samples. Every feature is computed from the series that they leave.
import type { Bands, FilterBank, Framing } from "../../../compute/portable/audio/spectrogram.js";
import { binFrequencies, hannWindow, melFilters, packFilters } from "../filters.js";
import {
  type AudioKernels,
  createSeries,
  DECIBELS,
  range,
  repeatToLength,
  selectRows,
  type Series,
  sum,
  sumSquares,
} from "../series.js";

export const SAMPLE_RATE = 22050;
const HOP = 256;
export const FRAME_RATE = SAMPLE_RATE / HOP;
export const MEL_COUNT = 40;
/** Semitones from C2. */
export const PITCH_COUNT = 60;
const PITCH_HOP = 1024;
const CONTRAST_EDGES = [40, 200, 400, 600, 850, 1200, 1700, 2400, 3400, 5000, 8000];
const CONTRAST_COUNT = CONTRAST_EDGES.length - 1;
/** Relative to white noise of the same level. Quieter detail is what codecs and dither change. */
const FLOOR = 1e-5;
const LEAST_POWER = 1e-20;
const LEAST_SAMPLES = SAMPLE_RATE;

/** All but `meanPower` are measured after the clip is scaled to unit power. */
export interface ClipFrames {
  meanPower: number;
  /** The level of each mel band, in decibels. */
  mel: Series;
  /** The geometric mean of the power in each of some wider bands, over its arithmetic mean, in decibels. */
  flatness: Series;
  /** The same for the square of the mean magnitude, which depends more on the peaks. */
  contrast: Series;
  /** The mean square after the K-weighting of ITU-R BS.1770. */
  weightedPower: Float32Array;
  /** The power on each semitone, in longer frames. */
  pitches: Series;
}

/** The power gain of the two filters of ITU-R BS.1770, whose coefficients are for 48 kHz. */
function weighForLoudness(hertz: number): number {
  const angle = (2 * Math.PI * hertz) / 48000;
  const gain = (a: number, b: number, c: number): number =>
    ((a + c) * Math.cos(angle) + b) ** 2 + ((a - c) * Math.sin(angle)) ** 2;
  const shelf =
    gain(1.53512485958697, -2.69169618940638, 1.19839281085285) /
    gain(1, -1.69065929318241, 0.73248077421585);
  return (shelf * gain(1, -2, 1)) / gain(1, -1.99004745483398, 0.99007225036621);
}

function averaging(weights: number[]): number[] {
  const total = sum(weights);
  return weights.map((weight) => weight / total);
}

/** A window under which white noise of unit power has unit power in every bin. */
function unitWindow(length: number): Float32Array {
  return hannWindow(length).map((value) => value / Math.sqrt(0.375 * length));
}

interface Design {
  window: Float32Array;
  pitchWindow: Float32Array;
  power: FilterBank;
  wide: FilterBank;
  pitch: FilterBank;
}

function designFilters(): Design {
  const frequencies = binFrequencies(SAMPLE_RATE, 1024);
  // The two lowest bins would pick up a constant offset.
  const mel = melFilters(frequencies, MEL_COUNT, 8000).map((row) => averaging(row.fill(0, 0, 2)));
  const wide = range(CONTRAST_COUNT).map((band) =>
    averaging(
      frequencies.map((hertz) => +(hertz >= CONTRAST_EDGES[band] && hertz < CONTRAST_EDGES[band + 1])),
    ),
  );
  const loudness = frequencies.map((hertz) => weighForLoudness(hertz) / 512);
  const semitones = binFrequencies(SAMPLE_RATE, 4096)
    .slice(0, 400)
    .map((hertz) => 12 * Math.log2(hertz / 440) + 33);
  const pitch = range(PITCH_COUNT).map((note) =>
    semitones.map((at) => Math.max(0, 1 - Math.abs(at - note) / 0.75)),
  );
  return {
    window: unitWindow(1024),
    pitchWindow: unitWindow(4096),
    power: packFilters([...mel, ...wide, loudness]),
    wide: packFilters(wide),
    pitch: packFilters(pitch),
  };
}

let design: Design | undefined;

function measurePower(samples: Float32Array): number {
  return Math.max(sumSquares(samples, 0, samples.length) / (samples.length || 1), LEAST_POWER);
}

/** Leaves out what is 40 dB below the clip's level at each end, such as an encoder's padding. */
function trimSilence(samples: Float32Array, power: number): Float32Array {
  const threshold = 0.01 * Math.sqrt(power);
  const isLoud = (sample: number): boolean => Math.abs(sample) > threshold;
  return samples.subarray(Math.max(0, samples.findIndex(isLoud)), samples.findLastIndex(isLoud) + 1);
}

export function analyse(kernels: AudioKernels, clip: Float32Array): ClipFrames {
  design ??= designFilters();
  const clipPower = measurePower(clip);
  const trimmed = trimSilence(clip, clipPower);
  const meanPower = (clipPower * (clip.length || 1)) / (trimmed.length || 1);
  const samples = repeatToLength(trimmed, LEAST_SAMPLES);
  const scale = Math.sqrt(meanPower);
  function frame(unit: Float32Array, hop: number): Framing {
    const window = new Float32Array(unit.length);
    for (let at = 0; at < unit.length; at++) window[at] = unit[at] / scale;
    return {
      samples,
      window,
      hop,
      padding: 0,
      frameCount: 1 + Math.floor((samples.length - unit.length) / hop),
    };
  }
  const into = (bank: FilterBank, { values }: Series): Bands => ({ ...bank, out: values });

  const short = frame(design.window, HOP);
  const power = createSeries(MEL_COUNT + CONTRAST_COUNT + 1, short.frameCount);
  const contrast = createSeries(CONTRAST_COUNT, short.frameCount);
  const flatness = createSeries(CONTRAST_COUNT, short.frameCount);
  kernels.bandSpectrogram({
    ...short,
    floor: FLOOR,
    power: into(design.power, power),
    magnitude: into(design.wide, contrast),
    logPower: into(design.wide, flatness),
  });
  const levels = selectRows(power, 0, MEL_COUNT + CONTRAST_COUNT).values;
  kernels.logarithms({ values: levels, offset: 0, scale: DECIBELS, out: levels });
  kernels.logarithms({ values: contrast.values, offset: 0, scale: 2 * DECIBELS, out: contrast.values });
  const wideLevels = selectRows(power, MEL_COUNT, CONTRAST_COUNT).values;
  for (let at = 0; at < wideLevels.length; at++) {
    contrast.values[at] -= wideLevels[at];
    flatness.values[at] = DECIBELS * flatness.values[at] - wideLevels[at];
  }

  const long = frame(design.pitchWindow, PITCH_HOP);
  const pitches = createSeries(PITCH_COUNT, long.frameCount);
  kernels.bandSpectrogram({ ...long, floor: FLOOR, power: into(design.pitch, pitches) });

  return {
    meanPower,
    mel: selectRows(power, 0, MEL_COUNT),
    flatness,
    contrast,
    weightedPower: selectRows(power, MEL_COUNT + CONTRAST_COUNT).values,
    pitches,
  };
}
