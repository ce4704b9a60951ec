// Fits each model, evaluates it, and refits it on everything.
import { announceKernel, type KernelPath } from "../compute/kernels.js";
import { type Control, startTimer } from "../core/control.js";
import type { UnplayedResult } from "./unplayed/result.js";
import { IdIndex } from "../core/id-index.js";
import type { Term } from "./content/model.js";
import { addPlayedTerms, canUseContent, type CatalogueResult, learnPlayedTerms } from "./content/train.js";
import { indexArtists } from "./ranking/new-artists.js";
import {
  type FinishingJob,
  finishModel,
  listUnplayedSongs,
  prepareContent,
  requireTestSongs,
  type SongSources,
} from "./unplayed/finish.js";
import { shrinkRareSongs } from "./unplayed/train.js";
import { hasPlayedSongs, locateTrainingSongs, type SplitSummary } from "./data/hold-out.js";
import type { PreparedPlays } from "./data/prepare.js";
import type { PlaysSummary } from "./data/summary.js";
import type { Coverage } from "./evaluate/cases.js";
import { compareAll, type ModelComparison, type NamedScores } from "./evaluate/comparison.js";
import { type CustomModel, evaluateCustomModel } from "./evaluate/custom.js";
import type { Scores } from "./evaluate/evaluate.js";
import type { EvaluationSettings } from "./evaluate/metric-keys.js";
import type { PredictionSink } from "./evaluate/predictions.js";
import {
  type EvalContext,
  buildEvalContext,
  evaluateModel,
  type RecsBaseline,
  type RecsScores,
  type SampleUser,
  toRecsScores,
} from "./evaluate/report.js";
import type { FittedModel } from "./fitted.js";
import type { Feedback, Fit, FitDetails } from "./models/kind.js";
import { itemKnn } from "./models/neighbours/item-knn.js";
import { configureModel, fitModelConfig, type RecsModelConfig } from "./model-config.js";
import { describeTraining } from "./info.js";
import { createRecommender } from "./recommender.js";
import type { Recommender } from "./inference/types.js";
import { createRecommenderState } from "./state.js";

export interface RecommenderResult extends RecsScores {
  name: string;
  options: Record<string, unknown>;
  /** `fit` is the fit that was evaluated. After a hold-out, `refit` is the one on all rows that is kept. */
  seconds: { fit: number; evaluate: number; refit?: number };
  /** What the fit has to tell, such as its loss by iteration or what `auto` chose. */
  details?: FitDetails;
  /** What it learnt from the catalogue, if that had anything to offer. */
  catalogue?: CatalogueResult;
  samples: SampleUser[];
  /** Where it was saved, if it was. */
  folder?: string;
}

const ORDER_BLIND = `${itemKnn.name} (baseline)`;

/** The models of a result, followed by the user's own and by its order-blind baseline. */
export function listScoredModels({
  models,
  customModels = [],
  orderBlindBaseline: blind,
}: Pick<RecsResult, "customModels" | "orderBlindBaseline"> & {
  models: (RecsScores & { name: string })[];
}): (RecsScores & { name: string })[] {
  return [...models, ...customModels, ...(blind ? [{ ...blind, name: ORDER_BLIND }] : [])];
}

/** The JSON of `earmark recs train`. With nothing held out, `split`, `evaluation` and `baseline` are null. */
export interface RecsResult {
  data: PlaysSummary;
  /** What did the arithmetic: a kernel on this machine, or Spark. */
  kernel: KernelPath | "spark";
  seed: number;
  split: SplitSummary | null;
  evaluation: Coverage | null;
  baseline: RecsBaseline | null;
  /** Where every model reads the order of plays: one that ignores it, on the same split. */
  orderBlindBaseline?: RecsScores & { name: string };
  models: RecommenderResult[];
  /** The scores of the models in `customModel`. */
  customModels?: (RecsScores & Pick<RecommenderResult, "name" | "seconds">)[];
  /** Each pair of models, and each against the baselines, user by user. The best model's come first. */
  comparisons?: ModelComparison[];
  /** Present when it was given audio features, or songs that nobody has played. */
  unplayed?: UnplayedResult;
}

type RecsTrainingJob = FinishingJob & { context?: EvalContext };

async function fitModel(
  feedback: Feedback,
  config: RecsModelConfig,
  { settings: { seed }, control, unplayedJob }: RecsTrainingJob,
): ReturnType<typeof fitModelConfig> {
  const fit = await fitModelConfig(config, feedback, seed, control);
  return unplayedJob ? { ...fit, fitted: await shrinkRareSongs(fit.fitted, unplayedJob) } : fit;
}

/** The fit is `final` if it saw every row. Otherwise it is let go, to make room for the refit. */
async function fitAndEvaluate(
  config: RecsModelConfig,
  job: RecsTrainingJob,
): Promise<
  Pick<Fit, "foundOptions"> & {
    final?: FittedModel;
    terms: Term[];
    result: RecommenderResult;
    scores: Scores;
  }
> {
  const { prepared, context, content, control } = job;
  const fitTimer = startTimer();
  const feedback = context?.evalSet.data.feedback ?? prepared.dataset.feedback;
  const { fitted, details, foundOptions } = await fitModel(feedback, config, job);
  const fit = fitTimer();
  const contentTimer = startTimer();
  const contentJob = content?.[context ? "training" : "whole"];
  const { terms, validation } = contentJob
    ? await learnPlayedTerms(feedback, { ...config, details, foundOptions }, contentJob)
    : { terms: [] };
  const scored = context && contentJob ? await addPlayedTerms(fitted, terms, contentJob) : fitted;
  const catalogue = validation && { played: validation, seconds: contentTimer() };
  const evaluateTimer = startTimer();
  const { samples, scores } = context
    ? await evaluateModel(scored, context, prepared.catalogue, control)
    : { scores: { metrics: {}, intervals: {}, byUser: {} }, samples: [] };
  const seconds = { fit, evaluate: context ? evaluateTimer() : 0 };
  const options = { ...config.options, ...details?.chosenOptions };
  const result = { name: config.kind.name, options, ...toRecsScores(scores), seconds };
  const final = feedback.matrix === prepared.dataset.feedback.matrix ? fitted : undefined;
  return {
    final,
    foundOptions,
    terms,
    scores,
    result: { ...result, ...(details && { details }), ...(catalogue && { catalogue }), samples },
  };
}

/**
 * A model that searched for its settings is refitted with what it found, not sent searching again.
 * Settings that follow from the data's shape alone are derived afresh, and the result then names those.
 */
async function refitModel(
  config: RecsModelConfig,
  result: RecommenderResult,
  job: RecsTrainingJob,
): Promise<FittedModel> {
  const elapsed = startTimer();
  const { fitted, details } = await fitModel(job.prepared.dataset.feedback, config, job);
  if (details?.chosenOptions) {
    result.options = { ...result.options, ...details.chosenOptions };
    result.details = { ...result.details, ...details };
  }
  result.seconds.refit = elapsed();
  return fitted;
}

async function trainOne(
  config: RecsModelConfig,
  job: RecsTrainingJob,
): Promise<{
  model: Recommender;
  result: RecommenderResult;
  scores: NamedScores;
  found: RecsModelConfig;
  unplayed?: UnplayedResult;
}> {
  const { dataset, catalogue } = job.prepared;
  const { final, foundOptions, terms, result, scores } = await fitAndEvaluate(config, job);
  const found = { ...config, options: { ...config.options, ...foundOptions } };
  const fitted = final ?? (await refitModel(found, result, job));
  const { matrix, explicit } = dataset.feedback;
  const parts = {
    kind: fitted.kind,
    model: fitted.state,
    explicit,
    fittedUsers: matrix.rows,
    catalogue: catalogue.data,
  };
  const played = createRecommenderState({ ...dataset, ...parts });
  const { engine, unplayed, learnt, seconds } = await finishModel(played, terms, job);
  if (learnt?.validation) {
    const earlier = result.catalogue;
    result.catalogue = {
      ...earlier,
      unplayed: learnt.validation,
      seconds: seconds + (earlier?.seconds ?? 0),
    };
  }
  const info = describeTraining(result, dataset.summary);
  if (dataset.logRows) info.logRows = dataset.logRows;
  const hasChosen = result.details?.chosenOptions ?? (foundOptions && result.details?.trials);
  if (hasChosen) info.adaptive = { options: config.options, pairs: matrix.indices.length };
  return {
    model: createRecommender(engine, info),
    result,
    scores: { ...scores, name: result.name },
    found,
    unplayed,
  };
}

/** Scores the models that are there only to be compared with, and compares them all. */
async function compareModels(
  trained: NamedScores[],
  { customModels = [], isOrdered }: { customModels?: CustomModel[]; isOrdered: boolean },
  job: RecsTrainingJob & { context: EvalContext },
): Promise<Pick<RecsResult, "orderBlindBaseline" | "customModels" | "comparisons">> {
  const { context, control } = job;
  const custom = [];
  for (const model of customModels) custom.push(await evaluateCustomModel(model, context, control));
  // What reading the order gains shows only beside a model that is blind to it.
  const blind = isOrdered && (await fitAndEvaluate(configureModel(itemKnn, {}, false), job)).scores;
  const baselines = [...(blind ? [{ ...blind, name: ORDER_BLIND }] : []), context.baseline];
  return {
    ...(blind && { orderBlindBaseline: { name: itemKnn.name, ...toRecsScores(blind) } }),
    ...(custom.length > 0 && {
      customModels: custom.map((each) => ({ name: each.name, ...toRecsScores(each), seconds: each.seconds })),
    }),
    comparisons: compareAll([...trained, ...custom], baselines, context.metric),
  };
}

interface TrainingSettings extends EvaluationSettings, PredictionSink {
  seed: number;
  holdout: number;
  catalogue: boolean;
  customModels?: CustomModel[];
  /** If false, rows of the table of items that have no plays are left out. */
  addsSongs?: boolean;
}

/** `configs` come back with what their searches found. */
export async function trainRecommenders(
  prepared: PreparedPlays,
  configs: RecsModelConfig[],
  settings: TrainingSettings,
  control: Control,
  { joined, unplayedJob }: SongSources = {},
): Promise<{ result: RecsResult; models: Recommender[]; configs: RecsModelConfig[] }> {
  const { dataset, split } = prepared;
  const { seed } = settings;
  const kernel = announceKernel(control);
  const { explicit } = dataset.feedback;
  const usesContent = (config: RecsModelConfig): boolean =>
    settings.catalogue && canUseContent(config, explicit);
  const hasContent = configs.some(usesContent);
  const unplayedIds =
    hasContent && settings.addsSongs !== false
      ? listUnplayedSongs(prepared, joined)
      : (joined?.unplayed.ids ?? new IdIndex());
  requireTestSongs(prepared, unplayedIds);
  const content = hasContent
    ? await prepareContent(prepared, { joined, unplayedJob }, seed, control)
    : undefined;
  const common = { prepared, joined, unplayedIds, settings, control };
  const context =
    split && (hasPlayedSongs(split) || (!joined && split.about.method !== "file"))
      ? await buildEvalContext(
          split,
          {
            ...settings,
            explicit,
            artists: indexArtists(prepared.catalogue, locateTrainingSongs(dataset, split)),
            readsOrder: configs.some(({ kind }) => kind.readsOrder),
          },
          control,
        )
      : undefined;
  const trained = [];
  for (const config of configs) {
    const job = {
      ...common,
      context,
      content: usesContent(config) ? content : undefined,
      unplayedJob: config.kind === unplayedJob?.config.kind ? unplayedJob : undefined,
    };
    trained.push(await trainOne(config, job));
  }
  const reports = trained.flatMap((each) => each.unplayed ?? []);
  const unplayed = reports.find(({ neighbours }) => neighbours > 0) ?? reports.at(0);
  const summary = context?.summary ?? { split: null, evaluation: null, baseline: null };
  const isOrdered = configs.every(({ kind }) => kind.readsOrder);
  const compared =
    context &&
    (await compareModels(
      trained.map(({ scores }) => scores),
      { ...settings, isOrdered },
      { ...common, context },
    ));
  return {
    result: {
      data: dataset.summary,
      kernel,
      seed,
      ...summary,
      models: trained.map(({ result }) => result),
      ...compared,
      ...(unplayed && { unplayed }),
    },
    models: trained.map(({ model }) => model),
    configs: trained.map(({ found }) => found),
  };
}
