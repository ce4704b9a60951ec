// The musicnn network (Pons and Serra, 2019), for inference.
import { InputError } from "../../core/errors.js";
import { type AudioKernels, range } from "../features/series.js";
import type { StoredTensor } from "./checkpoint.js";

export const PATCH_FRAMES = 187;
export const MEL_COUNT = 96;
const NORM_EPSILON = 1e-3;
const FRONT_END_LAYERS = 5;
const MIDDLE_LAYERS = 3;

/** Batch normalisation, as a scale and an offset for each channel. */
interface Norm {
  scales: Float32Array;
  offsets: Float32Array;
}

interface MusicnnLayer {
  kernel: StoredTensor;
  biases: Float32Array;
}

/** A convolution, a rectifier, batch normalisation, then the maximum over frequency. */
interface Convolution extends MusicnnLayer, Norm {
  /** −1 for the channels whose weights were negated. */
  signs: Float32Array;
}

export interface MusicnnNetwork {
  inputNorm: Norm;
  frontEnd: Convolution[];
  middle: Convolution[];
  poolNorm: Norm;
  hidden: MusicnnLayer;
  hiddenNorm: Norm;
  output: MusicnnLayer;
}

/** Takes the variables of the authors' checkpoint, which TensorFlow numbered in order of creation. */
export function buildNetwork(tensors: Map<string, StoredTensor>): MusicnnNetwork {
  function find(kind: string, number: number, part: string): StoredTensor {
    const name = `${kind}${number ? `_${number}` : ""}/${part}`;
    const tensor = tensors.get(name);
    if (!tensor) throw new InputError(`The checkpoint has no ${name}, so it is not musicnn's.`);
    return tensor;
  }
  function buildNorm(number: number): Norm {
    const [gamma, beta, mean, variance] = ["gamma", "beta", "moving_mean", "moving_variance"].map(
      (part) => find("batch_normalization", number, part).values,
    );
    const scales = gamma.map((value, at) => value / Math.sqrt(variance[at] + NORM_EPSILON));
    return { scales, offsets: beta.map((value, at) => value - mean[at] * scales[at]) };
  }
  function buildLayer(kind: string, number: number): MusicnnLayer {
    const { shape, values } = find(kind, number, "kernel");
    // Weight decay left some weights so small that their products would be denormal, which is slow.
    const kernel = { shape, values: values.map((weight) => (Math.abs(weight) < 1e-15 ? 0 : weight)) };
    return { kernel, biases: find(kind, number, "bias").values };
  }
  // Pooling comes before the rectifier and the norm, which saves most of their work. Where the norm's scale
  // is negative that takes a minimum, which is the negated maximum under negated weights.
  const convolutions = range(FRONT_END_LAYERS + MIDDLE_LAYERS).map((number): Convolution => {
    const [layer, norm] = [buildLayer("conv2d", number), buildNorm(number + 1)];
    const signs = norm.scales.map((scale) => (scale < 0 ? -1 : 1));
    const { values } = layer.kernel;
    for (let at = 0; at < values.length; at++) values[at] *= signs[at % signs.length];
    return { ...layer, ...norm, signs };
  });
  return {
    inputNorm: buildNorm(0),
    frontEnd: convolutions.slice(0, FRONT_END_LAYERS),
    middle: convolutions.slice(FRONT_END_LAYERS),
    poolNorm: buildNorm(convolutions.length + 1),
    hidden: buildLayer("dense", 0),
    hiddenNorm: buildNorm(convolutions.length + 2),
    output: buildLayer("dense", 1),
  };
}

// Activations have a row of channels for each frame of the patch.

function convolve(kernels: AudioKernels, layer: Convolution, frames: Float32Array): Float32Array {
  const { kernel, signs, biases, scales, offsets } = layer;
  const [filterFrames, filterWidth, , channels] = kernel.shape;
  const out = new Float32Array(PATCH_FRAMES * channels);
  const size = { frameCount: PATCH_FRAMES, width: frames.length / PATCH_FRAMES };
  kernels.convolveMax({ frames, ...size, weights: kernel.values, filterFrames, filterWidth, channels, out });
  for (let row = 0; row < out.length; row += channels) {
    for (let at = 0; at < channels; at++) {
      const value = signs[at] * out[row + at] + biases[at];
      out[row + at] = 0.5 * (value + Math.abs(value)) * scales[at] + offsets[at];
    }
  }
  return out;
}

function joinChannels(parts: Float32Array[]): Float32Array {
  const joined = new Float32Array(parts.reduce((total, { length }) => total + length, 0));
  for (let frame = 0, end = 0; frame < PATCH_FRAMES; frame++) {
    for (const part of parts) {
      const width = part.length / PATCH_FRAMES;
      joined.set(part.subarray(frame * width, (frame + 1) * width), end);
      end += width;
    }
  }
  return joined;
}

/** Each channel's maximum over time, followed by its mean. */
function poolFrames(frames: Float32Array): Float32Array {
  const width = frames.length / PATCH_FRAMES;
  const pooled = new Float32Array(2 * width);
  for (let channel = 0; channel < width; channel++) {
    let [most, total] = [-Infinity, 0];
    for (let at = channel; at < frames.length; at += width) {
      if (frames[at] > most) most = frames[at];
      total += frames[at];
    }
    pooled[2 * channel] = most;
    pooled[2 * channel + 1] = total / PATCH_FRAMES;
  }
  return pooled;
}

function applyDense(
  kernels: AudioKernels,
  { kernel, biases }: MusicnnLayer,
  inputs: Float32Array,
): Float32Array {
  const out = new Float32Array(biases.length);
  const rows = new Int32Array(inputs.length).map((_, at) => at);
  kernels.mixRows({ matrix: kernel.values, width: out.length, rows, weights: inputs, k: inputs.length, out });
  return out.map((value, at) => value + biases[at]);
}

function normalise({ scales, offsets }: Norm, values: Float32Array): Float32Array {
  return values.map((value, at) => value * scales[at] + offsets[at]);
}

/** Gives the layer before the output, and each tag's probability. `patch` has a row of mel bands for each frame. */
export function runNetwork(
  kernels: AudioKernels,
  network: MusicnnNetwork,
  patch: Float32Array,
): { embedding: Float32Array; scores: Float32Array } {
  const { scales, offsets } = network.inputNorm;
  const input = patch.map((value) => value * scales[0] + offsets[0]);
  const layers = [joinChannels(network.frontEnd.map((layer) => convolve(kernels, layer, input)))];
  network.middle.forEach((layer, depth) => {
    const out = convolve(kernels, layer, layers[depth]);
    // All but the first have a residual connection.
    if (depth > 0) for (let at = 0; at < out.length; at++) out[at] += layers[depth][at];
    layers.push(out);
  });
  const pooled = normalise(network.poolNorm, poolFrames(joinChannels(layers)));
  const hidden = applyDense(kernels, network.hidden, pooled).map((value) => Math.max(0, value));
  const embedding = normalise(network.hiddenNorm, hidden);
  const scores = applyDense(kernels, network.output, embedding).map((logit) => 1 / (1 + Math.exp(-logit)));
  return { embedding, scores };
}
