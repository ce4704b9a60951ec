// Metrics with their intervals, each model beside the baseline.
import { pluralize, formatCount, formatScore, formatList } from "../../../core/text.js";
import type { Coverage } from "../../../recs/evaluate/cases.js";
import type { ModelComparison } from "../../../recs/evaluate/comparison.js";
import type { RecsComparison } from "../../../recs/evaluate/head-to-head.js";
import {
  isRatingMetric,
  lowerIsBetter,
  parseMetric,
  pickMainMetric,
} from "../../../recs/evaluate/metric-keys.js";
import type { RecsBaseline, RecsScores } from "../../../recs/evaluate/report.js";
import { escapeControls } from "../escape.js";
import { formatSkipped } from "../skipped.js";
import { joinLines, joinParagraphs, formatTable } from "../table.js";

type NamedScores = RecsScores & { name: string };

/** Which metrics to print: every one, or a few together with those that the options `k` and `metrics` asked for. */
export type MetricChoice = "all" | { k?: number | number[]; metrics?: string[] };

const HEADLINE = {
  plays: ["ndcg", "recall", "precision", "coverage", "newArtists"],
  nextSong: ["hr", "mrr", "ndcg", "coverage", "newArtists"],
  ratings: ["rmse", "mae"],
};

const getScore = ({ metrics }: RecsScores, key: string): number | null =>
  (metrics as Record<string, number | null>)[key];

export function formatEstimate(value: number | null, interval: number[] | undefined): string {
  return formatScore(value) + (interval ? ` [${interval.map((end) => formatScore(end)).join(", ")}]` : "");
}

export function formatMetricTable(keys: string[], columns: NamedScores[]): string {
  if (keys.length === 0) return "";
  const rows = keys.map((key) => [
    lowerIsBetter(key) ? `${key} ↓` : key,
    ...columns.map((each) => formatEstimate(getScore(each, key), each.intervals[key])),
  ]);
  return formatTable(["Metric", ...columns.map(({ name }) => name)], rows, "scores");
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
    "confusion",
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

function pickHeadline(
  keys: string[],
  explicit: boolean,
  { k, metrics = [] }: Exclude<MetricChoice, "all">,
): string[] {
  const isNextSong = keys.some((key) => key.startsWith("hr@") && !metrics.includes(key));
  const lengths = [k ?? parseMetric(pickMainMetric(keys, false)).k].flat();
  const headline = HEADLINE[explicit ? "ratings" : isNextSong ? "nextSong" : "plays"].flatMap((name) => [
    name,
    ...lengths.map((length) => `${name}@${length}`),
  ]);
  return [...new Set([...headline, ...metrics])].filter((key) => keys.includes(key));
}

const VERDICTS = [
  ["b", "clearly better than"],
  [null, "not clearly different from"],
  ["a", "clearly worse than"],
] as const;

/** One sentence on the best model. Without `comparisons`, as on Spark, it gives no verdict. */
function describeOutcome(contenders: NamedScores[], metric: string, comparisons: ModelComparison[]): string {
  const best = contenders.find(({ name }) => name === comparisons[0]?.b) ?? contenders[0];
  const withScore = (name: string): string => {
    const plain = { "popular (baseline)": "the popular list", "mean (baseline)": "guessing the mean" }[name];
    const score = contenders
      .filter((each) => each.name === name)
      .map((each) => formatScore(getScore(each, metric)));
    return `${plain ?? name} (${score.join()})`;
  };
  const verdicts = VERDICTS.flatMap(([better, words]) => {
    const rivals = comparisons.filter((each) => each.b === best.name && each.better === better);
    return rivals.length > 0 ? [`${words} ${formatList(rivals.map(({ a }) => withScore(a)))}`] : [];
  });
  const others = verdicts.join(", and ") || `beside ${withScore(contenders[contenders.length - 1].name)}`;
  return escapeControls(
    `${best.name} scores ${formatScore(getScore(best, metric))} by ${metric}, ${others}.`,
  );
}

function formatDifferences(comparisons: ModelComparison[]): string {
  if (comparisons.length === 0) return "";
  const rows = comparisons.map(({ a, b, difference, interval }) => [
    `${b} less ${a}`,
    formatEstimate(difference, interval),
  ]);
  return formatTable(["User by user", comparisons[0].metric], rows);
}

function formatMetricTables(
  keys: string[],
  isExplicit: boolean,
  beside: (name: string) => NamedScores[],
): string {
  const errors = formatMetricTable(keys.filter(isRatingMetric), beside("mean"));
  const rankings = formatMetricTable(
    keys.filter((key) => !isRatingMetric(key)),
    beside("popular"),
  );
  const tables = joinParagraphs(
    isExplicit && errors,
    isExplicit &&
      rankings &&
      "As rankings, with every held-out rating as a hit, which a model of ratings does not aim at:",
    rankings,
    !isExplicit &&
      errors &&
      `${errors}\nRMSE and MAE say little here: a model of plays ranks songs, and its scores are not counts.`,
  );
  return `${tables}\n[95% interval over users]${keys.some(lowerIsBetter) ? "; ↓ lower is better" : ""}`;
}

export function formatScores(
  models: NamedScores[],
  {
    baseline,
    evaluation,
    comparisons = [],
  }: { baseline: RecsBaseline; evaluation: Coverage; comparisons?: ModelComparison[] },
  choice: MetricChoice,
): string {
  const keys = Object.keys(baseline.metrics).filter((key) => key !== "confusion");
  const coverage = formatCoverage(evaluation, keys.some(isRatingMetric));
  if (evaluation.users === 0) return coverage;
  const isExplicit = baseline.name === "mean";
  const beside = (name: string): NamedScores[] => [...models, { ...baseline, name: `${name} (baseline)` }];
  const isAll = choice === "all";
  const ofBest = comparisons.filter(({ b }) => b === comparisons[0].b);
  return joinParagraphs(
    describeOutcome(beside(baseline.name), pickMainMetric(keys, isExplicit), comparisons),
    formatMetricTables(isAll ? keys : pickHeadline(keys, isExplicit, choice), isExplicit, beside),
    (isAll || models.length > 1) && formatDifferences(isAll ? comparisons : ofBest),
    isAll && formatConfusionTable(beside("popular")),
    joinLines(coverage, !isAll && "--all-metrics shows MAP, ROEM, AUROC and the rest."),
  );
}

export function formatRecsComparison(result: RecsComparison): string {
  const { a, b, metric, users, difference, interval, better, scores, data } = result;
  const verdict = VERDICTS.find(([side]) => side === better)?.[1];
  return joinParagraphs(
    escapeControls(
      `${b} is ${verdict} ${a}: it scores ${formatScore(scores.b)} by ${metric}, against ${formatScore(scores.a)}.`,
    ),
    joinLines(
      `Difference, with its 95% interval: ${formatEstimate(difference, interval)}${lowerIsBetter(metric) ? "; lower is better" : ""}`,
      `Compared on ${pluralize(users, "user")}, from the ${pluralize(data.rows, "row")} of ${escapeControls(data.source)}.`,
      formatSkipped(data.skipped),
    ),
  );
}
