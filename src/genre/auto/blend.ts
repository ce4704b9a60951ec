// Weights for a mean of several models' probabilities, chosen to minimise log loss on validation rows.
import { computeSum } from "../../core/sums.js";

const MAX_MEMBERS = 4;
/** A member with less weight than this is not worth fitting, saving and running. */
const MIN_WEIGHT = 0.08;
const EM_STEPS = 60;

/** For each model, the probability that it gave to each validation row's actual class. */
type Likelihoods = readonly Float64Array[];

function mixLikelihoods(models: Likelihoods, weights: number[]): Float64Array {
  const mixture = new Float64Array(models[0].length).fill(Number.EPSILON);
  for (const [m, model] of models.entries()) {
    const weight = weights[m];
    for (let row = 0; weight > 0 && row < mixture.length; row++) mixture[row] += weight * model[row];
  }
  return mixture;
}

export function blendLoss(models: Likelihoods, weights: number[]): number {
  const mixture = mixLikelihoods(models, weights);
  return -mixture.reduce((total, probability) => total + Math.log(probability), 0) / mixture.length;
}

const normalised = (weights: number[]): number[] => {
  const total = computeSum(weights);
  return weights.map((weight) => weight / total);
};

/** Expectation–maximisation: wₘ ← mean of wₘ pₘ / Σ w p. The loss is convex, and no step raises it. */
function refine(models: Likelihoods, start: number[]): number[] {
  let weights = normalised(start);
  for (let step = 0; step < EM_STEPS; step++) {
    const mixture = mixLikelihoods(models, weights);
    const claims = models.map((model, m) => {
      let claim = Number.EPSILON;
      for (let row = 0; weights[m] > 0 && row < mixture.length; row++) claim += model[row] / mixture[row];
      return weights[m] * claim;
    });
    weights = normalised(claims);
  }
  return weights;
}

/** A weight for each model, in whole hundredths and 0 for most. Never worse than the best model alone. */
export function fitBlendWeights(models: Likelihoods): number[] {
  let weights = refine(
    models,
    models.map(() => 1),
  );
  for (;;) {
    const used = weights.filter((weight) => weight > 0);
    const least = Math.min(...used);
    if (used.length <= MAX_MEMBERS && least >= MIN_WEIGHT) break;
    weights = refine(models, weights.with(weights.lastIndexOf(least), 0));
  }
  const hundredths = weights.map((weight) => Math.round(100 * weight));
  hundredths[weights.indexOf(Math.max(...weights))] += 100 - computeSum(hundredths);
  const alone = models.map((_, m) => models.map((__, other) => Number(other === m)));
  const choices = [...alone, hundredths.map((part) => part / 100)];
  const losses = choices.map((choice) => blendLoss(models, choice));
  return choices[losses.indexOf(Math.min(...losses))];
}

export const blendTask = { module: import.meta.url, run: fitBlendWeights };
