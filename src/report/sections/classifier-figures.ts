// The charts of classifiers: curves, confusion and importance.
import { formatCount, formatPercent, formatScore } from "../../core/text.js";
import type { Explanation } from "../../genre/evaluate/score.js";
import type { ClassCurves } from "../../metrics/classification.js";
import { type Block, type Figure, describeTruncation, type ReportTable } from "../blocks.js";
import { heatMap } from "../charts/heat-map.js";
import { type Curve, curveChart, dotPlot } from "../charts/scores.js";
import { listPositions } from "../charts/style.js";
import type { ScoredClassifier } from "../contents.js";

const MOST_CLASSES = 25;
const MOST_FEATURES = 10;
const TABLE_STEPS = [0.01, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1];

/** Each curve's height at a few steps. */
function buildCurveTable(curves: Curve[], across: string): ReportTable {
  return {
    head: [across, ...curves.map(({ name }) => name)],
    rows: TABLE_STEPS.map((step) => [
      step.toFixed(2),
      ...curves.map((curve) => formatScore(interpolateCurve(curve, step), 3)),
    ]),
  };
}

/** On the straight line between the points on either side, as the chart draws it. */
function interpolateCurve({ x, y }: Curve, step: number): number | undefined {
  const before = x.findLastIndex((value) => value <= step);
  if (before < 0 || before === x.length - 1 || x[before] === step) return y[Math.max(0, before)];
  return y[before] + ((y[before + 1] - y[before]) * (step - x[before])) / (x[before + 1] - x[before]);
}

/** `share` is that of the positive class, where all the curves have the same one. */
export function buildCurveFigures(lines: ClassCurves[], about: string, share?: number): Figure[] {
  if (lines.length === 0) return [];
  const roc = lines.map(({ name, roc }) => ({ name, x: roc.falsePositiveRate, y: roc.truePositiveRate }));
  const precision = lines.map(({ name, precisionRecall }) => ({
    name,
    x: precisionRecall.recall,
    y: precisionRecall.precision,
  }));
  const chance = share === undefined ? "" : ` The dashed line is chance, ${formatPercent(share)}.`;
  return [
    {
      title: "ROC curves",
      note: `${about} Nearer the top left is better. The dashed line is chance.`,
      chart: curveChart(roc, ["False positive rate", "True positive rate"], [0, 1]),
      table: buildCurveTable(roc, "True positive rate at a false positive rate of"),
    },
    {
      title: "Precision-recall curves",
      note: `${about} Nearer the top right is better.${chance}`,
      chart: curveChart(precision, ["Recall", "Precision"], share === undefined ? share : [share, share]),
      table: buildCurveTable(precision, "Precision at a recall of"),
    },
  ];
}

/** The positions of the `most` largest classes, largest first. */
export const findLargestClasses = (counts: number[], most: number): number[] =>
  listPositions(counts)
    .sort((a, b) => counts[b] - counts[a])
    .slice(0, most);

export function buildConfusionFigure(
  { name, metrics, decision }: ScoredClassifier,
  classes: string[],
  counts: number[],
): Block {
  const { confusion, confusionShares: shares } = metrics;
  if (!confusion || !shares) return undefined;
  const shown = findLargestClasses(counts, MOST_CLASSES);
  const names = shown.map((k) => classes[k]);
  const rows = shown.map((actual) => [
    classes[actual],
    ...shown.map((k) => `${formatCount(confusion[actual][k])} (${formatPercent(shares[actual][k], 0)})`),
  ]);
  return {
    title: `Confusion: ${name}`,
    note: `Shares of each actual class. Rule: ${decision.rule}.${describeTruncation(shown.length, classes.length, "largest classes")}`,
    chart: heatMap(
      names,
      shown.map((actual) => shown.map((k) => shares[actual][k])),
      "confusion",
    ),
    table: { head: ["Actual ↓, predicted →", ...names], rows },
  };
}

/** The features come in the order of their importance to the model named `leader`. */
export function buildImportanceFigure(models: (Explanation & { name: string })[], leader?: string): Block {
  const measured = models.flatMap(({ name, importance }) =>
    importance?.length ? [{ name, byFeature: new Map(importance.map((each) => [each.feature, each])) }] : [],
  );
  if (measured.length === 0) return undefined;
  const first = measured.find(({ name }) => name === leader) ?? measured[0];
  const ranked = [...first.byFeature.values()].sort((a, b) => b.logLossIncrease - a.logLossIncrease);
  const rows = ranked.slice(0, MOST_FEATURES).map(({ feature }) => feature);
  const series = measured.map(({ name, byFeature }) => ({
    name,
    estimates: rows.map((feature) => {
      const { logLossIncrease: value = null, deviation = 0 } = byFeature.get(feature) ?? {};
      return { value, interval: [Number(value) - deviation, Number(value) + deviation] };
    }),
  }));
  const formatCells = (feature: string): string[] =>
    measured.map(({ byFeature }) => {
      const found = byFeature.get(feature);
      return found ? `${formatScore(found.logLossIncrease)} ± ${formatScore(found.deviation)}` : "not used";
    });
  return {
    title: "Feature importance",
    note:
      "What shuffling a feature among a sample of test rows costs, give or take one deviation across shuffles." +
      describeTruncation(rows.length, ranked.length, `that matter most to ${first.name}`),
    chart: dotPlot({ rows, series, title: "Rise in log loss" }),
    table: {
      head: ["Feature", ...measured.map(({ name }) => name)],
      rows: ranked.slice(0, 50).map(({ feature }) => [feature, ...formatCells(feature)]),
    },
  };
}
