import { streamSeed } from "../../compute/random.js";
import { type Control, silenceCallbacks, startTimer } from "../../core/control.js";
import type { Dataset } from "../data/dataset.js";
import { splitIntoFolds } from "../data/split.js";
import { Fitter, type EstimatorConfig } from "../fit.js";
import { predictProbabilities } from "../predict.js";

/** Pruning, filling, scaling and rebalancing all happen in `fitter`, which never sees `test`. */
export interface ValidationFold {
  fitter: Fitter;
  test: Dataset;
}

const FOLD_STREAM = 2;

export function makeValidationFolds(
  { train, seed }: Pick<Fitter, "train" | "seed">,
  count: number,
): ValidationFold[] {
  return splitIntoFolds(train, count, streamSeed(seed, FOLD_STREAM)).map((split) => ({
    fitter: new Fitter(split.train, seed),
    test: split.test,
  }));
}

/** Fits the recipe on the other folds, and gives its probabilities for this one. */
export async function predictFold(
  { fitter, test }: ValidationFold,
  recipe: EstimatorConfig,
  control: Control,
): Promise<{ probabilities: Float64Array; seconds: number }> {
  const elapsed = startTimer();
  const model = { members: [await fitter.fit(recipe, control)], shares: fitter.shares };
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
