export const MODEL = "a folder that genre train saved a model in";
export const FEATURES = "a table of audio features, a row for each track";

/** The generated sample's files, for the examples. */
export const SAMPLE = "data/sample/audio/features/msd-generated.csv";
export const LABELLED_SAMPLE = `${SAMPLE} --labels data/sample/genre/msd-MAGD-genreAssignment.tsv`;
