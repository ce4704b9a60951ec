import { pluralize, formatCount, formatPercent, formatList } from "../../../core/text.js";
import type { DroppedFeature } from "../../../genre/data/select-features.js";
import type { ClassifierResult, GenreResult } from "../../../genre/train.js";
import type { GenreTuning } from "../../../genre/tune.js";
import { formatFlags } from "../../report/command-line.js";
import { escapeControls } from "../escape.js";
import { formatSkipped } from "../skipped.js";
import { joinLines, joinParagraphs, formatTable, formatTitle } from "../table.js";
import { formatClassifierExplanation } from "./explanation.js";
import { formatDetail, formatSummaryTable, formatWarnings } from "./scores.js";
import { formatGenreTuning, formatSearch } from "./search.js";

const DROPPED_SHOWN = 15;

function formatSplit({ data: { train, test }, split, seed }: GenreResult): string {
  const trained = `Trained on ${pluralize(train.rows, "row")}`;
  if (!split || !test) return `${trained}. None were held out, so there are no scores.`;
  const tested = `${trained} and tested on ${formatCount(test.rows)}`;
  const { method, groupBy } = split;
  if (method === "file")
    return joinLines(`${tested} from ${escapeControls(test.source)}.`, formatSkipped(test.skipped));
  const groups = groupBy === undefined ? "" : `, with no known ${escapeControls(groupBy)} on both sides`;
  return `${tested}, split by class${groups} (seed ${seed}).`;
}

function formatDroppedFeature({ name, reason, correlatedWith }: DroppedFeature): string {
  const partners = correlatedWith.map((other) => `${other.name} (${other.correlation.toFixed(2)})`);
  const why = {
    constant: "is constant",
    empty: "has no values",
    correlated: `correlates with ${formatList(partners)}`,
  };
  return escapeControls(`  ${name} ${why[reason]}`);
}

function formatFeatures({ kept, dropped }: ClassifierResult["features"]): string {
  if (dropped.length === 0) return `Used all ${pluralize(kept.length, "feature")}.`;
  return joinLines(
    `Used ${formatCount(kept.length)} of ${pluralize(kept.length + dropped.length, "feature")}. On the training rows:`,
    ...dropped.slice(0, DROPPED_SHOWN).map(formatDroppedFeature),
    dropped.length > DROPPED_SHOWN &&
      `  --format json has ${formatCount(dropped.length - DROPPED_SHOWN)} more.`,
  );
}

function formatClassesTable({ data: { classes, train, test }, models }: GenreResult): string {
  const rebalanced = models.filter(({ balancedCounts }) =>
    balancedCounts.some((count, k) => count !== train.counts[k]),
  );
  const balances = new Map(rebalanced.map((model) => [String(model.options.balance), model.balancedCounts]));
  return formatTable(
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
    "classes",
  );
}

function formatModel(model: ClassifierResult, hasOwnFeatures: boolean): string {
  const { model: _, choice: __, engine, ...options } = model.options;
  return joinParagraphs(
    joinLines(
      formatTitle(model.name),
      escapeControls(formatFlags({ ...(engine !== "local" && { engine }), ...options })),
    ),
    model.search && formatSearch(model.search),
    hasOwnFeatures && formatFeatures(model.features),
    formatDetail(model),
    formatClassifierExplanation(model),
  );
}

/** The data, then each model in full, then all of them side by side, where a terminal leaves it in view. */
export function formatGenreTraining(result: GenreResult & { tuning?: GenreTuning }): string {
  const { data, models, baseline, tuning } = result;
  const task =
    data.target === undefined ? pluralize(data.classes.length, "genre") : `${data.target} against the rest`;
  const haveSameFeatures = new Set(models.map(({ features }) => features.kept.join())).size === 1;
  return joinParagraphs(
    formatTitle(`Genre: ${task}`),
    joinLines(
      escapeControls(`${pluralize(data.rows, "labelled row")} from ${data.source} (${data.format}).`),
      formatSkipped(data.skipped),
      formatSplit(result),
      haveSameFeatures && formatFeatures(models[0].features),
    ),
    formatClassesTable(result),
    tuning && formatGenreTuning(tuning),
    ...models.map((model) => formatModel(model, !haveSameFeatures)),
    !!baseline &&
      joinLines(formatTitle(`Test scores: ${task}`), formatSummaryTable([...models, baseline], data)),
    formatWarnings(result.warnings ?? []),
    joinLines(...models.map(({ name, folder }) => folder && escapeControls(`Saved ${name} to ${folder}`))),
  );
}
