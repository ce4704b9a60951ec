// Wording that the report and the command line share.

/** What prose calls each `kind` of model. */
export const MODEL_NOUNS = { genre: "classifier", recs: "recommender" };

export const WEEKDAYS = ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"];

/** `acceptedMatches` → "accepted matches". */
export const splitCamelCase = (name: string): string =>
  name.replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`);
