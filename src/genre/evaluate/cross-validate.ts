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

/** What one candidate made of a fold that it was not fitted on. */
interface FoldPrediction extends ValidationFold {
  /** Its position among the candidates. */
  candidate: number;
  /** A row for each of the fold's rows, and a column for each class. */
  probabilities: Float64Array;
  seconds: number;
}

/**
 * Fits each candidate, which is a blend of one estimator or more, once for each fold, and has `score` judge its
 * predictions for that fold. Gives the scores by candidate and then by fold. `step` turns on progress reports.
 */
export async function crossValidate<Score>(
  candidates: EstimatorConfig[][],
  folds: ValidationFold[],
  score: (prediction: FoldPrediction) => Score | Promise<Score>,
  control: Control,
  step?: string,
): Promise<Score[][]> {
  const jobs = candidates.flatMap((_, candidate) => folds.map((fold) => ({ ...fold, candidate })));
  const quiet = foldControl(control);
  let done = 0;
  async function run({ fitter, test, candidate }: (typeof jobs)[number]): Promise<Score> {
    const elapsed = startTimer();
    const model = { members: await fitter.fitAll(candidates[candidate], quiet), shares: fitter.shares };
    const probabilities = await predictProbabilities(model, test.columns, test.rows, quiet);
    if (step !== undefined) control.onProgress?.({ step, done: ++done, total: jobs.length });
    return score({ fitter, test, candidate, probabilities, seconds: elapsed() });
  }
  const scores = jobs.length > 0 ? await fitConcurrently(folds[0].fitter.train, jobs, run, control) : [];
  return candidates.map((_, at) => scores.slice(at * folds.length, (at + 1) * folds.length));
}

/** The probability that each of the fold's rows got for its actual class. */
export function pickLikelihoods({ test, probabilities }: FoldPrediction): number[] {
  return Array.from(test.rows, (row, at) => probabilities[at * test.classes.length + test.labels[row]]);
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
  // A row whose class the fold never saw would swamp the differences between the candidates.
  const sumLoss = (fold: FoldPrediction): number =>
    computeSum(
      pickLikelihoods(fold)
        .filter((_, at) => fold.fitter.counts[train.labels[fold.test.rows[at]]] > 0)
        .map((likelihood) => -Math.log(Math.max(Number.EPSILON, likelihood))),
    );
  const estimators = candidates.map((options) => [{ ...estimator, options }]);
  const noNotices = { ...control, onNotice: undefined };
  const byFold = await crossValidate(estimators, folds, sumLoss, noNotices, "Choosing the penalty");
  const losses = byFold.map((own, at) => computeSum(own) * (at === 0 ? MIN_LOSS_RATIO : 1));
  return candidates[losses.indexOf(Math.min(...losses))];
}
