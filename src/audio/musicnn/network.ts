// The musicnn network (Pons and Serra, 2019), as it is built from a checkpoint.
//
// Weight decay silenced most channels of the front end: their weights are so small that their output is the same
// for any sound. Those outputs are worked out once, with all that they add to later layers, and only the live channels
// are run. The results differ from the full network's by no more than rounding.
import { InputError } from "../../core/errors.js";
import { range } from "../features/series.js";
import type { StoredTensor } from "./checkpoint.js";

export const PATCH_FRAMES = 187;
export const MEL_COUNT = 96;
const NORM_EPSILON = 1e-3;
const FRONT_END_LAYERS = 5;
const MIDDLE_LAYERS = 3;
/** A channel is live if a unit change in all its inputs could move its output by this much. */
const LEAST_GAIN = 1e-7;

/** Batch normalisation, as a scale and an offset for each channel. */
export interface Norm {
  scales: Float32Array;
  offsets: Float32Array;
}

export interface MusicnnLayer {
  kernel: StoredTensor;
  biases: Float32Array;
}

/** A convolution, a rectifier, batch normalisation, then the maximum over frequency. */
export interface Convolution extends Norm {
  kernel: StoredTensor;
  /** A row of channels for each frame, or one row for all frames. */
  biases: Float32Array;
  /** −1 for the channels whose weights were negated. */
  signs: Float32Array;
}

export interface MusicnnNetwork {
  inputNorm: Norm;
  /** Only the live channels. */
  frontEnd: Convolution[];
  middle: Convolution[];
  /** Where each channel that is run lies among all channels, layer after layer. */
  places: number[];
  /** The maximum and the mean of every channel, filled in for those that are constant. */
  pooled: Float32Array;
  poolNorm: Norm;
  hidden: MusicnnLayer;
  hiddenNorm: Norm;
  output: MusicnnLayer;
}

function listLiveChannels({ kernel: { values }, scales }: Convolution): number[] {
  const gains = new Float64Array(scales.length);
  for (let at = 0; at < values.length; at++) gains[at % gains.length] += Math.abs(values[at]);
  return range(gains.length).filter((channel) => gains[channel] * Math.abs(scales[channel]) >= LEAST_GAIN);
}

/** Keeps `chosen` of every `count` items, each of which is `size` values. */
function selectItems(values: Float32Array, count: number, chosen: number[], size = 1): Float32Array {
  const kept = new Float32Array((values.length / count) * chosen.length);
  let end = 0;
  for (let start = 0; start < values.length; start += count * size) {
    for (const item of chosen)
      for (let at = 0; at < size; at++) kept[end++] = values[start + item * size + at];
  }
  return kept;
}

function keepChannels({ kernel, biases, signs, scales, offsets }: Convolution, live: number[]): Convolution {
  const keep = (values: Float32Array): Float32Array => selectItems(values, biases.length, live);
  return {
    kernel: { shape: kernel.shape.with(3, live.length), values: keep(kernel.values) },
    biases: keep(biases),
    signs: keep(signs),
    scales: keep(scales),
    offsets: keep(offsets),
  };
}

/** Moves what the constant inputs add into the biases. Those then differ by frame, since the ends are padded. */
function keepInputs(layer: Convolution, live: number[], constants: Float32Array): Convolution {
  const { shape, values } = layer.kernel;
  const [filterFrames, width, , channels] = shape;
  const added = new Float64Array(filterFrames * channels);
  for (let at = 0; at < values.length; at++) {
    const input = Math.floor(at / channels);
    added[Math.floor(input / width) * channels + (at % channels)] += constants[input % width] * values[at];
  }
  const biases = new Float32Array(PATCH_FRAMES * channels).map((_, at) => {
    const channel = at % channels;
    const first = Math.floor(at / channels) - ((filterFrames - 1) >> 1);
    let total = 0;
    for (let row = Math.max(0, -first); row < Math.min(filterFrames, PATCH_FRAMES - first); row++)
      total += added[row * channels + channel];
    return layer.biases[channel] + layer.signs[channel] * total;
  });
  const kernel = { shape: shape.with(1, live.length), values: selectItems(values, width, live, channels) };
  return { ...layer, kernel, biases };
}

function dropConstantChannels(
  convolutions: Convolution[],
): Pick<MusicnnNetwork, "frontEnd" | "middle" | "places" | "pooled"> {
  const live: number[] = [];
  const outputs: number[] = [];
  const frontEnd = convolutions.slice(0, FRONT_END_LAYERS).map((layer) => {
    const channels = listLiveChannels(layer);
    live.push(...channels.map((channel) => outputs.length + channel));
    outputs.push(...layer.biases.map((bias, at) => Math.max(0, bias) * layer.scales[at] + layer.offsets[at]));
    return keepChannels(layer, channels);
  });
  const constants = Float32Array.from(outputs, (value, at) => (live.includes(at) ? 0 : value));
  const [first, ...others] = convolutions.slice(FRONT_END_LAYERS);
  const middlePlaces = range(MIDDLE_LAYERS * first.biases.length).map((at) => outputs.length + at);
  const pooled = new Float32Array(2 * (outputs.length + middlePlaces.length));
  pooled.set(outputs.flatMap((value) => [value, value]));
  return {
    frontEnd,
    middle: [keepInputs(first, live, constants), ...others],
    places: [...live, ...middlePlaces],
    pooled,
  };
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
    const layer = buildLayer("conv2d", number);
    const norm = buildNorm(number + 1);
    const signs = norm.scales.map((scale) => (scale < 0 ? -1 : 1));
    const { values } = layer.kernel;
    for (let at = 0; at < values.length; at++) values[at] *= signs[at % signs.length];
    return { ...layer, ...norm, signs };
  });
  return {
    inputNorm: buildNorm(0),
    ...dropConstantChannels(convolutions),
    poolNorm: buildNorm(convolutions.length + 1),
    hidden: buildLayer("dense", 0),
    hiddenNorm: buildNorm(convolutions.length + 2),
    output: buildLayer("dense", 1),
  };
}
