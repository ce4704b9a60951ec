import { pluralize, formatPercent, formatScore, formatSeconds } from "../../../core/text.js";
import type { GenreEvaluation } from "../../../genre/classifier.js";
import type { ClassificationMetrics, ClassificationScores } from "../../../metrics/classification.js";
import { escapeControls } from "../escape.js";
import { spellOptionsAsFlags } from "../option-names.js";
import { formatSkipped } from "../skipped.js";
import { type Cell, joinLines, joinParagraphs, formatTable, formatTitle } from "../table.js";
import { formatClassifierExplanation } from "./explanation.js";
import type { TrainingOverlap } from "../../../genre/evaluate/new-rows.js";
import type { LeakWarning } from "../../../genre/leaks/warning.js";
import type { ClassScheme } from "../../../genre/data/classes.js";

interface ScoredClassifier extends Pick<ClassificationScores, "intervals">, Partial<TrainingOverlap> {
  name: string;
  metrics: Partial<ClassificationMetrics>;
  seconds?: { fit: number };
}

const PAIRS_SHOWN = 5;
/** Past this, a matrix is too wide to read; the JSON still has it. */
const MAX_CLASSES_IN_MATRIX = 30;
const MAX_WIDTH = 120;
const MIN_HEADING = 6;

export const formatWithInterval = (score: number | null | undefined, interval?: [number, number]): string =>
  formatScore(score) + (interval ? ` [${interval.map((end) => formatScore(end, 3)).join(", ")}]` : "");

/** A line for each model, and what its figures mean. */
export function formatSummaryTable(models: ScoredClassifier[], { classes, multiLabel }: ClassScheme): string {
  const isTimed = models.some(({ seconds }) => seconds);
  const header = [
    "Model",
    "Accuracy [95%]",
    "Balanced",
    "Precision",
    "Recall",
    "F1",
    "Log loss",
    "AUROC [95%]",
    "AP",
  ];
  const lines = models.flatMap((model): ScoredClassifier[] => {
    const { name, withoutTrainingRows } = model;
    if (!withoutTrainingRows) return [model];
    return [
      { ...withoutTrainingRows, name: `${name}, without its training rows` },
      { ...model, name: `${name}, with them` },
    ];
  });
  const rows = lines.map(({ name, metrics, intervals, seconds }) => [
    name,
    formatWithInterval(metrics.accuracy, intervals.accuracy),
    ...[metrics.balancedAccuracy, metrics.precision, metrics.recall, metrics.f1, metrics.logLoss].map(
      (score) => formatScore(score),
    ),
    formatWithInterval(metrics.auroc, intervals.auroc),
    formatScore(metrics.averagePrecision),
    seconds ? formatSeconds(seconds.fit) : "",
  ]);
  const scope =
    classes.length === 2 && !multiLabel
      ? `are for ${escapeControls(classes[1])}`
      : "are means over the classes, each against the rest";
  return (
    `${formatTable(isTimed ? [...header, "Fit"] : header, rows, "scores")}\n` +
    `${multiLabel ? "Accuracy needs every genre of a track right." : "Balanced is the mean recall of the classes."} Precision, recall, F1, AUROC and average precision (AP) ${scope}.`
  );
}

function formatClassTable({ perClass = [], macro, weighted }: Partial<ClassificationMetrics>): string {
  const formatScores = (...scores: (number | null | undefined)[]): string[] =>
    scores.map((score) => formatScore(score));
  return formatTable(
    ["Class", "Rows", "Precision", "Recall", "F1", "AUROC", "AP"],
    [
      ...perClass.map((each) => [
        each.name,
        each.rows,
        ...formatScores(each.precision, each.recall, each.f1, each.auroc, each.averagePrecision),
      ]),
      ...Object.entries({ "macro mean": macro, "weighted mean": weighted }).map(([name, each]) => [
        name,
        "",
        ...formatScores(each?.precision, each?.recall, each?.f1),
      ]),
    ],
    "class scores",
  );
}

/** The classes as column headings. Where the matrix would be too wide the longest are cut, but kept distinct. */
function shortenHeadings(classes: string[]): string[] {
  const longest = Math.max(...classes.map(({ length }) => length));
  let headings = classes;
  for (
    let limit = longest - 1;
    limit >= MIN_HEADING && longest + headings.join("  ").length > MAX_WIDTH;
    limit--
  ) {
    const cut = classes.map((name) =>
      [...name].length > limit ? `${[...name].slice(0, limit - 1).join("")}…` : name,
    );
    const isDistinct = (at: number): boolean => cut.indexOf(cut[at]) === cut.lastIndexOf(cut[at]);
    headings = headings.map((heading, at) => (isDistinct(at) ? cut[at] : heading));
  }
  return headings;
}

function formatMatrixTable(name: string, corner: string, classes: string[], cells: Cell[][]): string {
  return formatTable(
    [corner, ...classes],
    cells.map((row, k) => [classes[k], ...row]),
    name,
    [corner, ...shortenHeadings(classes)],
  );
}

function formatConfusion({ perClass, confusion, confusionShares }: ClassificationMetrics): string {
  const classes = perClass.map(({ name }) => name);
  if (classes.length > MAX_CLASSES_IN_MATRIX)
    return "The confusion matrix is too wide to print; --format json has it.";
  const percents = confusionShares.map((row) =>
    row.map((share) => formatPercent(share, classes.length > 2 ? 0 : 1)),
  );
  return joinParagraphs(
    `Confusion matrix: rows are actual classes, columns predicted ones.\n${formatMatrixTable("confusion", "Counts", classes, confusion)}`,
    formatMatrixTable("confusion shares", "Share of row", classes, percents),
  );
}

function formatConfusedPairs({ perClass, mostConfused }: ClassificationMetrics): string | false {
  const rows = mostConfused
    .slice(0, PAIRS_SHOWN)
    .map((pair) => [pair.actual, pair.predicted, pair.rows, formatPercent(pair.share)]);
  return (
    perClass.length > 2 &&
    rows.length > 0 &&
    formatTable(["Most confused", "Taken for", "Rows", "Share"], rows)
  );
}

const isScored = (metrics: ScoredClassifier["metrics"]): metrics is ClassificationMetrics =>
  "confusion" in metrics;

/** One model in full, under the rule that made its predictions. */
export function formatDetail({
  metrics,
  decision,
}: Pick<GenreEvaluation, "decision"> & Pick<ScoredClassifier, "metrics">): string {
  const rule = `Decision rule: predict ${escapeControls(decision.rule)}.`;
  return isScored(metrics)
    ? joinParagraphs(rule, formatClassTable(metrics), formatConfusion(metrics), formatConfusedPairs(metrics))
    : joinParagraphs(rule, metrics.perClass && formatClassTable(metrics));
}

/** They are printed beside the scores, where nobody can take those without these. */
export function formatWarnings(warnings: readonly LeakWarning[]): string {
  return joinLines(
    ...warnings.map(({ isHandled, message }) =>
      escapeControls(`${isHandled ? "Leak avoided" : "Warning"}: ${spellOptionsAsFlags(message)}`),
    ),
  );
}

export function formatGenreEvaluation(result: GenreEvaluation): string {
  const { name, data, withoutTrainingRows: fresh } = result;
  return joinParagraphs(
    formatTitle(`${name} on ${pluralize(data.rows, "row")} of ${data.source}`),
    formatSkipped(data.skipped),
    formatWarnings(result.warnings),
    formatSummaryTable([result, (fresh ?? result).baseline], data),
    fresh && `The baseline and all that follows leave out the training rows.`,
    formatDetail({ ...result, ...fresh }),
    formatClassifierExplanation(result),
  );
}
