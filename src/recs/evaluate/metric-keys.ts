// The names of the metrics, such as "ndcg@10", and the options that choose among them.
import { z } from "zod";
import { newArtistsOption } from "../ranking/new-artists.js";

const KEY =
  /^(?:(precision|recall|ndcg|map|hr|mrr|coverage|newArtists)@([1-9]\d{0,5})|(map|roem|auroc|rmse|mae))$/;

export const metricOption = z.string().regex(KEY, {
  error:
    "must be precision@K, recall@K, ndcg@K, map@K, hr@K, mrr@K, coverage@K, newArtists@K, map, roem, auroc, rmse or mae",
});

/** The length of the MSD Challenge's lists. */
export const MAP_LENGTH = 500;

export const evaluationOptions = z.object({
  k: z
    .union([z.int().min(1).max(100_000), z.array(z.int().min(1).max(100_000)).min(1)])
    .optional()
    .meta({ short: "k" })
    .describe(
      "list lengths for precision, recall, NDCG and MAP (default: 5,10; with the liang split 20,50,100)",
    ),
  metrics: z.array(metricOption).optional().describe("more metrics to report, such as rmse,mae or ndcg@100"),
  mapLength: z
    .int()
    .min(1)
    .max(100_000)
    .default(MAP_LENGTH)
    .describe("length of the list that MAP is taken over"),
  evalUsers: z
    .union([z.int().min(1), z.literal("all")])
    .optional()
    .describe("how many users to evaluate, drawn at random (default: all, or 10,000 or more on large data)"),
  newArtists: newArtistsOption.describe(
    "score lists that give at least this share to artists whom the user has not played",
  ),
  sampleUsers: z.int().min(0).max(100).default(3).describe("users to show with their recommendations"),
});

export type EvaluationSettings = z.output<typeof evaluationOptions>;

export function parseMetric(key: string): { name: string; k?: number } {
  const [name, k] = key.split("@");
  return k ? { name, k: Number(k) } : { name };
}

export const isRatingMetric = (key: string): boolean => key === "rmse" || key === "mae";

export const lowerIsBetter = (key: string): boolean => isRatingMetric(key) || key === "roem";

export const defaultMetric = (explicit: boolean): string => (explicit ? "rmse" : "ndcg@10");

/** The one of some reported metrics by which models are compared. */
export function pickMainMetric(keys: string[], explicit: boolean): string {
  const usual = defaultMetric(explicit);
  return keys.includes(usual) ? usual : (keys.findLast((key) => key.startsWith("ndcg@")) ?? usual);
}

/** Every metric that a training result reports, and the list length of its confusion matrix. */
export function reportedMetrics(
  { k, metrics = [] }: EvaluationSettings,
  {
    explicit,
    isLiang,
    isNextSong,
    hasArtists,
  }: { explicit: boolean; isLiang: boolean; isNextSong?: boolean; hasArtists?: boolean },
): { metrics: string[]; confusionAt: number } {
  const lengths = [k ?? (isLiang ? [20, 50, 100] : [5, 10])].flat().sort((a, b) => a - b);
  const longest = lengths[lengths.length - 1];
  const keys = [
    ...(explicit ? ["rmse", "mae"] : []),
    ...[...(isNextSong ? ["hr", "mrr"] : []), "precision", "recall", "ndcg", "map"].flatMap((name) =>
      lengths.map((length) => `${name}@${length}`),
    ),
    ...["map", "roem", "auroc", `coverage@${longest}`],
    ...(hasArtists ? [`newArtists@${longest}`] : []),
    ...metrics,
  ];
  return { metrics: [...new Set(keys)], confusionAt: longest };
}
