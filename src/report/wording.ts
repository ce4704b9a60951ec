// Wording that the report and the command line share.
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
