// Training results in a few plain sentences.
import { countOf, formatCount, formatPercent, formatScore } from "../core/text.js";
import type { ClassifierResult, GenreResult } from "../genre/train.js";
import type { RecsResult } from "../recs/train.js";
import type { UnplayedResult } from "../recs/unplayed/result.js";

type Interval = [number, number] | undefined;

const spell = (score: number | null | undefined, interval: Interval): string =>
  formatScore(score, 3) +
  (interval ? ` (95% interval ${interval.map((end) => formatScore(end, 3)).join(" to ")})` : "");

const overlap = (a: Interval, b: Interval): boolean => !a || !b || (a[0] <= b[1] && b[0] <= a[1]);

const percent = (share: number | null | undefined): string =>
  typeof share === "number" ? formatPercent(share) : "n/a";

/** The model with the best AUROC, and a clause that says so without claiming a lead that the rows do not show. */
function leaderOf({ models }: GenreResult): { best: ClassifierResult; clause: string } {
  const [best, second] = models.toSorted((a, b) => (b.metrics.auroc ?? 0) - (a.metrics.auroc ?? 0));
  const isClose = models.length > 1 && overlap(best.intervals.auroc, second.intervals.auroc);
  const clause =
    `${best.name} has ${models.length > 1 ? "the best" : "an"} AUROC${models.length > 1 ? "," : " of"} ` +
    `${spell(best.metrics.auroc, best.intervals.auroc)}, where chance is 0.5` +
    (isClose ? `; its interval overlaps that of ${second.name}` : "");
  return { best, clause };
}

export function binaryFinding(result: GenreResult): string | undefined {
  const { target, test } = result.data;
  if (!test) return undefined;
  const { best, clause } = leaderOf(result);
  return (
    `${target} against the rest: ${clause}. It finds ${percent(best.metrics.recall)} of the ` +
    `${formatCount(test.counts[1])} ${target} test tracks, with a precision of ${percent(best.metrics.precision)} ` +
    `where ${percent(test.counts[1] / test.rows)} of tracks are ${target}.`
  );
}

export function multiclassFinding(result: GenreResult): string | undefined {
  const { baseline, data } = result;
  if (!baseline) return undefined;
  const { best, clause } = leaderOf(result);
  return (
    `All ${countOf(data.classes.length, "genre")}: ${clause}. Its accuracy is ${percent(best.metrics.accuracy)} and its ` +
    `mean recall ${percent(best.metrics.balancedAccuracy)}; always guessing the largest class scores ` +
    `${percent(baseline.metrics.accuracy)} and ${percent(baseline.metrics.balancedAccuracy)}.`
  );
}

function ratingFinding({ baseline, models, data }: RecsResult): string | undefined {
  if (typeof baseline?.metrics.rmse !== "number") return undefined;
  const [best] = models.toSorted((a, b) => (a.metrics.rmse ?? Infinity) - (b.metrics.rmse ?? Infinity));
  return (
    `Predicting the ratings of ${countOf(data.items, "song")} by ${countOf(data.users, "user")}: ${best.name} has an ` +
    `RMSE of ${spell(best.metrics.rmse, best.intervals.rmse)}, against ` +
    `${spell(baseline.metrics.rmse, baseline.intervals.rmse)} for always guessing the mean.` +
    (overlap(best.intervals.rmse, baseline.intervals.rmse) ? " The intervals overlap." : "")
  );
}

export function recsFinding(result: RecsResult): string | undefined {
  const { baseline, models, data } = result;
  if (data.explicit) return ratingFinding(result);
  const key = Object.keys(baseline?.metrics ?? {}).findLast((name) =>
    name.startsWith("ndcg@"),
  ) as `ndcg@${number}`;
  if (!baseline || typeof baseline.metrics[key] !== "number") return undefined;
  const [best] = models.toSorted((a, b) => (b.metrics[key] ?? 0) - (a.metrics[key] ?? 0));
  const isClose = overlap(best.intervals[key], baseline.intervals[key]);
  return (
    `Recommending ${countOf(data.items, "song")} to ${countOf(data.users, "user")}: ${best.name} has an ` +
    `${key.toUpperCase()} of ${spell(best.metrics[key], best.intervals[key])}, against ` +
    `${spell(baseline.metrics[key], baseline.intervals[key])} for the most popular songs.` +
    (isClose ? " The intervals overlap." : "")
  );
}

export function unplayedFinding({ evaluation }: UnplayedResult): string | undefined {
  if (!evaluation) return undefined;
  const { metrics, intervals, chance, songs } = evaluation;
  return (
    `Ranking ${countOf(songs, "song")} by audio features alone, with none of their plays: NDCG@10 is ` +
    `${spell(metrics["ndcg@10"], intervals["ndcg@10"])} and AUROC ${formatScore(metrics.auroc, 3)}, where chance is ` +
    `${formatScore(chance["ndcg@10"], 3)} and ${chance.auroc}.`
  );
}
