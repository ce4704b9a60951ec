import { featuresReadOptions } from "../../../io/readers/feature-roles.js";

export const MODEL = "a folder that genre train saved a model in";
export const FEATURES = "a table of audio features, a row for each track; - for standard input";

/** The generated sample's files, for the examples. */
export const SAMPLE = "data/sample/audio/features/msd-generated.csv";
export const LABELLED_SAMPLE = `${SAMPLE} --labels data/sample/genre/msd-MAGD-genreAssignment.tsv`;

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
