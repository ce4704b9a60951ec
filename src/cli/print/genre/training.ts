import { countOf, formatCount, formatPercent, listOf } from "../../../core/text.js";
import type { DroppedFeature } from "../../../genre/data/prune.js";
import type { ClassifierResult, GenreResult } from "../../../genre/train.js";
import type { GenreTuning } from "../../../genre/tune.js";
import { flagsText } from "../../../workflows/report/command-line.js";
import { printable } from "../escape.js";
import { skippedLines } from "../skipped.js";
import { lines, paragraphs, table, title } from "../table.js";
import { explanationText } from "./explanation.js";
import { detailText, summaryTable } from "./scores.js";
import { genreTuningText, searchText } from "./search.js";

const DROPPED_SHOWN = 15;

function splitText({ data: { train, test }, split, seed }: GenreResult): string {
  const trained = `Trained on ${countOf(train.rows, "row")}`;
  if (!split || !test) return `${trained}. None were held out, so there are no scores.`;
  const tested = `${trained} and tested on ${formatCount(test.rows)}`;
  const { method, groupBy } = split;
  if (method === "file")
    return lines(`${tested} from ${printable(test.source)}.`, skippedLines(test.skipped));
  const groups = groupBy === undefined ? "" : `, with no known ${printable(groupBy)} on both sides`;
  return `${tested}, split by class${groups} (seed ${seed}).`;
}

function droppedLine({ name, reason, correlatedWith }: DroppedFeature): string {
  const partners = correlatedWith.map((other) => `${other.name} (${other.correlation.toFixed(2)})`);
  const why = {
    constant: "is constant",
    empty: "has no values",
    correlated: `correlates with ${listOf(partners)}`,
  };
  return printable(`  ${name} ${why[reason]}`);
}

function featuresText({ kept, dropped }: ClassifierResult["features"]): string {
  if (dropped.length === 0) return `Used all ${countOf(kept.length, "feature")}.`;
  return lines(
    `Used ${formatCount(kept.length)} of ${countOf(kept.length + dropped.length, "feature")}. On the training rows:`,
    ...dropped.slice(0, DROPPED_SHOWN).map(droppedLine),
    dropped.length > DROPPED_SHOWN &&
      `  --format json has ${formatCount(dropped.length - DROPPED_SHOWN)} more.`,
  );
}

function classesTable({ data: { classes, train, test }, models }: GenreResult): string {
  const rebalanced = models.filter(({ balancedCounts }) =>
    balancedCounts.some((count, k) => count !== train.counts[k]),
  );
  const balances = new Map(rebalanced.map((model) => [String(model.options.balance), model.balancedCounts]));
  return table(
    [
      "Class",
      "Share",
      "Train",
      ...[...balances.keys()].map((name) => `Balance ${name}`),
      ...(test ? ["Test"] : []),
    ],
    classes.map((name, k) => [
      name,
      formatPercent(train.counts[k] / train.rows),
      train.counts[k],
      ...[...balances.values()].map((counts) => counts[k]),
      test?.counts[k],
    ]),
  );
}

function modelText(model: ClassifierResult, hasOwnFeatures: boolean): string {
  const { model: _, choice: __, engine, ...options } = model.options;
  return paragraphs(
    lines(title(model.name), printable(flagsText({ ...(engine !== "local" && { engine }), ...options }))),
    model.search && searchText(model.search),
    hasOwnFeatures && featuresText(model.features),
    detailText(model),
    explanationText(model),
  );
}

/** The data, then each model in full, then all of them side by side, where a terminal leaves it in view. */
export function genreTrainingText(result: GenreResult & { tuning?: GenreTuning }): string {
  const { data, models, baseline, tuning } = result;
  const task =
    data.target === undefined ? countOf(data.classes.length, "genre") : `${data.target} against the rest`;
  const haveSameFeatures = new Set(models.map(({ features }) => features.kept.join())).size === 1;
  return paragraphs(
    title(`Genre: ${task}`),
    lines(
      printable(`${countOf(data.rows, "labelled row")} from ${data.source} (${data.format}).`),
      skippedLines(data.skipped),
      splitText(result),
      haveSameFeatures && featuresText(models[0].features),
    ),
    classesTable(result),
    tuning && genreTuningText(tuning),
    ...models.map((model) => modelText(model, !haveSameFeatures)),
    !!baseline && lines(title(`Test scores: ${task}`), summaryTable([...models, baseline], data.classes)),
    lines(...models.map(({ name, folder }) => folder && printable(`Saved ${name} to ${folder}`))),
  );
}
