// The few tables that stand for a whole study. Each shows at most `most` models: those with the best scores.
import { formatScore, pluralize } from "../../core/text.js";
import type { GenreResult } from "../../genre/train.js";
import type { RecsMetrics } from "../../recs/evaluate/report.js";
import { listScoredModels, type RecsResult } from "../../recs/train.js";
import { formatMetricName, splitCamelCase } from "../../report/wording.js";
import type { Study } from "../study/result.js";
import { escapeControls } from "./escape.js";
import { formatWithInterval } from "./genre/scores.js";
import { formatTable, joinLines, joinParagraphs } from "./table.js";

/** The models keep their order. The clause says so where some are left out. */
function pickBest<Model>(
  models: Model[],
  most: number,
  getScore: (model: Model) => number | null | undefined,
): { shown: Model[]; clause: string } {
  const best = models.toSorted((a, b) => (getScore(b) ?? 0) - (getScore(a) ?? 0)).slice(0, most);
  return {
    shown: models.filter((model) => best.includes(model)),
    clause: best.length < models.length ? ` (the best ${best.length} of ${models.length} models)` : "",
  };
}

/** A folder on a cluster has no inventory, so there the tables go by what they hold. */
function formatRowsRead({ inventory, cleaning }: Study): string {
  const files = inventory.filter(({ used }) => used);
  const rows = files.map(({ path, holds, rows: read }) => [
    path,
    splitCamelCase(holds ?? ""),
    read,
    cleaning.find(({ table }) => table === holds)?.kept,
  ]);
  const unlisted = cleaning.filter(({ table }) => !files.some(({ holds }) => holds === table));
  rows.push(...unlisted.map(({ table, rows: read, kept }) => ["", table, read, kept]));
  return formatTable(["Data set", "Holds", "Rows", "Kept"], rows, "rows");
}

function formatBinaryScores({ data: { classes, target, test }, models }: GenreResult, most: number): string {
  if (!test) return "";
  const { shown, clause } = pickBest(models, most, ({ metrics }) => metrics.auroc);
  const rows = shown.flatMap(({ name, metrics: { auroc, confusion = [] }, intervals }) =>
    confusion.map((counts, k) => [
      name,
      k === 0 ? formatWithInterval(auroc, intervals.auroc) : "",
      classes[k],
      ...counts,
    ]),
  );
  const header = ["Model", "AUROC [95%]", "Actual", ...classes.map((name) => `Predicted ${name}`)];
  return joinLines(
    escapeControls(`${target} against the rest, on ${pluralize(test.rows, "test track")}${clause}:`),
    formatTable(header, rows, "binary confusion"),
  );
}

function formatMulticlassScores(
  { data: { classes, test }, models, baseline }: GenreResult,
  most: number,
): string {
  if (!test || !baseline) return "";
  const { shown, clause } = pickBest(models, most, ({ metrics }) => metrics.auroc);
  const rows = [...shown, baseline].map(({ name, metrics, intervals }) => [
    name,
    formatWithInterval(metrics.auroc, intervals.auroc),
    formatWithInterval(metrics.accuracy, intervals.accuracy),
    ...[metrics.precision, metrics.recall, metrics.f1].map((score) => formatScore(score)),
  ]);
  const header = ["Model", "AUROC [95%]", "Accuracy [95%]", "Mean precision", "Mean recall", "Mean F1"];
  return joinLines(
    `All ${pluralize(classes.length, "genre")}, on ${pluralize(test.rows, "test track")}${clause}:`,
    formatTable(header, rows, "multiclass scores"),
  );
}

type ScoreKey = Exclude<keyof RecsMetrics, "confusion">;

function formatRecommenderScores(result: RecsResult, most: number): string {
  const { baseline, evaluation } = result;
  if (!baseline || !evaluation?.users) return "";
  const all = Object.keys(baseline.metrics) as ScoreKey[];
  const keys = ["ndcg@", "precision@", "recall@", "map@"].flatMap(
    (start) => all.findLast((key) => key.startsWith(start)) ?? [],
  );
  const { shown, clause } = pickBest(result.models, most, ({ metrics }) => metrics[keys[0]]);
  const scored = listScoredModels({ ...result, models: shown });
  const rows = [...scored, { ...baseline, name: `${baseline.name} (baseline)` }].map(
    ({ name, metrics, intervals }) => [
      name,
      ...keys.map((key, at) => formatWithInterval(metrics[key], at === 0 ? intervals[key] : undefined)),
    ],
  );
  const header = keys.map((key, at) => formatMetricName(key) + (at === 0 ? " [95%]" : ""));
  return joinLines(
    `Recommending, for ${pluralize(evaluation.users, "test user")}${clause}:`,
    formatTable(["Model", ...header], rows, "recommender scores"),
  );
}

export function formatSummaryTables(study: Study, most = Infinity): string {
  const { genre, recs } = study;
  return joinParagraphs(
    formatRowsRead(study),
    !!genre && formatBinaryScores(genre.binary, most),
    !!genre && formatMulticlassScores(genre.multiclass, most),
    !!recs && formatRecommenderScores(recs, most),
  );
}
