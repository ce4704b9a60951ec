// Training results in a few plain sentences.
import { pluralize, formatCount, formatPercent, formatScore } from "../core/text.js";
import type { UnplayedResult } from "../recs/unplayed/result.js";
import type { ClassifierTest, RecommenderTest, ScoredClassifier } from "./contents.js";

type Bounds = [number, number] | undefined;

const formatEstimate = (score: number | null | undefined, interval: Bounds): string =>
  formatScore(score, 3) +
  (interval ? ` (95% interval ${interval.map((end) => formatScore(end, 3)).join(" to ")})` : "");

const intervalsOverlap = (a: Bounds, b: Bounds): boolean => !a || !b || (a[0] <= b[1] && b[0] <= a[1]);

const formatOptionalPercent = (share: number | null | undefined): string =>
  typeof share === "number" ? formatPercent(share) : "n/a";

/** The model with the best AUROC, and a clause that says so without claiming a lead that the rows do not show. */
function findBestClassifier({ models }: ClassifierTest): { best: ScoredClassifier; clause: string } {
  const [best, second] = models.toSorted((a, b) => (b.metrics.auroc ?? 0) - (a.metrics.auroc ?? 0));
  const isClose = models.length > 1 && intervalsOverlap(best.intervals.auroc, second.intervals.auroc);
  const clause =
    `${best.name} has ${models.length > 1 ? "the best" : "an"} AUROC${models.length > 1 ? "," : " of"} ` +
    `${formatEstimate(best.metrics.auroc, best.intervals.auroc)}, where chance is 0.5` +
    (isClose ? `; its interval overlaps that of ${second.name}` : "");
  return { best, clause };
}

function describeDoubts({ warnings = [] }: ClassifierTest): string {
  const kinds = warnings.filter(({ isHandled }) => !isHandled).map(({ kind }) => kind);
  return kinds.length > 0 ? ` A leak may flatter these scores (${kinds.join(", ")}).` : "";
}

export function summariseBinary(result: ClassifierTest): string | undefined {
  const { target, test } = result.data;
  if (!test) return undefined;
  const { best, clause } = findBestClassifier(result);
  return (
    `${target} against the rest: ${clause}. It finds ${formatOptionalPercent(best.metrics.recall)} of the ` +
    `${formatCount(test.counts[1])} ${target} test tracks, with a precision of ${formatOptionalPercent(best.metrics.precision)} ` +
    `where ${formatOptionalPercent(test.counts[1] / test.rows)} of tracks are ${target}.${describeDoubts(result)}`
  );
}

export function summariseMulticlass(result: ClassifierTest): string | undefined {
  const { baseline, data } = result;
  if (!baseline) return undefined;
  const { best, clause } = findBestClassifier(result);
  if (data.multiLabel) {
    return `${pluralize(data.classes.length, "genre")}, several to a track: ${clause}.${describeDoubts(result)}`;
  }
  return (
    `All ${pluralize(data.classes.length, "genre")}: ${clause}. Its accuracy is ${formatOptionalPercent(best.metrics.accuracy)} and its ` +
    `mean recall ${formatOptionalPercent(best.metrics.balancedAccuracy)}; always guessing the largest class scores ` +
    `${formatOptionalPercent(baseline.metrics.accuracy)} and ${formatOptionalPercent(baseline.metrics.balancedAccuracy)}.${describeDoubts(result)}`
  );
}

/** Spark gives no paired differences, so there the two intervals have to do. */
function describeCloseness(
  { baseline, comparisons }: RecommenderTest,
  best: RecommenderTest["models"][number],
  key: string,
): string {
  const paired = comparisons?.findLast(({ b, metric }) => b === best.name && metric === key);
  if (paired) return paired.better ? "" : " User by user, that is too close to call.";
  return intervalsOverlap(best.intervals[key], baseline?.intervals[key]) ? " The intervals overlap." : "";
}

function summariseRatings(result: RecommenderTest): string | undefined {
  const { baseline, models, data } = result;
  if (typeof baseline?.metrics.rmse !== "number") return undefined;
  const [best] = models.toSorted((a, b) => (a.metrics.rmse ?? Infinity) - (b.metrics.rmse ?? Infinity));
  return (
    `Predicting the ratings of ${pluralize(data.items, "song")} by ${pluralize(data.users, "user")}: ${best.name} has an ` +
    `RMSE of ${formatEstimate(best.metrics.rmse, best.intervals.rmse)}, against ` +
    `${formatEstimate(baseline.metrics.rmse, baseline.intervals.rmse)} for always guessing the mean.` +
    describeCloseness(result, best, "rmse")
  );
}

export function summariseRecommenders(result: RecommenderTest): string | undefined {
  const { baseline, models, data } = result;
  if (data.explicit) return summariseRatings(result);
  const key = Object.keys(baseline?.metrics ?? {}).findLast((name) =>
    name.startsWith("ndcg@"),
  ) as `ndcg@${number}`;
  if (!baseline || typeof baseline.metrics[key] !== "number") return undefined;
  const [best] = models.toSorted((a, b) => (b.metrics[key] ?? 0) - (a.metrics[key] ?? 0));
  return (
    `Recommending ${pluralize(data.items, "song")} to ${pluralize(data.users, "user")}: ${best.name} has an ` +
    `${key.toUpperCase()} of ${formatEstimate(best.metrics[key], best.intervals[key])}, against ` +
    `${formatEstimate(baseline.metrics[key], baseline.intervals[key])} for the most popular songs.` +
    describeCloseness(result, best, key)
  );
}

export function summariseUnplayed({ evaluation }: Pick<UnplayedResult, "evaluation">): string | undefined {
  if (!evaluation) return undefined;
  const { metrics, intervals, chance, songs } = evaluation;
  return (
    `Ranking ${pluralize(songs, "song")} with none of their plays: NDCG@10 is ` +
    `${formatEstimate(metrics["ndcg@10"], intervals["ndcg@10"])} and AUROC ${formatScore(metrics.auroc, 3)}, where chance is ` +
    `${formatScore(chance["ndcg@10"], 3)} and ${chance.auroc}.`
  );
}
