// The network as a TensorFlow.js layers model, which gives training its losses and gradients.
import * as tf from "@tensorflow/tfjs-core";
import * as tfl from "@tensorflow/tfjs-layers";
import { viewLayers } from "./network.js";

/** Rows to learn from or to score. */
export interface MiniBatch {
  rows: number;
  /** Rows × features. */
  inputs: Float32Array;
  /** Rows × classes: a row's weight at its class, and 0 elsewhere. */
  targets: Float32Array;
  /** For dropout, what multiplies each hidden layer's output: rows × units. */
  masks?: Float32Array[];
}

export class LayersModel {
  private readonly model: tfl.Sequential;
  private readonly variables: tf.Variable[];

  constructor(private readonly sizes: number[]) {
    const layers = sizes.slice(1).map((units, at) =>
      tfl.layers.dense({
        units,
        inputDim: sizes[at],
        activation: at < sizes.length - 2 ? "relu" : "linear",
        kernelInitializer: "zeros",
      }),
    );
    this.model = tfl.sequential({ layers });
    this.variables = this.model.trainableWeights.map((weight) => weight.read() as tf.Variable);
  }

  setParameters(parameters: Float32Array): void {
    const arrays = viewLayers({ sizes: this.sizes, parameters }).flatMap(({ kernel, bias }) => [
      kernel,
      bias,
    ]);
    tf.tidy(() => {
      this.variables.forEach((variable, at) => variable.assign(tf.tensor(arrays[at], variable.shape)));
    });
  }

  loss(batch: MiniBatch): number {
    return tf.tidy(() => this.computeLoss(batch).dataSync()[0]);
  }

  /** Writes the loss's gradient to `out`, laid out as the parameters are. */
  gradient(batch: MiniBatch, out: Float32Array): void {
    tf.tidy(() => {
      const { grads } = tf.variableGrads(() => this.computeLoss(batch), this.variables);
      let used = 0;
      for (const { name, size } of this.variables) {
        out.set(grads[name].dataSync(), used);
        used += size;
      }
    });
  }

  dispose(): void {
    this.model.dispose();
  }

  /** −Σ weight · log p(class). */
  private computeLoss({ rows, inputs, targets, masks = [] }: MiniBatch): tf.Scalar {
    const matrix = (values: Float32Array): tf.Tensor => tf.tensor2d(values, [rows, values.length / rows]);
    // A seeded dropout layer would drop the same units at every step, so the masks come with the batch.
    const scores = this.model.layers.reduce((values, layer, at) => {
      const output = layer.apply(values) as tf.Tensor;
      return masks[at] ? tf.mul(output, matrix(masks[at])) : output;
    }, matrix(inputs));
    return tf.neg(tf.sum(tf.mul(matrix(targets), tf.logSoftmax(scores))));
  }
}
