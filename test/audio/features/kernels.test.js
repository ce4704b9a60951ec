// The twins against their definitions. test/compute compares the C++ kernels with the twins.
import fc from "fast-check";
import { expect, it } from "vitest";
import { hannWindow } from "../../../src/audio/features/filters.js";
import { convolveMax, overlapAdd, rowMoments, stft } from "../../../src/compute/portable/audio/index.js";

const signals = (length) =>
  fc.float32Array({ min: -1, max: 1, noNaN: true, minLength: length, maxLength: length });
const createSpectra = (size) => ({ real: new Float32Array(size), imaginary: new Float32Array(size) });

it("stft is the discrete Fourier transform of the windowed frame", () => {
  const property = fc.property(signals(16), signals(16), (samples, window) => {
    const spectra = createSpectra(9);
    stft({ samples, window, hop: 16, padding: 0, frameCount: 1, ...spectra });
    for (let bin = 0; bin < 9; bin++) {
      const project = (wave) =>
        samples.reduce((sum, x, at) => sum + x * window[at] * wave((-Math.PI * bin * at) / 8), 0);
      expect(spectra.real[bin]).toBeCloseTo(project(Math.cos), 5);
      expect(spectra.imaginary[bin]).toBeCloseTo(project(Math.sin), 5);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 20 });
});

it("overlapAdd undoes stft, up to the sum of the squared windows", () => {
  const property = fc.property(signals(40), (samples) => {
    const framing = { window: hannWindow(16), hop: 4, padding: 12, frameCount: 13, ...createSpectra(9 * 13) };
    stft({ ...framing, samples });
    const restored = new Float32Array(40);
    overlapAdd({ ...framing, samples: restored });
    restored.forEach((value, at) => expect(value).toBeCloseTo(1.5 * samples[at], 5));
  });
  fc.assert(property, { seed: 1, numRuns: 20 });
});

it("rowMoments gives the moments of differences, as worked by hand", () => {
  const out = new Float64Array(4);
  rowMoments({ matrix: Float32Array.of(0, 1, 2, 6), width: 4, lag: 1, out });
  expect([...out]).toEqual([2, 4 / 3, 2, 2]);
});

it("convolveMax pads an even filter after the frames, as TensorFlow does", () => {
  const out = new Float32Array(2);
  const filter = { weights: Float32Array.of(1, 10), filterFrames: 2, filterWidth: 1, channels: 1 };
  convolveMax({ frames: Float32Array.of(1, 2, 4, 3), frameCount: 2, width: 2, ...filter, out });
  expect([...out]).toEqual([41, 4]);
});
