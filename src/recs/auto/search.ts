// Tries models and settings on a validation split, each model taking turns, and then blends the best of each.
import { streamSeed } from "../../compute/random.js";
import { runTasks } from "../../compute/tasks.js";
import { type Control, startTimer } from "../../core/control.js";
import type { Stored } from "../../store/stored.js";
import { Budget } from "../../tuning/budget.js";
import { splitPerUser } from "../data/split.js";
import { type EvalSet, buildEvalSet, scoreEvalSet } from "../evaluate/evaluate.js";
import { isRatingMetric, lowerIsBetter, parseMetric } from "../evaluate/metric-keys.js";
import type { Feedback } from "../models/kind.js";
import { type Blend, calibrationTask, findRatingScale } from "./blend.js";
import { type Choice, findBaseModel, type ModelConfig, resolveConfig } from "./choice.js";
import { coordinateAscent, isImprovement, type Params } from "./climb.js";
import type { SearchSpace } from "./ladders.js";
import { sampleForSearch } from "./sample.js";
import { fitBlendWeights } from "./weights.js";

export type SearchTrial = ModelConfig & { score: number | null; seconds: number };

export interface SearchOptions {
  families: SearchSpace[];
  metric: string;
  budget: number;
  blend: boolean;
  seed: number;
}

export interface SearchResult {
  /** Absent when no trial could be scored. */
  choice?: Choice;
  score: number | null;
  trials: SearchTrial[];
  isCutShort: boolean;
  /** What the trials were fitted on, and how many users they were scored on. */
  validation: { users: number; items: number; pairs: number; scoredUsers: number; isSample: boolean };
}

/** A trial's merit is its score, signed so that higher is better. */
type ScoredTrial = SearchTrial & { merit: number; state: Stored };

/** A model's best trial so far, and the recipe for the same point on the whole of the data. */
type BestTrial = ScoredTrial & { final: ModelConfig };

const VALIDATION_SHARE = 0.2;
const VALIDATION_USERS = 4000;
/** Errors differ by far smaller shares than ranking metrics do. */
const LEAST_GAIN = { ranking: 0.003, rating: 0.0003 };
/** After its first few trials, a model this far behind the best is tuned no further. */
const GIVE_UP = { trials: 6, behind: 0.25 };
/** Blending takes about this many times the finalists' own trials. */
const BLEND_COST = 2.5;

class Search {
  readonly trials: SearchTrial[] = [];
  readonly finalists = new Map<string, BestTrial>();

  constructor(
    private readonly whole: Feedback,
    private readonly exam: EvalSet,
    private readonly plan: SearchOptions,
    private readonly budget: Budget,
  ) {}

  private get leastGain(): number {
    return isRatingMetric(this.plan.metric) ? LEAST_GAIN.rating : LEAST_GAIN.ranking;
  }

  /** The best first. */
  get ranked(): BestTrial[] {
    return [...this.finalists.values()].sort((a, b) => b.merit - a.merit);
  }

  private async judge(
    recipe: ModelConfig,
    kind: string,
    state: Stored,
    seconds: () => number,
    control: Control,
  ): Promise<ScoredTrial> {
    const { exam, plan } = this;
    const fitted = { kind, state, feedback: exam.data.feedback };
    const score = (await scoreEvalSet(fitted, exam, { metrics: [plan.metric] }, control)).metrics[
      plan.metric
    ];
    const trial = { ...recipe, score, seconds: seconds() };
    this.trials.push(trial);
    return {
      ...trial,
      state,
      merit: score === null ? -Infinity : lowerIsBetter(plan.metric) ? -score : score,
    };
  }

  private async attempt({ model, optionsAt }: SearchSpace, point: Params, control: Control): Promise<number> {
    const { feedback } = this.exam.data;
    const [recipe, final] = [feedback, this.whole].map((data) => ({
      model,
      options: optionsAt?.(point, data) ?? point,
    }));
    const seconds = startTimer();
    const settings = resolveConfig(recipe, feedback.explicit);
    const { state } = await findBaseModel(model).fit(feedback, settings, this.plan.seed, control);
    const result = await this.judge(recipe, model, state, seconds, control);
    const holder = this.finalists.get(model);
    if (holder ? isImprovement(result.merit, holder.merit, this.leastGain) : result.score !== null)
      this.finalists.set(model, { ...result, final });
    return result.merit;
  }

  private isHopeless(model: string): boolean {
    const [leader, own] = [this.ranked[0], this.finalists.get(model)];
    const tried = this.trials.filter((trial) => trial.model === model).length;
    return (
      tried >= GIVE_UP.trials && (!own || leader.merit - own.merit > GIVE_UP.behind * Math.abs(leader.merit))
    );
  }

  private hasTimeFor(model: string): boolean {
    const finals = this.plan.blend ? this.ranked.reduce((total, { seconds }) => total + seconds, 0) : 0;
    const own = this.finalists.get(model)?.seconds;
    // A model's first trial comes before keeping time for the blend.
    return this.budget.elapsed() + (own === undefined ? 0 : own + BLEND_COST * finals) < this.budget.seconds;
  }

  async tune(): Promise<void> {
    const queue = this.plan.families.map((family) => ({
      family,
      steps: coordinateAscent(family.route, this.leastGain),
      merit: 0,
    }));
    for (let turn = queue.shift(); turn; turn = queue.shift()) {
      const { family, steps } = turn;
      const { model } = family;
      const point = steps.next(turn.merit).value;
      if (!point || this.isHopeless(model)) continue;
      const merit = this.hasTimeFor(model)
        ? await this.budget.within((control) => this.attempt(family, point, control))
        : undefined;
      if (merit === undefined) this.budget.isCutShort = true;
      else queue.push({ ...turn, merit });
    }
  }

  /** A blend of the finalists, if it beats the best of them. */
  async blend(): Promise<{ choice: Choice; score: number | null } | undefined> {
    const finalists = this.ranked.filter(({ model }) => model !== "popular");
    if (!this.plan.blend || finalists.length < 2) return undefined;
    const { feedback } = this.exam.data;
    const { metric } = this.plan;
    return this.budget.within(async (control) => {
      const seconds = startTimer();
      const inputs = finalists.map(({ model, state }) => ({ model, state, feedback }));
      const calibrations = await runTasks(calibrationTask, inputs, control);
      const all = finalists.map((finalist, at) => ({
        ...finalist,
        weight: 0,
        calibration: calibrations[at],
      }));
      const k = isRatingMetric(metric) ? undefined : Math.min(100, parseMetric(metric).k ?? 10);
      const weights = await fitBlendWeights({ members: all, k }, this.exam, control);
      const members = all
        .map((member, at) => ({ ...member, weight: weights[at] }))
        .filter(({ weight }) => weight > 0)
        .sort((a, b) => b.weight - a.weight);
      if (members.length < 2) return undefined;
      const state: Blend = { members, ratingScale: findRatingScale(feedback) };
      const choice = members.map(({ final, weight }) => ({ ...final, weight }));
      const shares = Object.fromEntries(choice.map(({ model, weight }) => [model, weight]));
      const { score, merit } = await this.judge(
        { model: "blend", options: shares },
        "auto",
        state,
        seconds,
        control,
      );
      return isImprovement(merit, this.ranked[0].merit, this.leastGain) ? { choice, score } : undefined;
    });
  }
}

export async function search(
  { matrix, explicit }: Feedback,
  plan: SearchOptions,
  control: Control,
): Promise<SearchResult> {
  const budget = new Budget(plan.budget, control);
  const seed = streamSeed(plan.seed, 7);
  const sample = await sampleForSearch({ matrix, budget: plan.budget, seed }, control);
  const split = await splitPerUser(sample, VALIDATION_SHARE, seed, control);
  const exam = await buildEvalSet(
    { matrix: split.train, explicit },
    split,
    { seed, evalUsers: VALIDATION_USERS },
    control,
  );

  const searching = new Search({ matrix, explicit }, exam, plan, budget);
  if (exam.users.length > 0) await searching.tune();
  const blend = await searching.blend();
  budget.report(budget.seconds);

  const best = searching.ranked.at(0);
  const { rows: users, columns: items, indices } = split.train;
  return {
    choice: blend?.choice ?? (best && [{ ...best.final, weight: 1 }]),
    score: (blend ?? best)?.score ?? null,
    trials: searching.trials,
    isCutShort: budget.isCutShort,
    validation: {
      users,
      items,
      pairs: indices.length,
      scoredUsers: exam.users.length,
      isSample: sample !== matrix,
    },
  };
}
