// Finds one recording in several files, by how little their standard features differ.
//
// Differences are measured against fixed spreads, not the library's own, so that the answer for two files does not
// depend on what else is in the folder, or on there being anything else.
import { type Control, yieldOrAbort } from "../core/control.js";
import type { AnalysedTrack } from "./analyse.js";
import { DESCRIPTIVE_COLUMNS, GROUP_NAMES, GROUP_SIZES } from "./features/standard/columns.js";

/** About how much the columns of each group differ between songs, as a standard deviation. */
const GROUP_SPREADS: typeof GROUP_SIZES = {
  timbre_mfcc_mean: 10,
  timbre_mfcc_spread: 0.3,
  timbre_mfcc_fast_change: 0.3,
  timbre_mfcc_slow_change: 0.3,
  timbre_mfcc_smoothness: 0.1,
  timbre_band_level: 9,
  timbre_flatness: 3,
  timbre_contrast_mean: 1,
  timbre_contrast_spread: 0.4,
  timbre_contrast_change: 0.3,
  dynamics_skew: 0.6,
  dynamics_flux: 0.6,
  dynamics_attack: 0.5,
  dynamics_correlation: 0.2,
  rhythm_modulation: 0.7,
  rhythm_periodicity: 0.2,
  harmony_profile: 0.8,
  harmony_chords: 0.4,
  harmony_variety: 0.8,
  harmony_change: 0.6,
  harmony_peakiness: 0.5,
  harmony_note_change: 0.4,
  harmony_note_skew: 0.4,
};
const SPREADS = GROUP_NAMES.flatMap((name) => new Array<number>(GROUP_SIZES[name]).fill(GROUP_SPREADS[name]));

/** Two rips of a recording differ in the silence around it. A larger difference in length is another edit. */
const MAX_EXTRA_SECONDS = 10;
const TRACKS_PER_TURN = 64;

/** Most pairs pass the limit within a few columns, which makes comparing all of them affordable. */
function isWithin(left: Float32Array, right: Float32Array, limit: number): boolean {
  let total = 0;
  for (let at = 0; at < left.length && total <= limit; at++) total += (left[at] - right[at]) ** 2;
  return total <= limit;
}

/** Copies in other formats and at other levels lie within this distance, and different songs start near 0.4. */
export const MAX_COPY_DISTANCE = 0.25;

const toPoint = (standard: Float32Array): Float32Array =>
  standard.subarray(DESCRIPTIVE_COLUMNS.length).map((value, at) => value / SPREADS[at]);

/** Gives a test of whether two rows are one recording. The tracks' first values must be the standard ones. */
export function createCopyTest(tracks: readonly AnalysedTrack[]): (row: number, other: number) => boolean {
  const seconds = Float64Array.from(tracks, ({ track }) => track.duration ?? 0);
  const points = new Array<Float32Array | undefined>(tracks.length);
  const getPoint = (row: number): Float32Array => (points[row] ??= toPoint(tracks[row].values[0]));
  return (row, other) =>
    Math.abs(seconds[row] - seconds[other]) <= MAX_EXTRA_SECONDS &&
    isWithin(getPoint(row), getPoint(other), SPREADS.length * MAX_COPY_DISTANCE ** 2);
}

/**
 * The rows of each set of two or more tracks that are one recording, in the order of their first rows.
 * `maxDistance` is the root mean square difference, in spreads. The tracks' first values must be the standard ones.
 */
export async function groupDuplicates(
  tracks: readonly AnalysedTrack[],
  maxDistance: number,
  control: Control,
): Promise<number[][]> {
  const byLength = tracks
    .map(({ track, values }, row) => ({
      row,
      seconds: track.duration ?? 0,
      point: toPoint(values[0]),
    }))
    .sort((a, b) => a.seconds - b.seconds);
  const limit = SPREADS.length * maxDistance ** 2;
  // Rows of one group share one array.
  const groups = tracks.map((_, row) => [row]);
  for (const [at, { row, seconds, point }] of byLength.entries()) {
    if (at % TRACKS_PER_TURN === 0) await yieldOrAbort(control);
    for (
      let before = at - 1;
      before >= 0 && seconds - byLength[before].seconds <= MAX_EXTRA_SECONDS;
      before--
    ) {
      const other = byLength[before];
      if (groups[other.row] === groups[row] || !isWithin(point, other.point, limit)) continue;
      const joined = groups[other.row];
      for (const member of groups[row]) {
        joined.push(member);
        groups[member] = joined;
      }
    }
  }
  return [...new Set(groups)].filter(({ length }) => length > 1).map((rows) => rows.sort((a, b) => a - b));
}
