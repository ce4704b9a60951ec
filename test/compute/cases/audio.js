import { randomSparse, uniforms } from "../../support/uniforms.js";

const noise = (random, length) => Float32Array.from({ length }, () => 2 * random() - 1);

function framing(length, size, hop, padding) {
  const random = uniforms(length);
  const frameCount = 1 + Math.floor(length / hop);
  return { samples: noise(random, length), window: noise(random, size), hop, padding, frameCount };
}

function bands(count, { window, frameCount }) {
  const random = uniforms(count);
  const { offsets, indices } = randomSparse(random, count, window.length / 2 + 1, () => 0.4);
  const out = new Float32Array(count * frameCount);
  return { offsets, indices, values: noise(random, indices.length), out };
}

function spectra({ window, frameCount }) {
  const random = uniforms(frameCount);
  const size = (window.length / 2 + 1) * frameCount;
  return { real: noise(random, size), imaginary: noise(random, size) };
}

const framings = [
  [70, 16, 4, 8],
  [0, 8, 8, 4],
  [900, 32, 7, 0],
  [3000, 64, 64, 100],
  [9000, 512, 256, 256],
  [6000, 1024, 128, 512],
];

const layers = [
  [5, 9, 3, 4, 5],
  [1, 1, 1, 1, 1],
  [23, 96, 7, 38, 21],
  [40, 7, 32, 1, 19],
  [5, 4, 31, 1, 3],
  [15, 33, 7, 33, 64],
  [9, 16, 4, 16, 10],
];

export const cases = [
  ...framings.flatMap((shape) => [
    {
      kernel: "bandSpectrogram",
      name: shape.join(" "),
      tolerance: 1e-4,
      input: () => {
        const frames = framing(...shape);
        const others = shape[2] % 2 ? {} : { magnitude: bands(2, frames), logPower: bands(3, frames) };
        return { ...frames, floor: 0.01, power: bands(5, frames), ...others };
      },
    },
    ...["stft", "overlapAdd"].map((kernel) => ({
      kernel,
      name: shape.join(" "),
      tolerance: 1e-5,
      input: () => ({ ...framing(...shape), ...spectra(framing(...shape)) }),
    })),
  ]),
  ...[37, 0, 256].map((length) => ({
    kernel: "logarithms",
    name: `${length} values`,
    tolerance: 1e-6,
    input: () => {
      const values = noise(uniforms(1), length).map((value) => 10 ** (20 * value));
      return { values, offset: length % 2, scale: 4.3, out: new Float32Array(length) };
    },
  })),
  ...[
    [21, 2],
    [1, 0],
    [64, 0],
    [700, 8],
  ].flatMap(([width, lag]) => [
    {
      kernel: "rowMoments",
      name: `width ${width}, lag ${lag}`,
      tolerance: 1e-5,
      input: () => ({ matrix: noise(uniforms(2), 3 * width), width, lag, out: new Float64Array(12) }),
    },
    {
      kernel: "autocorrelate",
      name: `width ${width}`,
      tolerance: 1e-5,
      input: () => {
        const lagCount = 1 + 20 * lag;
        return {
          matrix: noise(uniforms(3), 3 * width),
          width,
          lagCount,
          out: new Float32Array(3 * lagCount),
        };
      },
    },
  ]),
  ...[
    [9, 5],
    [1, 1],
    [65, 83],
  ].map(([binCount, frameCount]) => ({
    kernel: "keepHarmonicPart",
    name: `${binCount} bins, ${frameCount} frames`,
    tolerance: 1e-5,
    ignore: ["work"],
    input: () => {
      const size = binCount * frameCount;
      // Rounded, so that many values tie, and silent at the start.
      const part = (seed) =>
        noise(uniforms(seed), size).map((x, at) => (at < size / 3 ? 0 : Math.round(3 * x)));
      const [magnitudes, work] = [new Float32Array(size), new Float32Array(size)];
      return { real: part(1), imaginary: part(2), binCount, frameCount, magnitudes, work };
    },
  })),
  ...[29, 0, 12, 1000].map((length) => ({
    kernel: "filterSquares",
    name: `${length} samples`,
    tolerance: 1e-9,
    input: () => ({
      samples: noise(uniforms(4), length),
      taps: Float64Array.of(1.53, -2.69, 1.2, -1.69, 0.73, 1, -2, 1, -1.99, 0.99003),
      state: Float64Array.of(0.1, -0.2, 0.3, -0.25),
    }),
  })),
  ...layers.map(([frameCount, width, filterFrames, filterWidth, channels]) => ({
    kernel: "convolveMax",
    name: `${filterFrames} by ${filterWidth} on ${frameCount} by ${width}`,
    tolerance: 1e-5,
    input: () => {
      const random = uniforms(width);
      const frames = noise(random, frameCount * width);
      const weights = noise(random, filterFrames * filterWidth * channels);
      const out = new Float32Array(frameCount * channels);
      return { frames, frameCount, width, weights, filterFrames, filterWidth, channels, out };
    },
  })),
];
