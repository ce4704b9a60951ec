// The standard extractor. Exported models run this folder in a browser, so nothing in it may import Node.
import { type AudioKernels, centreRows, combineRows, range } from "../series.js";
import { analyse, MEL_COUNT } from "./analysis.js";
import { GROUP_NAMES } from "./columns.js";
import { describeDynamics, measureLoudness } from "./dynamics.js";
import { describeHarmony, estimateKey, measureNotes } from "./harmony.js";
import { describeRhythm, estimateTempo, measureOnsets } from "./rhythm.js";
import { describeTimbre } from "./timbre.js";

/** Averages the mel bands in fours. */
const ENVELOPE_WEIGHTS = range(MEL_COUNT / 4).map((group) =>
  range(MEL_COUNT).map((band) => (band >> 2 === group ? 0.25 : 0)),
);

/** The values of `STANDARD_COLUMNS`, from mono samples at 22,050 Hz. */
export function computeStandardFeatures(kernels: AudioKernels, samples: Float32Array): Float32Array {
  const analysis = analyse(kernels, samples);
  const envelopes = centreRows(kernels, combineRows(kernels, analysis.mel, ENVELOPE_WEIGHTS));
  const onsets = measureOnsets(kernels, analysis.mel);
  const notes = measureNotes(kernels, analysis.pitches);
  const groups = {
    ...describeTimbre(kernels, analysis),
    ...describeDynamics(kernels, envelopes),
    ...describeRhythm(kernels, envelopes, onsets),
    ...describeHarmony(kernels, notes),
  };
  const { key, mode } = estimateKey(kernels, notes);
  const descriptions = [estimateTempo(kernels, onsets), key, mode, measureLoudness(analysis)];
  return Float32Array.from([...descriptions, ...GROUP_NAMES.flatMap((name) => groups[name])]);
}
