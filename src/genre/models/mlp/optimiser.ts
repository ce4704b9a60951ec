import { kernels } from "../../../compute/kernels.js";
import { type AdamInput, BETA_1, BETA_2 } from "../../../compute/portable/network/adam-step.js";
import { viewLayers, type Network } from "./network.js";

/** The average looks back over about this share of the steps so far. */
const AVERAGED_SHARE = 0.2;

/** Adam with decoupled weight decay. It also keeps a running average of the parameters, which is the model. */
export class Optimiser {
  readonly average: Float32Array;
  /** What the next step follows. */
  readonly gradient: Float32Array;
  private readonly input: AdamInput;
  private readonly adamStep = kernels().adamStep;
  private steps = 0;

  constructor(
    { sizes, parameters }: Network,
    private readonly learningRate: number,
    decay: number,
  ) {
    const [gradient, kept, mean, meanSquare] = Array.from(
      { length: 4 },
      () => new Float32Array(parameters.length),
    );
    for (const { kernel, bias } of viewLayers({ sizes, parameters: kept })) {
      kernel.fill(1 - learningRate * decay);
      bias.fill(1);
    }
    this.average = parameters.slice();
    this.gradient = gradient;
    this.input = { parameters, gradient, kept, mean, meanSquare, average: this.average, rate: 0, pull: 0 };
  }

  step(): void {
    const steps = ++this.steps;
    // θ ← θ − η √(1 − β₂ᵗ) / (1 − β₁ᵗ) · m / (√v + ε)
    this.input.rate = (this.learningRate * Math.sqrt(1 - BETA_2 ** steps)) / (1 - BETA_1 ** steps);
    this.input.pull = Math.min(1, 1 / (AVERAGED_SHARE * steps));
    this.adamStep(this.input);
  }
}
