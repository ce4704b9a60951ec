// Estimates the key by matching the strength of each pitch class with published key profiles (Gómez, 2006).
// Only the peaks of a whitened, compressed spectrum count, so drums and one loud instrument do not decide it.
import type { FilterBank } from "../../compute/portable/audio/spectrogram.js";
import { binFrequencies, hannWindow, packFilters } from "./filters.js";
import { argmax, type AudioKernels, createSeries, range, repeatToLength, sum } from "./series.js";

export const KEY_SAMPLE_RATE = 22050;
/** 0.37 seconds, which tells semitones apart down to the bass. */
export const KEY_FRAME = 8192;

/** Five octaves from A1, with three bands for each semitone so that the tuning can be measured. */
const LOWEST_HERTZ = 55;
const LOWEST_PITCH_CLASS = 9;
const NOTES = 60;
const BANDS = 3 * NOTES;
/** The notes up to F♯3. */
const BASS_NOTES = 22;
/** In bands on each side: half an octave for whitening, and about a semitone for finding peaks. */
const WHITENING_REACH = 18;
const PEAK_REACH = 4;
/** Frames with less than this share of the mean power, −50 dB, are pauses. */
const PAUSE_SHARE = 1e-5;

// These three were chosen on other recordings than the ones that the key is scored on.
/** A note's third harmonic sounds a fifth above it, so that pitch class is evidence of the note too. */
const FIFTH_WEIGHT = 0.2;
/** The bass dwells on the tonic. */
const BASS_WEIGHT = 0.1;
/** Most songs are in a major key. */
const MAJOR_PRIOR = 0.03;

/** Turns differences between the keys' scores into log-odds. */
const SHARPNESS = 12;
/** Pitch classes that vary by less than this share of their mean, as in noise, lower the confidence. */
const CLEAR_VARIATION = 0.2;

/** Centres the values and scales them to unit length, so that a dot product of two is their correlation. */
function standardise(values: number[]): number[] {
  const centred = values.map((value) => value - sum(values) / values.length);
  const length = Math.hypot(...centred) || 1;
  return centred.map((value) => value / length);
}

/** Minor, then major: the raw and the gated profiles of Faraldo, Jordà and Herrera (2017), which weigh the same. */
const PROFILES = [
  [
    [1, 0.233, 0.3615, 0.3905, 0.2925, 0.3777, 0.1961, 0.7425, 0.2701, 0.2161, 0.4228, 0.2272],
    [1, 0, 0.36, 0.39, 0, 0.38, 0, 0.74, 0.27, 0, 0.42, 0.23],
  ],
  [
    [1, 0.1573, 0.42, 0.157, 0.5296, 0.3669, 0.1632, 0.7711, 0.1676, 0.3827, 0.2113, 0.2965],
    [1, 0, 0.42, 0, 0.53, 0.37, 0, 0.77, 0, 0.38, 0.21, 0.3],
  ],
].map((pair) => {
  const [raw, gated] = pair.map(standardise);
  return standardise(raw.map((value, step) => value + gated[step]));
});

let design: { window: Float32Array; bands: FilterBank } | undefined;

function designBands(): FilterBank {
  const frequencies = binFrequencies(KEY_SAMPLE_RATE, KEY_FRAME).filter(
    (hertz) => hertz < 2 ** 5 * LOWEST_HERTZ,
  );
  const rows = range(BANDS).map((band) => {
    const centre = LOWEST_HERTZ * 2 ** ((band - 1) / 36);
    const width = Math.max(centre * (2 ** (1 / 36) - 1), frequencies[1]);
    return frequencies.map((hertz) => Math.max(0, 1 - Math.abs(hertz - centre) / width));
  });
  return packFilters(rows);
}

/** The mean of each value and its neighbours. The values at the ends are repeated outward. */
function smooth(values: Float64Array, reach: number, out: Float64Array): void {
  const last = values.length - 1;
  let total = reach * values[0];
  for (let at = 0; at < reach; at++) total += values[at];
  for (let at = 0; at <= last; at++) {
    total += values[Math.min(last, at + reach)];
    out[at] = total / (2 * reach + 1);
    total -= values[Math.max(0, at - reach)];
  }
}

/**
 * How much of the spectrum's peaks lies in each band, summed over frames `hop` apart, which all weigh the same.
 * It takes mono samples at `KEY_SAMPLE_RATE`. The sums for the parts of a recording add up to that for all of it.
 */
export function sumPeaks(kernels: AudioKernels, clip: Float32Array, hop = KEY_FRAME / 2): Float64Array {
  const { window, bands } = (design ??= { window: hannWindow(KEY_FRAME), bands: designBands() });
  const samples = repeatToLength(clip, KEY_FRAME);
  const { values: power, frameCount } = createSeries(
    BANDS,
    1 + Math.floor((samples.length - KEY_FRAME) / hop),
  );
  kernels.bandSpectrogram({
    samples,
    window,
    hop,
    padding: 0,
    frameCount,
    floor: 0,
    power: { ...bands, out: power },
  });

  const totals = new Float64Array(BANDS);
  const frame = new Float64Array(BANDS);
  const around = new Float64Array(BANDS);
  let pause = 0;
  for (let at = 0; at < power.length; at++) pause += (PAUSE_SHARE * power[at]) / frameCount;
  for (let at = 0; at < frameCount; at++) {
    for (let band = 0; band < BANDS; band++) frame[band] = power[band * frameCount + at];
    if (sum(frame) <= pause) continue;
    for (let band = 0; band < BANDS; band++) frame[band] = Math.sqrt(Math.sqrt(frame[band]));
    smooth(frame, WHITENING_REACH, around);
    const floor = (0.05 * sum(frame)) / BANDS;
    for (let band = 0; band < BANDS; band++) frame[band] /= Math.sqrt(around[band] + floor);
    smooth(frame, PEAK_REACH, around);
    for (let band = 0; band < BANDS; band++) {
      const height = frame[band] - around[band];
      frame[band] = height + Math.abs(height);
    }
    const scale = 1 / (sum(frame) || 1);
    for (let band = 0; band < BANDS; band++) totals[band] += scale * frame[band];
  }
  return totals;
}

/** The strength of each semitone, read at the recording's own tuning. */
function readNotes(bands: Float64Array): number[] {
  const [flat, inTune, sharp] = range(3).map((third) =>
    sum(range(NOTES).map((note) => bands[3 * note + third])),
  );
  // The circular mean of the three positions, in bands from A = 440 Hz.
  const angle = Math.atan2((Math.sqrt(3) / 2) * (sharp - flat), inTune - (sharp + flat) / 2);
  const tuning = (3 * angle) / (2 * Math.PI);
  const weights = [-1, 0, 1].map((third) => Math.max(0, 1 - Math.abs(third - tuning)));
  return range(NOTES).map((note) => sum(weights.map((weight, third) => weight * bands[3 * note + third])));
}

/** Sums by pitch class, from C. */
function foldOctaves(notes: number[]): number[] {
  const chroma = range(12).fill(0);
  notes.forEach((strength, note) => (chroma[(note + LOWEST_PITCH_CLASS) % 12] += strength));
  return chroma;
}

/** `key` is 0 for C and `mode` is 1 for major. The confidence is about the chance that both are right. */
export function estimateKey(peaks: Float64Array): { key: number; mode: number; confidence: number } {
  const notes = readNotes(peaks);
  const chroma = foldOctaves(notes);
  const roots = standardise(chroma.map((value, name) => value + FIFTH_WEIGHT * chroma[(name + 7) % 12]));
  const bass = standardise(foldOctaves(notes.slice(0, BASS_NOTES)));
  const scores = PROFILES.flatMap((profile, mode) =>
    range(12).map((tonic) => {
      const correlation = sum(profile.map((weight, step) => weight * roots[(tonic + step) % 12]));
      return correlation + BASS_WEIGHT * bass[tonic] + MAJOR_PRIOR * mode || 0;
    }),
  );
  const best = argmax(scores);
  const share = 1 / sum(scores.map((score) => Math.exp(SHARPNESS * (score - scores[best]))));
  const mean = sum(chroma) / 12;
  const variation = Math.sqrt(sum(chroma.map((value) => (value / mean - 1) ** 2)) / 12) || 0;
  return {
    key: best % 12,
    mode: Math.floor(best / 12),
    confidence: share * Math.min(1, variation / CLEAR_VARIATION),
  };
}
