// Metrics with their intervals, each model beside the baseline.
import { pluralize, formatCount, formatScore, formatList } from "../../../core/text.js";
import type { Coverage } from "../../../recs/evaluate/cases.js";
import { isRatingMetric, lowerIsBetter } from "../../../recs/evaluate/metric-keys.js";
import type { RecsBaseline, RecsScores } from "../../../recs/evaluate/report.js";
import { joinParagraphs, formatTable } from "../table.js";

type NamedScores = RecsScores & { name: string };

function formatScoreCell({ metrics, intervals }: RecsScores, key: string): string {
  const score = formatScore((metrics as Record<string, number | null>)[key]);
  const interval = intervals[key] as number[] | undefined;
  return interval ? `${score} [${interval.map((end) => formatScore(end)).join(", ")}]` : score;
}

export function formatMetricTable(keys: string[], columns: NamedScores[]): string {
  if (keys.length === 0) return "";
  const rows = keys.map((key) => [
    lowerIsBetter(key) ? `${key} ↓` : key,
    ...columns.map((each) => formatScoreCell(each, key)),
  ]);
  return formatTable(["Metric", ...columns.map(({ name }) => name)], rows);
}

function formatConfusionTable(columns: NamedScores[]): string {
  const rows = columns.flatMap(({ name, metrics: { confusion } }) =>
    confusion
      ? [
          [
            name,
            confusion.truePositives,
            confusion.falsePositives,
            confusion.falseNegatives,
            confusion.trueNegatives,
          ],
        ]
      : [],
  );
  const top = `Top ${columns[0].metrics.confusion?.k} as predicted plays`;
  return formatTable(
    [top, "listed, played", "listed, unplayed", "unlisted, played", "unlisted, unplayed"],
    rows,
  );
}

function formatCoverage(
  { users, testUsers, unscored, unseenSongRows }: Coverage,
  hasErrors: boolean,
): string {
  const who =
    users < testUsers
      ? `${formatCount(users)} of ${pluralize(testUsers, "test user")}, drawn at random (--eval-users all takes everyone)`
      : pluralize(users, "test user");
  const spared = formatList(["ROEM", "AUROC", ...(hasErrors ? ["RMSE", "MAE"] : [])]);
  return [
    `Evaluated on ${who}.`,
    ...Object.entries(unscored).map(
      ([reason, count]) => `Not ranked, ${pluralize(count, "held-out pair")}: ${reason}`,
    ),
    ...(unseenSongRows > 0
      ? [
          `Songs that training never saw, in ${pluralize(unseenSongRows, "held-out pair")}, count as misses; ${spared} leave them out.`,
        ]
      : []),
  ].join("\n");
}

export function formatScores(models: NamedScores[], baseline: RecsBaseline, coverage: Coverage): string {
  const keys = Object.keys(baseline.metrics).filter((key) => key !== "confusion");
  const [errorKeys, rankingKeys] = [keys.filter(isRatingMetric), keys.filter((key) => !isRatingMetric(key))];
  const beside = (name: string): NamedScores[] => [...models, { ...baseline, name: `${name} (baseline)` }];
  if (coverage.users === 0) return formatCoverage(coverage, errorKeys.length > 0);
  const isExplicit = baseline.name === "mean";
  const errors = formatMetricTable(errorKeys, beside("mean"));
  return joinParagraphs(
    formatCoverage(coverage, errorKeys.length > 0),
    isExplicit && errors,
    isExplicit &&
      "As rankings, with every held-out rating as a hit, which a model of ratings does not aim at:",
    `${formatMetricTable(rankingKeys, beside("popular"))}\n[95% interval over users]; ↓ lower is better`,
    !isExplicit &&
      errors &&
      `${errors}\nRMSE and MAE say little here: a model of plays ranks songs, and its scores are not counts.`,
    formatConfusionTable(beside("popular")),
  );
}
