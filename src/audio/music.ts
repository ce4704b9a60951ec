// All that playlists and tag writing know of a library's sound, from one decoding of each file.
import type { Control } from "../core/control.js";
import { analyseAudio, type AnalysedTrack, type Analysis } from "./analyse.js";
import type { Extractor } from "./features/extractor.js";
import { preferSurveyed, surveyedStandard } from "./features/table.js";
import { type Measures } from "./measures.js";
import { musicnn, musicnnMtt } from "./musicnn/index.js";
import type { AudioReadSettings } from "./options.js";
import type { Listing } from "./sources.js";

export interface MusicAnalysis extends Analysis {
  tracks: (AnalysedTrack & { measures: Measures })[];
}

/** The two networks, whose tags need musicnn's weights. */
export const TAGGERS: readonly Extractor[] = [musicnn, musicnnMtt];

/** Each track's standard features, tempo, key and loudness, and the values of the `others` in the same pass. */
export async function analyseMusic(
  listing: Listing,
  others: readonly Extractor[],
  settings: AudioReadSettings & { wholeTrack?: boolean },
  control: Control,
): Promise<MusicAnalysis> {
  const all = new Set([surveyedStandard, ...others.map(preferSurveyed)]);
  return (await analyseAudio(listing, [...all], settings, control)) as MusicAnalysis;
}

/** The same tracks with only the values of `chosen`, as a feature table or a similarity index wants them. */
export function selectExtractors(analysis: Analysis, chosen: readonly Extractor[]): Analysis {
  const places = chosen.map((extractor) =>
    analysis.extractors.findIndex(({ name }) => name === extractor.name),
  );
  const tracks = analysis.tracks.map((track) => ({ ...track, values: places.map((at) => track.values[at]) }));
  return { ...analysis, extractors: chosen, tracks };
}
