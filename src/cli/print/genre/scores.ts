import { countOf, formatPercent, formatScore, formatSeconds } from "../../../core/text.js";
import type { GenreEvaluation } from "../../../genre/classifier.js";
import type { ClassificationMetrics, ClassificationScores } from "../../../metrics/classification.js";
import { printable } from "../escape.js";
import { skippedLines } from "../skipped.js";
import { type Cell, paragraphs, table, title } from "../table.js";
import { explanationText } from "./explanation.js";

interface Scored extends Pick<ClassificationScores, "intervals"> {
  name: string;
  metrics: Partial<ClassificationMetrics>;
  seconds?: { fit: number };
}

const PAIRS_SHOWN = 5;
/** Past this, a matrix is too wide to read; the JSON still has it. */
const MOST_CLASSES_IN_MATRIX = 30;

const withInterval = (score: number | null | undefined, interval?: [number, number]): string =>
  formatScore(score) + (interval ? ` [${interval.map((end) => formatScore(end, 3)).join(", ")}]` : "");

/** A line for each model, and what its figures mean. */
export function summaryTable(models: Scored[], classes: string[]): string {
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
  const rows = models.map(({ name, metrics, intervals, seconds }) => [
    name,
    withInterval(metrics.accuracy, intervals.accuracy),
    ...[metrics.balancedAccuracy, metrics.precision, metrics.recall, metrics.f1, metrics.logLoss].map(
      (score) => formatScore(score),
    ),
    withInterval(metrics.auroc, intervals.auroc),
    formatScore(metrics.averagePrecision),
    seconds ? formatSeconds(seconds.fit) : "",
  ]);
  const scope =
    classes.length === 2
      ? `are for ${printable(classes[1])}`
      : "are means over the classes, each against the rest";
  return (
    `${table(isTimed ? [...header, "Fit"] : header, rows)}\n` +
    `Balanced is the mean recall of the classes. Precision, recall, F1, AUROC and average precision (AP) ${scope}.`
  );
}

function classTable({ perClass, macro, weighted }: ClassificationMetrics): string {
  const scoresOf = (...scores: (number | null)[]): string[] => scores.map((score) => formatScore(score));
  return table(
    ["Class", "Rows", "Precision", "Recall", "F1", "AUROC"],
    [
      ...perClass.map((each) => [
        each.name,
        each.rows,
        ...scoresOf(each.precision, each.recall, each.f1, each.auroc),
      ]),
      ...Object.entries({ "macro mean": macro, "weighted mean": weighted }).map(([name, each]) => [
        name,
        "",
        ...scoresOf(each.precision, each.recall, each.f1),
      ]),
    ],
  );
}

/** With more than two classes, columns are headed by number to keep the matrix narrow. */
function matrixTable(corner: string, classes: string[], cells: Cell[][]): string {
  const numbers = classes.map((_, k) => String(k + 1));
  const isNumbered = classes.length > 2;
  return table(
    [corner, ...(isNumbered ? numbers : classes)],
    cells.map((row, k) => [isNumbered ? `${numbers[k].padStart(2)} ${classes[k]}` : classes[k], ...row]),
  );
}

function confusionText({ perClass, confusion, confusionShares }: ClassificationMetrics): string {
  const classes = perClass.map(({ name }) => name);
  if (classes.length > MOST_CLASSES_IN_MATRIX)
    return "The confusion matrix is too wide to print; --format json has it.";
  const percents = confusionShares.map((row) =>
    row.map((share) => formatPercent(share, classes.length > 2 ? 0 : 1)),
  );
  return paragraphs(
    `Confusion matrix: rows are actual classes, columns predicted ones.\n${matrixTable("Counts", classes, confusion)}`,
    matrixTable("Share of row", classes, percents),
  );
}

function confusedPairs({ perClass, mostConfused }: ClassificationMetrics): string | false {
  const rows = mostConfused
    .slice(0, PAIRS_SHOWN)
    .map((pair) => [pair.actual, pair.predicted, pair.rows, formatPercent(pair.share)]);
  return (
    perClass.length > 2 && rows.length > 0 && table(["Most confused", "Taken for", "Rows", "Share"], rows)
  );
}

const isScored = (metrics: Scored["metrics"]): metrics is ClassificationMetrics => "confusion" in metrics;

/** One model in full, under the rule that made its predictions. */
export function detailText({
  metrics,
  decision,
}: Pick<GenreEvaluation, "decision"> & Pick<Scored, "metrics">): string {
  const rule = `Decision rule: predict ${printable(decision.rule)}.`;
  return isScored(metrics)
    ? paragraphs(rule, classTable(metrics), confusionText(metrics), confusedPairs(metrics))
    : rule;
}

export function genreEvaluationText(result: GenreEvaluation): string {
  const { name, data, baseline } = result;
  return paragraphs(
    title(`${name} on ${countOf(data.rows, "row")} of ${data.source}`),
    skippedLines(data.skipped),
    summaryTable([result, baseline], data.classes),
    detailText(result),
    explanationText(result),
  );
}
