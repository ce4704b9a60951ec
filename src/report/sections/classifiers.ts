// One comparison of classifiers.
import { pluralize, formatCount, formatPercent, formatScore } from "../../core/text.js";
import type { LeakWarning } from "../../genre/leaks/warning.js";
import type { GenreResult } from "../../genre/train.js";
import {
  type Block,
  renderDetails,
  renderNote,
  renderPanel,
  renderParagraph,
  renderScore,
  type Section,
  renderTable,
} from "../blocks.js";
import { COLOURS } from "../charts/style.js";
import type { ClassifierComparison, ClassifierTest, ScoredClassifier } from "../contents.js";
import {
  buildConfusionFigure,
  buildCurveFigures,
  buildImportanceFigure,
  findLargestClasses,
} from "./classifier-figures.js";
import { buildConfusionBlocks } from "./confusions.js";
import { buildSearchBlock, buildSettingsBlock, buildTuningFigure } from "./tuning.js";

function describeSplit({ data: { train, test }, split }: GenreResult): string {
  const trained = `Trained on ${pluralize(train.rows, "track")}`;
  if (!split || !test) return `${trained}. None were held out, so there are no scores.`;
  const tested = `${trained} and tested on ${formatCount(test.rows)} others`;
  const { method, groupBy } = split;
  if (method === "file") return `${tested}, from ${test.source}.`;
  return `${tested}, split within each class${groupBy === undefined ? "" : `, with no ${groupBy} on both sides`}.`;
}

export const renderWarnings = (warnings: readonly LeakWarning[] = []): Block[] =>
  warnings.map(({ isHandled, message }) =>
    renderParagraph(`${isHandled ? "Leak avoided" : "Warning"}: ${message.replaceAll("`", "")}`),
  );

function buildScoresPanel({ models, baseline, data }: ClassifierTest): Block {
  if (!baseline) return undefined;
  const rows = [...models, { ...baseline, name: `${baseline.name} (baseline)` }].map(
    ({ name, metrics, intervals }) => [
      name,
      renderScore(metrics.auroc, intervals.auroc),
      renderScore(metrics.accuracy, intervals.accuracy),
      ...(["precision", "recall", "f1", "logLoss"] as const).map((key) => renderScore(metrics[key])),
    ],
  );
  const head = ["Model", "AUROC", "Accuracy", "Precision", "Recall", "F1", "Log\u00a0loss\u00a0↓"];
  const whose =
    data.classes.length === 2 && !data.multiLabel
      ? `are those of ${data.classes[1]}`
      : "are means over the genres";
  const about = `Small figures are 95% intervals; ↓ lower is better. Precision, recall and F1 ${whose}.`;
  const isTraded = models.some(
    ({ options, metrics }) =>
      options.balance !== "none" && Number(metrics.accuracy) < Number(baseline.metrics.accuracy),
  );
  const trade = isTraded
    ? " Rebalancing gives up accuracy to find the small classes, so accuracy can lie below the baseline's."
    : "";
  return renderPanel("Scores on the test tracks", { head, rows }, about + trade);
}

function buildCurveBlocks(
  models: ScoredClassifier[],
  best: ScoredClassifier,
  { classes, multiLabel }: ClassifierTest["data"],
  counts: number[],
): Block[] {
  if (classes.length === 2 && !multiLabel) {
    const lines = models.flatMap(({ name, curves }) =>
      curves.filter((each) => each.name === classes[1]).map((each) => ({ ...each, name })),
    );
    return buildCurveFigures(lines, `For ${classes[1]}.`, counts[1] / (counts[0] + counts[1]));
  }
  const { name, curves } = best;
  const largest = findLargestClasses(counts, COLOURS.length);
  const lines = largest.flatMap((k) => curves.filter((each) => each.name === classes[k]));
  const which = lines.length < classes.length ? `the ${lines.length} largest genres` : "the genres";
  return buildCurveFigures(lines, `Of ${name}, for each of ${which} against the rest.`);
}

function buildGenreTables({
  name,
  metrics: { perClass = [], mostConfused = [], confusion },
}: ScoredClassifier): Block[] {
  if (perClass.length <= (confusion ? 2 : 0)) return [];
  const pairs = mostConfused
    .slice(0, 5)
    .map((pair) => [pair.actual, pair.predicted, pair.rows, formatPercent(pair.share)]);
  const rows = perClass.map((each) => [
    each.name,
    each.rows,
    ...[each.auroc, each.averagePrecision, each.precision, each.recall, each.f1].map((score) =>
      formatScore(score, 3),
    ),
  ]);
  const head = ["Genre", "Test tracks", "AUROC", "Average precision", "Precision", "Recall", "F1"];
  return [
    pairs.length > 0 &&
      renderPanel(`Most confused by ${name}`, {
        head: ["Actual", "Predicted", "Tracks", "Share of actual"],
        rows: pairs,
        words: 2,
      }),
    renderDetails(`Scores of ${name} for each genre`, renderTable({ head, rows })),
  ];
}

function buildTestBlocks({ data, models }: ClassifierTest): Block[] {
  const { classes, test } = data;
  if (!test) return [];
  const ranked = models
    .toSorted((a, b) => (b.metrics.auroc ?? 0) - (a.metrics.auroc ?? 0))
    .slice(0, COLOURS.length);
  // In their own order, a model has the same colour in every section.
  const charted = models.filter((model) => ranked.includes(model));
  return [
    ranked.length < models.length &&
      renderNote(`The charts show the ${ranked.length} models with the best AUROC, of ${models.length}.`),
    ...buildCurveBlocks(charted, ranked[0], data, test.counts),
    ...charted.map((model) => buildConfusionFigure(model, classes, test.counts)),
    buildImportanceFigure(charted, ranked[0].name),
    ...buildGenreTables(ranked[0]),
    ...buildConfusionBlocks(ranked[0]),
  ];
}

const nameTask = ({ target, classes }: ClassifierTest["data"]): string =>
  target === undefined ? `All ${pluralize(classes.length, "genre")}` : `${target} against the rest`;

export function buildClassifierTestSection(result: ClassifierTest): Section {
  return {
    title: nameTask(result.data),
    blocks: [
      renderParagraph(
        `The scores and charts are those of ${pluralize(result.data.test?.rows ?? 0, "track")}.`,
      ),
      ...renderWarnings(result.warnings),
      buildScoresPanel(result),
      ...buildTestBlocks(result),
    ],
  };
}

export function buildClassifiersSection(result: ClassifierComparison): Section {
  const { data, models, tuning } = result;
  const search = models.find((model) => model.search)?.search;
  const trials = search?.trials.map(({ model, options, maxCorrelation, logLoss: score }) => ({
    model,
    options: { ...options, maxCorrelation },
    score,
  }));
  return {
    title: nameTask(data),
    blocks: [
      renderParagraph(describeSplit(result)),
      ...renderWarnings(result.warnings),
      tuning && buildTuningFigure(tuning),
      buildScoresPanel(result),
      ...buildTestBlocks(result),
      trials && buildSearchBlock("logLoss", trials, search?.isCutShort),
      buildSettingsBlock(models),
    ],
  };
}
