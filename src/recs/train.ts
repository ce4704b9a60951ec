// Fits each model, evaluates it, and refits it on everything.
import { announceKernel, type KernelPath } from "../compute/kernels.js";
import { type Control, stopwatch } from "../core/control.js";
import { hasPlayedSongs, type SplitSummary } from "./data/hold-out.js";
import type { Prepared } from "./data/prepare.js";
import type { PlaysSummary } from "./data/summary.js";
import type { Coverage } from "./evaluate/cases.js";
import type { EvaluationSettings } from "./evaluate/metric-keys.js";
import {
  type Examination,
  examinationOf,
  examine,
  type RecsBaseline,
  type RecsScores,
  type SampleUser,
} from "./evaluate/report.js";
import type { Fitted } from "./fitted.js";
import type { Feedback } from "./models/kind.js";
import { fitPlan, type Plan } from "./plan.js";
import { aboutOf, recommenderOf } from "./recommender.js";
import type { Recommender } from "./serving/types.js";
import { type RecommenderState, recommenderState } from "./state.js";
import type { UnplayedResult } from "./unplayed/result.js";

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
  adjust(fitted: Fitted): Promise<Fitted>;
  complete(state: RecommenderState): Promise<{ state: RecommenderState; unplayed: UnplayedResult }>;
}

type Job = {
  prepared: Prepared;
  examination?: Examination;
  seed: number;
  control: Control;
  extension?: Extension;
};

async function fitOn(
  feedback: Feedback,
  plan: Plan,
  { seed, control, extension }: Job,
): ReturnType<typeof fitPlan> {
  const fit = await fitPlan(plan, feedback, seed, control);
  return extension ? { ...fit, fitted: await extension.adjust(fit.fitted) } : fit;
}

/** The fit is `final` if it saw every row. Otherwise it is let go, to make room for the refit. */
async function fitAndExamine(plan: Plan, job: Job): Promise<{ final?: Fitted; result: RecommenderResult }> {
  const { prepared, examination, control } = job;
  const fitting = stopwatch();
  const feedback = examination?.exam.setting.feedback ?? prepared.dataset.feedback;
  const { fitted, details } = await fitOn(feedback, plan, job);
  const fit = fitting();
  const evaluating = stopwatch();
  const { samples, ...scores } = examination
    ? await examine(fitted, examination, prepared.catalogue, control)
    : { metrics: {}, intervals: {}, samples: [] };
  const seconds = { fit, evaluate: examination ? evaluating() : 0 };
  const result = { name: plan.kind.name, options: plan.options, ...scores, seconds };
  const final = feedback.matrix === prepared.dataset.feedback.matrix ? fitted : undefined;
  return { final, result: { ...result, ...(details && { details }), samples } };
}

/** A model that searched for its settings is refitted with what it found, not sent searching again. */
function settled(plan: Plan, details: object | undefined): Plan {
  return details && "choice" in details
    ? { ...plan, options: { ...plan.options, choice: details.choice } }
    : plan;
}

async function trainOne(
  plan: Plan,
  job: Job,
): Promise<{ model: Recommender; result: RecommenderResult; unplayed?: UnplayedResult }> {
  const { dataset, names } = job.prepared;
  const { final, result } = await fitAndExamine(plan, job);
  const refitting = stopwatch();
  const fitted = final ?? (await fitOn(dataset.feedback, settled(plan, result.details), job)).fitted;
  if (!final) result.seconds.refit = refitting();
  const { matrix, explicit } = dataset.feedback;
  const own = { kind: fitted.kind, model: fitted.state, explicit, fittedUsers: matrix.rows, names };
  const played = recommenderState({ ...dataset, ...own });
  const { state = played, unplayed } = (await job.extension?.complete(played)) ?? {};
  return { model: recommenderOf(state, aboutOf(result, dataset.summary)), result, unplayed };
}

export async function trainRecommenders(
  prepared: Prepared,
  plans: Plan[],
  settings: EvaluationSettings & { seed: number },
  control: Control,
  extension?: Extension,
): Promise<{ result: RecsResult; models: Recommender[] }> {
  const { dataset, trial } = prepared;
  const { seed } = settings;
  const kernel = announceKernel(control);
  const { explicit } = dataset.feedback;
  const examination =
    trial && (!extension || hasPlayedSongs(trial))
      ? await examinationOf(trial, { ...settings, explicit }, control)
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
