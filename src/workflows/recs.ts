// Training recommenders, from files to saved models.
import { z } from "zod";
import type { Control } from "../core/control.js";
import { OptionError } from "../core/errors.js";
import { parseOptions, splitControl, splitOptions } from "../core/options.js";
import { contentOptions } from "../recs/content/options.js";
import { canUseContent } from "../recs/content/train.js";
import type { SongSources } from "../recs/unplayed/finish.js";
import { prepareUnplayed } from "../recs/unplayed/train.js";
import { joinSongFeatures, TooFewSongs } from "../recs/unplayed/join.js";
import { checkUnplayedOptions, unplayedOptions } from "../recs/unplayed/options.js";
import type { PlaysSource } from "../io/readers/plays.js";
import { resolveDataSettings } from "../recs/data/options.js";
import { dataOptions, preparePlays, type PreparedPlays } from "../recs/data/prepare.js";
import { type CustomModel, customModelOption, loadCustomModels } from "../recs/evaluate/custom.js";
import { evaluationOptions } from "../recs/evaluate/metric-keys.js";
import type { HeldOutPredictions } from "../recs/evaluate/predictions.js";
import { hasFactors, type RecsModelOptions } from "../recs/all-models.js";
import { modelOption, type RecsModelConfig, configureModel, configureModels } from "../recs/model-config.js";
import type { Recommender } from "../recs/inference/types.js";
import { type RecsResult, trainRecommenders } from "../recs/train.js";
import { listCandidates, type RecsTuning, recsTuningOptions, tune } from "../recs/tune.js";
import { requireNoWorse } from "../recs/unless-worse.js";
import type { RecommenderComparison } from "../report/contents.js";
import { isModelFolder } from "../store/model-folder.js";
import { type ClusterOptions, type ClusterOutputOptions, usesSpark } from "../spark/options.js";
import { resolveModelFolders, outOption } from "./destinations.js";
import { loadRecommender } from "./load-model.js";
import { fillGenres, genreFillOptions, loadGenreSource } from "./predicted-genres.js";
import { buildRecommendersReport } from "./report/contents.js";
import {
  checkOutputs,
  outputOptions,
  type Presentation,
  type Reported,
  writeOutputs,
} from "./report/index.js";
import type { DataTable } from "./tables/data-table.js";
import { listTrainingTables } from "./tables/recs.js";
import { formatRecsTraining } from "./text/recs/training.js";

export const unlessWorseOption = z
  .boolean()
  .default(false)
  .describe(
    "keep the model in `out` if the new one is clearly worse, loses to the popular list, or lacks most of its users or songs",
  );

const trainingOptions = z.object({
  ...dataOptions.shape,
  ...evaluationOptions.shape,
  ...contentOptions.shape,
  ...unplayedOptions.shape,
  ...genreFillOptions.shape,
  model: modelOption,
  customModel: customModelOption,
  out: outOption,
  unlessWorse: unlessWorseOption,
  ...outputOptions.shape,
});

/** The flags of `earmark recs train`, in camel case. */
export type RecommenderOptions = z.input<typeof trainingOptions> &
  RecsModelOptions &
  ClusterOptions &
  ClusterOutputOptions &
  Control;

/** The flags of `earmark recs tune`, in camel case. */
export type RecommenderTuningOptions = z.input<typeof trainingOptions> &
  RecsModelOptions &
  z.input<typeof recsTuningOptions> &
  Control;

/** The JSON of `earmark recs tune`: the winner's training, and how every setting did. */
export type RecsTuningResult = RecsResult & { tuning: RecsTuning };

interface RecsJob {
  settings: z.output<typeof trainingOptions>;
  explicit: boolean;
  readsOrder: boolean;
  configs: RecsModelConfig[];
  control: Control;
  /** Where given, it hears that too few songs have features, and training goes on without them. */
  onTooFew?: (message: string) => void;
  /** If false, rows of `items` that have no plays are left out. */
  addsSongs?: boolean;
}

const canUseFeatures = (config: RecsModelConfig, usesCatalogue: boolean, explicit: boolean): boolean =>
  hasFactors(config.kind.name) || (usesCatalogue && canUseContent(config, explicit));

function parseRecsJob(options: Control): RecsJob {
  const [control, given] = splitControl(options);
  const [common, forModels] = splitOptions(trainingOptions, given);
  const split = common.split ?? (common.testFrom === undefined ? undefined : "time");
  const settings = resolveDataSettings(parseOptions(trainingOptions, { ...common, split }));
  if (settings.test && settings.split !== "user") {
    throw new OptionError(
      common.split ? "split" : "testFrom",
      "does not apply beside a test table, which takes its place. Leave one out.",
    );
  }
  if (settings.unlessWorse && settings.out === undefined)
    throw new OptionError("unlessWorse", "needs `out`, the folder of the old model.");
  if (settings.customModel && settings.holdout === 0 && !settings.test)
    throw new OptionError(
      "customModel",
      "is only scored, which needs held-out rows. Raise `holdout`, or pass `test`.",
    );
  const explicit = settings.explicit || settings.scaleTo !== undefined;
  let configs = configureModels(settings.model, forModels, explicit);
  checkUnplayedOptions(
    settings,
    configs.some((config) => canUseFeatures(config, settings.catalogue, explicit)),
  );
  // By default these models treat every played song alike, which would undo the weights.
  if (settings.halfLife ?? settings.eventWeights) {
    configs = configs.map(({ kind, given: own }) =>
      configureModel(kind, "countPower" in kind.options.shape ? { countPower: 1, ...own } : own, explicit),
    );
  }
  const readsOrder = configs.some(({ kind }) => kind.readsOrder);
  if (readsOrder && settings.split === "liang") {
    throw new OptionError(
      "split",
      "cannot be liang for the next model, since it holds out songs in no order. Use last.",
    );
  }
  if (readsOrder && !split) settings.split = "last";
  return { settings, explicit, readsOrder, configs, control };
}

/** What a job needs besides its plays. It is all checked before the slow work starts. */
interface Surroundings {
  folders: string[];
  /** With `unlessWorse`, the model that each folder holds. */
  oldModels: (Recommender | undefined)[];
  customModels: CustomModel[];
}

/** `configs` are the models to be saved. */
async function loadSurroundings({ settings, configs: all }: RecsJob, configs = all): Promise<Surroundings> {
  const getNames = (some: RecsModelConfig[]): string[] => some.map(({ kind }) => kind.name);
  const folders =
    settings.out === undefined ? [] : await resolveModelFolders(settings.out, getNames(configs));
  await checkOutputs(settings, folders);
  const oldModels = [];
  for (const folder of settings.unlessWorse ? folders : [])
    oldModels.push((await isModelFolder(folder)) ? await loadRecommender(folder) : undefined);
  return { folders, oldModels, customModels: await loadCustomModels(settings.customModel, getNames(all)) };
}

async function prepareFeatures(
  prepared: PreparedPlays,
  { configs, settings, explicit, control, onTooFew }: RecsJob,
): Promise<SongSources> {
  if (settings.features === undefined) return {};
  if (!configs.some((config) => canUseFeatures(config, settings.catalogue, explicit))) {
    control.onNotice?.("The features were not used, since als did not win.");
    return {};
  }
  const config = configs.find(({ kind }) => hasFactors(kind.name));
  try {
    const joined = await joinSongFeatures(settings.features, prepared, settings, control);
    return {
      joined,
      unplayedJob: config && (await prepareUnplayed(prepared, joined, { ...settings, config }, control)),
    };
  } catch (error) {
    if (!onTooFew || !(error instanceof TooFewSongs)) throw error;
    onTooFew(error.message);
    return {};
  }
}

interface Trained {
  result: RecsResult;
  models: Recommender[];
  /** The rows behind the result, if the option `tables` asks for them. */
  data?: DataTable[];
}

const presentTraining = (result: RecommenderComparison, data?: DataTable[]): Presentation => ({
  buildReport: () => buildRecommendersReport(result),
  texts: { "": () => formatRecsTraining(result) },
  data,
});

async function trainAndSave(
  prepared: PreparedPlays,
  job: RecsJob,
  { folders, oldModels, customModels }: Surroundings,
): Promise<Trained> {
  const { configs, settings, control } = job;
  const sources = await prepareFeatures(prepared, job);
  const { genresFrom } = settings;
  const genres = sources.joined && genresFrom && (await loadGenreSource(genresFrom, sources.joined));
  const predictions: HeldOutPredictions[] = [];
  const { configs: found, ...trained } = await trainRecommenders(
    prepared,
    configs,
    {
      ...settings,
      customModels,
      addsSongs: job.addsSongs,
      onPredictions: settings.tables ? (each) => predictions.push(each) : undefined,
    },
    control,
    sources,
  );
  if (genres && trained.result.unplayed) {
    const at = Math.max(
      0,
      trained.models.findIndex(({ name }) => hasFactors(name)),
    );
    const { model, count } = await fillGenres(trained.models[at], genres, control);
    trained.models[at] = model;
    trained.result.unplayed.predictedGenres = count;
  }
  for (const [at, old] of oldModels.entries()) {
    if (!old) continue;
    const fresh = { model: trained.models[at], config: found[at], comparisons: trained.result.comparisons };
    await requireNoWorse({ folder: folders[at], old, ...fresh, prepared, settings }, control);
  }
  for (const [at, folder] of folders.entries()) {
    control.signal?.throwIfAborted();
    await trained.models[at].save(folder);
    trained.result.models[at].folder = folder;
  }
  return { ...trained, ...(settings.tables && { data: listTrainingTables(prepared, predictions) }) };
}

async function compareOnEngine(plays: PlaysSource, options: RecommenderOptions): Promise<Trained> {
  if (usesSpark(options)) return (await import("./spark.js")).compareRecommendersOnSpark(plays, options);
  const { engine: _, ...local } = options;
  const job = parseRecsJob(local);
  const surroundings = await loadSurroundings(job);
  return trainAndSave(
    await preparePlays(plays, job.settings, job.control, job.readsOrder),
    job,
    surroundings,
  );
}

/**
 * Trains several recommenders and scores them on one split. Saves them when given `out`.
 *
 * @returns The scores beside a baseline, and the models in the order of `model`, each refitted on every row.
 * @throws `InputError` if the plays cannot be read, and `UsageError` if an option is unknown or out of range.
 * @example
 * const { result, models } = await compareRecommenders("plays.csv", { model: ["als", "ease"] });
 * console.log(result.models.map(({ name, metrics }) => [name, metrics["ndcg@10"]]));
 */
export async function compareRecommenders(
  plays: PlaysSource,
  options: RecommenderOptions = {},
): Promise<{ result: Reported<RecsResult>; models: Recommender[] }> {
  const { result, models, data } = await compareOnEngine(plays, options);
  const call = { command: "recs train", source: plays, options };
  return { result: await writeOutputs(result, presentTraining(result, data), call), models };
}

/** `compareRecommenders` for a study, which notes it and goes on when too few songs have features. */
export async function studyRecommenders(
  plays: PlaysSource,
  options: Omit<RecommenderOptions, "report">,
  onTooFew: RecsJob["onTooFew"],
  addsSongs: boolean,
): Promise<Trained> {
  const job = { ...parseRecsJob(options), onTooFew, addsSongs };
  const surroundings = await loadSurroundings(job);
  return trainAndSave(
    await preparePlays(plays, job.settings, job.control, job.readsOrder),
    job,
    surroundings,
  );
}

/**
 * Trains one recommender, `als` by default: scores it on a hold-out, then refits it on every row. Saves it when
 * given `out`.
 *
 * @param plays - A path, records or columns with a user, a song and perhaps a count or rating in each row.
 * @throws `InputError` if the plays cannot be read, and `UsageError` if an option is unknown or out of range.
 * @example
 * const model = await trainRecommender("plays.csv", { items: "songs.csv", out: "models/recs" });
 * model.recommend({ user: "ann" });
 */
export async function trainRecommender(
  plays: PlaysSource,
  options: RecommenderOptions = {},
): Promise<Recommender> {
  if (Array.isArray(options.model) && options.model.length > 1) {
    throw new OptionError("model", "takes one name here. For several, call compareRecommenders.");
  }
  return (await compareRecommenders(plays, options)).models[0];
}

/**
 * Cross-validates a grid on the training rows, then trains the winner as `trainRecommender` does. Without `grid`,
 * each model tries a small one of its own.
 *
 * @returns The winner, and in `result.tuning` every setting's scores, best first.
 * @throws `InputError` if there are too few rows to score, and `UsageError` if an option or the grid is wrong.
 * @example
 * const { model, result } = await tuneRecommender("plays.csv", { grid: { factors: [32, 64] }, folds: 3 });
 */
export async function tuneRecommender(
  plays: PlaysSource,
  options: RecommenderTuningOptions = {},
): Promise<{ result: Reported<RecsTuningResult>; model: Recommender }> {
  const [forTuning, others] = splitOptions(recsTuningOptions, options);
  const search = parseOptions(recsTuningOptions, forTuning);
  const job = parseRecsJob(others);
  const { explicit, control } = job;
  const candidates = listCandidates(job.configs, search.grid, explicit);
  const surroundings = await loadSurroundings(job, job.configs.slice(0, 1));
  const prepared = await preparePlays(plays, job.settings, control, job.readsOrder);
  const { split, dataset } = prepared;
  const { winner, tuning } = await tune(
    split ? { matrix: split.train, explicit, sequences: split.sequences } : dataset.feedback,
    candidates,
    { ...job.settings, ...search },
    control,
  );
  const settings = { ...job.settings, metrics: [...(job.settings.metrics ?? []), tuning.metric] };
  const { result, models, data } = await trainAndSave(
    prepared,
    { ...job, settings, configs: [winner] },
    surroundings,
  );
  const call = { command: "recs tune", source: plays, options };
  const tuned = { ...result, tuning };
  return { result: await writeOutputs(tuned, presentTraining(tuned, data), call), model: models[0] };
}
