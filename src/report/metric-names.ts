const NAMES = new Map([
  ["logLoss", "Log loss"],
  ["balancedAccuracy", "Mean recall"],
  ["averagePrecision", "Average precision"],
]);

/** `ndcg@10` → "NDCG@10"; `recall@5` → "Recall@5". */
export function formatMetricName(key: string): string {
  if (/^(ndcg|map|hr|mrr|roem|auroc|rmse|mae)\b/.test(key)) return key.toUpperCase();
  return NAMES.get(key) ?? key.charAt(0).toUpperCase() + key.slice(1);
}
