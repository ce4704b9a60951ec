import { gateLoudness } from "../loudness.js";
import { type AudioKernels, measureMoments, type Series, splitRows, sum } from "../series.js";
import { type ClipFrames, FRAME_RATE } from "./analysis.js";
import type { FeatureGroups } from "./columns.js";

const BAND_DISTANCES = [1, 3, 6];

// The constants of ITU-R BS.1770.
const BLOCK_FRAMES = Math.round(0.4 * FRAME_RATE);
const BLOCK_STEP = Math.round(0.1 * FRAME_RATE);

function meanProduct(left: Float32Array, right: Float32Array): number {
  let total = 0;
  for (let at = 0; at < left.length; at++) total += left[at] * right[at];
  return total / left.length;
}

/** How the level of each band rises and falls. `envelopes` are levels in decibels, less their means. */
export function describeDynamics(kernels: AudioKernels, envelopes: Series): FeatureGroups<"dynamics"> {
  const levels = measureMoments(kernels, envelopes);
  const changes = measureMoments(kernels, envelopes, 2);
  const rows = splitRows(envelopes);
  const spreads = levels.variance.map((variance) => Math.sqrt(variance + 0.01));
  const correlate = (low: number, high: number): number =>
    meanProduct(rows[low], rows[high]) / (spreads[low] * spreads[high]);
  return {
    dynamics_skew: levels.skew.map(Math.asinh),
    dynamics_flux: changes.meanDeviation.map((flux) => Math.log(flux + 0.05)),
    dynamics_attack: changes.skew.map(Math.asinh),
    dynamics_correlation: BAND_DISTANCES.flatMap((distance) =>
      rows.slice(distance).map((_, band) => correlate(band, band + distance)),
    ),
  };
}

/** Gated loudness in LUFS, as one channel. Silence gives −70. */
export function measureLoudness({ weightedPower, meanPower }: ClipFrames): number {
  const blocks: number[] = [];
  for (let first = 0; first + BLOCK_FRAMES <= weightedPower.length; first += BLOCK_STEP) {
    blocks.push((meanPower * sum(weightedPower.subarray(first, first + BLOCK_FRAMES))) / BLOCK_FRAMES);
  }
  return gateLoudness(blocks);
}
