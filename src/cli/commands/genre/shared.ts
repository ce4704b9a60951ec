import { audioLabelOptions, extractionOptions } from "../../../audio/options.js";
import type { AudioSource } from "../../../audio/sources.js";
import { featuresReadOptions } from "../../../io/readers/feature-roles.js";

export const MODEL = "a folder that genre train saved a model in";
export const FEATURES =
  "a table of audio features, or audio: a file or a folder; - for a table on standard input";
export const MORE_AUDIO = { "[more...]": "further audio files or folders" };

/** Only audio can come as several paths. */
export const toSource = (paths: string[]): string | AudioSource =>
  paths.length === 1 ? paths[0] : { paths };

/** The generated sample's files, for the examples. */
export const SAMPLE = "data/sample/audio/features/msd-generated.csv";
export const SAMPLE_TRACK = "TREHETK9B7C2A1B955";
export const LABELLED_SAMPLE = `${SAMPLE} --labels data/sample/genre/msd-MAGD-genreAssignment.tsv`;

export const audioFlags = { Audio: extractionOptions.extend(audioLabelOptions.shape) };

/** Of the several tables that these commands take, the reading flags describe only one. */
export const readingFlags = {
  "Reading the features": featuresReadOptions.extend({
    idColumn: featuresReadOptions.shape.idColumn.describe(
      "the features' column of track ids, by name or number; none numbers the rows (default: detected, as it always is in other tables)",
    ),
    labelColumn: featuresReadOptions.shape.labelColumn.describe(
      "column of genres, in the file of labels if there is one (default: detected)",
    ),
  }),
};
