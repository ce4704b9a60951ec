import { cosineBasis } from "../filters.js";
import { type AudioKernels, combineRows, logSpreads, measureMoments, range } from "../series.js";
import { type ClipFrames, MEL_COUNT } from "./analysis.js";
import type { FeatureGroups } from "./columns.js";

const MFCC_WEIGHTS = cosineBasis(20, MEL_COUNT);

/** The shape of the spectrum, and how fast it changes: over 23 ms and over 93 ms. */
export function describeTimbre(
  kernels: AudioKernels,
  { mel, flatness, contrast }: ClipFrames,
): FeatureGroups<"timbre"> {
  const mfcc = combineRows(kernels, mel, MFCC_WEIGHTS);
  const [whole, fast, slow] = [0, 2, 8].map((lag) => measureMoments(kernels, mfcc, lag));
  const [fastChange, slowChange] = [fast, slow].map(logSpreads);
  const levels = measureMoments(kernels, mel).mean;
  const contrasts = measureMoments(kernels, contrast);
  return {
    timbre_mfcc_mean: whole.mean,
    timbre_mfcc_spread: logSpreads(whole),
    timbre_mfcc_fast_change: fastChange,
    timbre_mfcc_slow_change: slowChange,
    timbre_mfcc_smoothness: slowChange.map((change, at) => change - fastChange[at]),
    timbre_band_level: range(MEL_COUNT / 2).map((band) => (levels[2 * band] + levels[2 * band + 1]) / 2),
    timbre_flatness: measureMoments(kernels, flatness).mean,
    timbre_contrast_mean: contrasts.mean,
    timbre_contrast_spread: logSpreads(contrasts),
    timbre_contrast_change: logSpreads(measureMoments(kernels, contrast, 4)),
  };
}
