// What a folder of audio holds.
import { z } from "zod";
import { analyseAudio, type FileProblem } from "../../audio/analyse.js";
import { chooseExtractors, createTextColumn, describeExtractors } from "../../audio/columns.js";
import { buildFeatureTable, labelTracks } from "../../audio/feature-table.js";
import { matchFileIds } from "../../catalogue/paths.js";
import { audioLabelOptions, extractionOptions, strictOptions } from "../../audio/options.js";
import { type AudioSource, listRecordings } from "../../audio/sources.js";
import type { Control } from "../../core/control.js";
import { parseOptions } from "../../core/options.js";
import { alignText } from "../../genre/data/join.js";
import { labelsReadOptions, readLabels } from "../../io/readers/labels.js";
import type { ExtractorInfo } from "../../io/tables.js";
import { fingerprint } from "../../store/fingerprint.js";
import { countCategories, type FeaturesProfile, profileFeatures } from "./features.js";
import { labelsOption } from "./model.js";

export const audioInspectOptions = z.object({ ...extractionOptions.shape, ...audioLabelOptions.shape });

const allAudioOptions = audioInspectOptions.extend({
  ...strictOptions.shape,
  labels: labelsOption,
  labelColumn: labelsReadOptions.shape.labelColumn,
});

/** What is known of audio files besides their features. */
export interface AudioProfile {
  extractors: ExtractorInfo[];
  /** The length of all usable files together. */
  seconds: number;
  /** How many files have each format, most first. */
  formats: { name: string; rows: number }[];
  /** How many different artists the tags name. */
  artists: number;
  /** Each file that was left out or used only in part. */
  problems: FileProblem[];
}

/** Profiles audio as the table of features that training would see. */
export async function inspectAudio(
  source: AudioSource,
  given: object,
  control: Control,
): Promise<{ kind: "features"; fingerprint: string; audio: AudioProfile } & FeaturesProfile> {
  const { labels: file, labelColumn, ...settings } = parseOptions(allAudioOptions, given, "audio");
  const table = file === undefined ? undefined : await readLabels(file, { labelColumn, ...control });
  const extractors = chooseExtractors(settings.extractor);
  const analysis = await analyseAudio(await listRecordings(source, control), extractors, settings, control);
  const { tracks, problems } = analysis;
  const features = buildFeatureTable(analysis);
  const labels = table
    ? alignText(table.labels, matchFileIds([...features.ids], table.ids))
    : labelTracks(analysis, settings.labelsFrom, undefined, control);
  return {
    kind: "features",
    fingerprint: await fingerprint([features.ids.pack().bytes, ...features.columns], control),
    // Training on audio keeps correlated features.
    ...(await profileFeatures({ ...features, labels }, { maxCorrelation: 1 }, control)),
    audio: {
      extractors: describeExtractors(extractors),
      seconds: tracks.reduce((total, { track }) => total + (track.duration ?? 0), 0),
      formats: countCategories(createTextColumn(tracks.map(({ format }) => format))),
      artists: features.text.get("artist")?.names.size ?? 0,
      problems,
    },
  };
}
