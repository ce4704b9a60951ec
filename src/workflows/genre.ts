// Training genre classifiers, from files to saved models.
import { z } from "zod";
import type { Control } from "../core/control.js";
import { OptionError } from "../core/errors.js";
import { parseOptions, splitControl, splitOptions } from "../core/options.js";
import { type Classifier, createClassifier } from "../genre/classifier.js";
import { datasetOptions, loadData, type LoadedData } from "../genre/data/load.js";
import { sourceOptions } from "../genre/data/sources.js";
import { evaluationOptions } from "../genre/evaluate/score.js";
import {
  chooseAudioDefaults,
  type ClassifierConfig,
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
import type { FeaturesSource } from "../io/readers/features.js";
import { type ClusterOptions, usesSpark } from "../spark/options.js";
import { resolveModelFolders, outOption } from "./destinations.js";
import { buildClassifiersReport } from "./report/contents.js";
import {
  checkReport,
  chooseImportanceRows,
  type Reported,
  reportOption,
  writeReportIfAsked,
} from "./report/index.js";
import type { GenreModelOptions } from "../genre/models/table.js";

const trainingOptions = z.object({
  ...sourceOptions.shape,
  ...datasetOptions.shape,
  ...classifierConfigOptions.shape,
  ...thresholdOptions.shape,
  ...evaluationOptions.shape,
  out: outOption,
  report: reportOption,
});

/** The flags of `earmark genre train`, in camel case. */
export type ClassifierOptions = Omit<z.input<typeof trainingOptions>, "engine"> &
  Omit<ClusterOptions, "engine"> & { engine?: Engine | "spark" } & GenreModelOptions &
  Control;

/** The flags of `earmark genre tune`, in camel case. */
export type ClassifierTuningOptions = z.input<typeof trainingOptions> &
  GenreModelOptions &
  z.input<typeof genreTuningOptions> &
  Control;

/** The JSON of `earmark genre tune`: the winner's training, and how every setting did. */
export type GenreTuningResult = GenreResult & { tuning: GenreTuning };

interface TrainingJob {
  settings: z.output<typeof trainingOptions>;
  configs: ClassifierConfig[];
  control: Control;
}

function parseJob(options: ClassifierOptions): TrainingJob {
  const [control, given] = splitControl(options);
  const [common, forModels] = splitOptions(trainingOptions, given);
  const settings = parseOptions(trainingOptions, common);
  settings.importanceRows ??= chooseImportanceRows(settings);
  return { settings, configs: parseClassifierConfigs(settings, forModels), control };
}

/** The job again, now that the data shows which defaults suit it. */
function adaptJob(job: TrainingJob, options: Control, { data }: LoadedData, grid?: object): TrainingJob {
  if (!data.extractors) return job;
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  return parseJob({
    ...chooseAudioDefaults(job.settings.engine, { ...grid, ...options }),
    ...Object.fromEntries(given),
  });
}

async function resolveFolders({ settings: { out }, configs }: TrainingJob): Promise<string[]> {
  return out === undefined
    ? []
    : resolveModelFolders(
        out,
        configs.map(({ name }) => name),
      );
}

async function trainAndSave(
  loaded: LoadedData,
  { configs, settings, control }: TrainingJob,
  folders: string[],
): Promise<{ result: GenreResult; models: Classifier[] }> {
  const { result, states } = await trainClassifiers(loaded, configs, settings, control);
  const models = states.map((state, at) => createClassifier(state, result.models[at], result.data));
  for (const [at, folder] of folders.entries()) {
    control.signal?.throwIfAborted();
    await models[at].save(folder);
    result.models[at].folder = folder;
  }
  return { result, models };
}

async function compareOnEngine(
  features: FeaturesSource,
  options: ClassifierOptions,
): Promise<{ result: GenreResult; models: Classifier[] }> {
  if (usesSpark(options, classifierConfigOptions.shape.engine.unwrap().options)) {
    return (await import("./spark.js")).compareClassifiersOnSpark(features, options);
  }
  const asked = parseJob(options);
  await checkReport(asked.settings.report, await resolveFolders(asked));
  const loaded = await loadData(features, asked.settings, asked.control);
  const job = adaptJob(asked, options, loaded);
  return trainAndSave(loaded, job, await resolveFolders(job));
}

/** Trains several models, or one under several balances, on one split. Saves them when given `out`. */
export async function compareClassifiers(
  features: FeaturesSource,
  options: ClassifierOptions = {},
): Promise<{ result: Reported<GenreResult>; models: Classifier[] }> {
  const { result, models } = await compareOnEngine(features, options);
  const call = { command: "genre train", source: features, options };
  return { result: await writeReportIfAsked(result, buildClassifiersReport, call), models };
}

/** Trains one classifier and scores it on a hold-out. Saves it when given `out`. */
export async function trainClassifier(
  features: FeaturesSource,
  options: ClassifierOptions = {},
): Promise<Classifier> {
  for (const name of ["model", "balance"] as const) {
    if ([options[name]].flat().length > 1)
      throw new OptionError(name, "takes one name here. For several, call compareClassifiers.");
  }
  return (await compareClassifiers(features, options)).models[0];
}

/** Cross-validates a grid on the training rows, then refits the winner and scores it on the test rows. */
export async function tuneClassifier(
  features: FeaturesSource,
  options: ClassifierTuningOptions = {},
): Promise<{ result: Reported<GenreTuningResult>; model: Classifier }> {
  const [forTuning, others] = splitOptions(genreTuningOptions, options);
  const { grid, ...search } = parseOptions(genreTuningOptions, forTuning);
  const asked = parseJob(others);
  // A wrong grid is refused before any data is read.
  expandGridPoints(asked.configs, grid ?? {});
  const folders = await resolveFolders({ ...asked, configs: asked.configs.slice(0, 1) });
  await checkReport(asked.settings.report, folders);
  const loaded = await loadData(features, asked.settings, asked.control);
  const job = adaptJob(asked, others, loaded, grid);
  const { configs, settings, control } = job;
  wantsThreshold(settings, loaded.data.classes.length);
  const points = grid ? expandGridPoints(configs, grid) : suggestGridPoints(configs, others, loaded.train);
  const { winner, tuning } = await tune(loaded.train, points, { ...search, seed: settings.seed }, control);
  const { result, models } = await trainAndSave(loaded, { ...job, configs: [winner] }, folders);
  const call = { command: "genre tune", source: features, options };
  return {
    result: await writeReportIfAsked({ ...result, tuning }, buildClassifiersReport, call),
    model: models[0],
  };
}
