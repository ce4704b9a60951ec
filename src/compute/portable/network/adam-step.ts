export const BETA_1 = 0.9;
export const BETA_2 = 0.999;
const EPSILON = 1e-8;
/** These keep a dead unit's numbers from decaying into subnormal ones, which are slow. */
const LEAST_SLOPE = 1e-20;
const LEAST_SQUARE = 1e-30;

/** Every array has a number for each parameter. All but `gradient` and `kept` are updated in place. */
export interface AdamInput {
  parameters: Float32Array;
  gradient: Float32Array;
  /** The share of each parameter that weight decay leaves. */
  kept: Float32Array;
  mean: Float32Array;
  meanSquare: Float32Array;
  /** The step size, with Adam's correction for the early steps. */
  rate: number;
  /** A running average of the parameters, which moves this share of the way to them. */
  average: Float32Array;
  pull: number;
}

/** One step of Adam with decoupled weight decay. */
export function adamStep({
  parameters,
  gradient,
  kept,
  mean,
  meanSquare,
  rate,
  average,
  pull,
}: AdamInput): void {
  for (let at = 0; at < parameters.length; at++) {
    const slope = gradient[at];
    mean[at] += (1 - BETA_1) * (slope + LEAST_SLOPE - mean[at]);
    meanSquare[at] += (1 - BETA_2) * (slope * slope + LEAST_SQUARE - meanSquare[at]);
    parameters[at] = kept[at] * parameters[at] - (rate * mean[at]) / (Math.sqrt(meanSquare[at]) + EPSILON);
    average[at] += pull * (parameters[at] - average[at]);
  }
}
