// The network's loss and gradient on TensorFlow.js. Its core has no gradients, and its layers add 31 MB.
import * as tf from "@tensorflow/tfjs-core";
import type { BackpropagateInput } from "../../../compute/portable/network/backpropagate.js";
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

const toMatrix = (values: Float32Array, rows: number): tf.Tensor2D =>
  tf.tensor2d(values, [rows, values.length / rows]);

/** Holds a copy of the parameters on the back end, until it is disposed of. */
export class TensorNetwork {
  private layers: { kernel: tf.Tensor2D; bias: tf.Tensor1D }[] = [];

  constructor(private readonly sizes: number[]) {}

  setParameters(parameters: Float32Array): void {
    this.dispose();
    this.layers = viewLayers({ sizes: this.sizes, parameters }).map(({ kernel, bias }, at) => ({
      kernel: toMatrix(kernel, this.sizes[at]),
      bias: tf.tensor1d(bias),
    }));
  }

  /** −Σ weight · log p(class). */
  loss(batch: MiniBatch): number {
    return tf.tidy(() => {
      const { scores } = this.forward(batch);
      return -tf.sum(tf.mul(toMatrix(batch.targets, batch.rows), tf.logSoftmax(scores))).dataSync()[0];
    });
  }

  /** Writes the loss's gradient to `out`, laid out as the parameters are. */
  gradient(batch: MiniBatch, out: Float32Array): void {
    const gradients = viewLayers({ sizes: this.sizes, parameters: out });
    tf.tidy(() => {
      const { inputs, masks, scores } = this.forward(batch);
      const targets = toMatrix(batch.targets, batch.rows);
      let delta = tf.sub(tf.mul(tf.softmax(scores), tf.sum(targets, 1, true)), targets);
      for (let at = this.layers.length - 1; at >= 0; at--) {
        // The wasm back end multiplies with SIMD only when neither side is flagged as transposed.
        gradients[at].kernel.set(tf.matMul(tf.transpose(inputs[at]), delta).dataSync());
        gradients[at].bias.set(tf.sum(delta, 0).dataSync());
        if (at === 0) break;
        delta = tf.mul(tf.matMul(delta, tf.transpose(this.layers[at].kernel)), tf.step(inputs[at]));
        if (masks[at - 1]) delta = tf.mul(delta, masks[at - 1]);
      }
    });
  }

  dispose(): void {
    tf.dispose(this.layers);
  }

  /** Each layer's input, and the last one's output. */
  private forward(batch: MiniBatch): { inputs: tf.Tensor[]; masks: tf.Tensor[]; scores: tf.Tensor } {
    const masks = (batch.masks ?? []).map((mask) => toMatrix(mask, batch.rows));
    const inputs: tf.Tensor[] = [];
    const scores = this.layers.reduce<tf.Tensor>(
      (input, { kernel, bias }, at) => {
        inputs.push(input);
        const activation = at < this.layers.length - 1 ? "relu" : "linear";
        const output = tf.fused.matMul({ a: input, b: kernel, bias, activation });
        return masks[at] ? tf.mul(output, masks[at]) : output;
      },
      toMatrix(batch.inputs, batch.rows),
    );
    return { inputs, masks, scores };
  }
}

/** The `backpropagate` kernel's work, on the current back end. With a gradient to write, it skips the loss and gives 0. */
export function backpropagateOnTensors(input: BackpropagateInput): number {
  const { features, labels, weights, rows, scale, dropout, gradient } = input;
  const sizes = [...input.sizes];
  const width = sizes[0];
  const classes = sizes[sizes.length - 1];
  const inputs = new Float32Array(rows.length * width);
  const targets = new Float32Array(rows.length * classes);
  rows.forEach((row, at) => {
    inputs.set(features.subarray(row * width, (row + 1) * width), at * width);
    targets[at * classes + labels[row]] = scale * (weights?.[row] ?? 1);
  });
  const masks =
    dropout &&
    Array.from(dropout.starts, (start, at) =>
      dropout.mask.subarray(start, start + rows.length * sizes[at + 1]),
    );
  const batch = { rows: rows.length, inputs, targets, masks };
  const model = new TensorNetwork(sizes);
  try {
    model.setParameters(input.parameters);
    if (!gradient) return model.loss(batch);
    model.gradient(batch, gradient);
    return 0;
  } finally {
    model.dispose();
  }
}
