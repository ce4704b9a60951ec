// A trained network as plain weights, and its forward pass, which needs no TensorFlow.js.
import type { Random } from "../../../compute/random.js";
import type { Range } from "../../../compute/ranges.js";
import { sharedArray } from "../../../core/memory.js";

/** Dense layers with ReLU between them and a softmax after the last. */
export type Network = {
  /** The width of the input, of each hidden layer and of the output. */
  sizes: number[];
  /** Each layer's kernel (inputs × outputs) and then its bias, end to end. */
  parameters: Float32Array;
};

/** Views into a network's parameters. */
interface Layer {
  inputs: number;
  outputs: number;
  kernel: Float32Array;
  bias: Float32Array;
}

export function parameterCount(sizes: readonly number[]): number {
  return sizes.slice(1).reduce((count, outputs, at) => count + (sizes[at] + 1) * outputs, 0);
}

export function viewLayers({ sizes, parameters }: Network): Layer[] {
  let used = 0;
  const take = (length: number): Float32Array => parameters.subarray(used, (used += length));
  return sizes.slice(1).map((outputs, at) => ({
    inputs: sizes[at],
    outputs,
    kernel: take(sizes[at] * outputs),
    bias: take(outputs),
  }));
}

/** Glorot's start: kernels uniform within ±√(6 / (inputs + outputs)), and biases of 0. */
export function randomNetwork(sizes: number[], random: Random): Network {
  const network = { sizes, parameters: sharedArray(Float32Array, parameterCount(sizes)) };
  for (const { inputs, outputs, kernel } of viewLayers(network)) {
    const limit = Math.sqrt(6 / (inputs + outputs));
    for (let at = 0; at < kernel.length; at++) kernel[at] = limit * (2 * random.uniform() - 1);
  }
  return network;
}

function applyLayer({ inputs, outputs, kernel, bias }: Layer, from: Float64Array, to: Float64Array): void {
  to.set(bias);
  for (let input = 0; input < inputs; input++) {
    const value = from[input];
    if (value === 0) continue;
    for (let unit = 0, at = input * outputs; unit < outputs; unit++, at++) to[unit] += value * kernel[at];
  }
}

function rectify(values: Float64Array): void {
  for (let at = 0; at < values.length; at++) if (values[at] < 0) values[at] = 0;
}

function softmax(scores: Float64Array): void {
  const highest = scores.reduce((most, score) => Math.max(most, score));
  let total = 0;
  for (let at = 0; at < scores.length; at++) total += scores[at] = Math.exp(scores[at] - highest);
  for (let at = 0; at < scores.length; at++) scores[at] /= total;
}

export interface ForwardInput extends Range {
  network: Network;
  columns: Float32Array[];
  /** Rows × classes; the range's rows are overwritten. */
  out: Float64Array;
}

export function forward({ network, columns, start, end, out }: ForwardInput): void {
  const layers = viewLayers(network);
  const values = network.sizes.map((size) => new Float64Array(size));
  const scores = values[layers.length];
  for (let row = start; row < end; row++) {
    for (let at = 0; at < columns.length; at++) values[0][at] = columns[at][row];
    for (let depth = 0; depth < layers.length; depth++) {
      if (depth > 0) rectify(values[depth]);
      applyLayer(layers[depth], values[depth], values[depth + 1]);
    }
    softmax(scores);
    out.set(scores, row * scores.length);
  }
}
