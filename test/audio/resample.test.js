import fc from "fast-check";
import { expect, test } from "vitest";
import { chooseExcerpts, joinExcerpts } from "../../src/audio/decode/excerpts.js";
import { resample } from "../../src/audio/decode/resample.js";
import { kernels } from "../../src/compute/kernels.js";
import { largestDifference, sine } from "./support.js";

const convert = (samples, from, to) => resample(samples, from, to, kernels().polyphaseFilter);
const middle = (samples) => samples.subarray(1000, -1000);
const measureGain = (samples) => Math.sqrt((8 * samples.reduce((sum, x) => sum + x * x, 0)) / samples.length);

test.each([
  [44100, 22050],
  [48000, 22050],
  [44100, 16000],
  [8000, 22050],
  [192000, 16000],
])("a tone at %i Hz becomes the same tone at %i Hz, in phase", (from, to) => {
  const frequency = 0.44 * Math.min(from, to);
  const converted = convert(sine(frequency, 0.5, from), from, to);
  expect(converted).toHaveLength(to / 2);
  expect(largestDifference(middle(converted), middle(sine(frequency, 0.5, to)))).toBeLessThan(2e-5);
});

test.each([1.001, 1.05, 1.5, 1.99])("a tone at %f of the new Nyquist frequency is 100 dB down", (share) => {
  expect(measureGain(middle(convert(sine(11025 * share, 0.5, 44100), 44100, 22050)))).toBeLessThan(1e-5);
});

// The gains were measured with python-soxr at quality "HQ".
test.each([
  [0.92, 0.9998],
  [0.94, 0.9254],
  [0.96, 0.3966],
  [0.98, 0.0218],
])("at %f of the Nyquist frequency the gain is near soxr's %f", (share, gain) => {
  const converted = convert(sine(11025 * share, 1, 44100), 44100, 22050);
  expect(Math.abs(measureGain(middle(converted)) - gain)).toBeLessThan(0.03);
});

test("any rate keeps the length and the level", () => {
  const check = (from) => {
    const converted = convert(new Float32Array(Math.round(from / 2)).fill(0.5), from, 16000);
    expect(Math.abs(converted.length - 8000)).toBeLessThan(10);
    expect(converted[4000]).toBeCloseTo(0.5, 4);
  };
  fc.assert(fc.property(fc.integer({ min: 1000, max: 100_000 }), check), { seed: 1, numRuns: 6 });
});

test("a four-minute song gives 12 seconds around 0:40, 2:00 and 3:20, and a clip is taken whole", () => {
  expect(chooseExcerpts(240_000, 1000)).toEqual(
    [34, 114, 194].map((at) => ({ start: 1000 * at, length: 12_000 })),
  );
  expect(chooseExcerpts(36_000, 1000)).toEqual([{ start: 0, length: 36_000 }]);
});

test("excerpts lie in order within the recording, and never add up to over 36 seconds", () => {
  const check = (total, rate) => {
    let [end, sum] = [0, 0];
    for (const { start, length } of chooseExcerpts(total, rate)) {
      expect(start).toBeGreaterThanOrEqual(end);
      [end, sum] = [start + length, sum + length];
    }
    expect(end).toBeLessThanOrEqual(total);
    expect(sum).toBe(Math.min(total, 36 * rate));
  };
  fc.assert(fc.property(fc.integer({ min: 1, max: 1e7 }), fc.integer({ min: 1000, max: 96_000 }), check), {
    seed: 1,
  });
});

test("a join has no jump", () => {
  const joined = joinExcerpts([new Float32Array(800).fill(1), new Float32Array(800).fill(-1)], 8000);
  expect([joined.length, joined[0], joined.at(-1)]).toEqual([1440, 1, -1]);
  expect(largestDifference(joined.subarray(1), joined)).toBeLessThan(0.02);
});
