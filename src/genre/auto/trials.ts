import { runTask } from "../../compute/tasks.js";
import { type Control, silenceCallbacks } from "../../core/control.js";
import type { Budget } from "../../tuning/budget.js";
import { crossValidate, pickLikelihoods, type ValidationFold } from "../evaluate/cross-validate.js";
import type { Dataset } from "../data/dataset.js";
import { blendLoss, blendTask } from "./blend.js";
import { formatBlend, type ChosenModel, parseBlend } from "./choice.js";
import { findGenreModel } from "../models/table.js";

export type Candidate = Omit<ChosenModel, "weight">;

interface Trial {
  candidate: Candidate;
  /** The probability given to each row's actual class, while that row's fold was held out. */
  likelihoods: Float64Array;
  logLoss: number;
  seconds: number;
  /** How many trials finished before it. */
  order: number;
}

/** A model this far behind the best, and of no use to the blend, gets no more settings. */
const HOPELESS_LOSS_RATIO = 1.1;
/** Nor does one whose last few settings all failed to beat its best. */
const PATIENCE = 3;

/** The candidates that were cross-validated within the budget. */
export class Trials {
  /** Best first. */
  readonly finished: Trial[] = [];

  constructor(
    private readonly sample: Dataset,
    private readonly folds: ValidationFold[],
    private readonly budget: Budget,
    private readonly control: Control,
  ) {}

  /** Charges a candidate's estimated work, if the allowance covers it. The very first is always covered. */
  private afford({ model, options }: Candidate): boolean {
    const { sample, folds, budget } = this;
    const shape = {
      rows: folds[0].fitter.train.rows.length,
      features: sample.columns.length,
      classes: sample.classes.length,
    };
    const kind = findGenreModel(model);
    const work = folds.length * (kind.estimateWork?.(shape, kind.options.parse(options)) ?? 0);
    const isAffordable = this.finished.length === 0 || budget.canAfford(work);
    if (isAffordable) budget.spend(work);
    else budget.isExhausted = true;
    return isAffordable;
  }

  /** Cross-validates the candidates that the budget allows. The very first has no deadline. */
  async run(candidates: Candidate[]): Promise<void> {
    const { folds, budget, finished } = this;
    // Folds are recorded as they end, so that a deadline loses only the candidates that it interrupts.
    const pending = candidates
      .filter((candidate) => this.afford(candidate))
      .map((candidate) => ({ candidate, byFold: new Map<Dataset, number[]>(), seconds: 0 }));
    const runAll = (control: Control): Promise<unknown> =>
      crossValidate(
        pending.map(({ candidate }) => parseBlend(formatBlend([{ ...candidate, weight: 1 }]))),
        folds,
        (fold) => {
          pending[fold.candidate].byFold.set(fold.test, pickLikelihoods(fold));
          pending[fold.candidate].seconds += fold.seconds;
          budget.report();
        },
        control,
      );
    await (finished.length === 0 ? runAll(silenceCallbacks(this.control)) : budget.within(runAll));
    for (const { byFold, ...trial } of pending) {
      if (byFold.size < folds.length) continue;
      const likelihoods = Float64Array.from(folds.flatMap(({ test }) => byFold.get(test) ?? []));
      finished.push({
        ...trial,
        likelihoods,
        logLoss: blendLoss([likelihoods], [1]),
        order: finished.length,
      });
    }
    this.finished.sort((a, b) => a.logLoss - b.logLoss);
  }

  async blend(): Promise<{ blend: ChosenModel[]; logLoss: number }> {
    const likelihoods = this.finished.map((trial) => trial.likelihoods);
    const weights = await runTask(blendTask, likelihoods, this.control);
    const blend = this.finished
      .map(({ candidate }, at) => ({ ...candidate, weight: weights[at] }))
      .filter(({ weight }) => weight > 0)
      .sort((a, b) => b.weight - a.weight);
    return { blend, logLoss: blendLoss(likelihoods, weights) };
  }

  /** The models that deserve more settings, best first. */
  async contenders(): Promise<string[]> {
    const { blend } = await this.blend();
    const [best] = this.finished;
    const models = new Set(this.finished.map(({ candidate }) => candidate.model));
    return [...models].filter((model) => {
      const own = this.finished.filter(({ candidate }) => candidate.model === model);
      const misses = own.filter(({ order }) => order > own[0].order).length;
      const isClose = own[0].logLoss <= HOPELESS_LOSS_RATIO * best.logLoss;
      return misses < PATIENCE && (isClose || blend.some((chosen) => chosen.model === model));
    });
  }
}
