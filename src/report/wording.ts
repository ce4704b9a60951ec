// Wording that the report and the command line share.

/** What prose calls each `kind` of model. */
export const MODEL_NOUNS = { genre: "classifier", recs: "recommender" };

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
