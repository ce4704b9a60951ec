import { streamSeed } from "../../compute/random.js";
import { type Control, silenceCallbacks, startTimer } from "../../core/control.js";
import type { Dataset } from "../data/dataset.js";
import { sampleRows, splitIntoFolds } from "../data/split.js";
import { Fitter, type EstimatorConfig } from "../fit.js";
import { predictProbabilities } from "../predict.js";
import { computeSum } from "../../core/sums.js";
import { fitConcurrently } from "../concurrent.js";
import { findGenreModel } from "../models/table.js";

/** Pruning, filling, scaling and rebalancing all happen in `fitter`, which never sees `test`. */
export interface ValidationFold {
  fitter: Fitter;
  test: Dataset;
}

const FOLD_STREAM = 2;

export function makeValidationFolds(
  { train, seed }: Pick<Fitter, "train" | "seed">,
  count: number,
  minCount = count,
): ValidationFold[] {
  return splitIntoFolds(train, count, streamSeed(seed, FOLD_STREAM), minCount).map((split) => ({
    fitter: new Fitter(split.train, seed),
    test: split.test,
  }));
}

/** Fits the estimator on the other folds, and gives its probabilities for this one. */
export async function predictFold(
  { fitter, test }: ValidationFold,
  estimator: EstimatorConfig,
  control: Control,
): Promise<{ probabilities: Float64Array; seconds: number }> {
  const elapsed = startTimer();
  const model = { members: [await fitter.fit(estimator, control)], shares: fitter.shares };
  return {
    probabilities: await predictProbabilities(model, test.columns, test.rows, control),
    seconds: elapsed(),
  };
}

/** The control for a job's many fits: no progress of their own, and each warning only once. */
export function foldControl(control: Control): Control {
  const heard = new Set<string>();
  const onNotice = (message: string): void => {
    if (!heard.has(message)) control.onNotice?.(message);
    heard.add(message);
  };
  return { ...silenceCallbacks(control), onNotice };
}

const REGULARISATION_FOLDS = 5;
/** Choosing the penalty takes a fit for each fold and value, so it looks at no more rows than this. */
const MAX_REGULARISATION_ROWS = 3000;
/** A value must beat the model's first by this factor of log loss, since small folds are noisy. */
const MIN_LOSS_RATIO = 0.995;

/** The estimator's options, with the penalty that cross-validates best, unless they have one already. */
export async function tuneRegularisation(
  { train, seed }: Fitter,
  estimator: EstimatorConfig,
  control: Control,
): Promise<EstimatorConfig["options"]> {
  const shape = { rows: train.rows.length, features: train.columns.length, classes: train.classes.length };
  const grid = findGenreModel(estimator.model, estimator.engine).regularisationGrid?.(shape) ?? [];
  const isGiven = (setting: object): boolean =>
    Object.keys(setting).every((name) => name in estimator.options);
  if (grid.length === 0 || isGiven(grid[0])) return estimator.options;
  const sample = sampleRows(train, MAX_REGULARISATION_ROWS, seed);
  // A fold of one training row has no feature that varies.
  const folds = makeValidationFolds({ train: sample, seed }, REGULARISATION_FOLDS, 0).filter(
    ({ fitter }) => fitter.counts.filter((count) => count > 0).length > 1,
  );
  const candidates = grid.map((setting) => ({ ...setting, ...estimator.options }));
  const jobs = candidates.flatMap((options) => folds.map((fold) => ({ options, fold })));
  let done = 0;
  async function measureLoss({ options, fold }: (typeof jobs)[number]): Promise<number> {
    const { probabilities } = await predictFold(fold, { ...estimator, options }, silenceCallbacks(control));
    control.onProgress?.({ step: "Choosing the penalty", done: ++done, total: jobs.length });
    const { rows, labels, classes } = fold.test;
    // A row whose class the fold never saw would swamp the differences between the candidates.
    const seen = [...rows.keys()].filter((at) => fold.fitter.counts[labels[rows[at]]] > 0);
    return computeSum(
      seen.map(
        (at) => -Math.log(Math.max(Number.EPSILON, probabilities[at * classes.length + labels[rows[at]]])),
      ),
    );
  }
  const byFold = await fitConcurrently(sample, jobs, measureLoss, control);
  const losses = candidates.map(
    (_, at) =>
      computeSum(byFold.slice(at * folds.length, (at + 1) * folds.length)) * (at === 0 ? MIN_LOSS_RATIO : 1),
  );
  return candidates[losses.indexOf(Math.min(...losses))];
}
