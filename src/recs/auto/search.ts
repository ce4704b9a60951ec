// Tries models and options on held-out rows, and then blends the best of each model.
import { streamSeed } from "../../compute/random.js";
import { type Control, startTimer } from "../../core/control.js";
import { computeMean, computeSum } from "../../core/sums.js";
import type { Stored } from "../../store/stored.js";
import { Budget } from "../../tuning/budget.js";
import { coordinateAscent, isImprovement, type Params } from "../../tuning/coordinate-ascent.js";
import { assignUserFolds, splitByPart, splitPerUser } from "../data/split.js";
import { buildEvalSet, type EvalSet, scoreEvalSet } from "../evaluate/evaluate.js";
import { isRatingMetric, lowerIsBetter, parseMetric } from "../evaluate/metric-keys.js";
import { type Blend, findRatingScale } from "../models/blend.js";
import type { Feedback, SearchSpace } from "../models/kind.js";
import { type DataProfile, profileData } from "../models/profile.js";
import { findBaseModel } from "../models/table.js";
import { calibrateAll, fitBlendWeights } from "./blending.js";
import { type Choice, type ModelConfig, resolveConfig } from "./choice.js";
import { sampleForSearch } from "./sample.js";

export type SearchTrial = ModelConfig & { score: number | null; seconds: number };

/** `given` holds the options that are not searched, where they are not the defaults. */
export type ModelSpace = SearchSpace & { model: string; given?: Params };

export interface SearchEffort {
  /** The allowance where there is no time limit, in seconds of one core. */
  work: number;
  /** Data with more pairs than this for each second of the allowance is sampled. */
  pairsPerWork: number;
  validationShare: number;
  validationUsers: number;
  /** The share by which a trial must beat the best so far. By default it follows the number of users. */
  minGain?: number;
}

export interface SearchOptions {
  spaces: ModelSpace[];
  /** Of all the training data. */
  profile: DataProfile;
  metric: string;
  budget?: number;
  effort?: SearchEffort;
  blend: boolean;
  seed: number;
}

export interface SearchResult {
  /** Absent when no trial could be scored. */
  choice?: Choice;
  score: number | null;
  trials: SearchTrial[];
  /** Whether the time limit ended the search, so that another run may choose differently. */
  isCutShort: boolean;
  /** What the trials were fitted on, and how many users they were scored on, in each of `folds` splits. */
  validation: {
    users: number;
    items: number;
    pairs: number;
    scoredUsers: number;
    isSample: boolean;
    folds: number;
  };
}

/** `objective` is the score, signed so that higher is better. There is a state for each fold. */
type ScoredTrial = SearchTrial & { objective: number; states: Stored[] };

/** A model's best trial so far, and the same options for all the training data. */
type BestTrial = ScoredTrial & { params: Params; final: ModelConfig };

const THOROUGH: SearchEffort = {
  work: 60,
  pairsPerWork: 17_000,
  validationShare: 0.2,
  validationUsers: 4000,
};
/** With fewer pairs, even cross-validation tells little but noise. */
export const MIN_PAIRS = 500;
const MAX_FOLDS = 5;
/** A model's search takes about this many trials. */
const TRIALS_PER_MODEL = 12;
const MIN_SAMPLE_PAIRS = 20_000;
/** A smaller share than this over √users is taken for noise. Errors vary far less than ranking metrics do. */
const NOISE = { ranking: 0.2, rating: 0.02 };
const MIN_USERS_FOR_NOISE = 400;
/** After its first few trials, a model this far behind the best is tuned no further. */
const GIVE_UP = { trials: 6, behind: 0.25 };
const MAX_BLEND_LOSS = 0.01;
/** Blending takes about this many times as long as the best trials did. */
const BLEND_COST = 1.5;

/** Models this near to the best, as a share of its score, cannot be told from it on validation rows. */
const TIED_WITHIN = 0.03;

/**
 * A ranking metric hardly changes with the weights of models that tie, so fitted weights follow its noise. They
 * are moved halfway to equal weights for those models, as is usual in combining forecasts. `best` is in order.
 */
export function shrinkToEqual(weights: number[], best: { objective: number }[]): number[] {
  const [{ objective: top }] = best;
  const isTied = best.map(({ objective }) => top - objective <= TIED_WITHIN * Math.abs(top));
  const count = isTied.filter(Boolean).length;
  const total = computeSum(weights.filter((_, at) => isTied[at]));
  return weights.map((weight, at) => (isTied[at] ? Math.round(50 * (weight + total / count)) / 100 : weight));
}

function configureTrial(
  space: ModelSpace,
  params: Params,
  data: DataProfile,
): { config: ModelConfig; settings: Record<string, unknown> } {
  const { model, given, trialOptions, toOptions = (same) => same } = space;
  const options = { ...toOptions(params, data), ...trialOptions };
  return {
    config: { model, options },
    settings: resolveConfig({ model, options: { ...given, ...options } }, data.explicit),
  };
}

class ModelSearch {
  readonly trials: SearchTrial[] = [];
  private readonly bestByModel = new Map<string, BestTrial>();
  private readonly minGain: number;
  /** Over all folds. */
  private readonly users: number;

  constructor(
    private readonly folds: EvalSet[],
    private readonly profile: DataProfile,
    private readonly options: SearchOptions,
    private readonly budget: Budget,
  ) {
    this.users = computeSum(folds.map(({ users }) => users.length));
    const noise = isRatingMetric(options.metric) ? NOISE.rating : NOISE.ranking;
    this.minGain = options.effort?.minGain ?? noise / Math.sqrt(Math.max(MIN_USERS_FOR_NOISE, this.users));
  }

  /** Each model's best trial, the best first. */
  get ranked(): BestTrial[] {
    return [...this.bestByModel.values()].sort((a, b) => b.objective - a.objective);
  }

  private async evaluate(
    config: ModelConfig,
    { kind, states }: { kind: string; states: Stored[] },
    elapsed: () => number,
    control: Control,
  ): Promise<ScoredTrial> {
    const { metric } = this.options;
    const byFold = await Promise.all(
      this.folds.map((fold, at) =>
        scoreEvalSet(
          { kind, state: states[at], feedback: fold.data.feedback },
          fold,
          { metrics: [metric] },
          control,
        ),
      ),
    );
    const scores = byFold.flatMap(({ metrics }) => metrics[metric] ?? []);
    const score = scores.length > 0 ? computeMean(scores) : null;
    const trial = { ...config, score, seconds: elapsed() };
    this.trials.push(trial);
    const objective = score === null ? -Infinity : lowerIsBetter(metric) ? -score : score;
    return { ...trial, states, objective };
  }

  /** Fits and scores one point. Gives undefined if the budget does not allow it. */
  private async runTrial(space: ModelSpace, params: Params): Promise<number | undefined> {
    const { model, toOptions = (same) => same } = space;
    const { config, settings } = configureTrial(space, params, this.profile);
    const best = this.bestByModel.get(model);
    const changed = Object.keys(params).filter((name) => params[name] !== best?.params[name]);
    const rescale = changed.join() === "novelty" ? space.changeNovelty : undefined;
    const work = space.estimateWork(settings, this.profile);
    const total = (best && rescale ? 0 : work.fit * this.folds.length) + work.list * this.users;

    return this.budget.run(total, async (control) => {
      const elapsed = startTimer();
      const fits = this.folds.map(async ({ data: { feedback } }, at) =>
        best && rescale
          ? rescale(best.states[at], feedback, Number(params.novelty) - Number(best.params.novelty), control)
          : (await findBaseModel(model).fit(feedback, settings, this.options.seed, control)).state,
      );
      const trial = await this.evaluate(
        config,
        { kind: model, states: await Promise.all(fits) },
        elapsed,
        control,
      );
      if (isImprovement(trial.objective, best?.objective ?? -Infinity, this.minGain)) {
        const final = { model, options: toOptions(params, this.options.profile) };
        this.bestByModel.set(model, { ...trial, params, final });
      }
      return trial.objective;
    });
  }

  private isHopeless(model: string): boolean {
    if (this.trials.filter((trial) => trial.model === model).length < GIVE_UP.trials) return false;
    const [leader, own] = [this.ranked[0], this.bestByModel.get(model)];
    return !own || leader.objective - own.objective > GIVE_UP.behind * Math.abs(leader.objective);
  }

  /** Under a time limit, a model's first trial always starts, and later ones leave time for the blend. */
  private hasTimeFor(model: string): boolean {
    const [{ seconds }, own] = [this.budget, this.bestByModel.get(model)];
    if (seconds === undefined || !own) return true;
    const blending = this.options.blend
      ? BLEND_COST * computeSum(this.ranked.map((best) => best.seconds))
      : 0;
    return this.budget.elapsed() + own.seconds + blending < seconds;
  }

  /** The next trial goes to the model that has had the least work, so that a slow one cannot starve the rest. */
  async tune(): Promise<void> {
    const queue = this.options.spaces.map((space) => ({
      space,
      steps: coordinateAscent(space.dimensions, this.minGain),
      objective: 0,
      work: 0,
    }));
    for (let turn = queue.shift(); turn; turn = queue.shift()) {
      const { space, steps } = turn;
      const step = steps.next(turn.objective);
      if (step.done || this.isHopeless(space.model)) continue;
      if (!this.hasTimeFor(space.model)) {
        this.budget.isCutShort = true;
        continue;
      }
      const spent = this.budget.spent;
      const objective = await this.runTrial(space, step.value);
      if (objective === undefined && !this.bestByModel.has(space.model)) continue;
      queue.push({ ...turn, objective: objective ?? -Infinity, work: turn.work + this.budget.spent - spent });
      queue.sort((a, b) => a.work - b.work);
    }
  }

  /** A blend of each model's best, unless the best of them is clearly better. A winner's score holds some luck. */
  async blend(): Promise<{ choice: Choice; score: number | null } | undefined> {
    const best = this.ranked.filter(({ model }) => model !== "popular");
    if (!this.options.blend || best.length < 2) return undefined;
    const { metric } = this.options;
    return this.budget.within(async (control) => {
      const elapsed = startTimer();
      const folds = await Promise.all(
        this.folds.map(async (evalSet, fold) => {
          const fits = best.map(({ model, states }) => ({ model, state: states[fold], weight: 0 }));
          const calibrations = await calibrateAll(fits, evalSet.data.feedback, control);
          return { evalSet, members: fits.map((fit, at) => ({ ...fit, calibration: calibrations[at] })) };
        }),
      );
      const k = isRatingMetric(metric) ? undefined : Math.min(100, parseMetric(metric).k ?? 10);
      const fitted = await fitBlendWeights(folds, k, control);
      const weights = k === undefined ? fitted : shrinkToEqual(fitted, best);
      const kept = [...weights.keys()]
        .filter((at) => weights[at] > 0)
        .sort((a, b) => weights[b] - weights[a]);
      if (kept.length < 2) return undefined;
      const states = folds.map(({ members, evalSet }): Blend => ({
        members: kept.map((at) => ({ ...members[at], weight: weights[at] })),
        ratingScale: findRatingScale(evalSet.data.feedback),
      }));
      const choice = kept.map((at) => ({ ...best[at].final, weight: weights[at] }));
      const options = Object.fromEntries(choice.map(({ model, weight }) => [model, weight]));
      const trial = await this.evaluate(
        { model: "blend", options },
        { kind: "auto", states },
        elapsed,
        control,
      );
      const isWorse = isImprovement(
        this.ranked[0].objective,
        trial.objective,
        Math.min(MAX_BLEND_LOSS, 2 * this.minGain),
      );
      return isWorse ? undefined : { choice, score: trial.score };
    });
  }
}

/** One split of few users is too noisy to choose by, so it takes as many folds as their number needs and the work allows. */
function countFolds({ spaces, profile, effort = THOROUGH }: SearchOptions, allowance: number): number {
  if (profile.entries < MIN_PAIRS) return 1;
  const works = spaces.map((space) => {
    const start = Object.fromEntries(space.dimensions.map(({ name, start }) => [name, start]));
    const { fit, list } = space.estimateWork(configureTrial(space, start, profile).settings, profile);
    return TRIALS_PER_MODEL * (fit + list * profile.users);
  });
  return Math.max(
    1,
    Math.floor(
      Math.min(MAX_FOLDS, (2 * effort.validationUsers) / profile.users, allowance / computeSum(works)),
    ),
  );
}

export async function search(
  { matrix, explicit }: Feedback,
  options: SearchOptions,
  control: Control,
): Promise<SearchResult> {
  const { work, pairsPerWork, validationShare, validationUsers } = options.effort ?? THOROUGH;
  const budget = new Budget(options.budget, control, work);
  const seed = streamSeed(options.seed, 7);
  const maxPairs = Math.max(MIN_SAMPLE_PAIRS, pairsPerWork * budget.allowance);
  const sample = await sampleForSearch({ matrix, maxPairs, seed }, control);
  const count = countFolds(options, budget.allowance);
  const parts = count > 1 && assignUserFolds(sample, MAX_FOLDS, seed);
  const folds: EvalSet[] = [];
  for (let part = 0; part < count; part++) {
    const split = await (parts
      ? splitByPart(sample, { parts, part, seed }, control)
      : splitPerUser(sample, validationShare, seed, control));
    folds.push(
      await buildEvalSet(
        { matrix: split.train, explicit },
        split,
        { seed, evalUsers: validationUsers },
        control,
      ),
    );
  }
  const [evalSet] = folds;
  const profile = await profileData(evalSet.data.feedback, control);

  const searching = new ModelSearch(folds, profile, options, budget);
  if (evalSet.users.length > 0) await searching.tune();
  const blend = await searching.blend();
  budget.report(budget.allowance);

  const best = searching.ranked.at(0);
  const { users, items, entries: pairs } = profile;
  return {
    choice: blend?.choice ?? (best && [{ ...best.final, weight: 1 }]),
    score: (blend ?? best)?.score ?? null,
    trials: searching.trials,
    isCutShort: budget.isCutShort,
    validation: {
      users,
      items,
      pairs,
      scoredUsers: evalSet.users.length,
      isSample: sample !== matrix,
      folds: count,
    },
  };
}
