import { viewLayers, type Network } from "./network.js";

const [BETA_1, BETA_2, EPSILON] = [0.9, 0.999, 1e-8];
/** The average looks back over about this share of the steps so far. */
const AVERAGED_SHARE = 0.2;

/**
 * Adam with decoupled weight decay, which also keeps a running average of the parameters: that average is the
 * model. One loop here does what takes TensorFlow.js's optimiser some twenty operations for each variable.
 */
export class Optimiser {
  readonly average: Float32Array;
  private readonly mean: Float64Array;
  private readonly meanSquare: Float64Array;
  private steps = 0;

  constructor(
    private readonly network: Network,
    private readonly learningRate: number,
    private readonly decay: number,
  ) {
    this.average = network.parameters.slice();
    this.mean = new Float64Array(this.average.length);
    this.meanSquare = new Float64Array(this.average.length);
  }

  step(gradient: Float32Array): void {
    const { average, mean, meanSquare, network } = this;
    const { parameters } = network;
    const steps = ++this.steps;
    const kept = 1 - this.learningRate * this.decay;
    for (const { kernel } of viewLayers(network)) {
      for (let at = 0; at < kernel.length; at++) kernel[at] *= kept;
    }
    // θ ← θ − η √(1 − β₂ᵗ) / (1 − β₁ᵗ) · m / (√v + ε)
    const rate = (this.learningRate * Math.sqrt(1 - BETA_2 ** steps)) / (1 - BETA_1 ** steps);
    const pull = Math.min(1, 1 / (AVERAGED_SHARE * steps));
    for (let at = 0; at < parameters.length; at++) {
      // The tiny term keeps a dead unit's mean from decaying into subnormal numbers, which are slow.
      const slope = gradient[at] + 1e-30;
      mean[at] += (1 - BETA_1) * (slope - mean[at]);
      meanSquare[at] += (1 - BETA_2) * (slope * slope - meanSquare[at]);
      parameters[at] -= (rate * mean[at]) / (Math.sqrt(meanSquare[at]) + EPSILON);
      average[at] += pull * (parameters[at] - average[at]);
    }
  }
}
