// Training genre classifiers, from files to saved models.
import { z } from "zod";
import type { Control } from "../core/control.js";
import { OptionError } from "../core/errors.js";
import { parseOptions, splitControl, splitOptions } from "../core/options.js";
import { type Classifier, createClassifier } from "../genre/classifier.js";
import { datasetOptions, loadData, type LoadedData } from "../genre/data/load.js";
import { sourceOptions } from "../genre/data/sources.js";
import { cannotExplain, evaluationOptions } from "../genre/evaluate/score.js";
import {
  chooseAudioDefaults,
  type ClassifierConfig,
  implyModel,
  classifierConfigOptions,
  parseClassifierConfigs,
} from "../genre/config.js";
import type { Engine } from "../genre/state.js";
import { thresholdOptions, wantsThreshold } from "../genre/threshold.js";
import { type GenreResult, trainClassifiers } from "../genre/train.js";
import {
  type GenreTuning,
  genreTuningOptions,
  expandGridPoints,
  suggestGridPoints,
  tune,
} from "../genre/tune.js";
import type { ClassifierInput } from "../genre/data/arrays.js";
import type { ClassifierComparison } from "../report/contents.js";
import { type ClusterOptions, usesSpark } from "../spark/options.js";
import { resolveModelFolders, outOption } from "./destinations.js";
import { buildClassifiersReport } from "./report/contents.js";
import {
  checkOutputs,
  chooseImportanceRows,
  outputOptions,
  type Presentation,
  type Reported,
  writeOutputs,
} from "./report/index.js";
import type { DataTable } from "./tables/data-table.js";
import { listTrainingTables } from "./tables/genre.js";
import { formatGenreTraining } from "./text/genre/training.js";
import type { GenreModelOptions } from "../genre/models/table.js";

const trainingOptions = z.object({
  ...sourceOptions.shape,
  ...datasetOptions.shape,
  ...classifierConfigOptions.shape,
  ...thresholdOptions.shape,
  ...evaluationOptions.shape,
  out: outOption,
  ...outputOptions.shape,
});

/** The flags of `earmark genre train`, in camel case. */
export type ClassifierOptions = Omit<z.input<typeof trainingOptions>, "engine"> &
  Omit<ClusterOptions, "engine"> & {
    /** Whose code fits the models: Earmark's own (the default), the mljs packages, or a Spark cluster. */
    engine?: Engine | "spark";
  } & GenreModelOptions &
  Control;

/** The flags of `earmark genre tune`, in camel case. */
export type ClassifierTuningOptions = z.input<typeof trainingOptions> &
  GenreModelOptions &
  z.input<typeof genreTuningOptions> &
  Control;

/** The JSON of `earmark genre tune`: the winner's training, and how every setting did. */
export type GenreTuningResult = GenreResult & { tuning: GenreTuning };

interface GenreJob {
  settings: z.output<typeof trainingOptions>;
  configs: ClassifierConfig[];
  control: Control;
}

function parseJob(options: ClassifierOptions, grid?: object): GenreJob {
  const [control, given] = splitControl(options);
  const [common, forModels] = splitOptions(trainingOptions, given);
  const settings = parseOptions(trainingOptions, { model: implyModel({ ...grid, ...forModels }), ...common });
  if (settings.multiLabel) {
    if (settings.target !== undefined)
      throw new OptionError("multiLabel", "cannot be combined with `target`. Give one of them.");
    if (settings.explain) throw cannotExplain();
    // Rebalancing would have each rare genre claim many tracks.
    if (common.balance === undefined) settings.balance = "none";
  }
  settings.importanceRows ??= chooseImportanceRows(settings);
  return { settings, configs: parseClassifierConfigs(settings, forModels), control };
}

/** The job again, now that the data shows which defaults suit it. */
function adaptJob(job: GenreJob, options: Control, { data }: LoadedData, grid?: object): GenreJob {
  if (!data.extractors) return job;
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  const { balance, ...defaults } = chooseAudioDefaults(job.settings.engine, { ...grid, ...options });
  return parseJob({
    ...defaults,
    ...(!job.settings.multiLabel && { balance }),
    ...Object.fromEntries(given),
  });
}

async function resolveFolders({ settings: { out }, configs }: GenreJob): Promise<string[]> {
  return out === undefined
    ? []
    : resolveModelFolders(
        out,
        configs.map(({ name }) => name),
      );
}

interface Trained {
  result: GenreResult;
  models: Classifier[];
  /** The rows behind the result, if the option `tables` asks for them. */
  data?: DataTable[];
}

const presentTraining = (result: ClassifierComparison, data?: DataTable[]): Presentation => ({
  buildReport: () => buildClassifiersReport(result),
  texts: { "": () => formatGenreTraining(result) },
  data,
});

async function trainAndSave(
  loaded: LoadedData,
  { configs, settings, control }: GenreJob,
  folders: string[],
): Promise<Trained> {
  const { result, states } = await trainClassifiers(loaded, configs, settings, control);
  const models = states.map((state, at) =>
    createClassifier(state, result.models[at], result.data, result.warnings),
  );
  for (const [at, folder] of folders.entries()) {
    control.signal?.throwIfAborted();
    await models[at].save(folder);
    result.models[at].folder = folder;
  }
  return { result, models, ...(settings.tables && { data: listTrainingTables(loaded, models, control) }) };
}

/** Trains and saves, and leaves the report and the tables to the caller. */
export async function compareOnEngine(
  features: ClassifierInput,
  options: ClassifierOptions,
): Promise<Trained> {
  if (usesSpark(options, classifierConfigOptions.shape.engine.unwrap().options)) {
    return (await import("./spark.js")).compareClassifiersOnSpark(features, options);
  }
  const asked = parseJob(options);
  await checkOutputs(asked.settings, await resolveFolders(asked));
  const loaded = await loadData(features, asked.settings, asked.control);
  const job = adaptJob(asked, options, loaded);
  return trainAndSave(loaded, job, await resolveFolders(job));
}

/**
 * Trains several models, or one model under several balances, and scores them all on one split.
 *
 * @param features - As for {@link trainClassifier}.
 * @param options - `model` and `balance` take lists. With `out`, each model is saved in a folder of its own.
 * @returns The models, and a `result` that is the JSON of `earmark genre train`.
 * @throws {@link UsageError} if an option is unknown, out of range, or taken by none of the models.
 * @throws {@link InputError} if the data cannot be read, or has fewer than two genres.
 * @example
 * const { result } = await compareClassifiers("features.csv", { model: ["logistic", "forest"] });
 * for (const { name, metrics } of result.models) console.log(name, metrics.accuracy);
 */
export async function compareClassifiers(
  features: ClassifierInput,
  options: ClassifierOptions = {},
): Promise<{ result: Reported<GenreResult>; models: Classifier[] }> {
  const { result, models, data } = await compareOnEngine(features, options);
  const call = { command: "genre train", source: features, options };
  return { result: await writeOutputs(result, presentTraining(result, data), call), models };
}

/**
 * Trains one classifier, and scores it on rows that it holds out. By default that is logistic regression, tested on
 * a fifth of each genre; for audio it is an SVM, tested on a fifth of the artists.
 *
 * @param features - A path, records, an object of columns, an Arrow or Danfo.js table, or `{ x, y }`.
 * @param options - The chosen model's own options, such as `trees`, go here too. With `out`, the model is saved.
 * @returns The model, with its test scores in `metrics` and any doubts about them in `warnings`.
 * @throws {@link UsageError} if an option is unknown, out of range, or not one of the model's.
 * @throws {@link InputError} if the data cannot be read, or has fewer than two genres.
 * @example
 * const model = await trainClassifier("features.csv", { model: "forest", trees: 300 });
 * console.log(model.metrics.accuracy);
 */
export async function trainClassifier(
  features: ClassifierInput,
  options: ClassifierOptions = {},
): Promise<Classifier> {
  for (const name of ["model", "balance"] as const) {
    if ([options[name]].flat().length > 1)
      throw new OptionError(name, "takes one name here. For several, call compareClassifiers.");
  }
  return (await compareClassifiers(features, options)).models[0];
}

/**
 * Cross-validates a grid of settings on the training rows, then refits the best and scores it on the test rows.
 *
 * @param features - As for {@link trainClassifier}.
 * @param options - Without a `grid`, each model's own short list is tried, in 5 folds, by log loss.
 * @returns The refitted model, and a `result` whose `tuning.trials` has every setting, best first.
 * @throws {@link UsageError} if the grid names an option that no chosen model takes, or a value out of range.
 * @throws {@link InputError} if the data cannot be read, or is too small for the folds.
 * @example
 * const { model } = await tuneClassifier("features.csv", { model: "svm", grid: { cost: [1, 3, 10] } });
 */
export async function tuneClassifier(
  features: ClassifierInput,
  options: ClassifierTuningOptions = {},
): Promise<{ result: Reported<GenreTuningResult>; model: Classifier }> {
  const [forTuning, others] = splitOptions(genreTuningOptions, options);
  const { grid, ...search } = parseOptions(genreTuningOptions, forTuning);
  const asked = parseJob(others, grid);
  if (asked.settings.multiLabel) {
    throw new OptionError(
      "multiLabel",
      'cannot be tuned by a grid. Tune one genre with `target`, or train with `model: "auto"`.',
    );
  }
  // A wrong grid is refused before any data is read.
  expandGridPoints(asked.configs, grid ?? {});
  const folders = await resolveFolders({ ...asked, configs: asked.configs.slice(0, 1) });
  await checkOutputs(asked.settings, folders);
  const loaded = await loadData(features, asked.settings, asked.control);
  const job = adaptJob(asked, others, loaded, grid);
  const { configs, settings, control } = job;
  wantsThreshold(settings, loaded.data.classes.length);
  const points = grid ? expandGridPoints(configs, grid) : suggestGridPoints(configs, others, loaded.train);
  const { winner, tuning } = await tune(loaded.train, points, { ...search, seed: settings.seed }, control);
  const { result, models, data } = await trainAndSave(loaded, { ...job, configs: [winner] }, folders);
  const call = { command: "genre tune", source: features, options };
  const tuned = { ...result, tuning };
  return { result: await writeOutputs(tuned, presentTraining(tuned, data), call), model: models[0] };
}
