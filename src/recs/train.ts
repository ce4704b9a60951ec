// Fits each model, evaluates it, and refits it on everything.
import { announceKernel, type KernelPath } from "../compute/kernels.js";
import { type Control, startTimer } from "../core/control.js";
import { hasPlayedSongs, type SplitSummary } from "./data/hold-out.js";
import type { PreparedPlays } from "./data/prepare.js";
import type { PlaysSummary } from "./data/summary.js";
import type { Coverage } from "./evaluate/cases.js";
import type { EvaluationSettings } from "./evaluate/metric-keys.js";
import {
  type EvalContext,
  buildEvalContext,
  evaluateModel,
  type RecsBaseline,
  type RecsScores,
  type SampleUser,
} from "./evaluate/report.js";
import type { FittedModel } from "./fitted.js";
import type { Feedback } from "./models/kind.js";
import { fitModelConfig, type RecsModelConfig } from "./model-config.js";
import { describeTraining, createRecommender } from "./recommender.js";
import type { Recommender } from "./inference/types.js";
import { type RecommenderState, createRecommenderState } from "./state.js";
import type { UnplayedResult } from "./cold-start/result.js";

export interface RecommenderResult extends RecsScores {
  name: string;
  options: Record<string, unknown>;
  /** `fit` is the fit that was evaluated. After a hold-out, `refit` is the one on all rows that is kept. */
  seconds: { fit: number; evaluate: number; refit?: number };
  /** What the fit has to tell, such as its loss by iteration or what `auto` chose. */
  details?: object;
  samples: SampleUser[];
  /** Where it was saved, if it was. */
  folder?: string;
}

/** The JSON of `earmark recs train`. With nothing held out, `split`, `evaluation` and `baseline` are null. */
export interface RecsResult {
  data: PlaysSummary;
  kernel: KernelPath;
  seed: number;
  split: SplitSummary | null;
  evaluation: Coverage | null;
  baseline: RecsBaseline | null;
  models: RecommenderResult[];
  /** Present when it was given audio features. */
  unplayed?: UnplayedResult;
}

/** What audio features add to the model called `model`. */
export interface Extension {
  model: string;
  /** Applied to every fit, so that the model which is scored is like the one which is kept. */
  adjust(fitted: FittedModel): Promise<FittedModel>;
  complete(state: RecommenderState): Promise<{ state: RecommenderState; unplayed: UnplayedResult }>;
}

type TrainingJob = {
  prepared: PreparedPlays;
  examination?: EvalContext;
  seed: number;
  control: Control;
  extension?: Extension;
};

async function fitOn(
  feedback: Feedback,
  plan: RecsModelConfig,
  { seed, control, extension }: TrainingJob,
): ReturnType<typeof fitModelConfig> {
  const fit = await fitModelConfig(plan, feedback, seed, control);
  return extension ? { ...fit, fitted: await extension.adjust(fit.fitted) } : fit;
}

/** The fit is `final` if it saw every row. Otherwise it is let go, to make room for the refit. */
async function fitAndEvaluate(
  plan: RecsModelConfig,
  job: TrainingJob,
): Promise<{ final?: FittedModel; result: RecommenderResult }> {
  const { prepared, examination, control } = job;
  const fitting = startTimer();
  const feedback = examination?.evalSet.data.feedback ?? prepared.dataset.feedback;
  const { fitted, details } = await fitOn(feedback, plan, job);
  const fit = fitting();
  const evaluating = startTimer();
  const { samples, ...scores } = examination
    ? await evaluateModel(fitted, examination, prepared.catalogue, control)
    : { metrics: {}, intervals: {}, samples: [] };
  const seconds = { fit, evaluate: examination ? evaluating() : 0 };
  const result = { name: plan.kind.name, options: plan.options, ...scores, seconds };
  const final = feedback.matrix === prepared.dataset.feedback.matrix ? fitted : undefined;
  return { final, result: { ...result, ...(details && { details }), samples } };
}

/** A model that searched for its settings is refitted with what it found, not sent searching again. */
function withBestParams(plan: RecsModelConfig, details: object | undefined): RecsModelConfig {
  return details && "choice" in details
    ? { ...plan, options: { ...plan.options, choice: details.choice } }
    : plan;
}

async function trainOne(
  plan: RecsModelConfig,
  job: TrainingJob,
): Promise<{ model: Recommender; result: RecommenderResult; unplayed?: UnplayedResult }> {
  const { dataset, names } = job.prepared;
  const { final, result } = await fitAndEvaluate(plan, job);
  const refitting = startTimer();
  const fitted = final ?? (await fitOn(dataset.feedback, withBestParams(plan, result.details), job)).fitted;
  if (!final) result.seconds.refit = refitting();
  const { matrix, explicit } = dataset.feedback;
  const own = { kind: fitted.kind, model: fitted.state, explicit, fittedUsers: matrix.rows, names };
  const played = createRecommenderState({ ...dataset, ...own });
  const { state = played, unplayed } = (await job.extension?.complete(played)) ?? {};
  return { model: createRecommender(state, describeTraining(result, dataset.summary)), result, unplayed };
}

export async function trainRecommenders(
  prepared: PreparedPlays,
  plans: RecsModelConfig[],
  settings: EvaluationSettings & { seed: number },
  control: Control,
  extension?: Extension,
): Promise<{ result: RecsResult; models: Recommender[] }> {
  const { dataset, split: trial } = prepared;
  const { seed } = settings;
  const kernel = announceKernel(control);
  const { explicit } = dataset.feedback;
  const examination =
    trial && (!extension || hasPlayedSongs(trial))
      ? await buildEvalContext(trial, { ...settings, explicit }, control)
      : undefined;
  const trained = [];
  for (const plan of plans) {
    const own = plan.kind.name === extension?.model ? extension : undefined;
    trained.push(await trainOne(plan, { prepared, examination, seed, control, extension: own }));
  }
  const unplayed = trained.find((each) => each.unplayed)?.unplayed;
  const summary = examination?.summary ?? { split: null, evaluation: null, baseline: null };
  return {
    result: {
      data: dataset.summary,
      kernel,
      seed,
      ...summary,
      models: trained.map(({ result }) => result),
      ...(unplayed && { unplayed }),
    },
    models: trained.map(({ model }) => model),
  };
}
