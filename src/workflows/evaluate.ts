// Scoring a saved model, with its report, tables and charts. A model's own `evaluate` gives only the result.
import type { z } from "zod";
import { parseOptions, splitControl, splitOptions } from "../core/options.js";
import {
  type Classifier,
  type EvaluateOptions,
  type GenreEvaluation,
  loadClassifier,
  scoreOnTable,
} from "../genre/classifier.js";
import type { ClassifierInput } from "../genre/data/arrays.js";
import type { PlaysSource } from "../io/readers/plays.js";
import { evaluateOnTable, type RecsEvaluateOptions, type RecsEvaluation } from "../recs/evaluate/on-table.js";
import type { HeldOutPredictions } from "../recs/evaluate/predictions.js";
import type { Recommender } from "../recs/inference/types.js";
import { getEngine } from "../recs/recommender.js";
import { importOptions } from "../spark/options.js";
import { type LoadOptions, loadRecommender } from "./load-model.js";
import { buildClassifierEvaluationReport, buildRecommenderEvaluationReport } from "./report/contents.js";
import {
  checkOutputs,
  chooseImportanceRows,
  outputOptions,
  type OutputPaths,
  type Reported,
  writeOutputs,
} from "./report/index.js";
import * as genreTables from "./tables/genre.js";
import * as recsTables from "./tables/recs.js";
import { formatGenreEvaluation } from "./text/genre/scores.js";
import { formatRecsEvaluation } from "./text/recs/training.js";

/** The flags of `earmark genre evaluate`, in camel case. */
export type ClassifierEvaluationOptions = EvaluateOptions & z.input<typeof outputOptions>;

/** The flags of `earmark recs evaluate`, in camel case. */
export type RecommenderEvaluationOptions = RecsEvaluateOptions & z.input<typeof outputOptions> & LoadOptions;

/** Takes `report` and `tables` out of `given`, and checks them before any work. */
async function splitOutputs(given: object, model: unknown): Promise<[OutputPaths, Record<string, unknown>]> {
  const [own, others] = splitOptions(outputOptions, given);
  const paths = parseOptions(outputOptions, own);
  await checkOutputs(paths, typeof model === "string" ? [model] : []);
  return [paths, others];
}

/**
 * Scores a classifier, or the one saved in a folder, as {@link Classifier.evaluate} does. It can also write a
 * report, and the predictions, tables and charts as files.
 *
 * @throws {@link InputError} if a feature is absent, no row has one of its genres, or `tables` holds other files.
 * @example
 * const { metrics } = await evaluateClassifier("models/genre", "test.csv", { labels: "genres.tsv", tables: "scored" });
 */
export async function evaluateClassifier(
  source: Classifier | string,
  features: ClassifierInput,
  options: ClassifierEvaluationOptions = {},
): Promise<Reported<GenreEvaluation>> {
  const [control, given] = splitControl(options);
  const [paths, others] = await splitOutputs(given, source);
  const model = typeof source === "string" ? await loadClassifier(source) : source;
  const importanceRows = chooseImportanceRows({ ...paths, explain: options.explain === true });
  const { result, ...scored } = await scoreOnTable(model, features, {
    importanceRows,
    ...others,
    ...control,
  });
  const presentation = {
    buildReport: () => buildClassifierEvaluationReport(result, model),
    texts: { "": () => formatGenreEvaluation(result) },
    data: paths.tables ? await genreTables.listEvaluationTables(scored, model, control) : [],
  };
  return writeOutputs(result, presentation, {
    command: "genre evaluate",
    model: source,
    source: features,
    options,
  });
}

/**
 * Scores a recommender, or the one saved in a folder, as {@link Recommender.evaluate} does. It can also write a
 * report, and the predictions, tables and charts as files.
 *
 * @throws {@link InputError} if no row is a new play by a user of the model, or `tables` holds other files.
 * @example
 * const { metrics } = await evaluateRecommender("models/recs", "next-week.csv", { tables: "scored" });
 */
export async function evaluateRecommender(
  source: Recommender | string,
  plays: PlaysSource,
  options: RecommenderEvaluationOptions = {},
): Promise<Reported<RecsEvaluation>> {
  const [control, given] = splitControl(options);
  const [paths, rest] = await splitOutputs(given, source);
  const [opening, others] = typeof source === "string" ? splitOptions(importOptions, rest) : [{}, rest];
  const model =
    typeof source === "string" ? await loadRecommender(source, { ...opening, ...control }) : source;
  const predictions: HeldOutPredictions[] = [];
  const sink = paths.tables ? { onPredictions: (each: HeldOutPredictions) => predictions.push(each) } : {};
  const result = {
    name: model.name,
    ...(await evaluateOnTable(getEngine(model), plays, { ...others, ...control }, sink)),
  };
  const presentation = {
    buildReport: () => buildRecommenderEvaluationReport(result, getEngine(model).fitted.feedback),
    texts: { "": () => formatRecsEvaluation(result) },
    data: predictions.flatMap(recsTables.listEvaluationTables),
  };
  return writeOutputs(result, presentation, {
    command: "recs evaluate",
    model: source,
    source: plays,
    options,
  });
}
