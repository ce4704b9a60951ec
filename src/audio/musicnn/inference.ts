// Runs the network on one patch. Activations have a row of channels for each frame.
import type { AudioKernels } from "../features/series.js";
import {
  type Convolution,
  type MusicnnLayer,
  type MusicnnNetwork,
  type Norm,
  PATCH_FRAMES,
} from "./network.js";

/** Writes the layer's output into the rows of `out`, from column `first` on, added to what is there. */
function convolve(
  kernels: AudioKernels,
  layer: Convolution,
  frames: Float32Array,
  out: Float32Array,
  first = 0,
): void {
  const { kernel, signs, biases, scales, offsets } = layer;
  const [filterFrames, filterWidth, , channels] = kernel.shape;
  const maxima = new Float32Array(PATCH_FRAMES * channels);
  const size = { frameCount: PATCH_FRAMES, width: frames.length / PATCH_FRAMES };
  kernels.convolveMax({
    frames,
    ...size,
    weights: kernel.values,
    filterFrames,
    filterWidth,
    channels,
    out: maxima,
  });
  const width = out.length / PATCH_FRAMES;
  for (let frame = 0; frame < PATCH_FRAMES; frame++) {
    const from = frame * channels;
    const to = frame * width + first;
    const biasRow = from % biases.length;
    for (let at = 0; at < channels; at++) {
      const value = signs[at] * maxima[from + at] + biases[biasRow + at];
      out[to + at] += 0.5 * (value + Math.abs(value)) * scales[at] + offsets[at];
    }
  }
}

/** Puts each channel's maximum over time, followed by its mean, at the channel's place in `pooled`. */
function poolFrames(frames: Float32Array, places: number[], pooled: Float32Array): void {
  const width = places.length;
  for (let channel = 0; channel < width; channel++) {
    let most = -Infinity;
    let total = 0;
    for (let at = channel; at < frames.length; at += width) {
      if (frames[at] > most) most = frames[at];
      total += frames[at];
    }
    pooled[2 * places[channel]] = most;
    pooled[2 * places[channel] + 1] = total / PATCH_FRAMES;
  }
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
  const { inputNorm, frontEnd, middle, places } = network;
  const input = new Float32Array(patch.length);
  for (let at = 0; at < patch.length; at++)
    input[at] = patch[at] * inputNorm.scales[0] + inputNorm.offsets[0];
  let frames = new Float32Array(PATCH_FRAMES * middle[0].kernel.shape[1]);
  let channels = 0;
  for (const layer of frontEnd) {
    convolve(kernels, layer, input, frames, channels);
    channels += layer.signs.length;
  }
  const pooled = network.pooled.slice();
  poolFrames(frames, places.slice(0, channels), pooled);
  for (const [depth, layer] of middle.entries()) {
    // All but the first have a residual connection.
    const out = depth > 0 ? frames.slice() : new Float32Array(PATCH_FRAMES * layer.signs.length);
    convolve(kernels, layer, frames, out);
    poolFrames(out, places.slice(channels, (channels += layer.signs.length)), pooled);
    frames = out;
  }
  const hidden = applyDense(kernels, network.hidden, normalise(network.poolNorm, pooled)).map((value) =>
    Math.max(0, value),
  );
  const embedding = normalise(network.hiddenNorm, hidden);
  const scores = applyDense(kernels, network.output, embedding).map((logit) => 1 / (1 + Math.exp(-logit)));
  return { embedding, scores };
}
