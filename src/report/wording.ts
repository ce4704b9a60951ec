// Wording that the report and the command line share.
import type { Spread } from "../recs/data/activity.js";
import type { PlaysProfile } from "../recs/data/summary.js";
import { formatCount, pluralize } from "../core/text.js";
import type { ModelData } from "../genre/classifier.js";

/** What prose calls each `kind` of model. */
export const MODEL_NOUNS = { genre: "classifier", recs: "recommender" };

/** What a saved model was trained on, as in "20,800 of the 26,000 rows of features.csv, with the others held out". */
export function describeModelRows(
  kind: keyof typeof MODEL_NOUNS,
  { source, rows, trainingRows }: ModelData,
): string {
  const all = `${pluralize(rows, "row")} of ${source}`;
  // A recommender is refitted on every row after it is scored, and a classifier is not.
  if (kind === "recs" || trainingRows === rows) return all;
  if (trainingRows === undefined) return `the ${all}, less any that were held out`;
  return `${formatCount(trainingRows)} of the ${all}, with the others held out`;
}

export const WEEKDAYS = ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"];

/** `acceptedMatches` → "accepted matches". */
export const splitCamelCase = (name: string): string =>
  name.replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`);

const METRIC_NAMES = new Map([
  ["logLoss", "Log loss"],
  ["balancedAccuracy", "Mean recall"],
  ["averagePrecision", "Average precision"],
]);

/** `ndcg@10` → "NDCG@10"; `recall@5` → "Recall@5". */
export function formatMetricName(key: string): string {
  if (/^(ndcg|map|hr|mrr|roem|auroc|rmse|mae)\b/.test(key)) return key.toUpperCase();
  return METRIC_NAMES.get(key) ?? key.charAt(0).toUpperCase() + key.slice(1);
}

/** Where every pair counts once, as ratings do, the plays would only repeat the songs and listeners. */
export function listSpreads(profile: PlaysProfile): (Spread & { name: string })[] {
  const { songsPerUser, listenersPerSong, playsPerUser, playsPerSong, plays, pairs } = profile;
  const spreads = {
    "Songs per user": songsPerUser,
    "Listeners per song": listenersPerSong,
    ...(plays !== pairs && { "Plays per user": playsPerUser, "Plays per song": playsPerSong }),
  };
  return Object.entries(spreads).map(([name, { mean, quartiles }]) => ({ name, mean, quartiles }));
}

/** For a list in which some songs can be shown only by their ids. */
export function explainBareIds(songs: { title?: string; artist?: string }[]): string | undefined {
  const named = songs.filter(({ title, artist }) => title || artist).length;
  if (named === songs.length) return undefined;
  return named === 0
    ? "The names of these songs are missing from the data, so their ids are shown."
    : "Where a song's name is missing from the data, its id is shown.";
}
