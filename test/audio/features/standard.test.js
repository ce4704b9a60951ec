import fc from "fast-check";
import { afterEach, expect, it, vi } from "vitest";
import { extractors } from "../../../src/audio/features/table.js";
import { availablePaths } from "../../../src/compute/kernels.js";
import { generateMusic } from "../../support/generated-music.js";
import { sine } from "../support.js";
import { findMismatches, oddSignals, readRecorded } from "./support.js";

const { columns, descriptiveColumns, version, sampleRate, load } = extractors.standard;
const extract = await load();
const describeSound = (samples) =>
  Object.fromEntries([...extract(samples)].map((value, at) => [columns[at], value]));
const music = (options) => generateMusic({ seconds: 4, sampleRate, ...options });
const modelled = (values) => values.slice(descriptiveColumns.length);
const modelColumns = modelled(columns);

afterEach(() => vi.unstubAllEnvs());

// Saved models depend on these numbers. To change them, add a version and a file; never edit this one.
it.each(availablePaths())("gives the recorded output of its version on the %s kernels", (path) => {
  vi.stubEnv("EARMARK_KERNEL", path);
  const recorded = readRecorded(`standard-${version}`);
  expect(columns).toEqual(Object.keys(recorded.values));
  const values = extract(generateMusic(recorded.music));
  expect(findMismatches(columns, values, Object.values(recorded.values), () => 2e-3)).toEqual([]);
});

it("shares no column name with another extractor", () => {
  const all = Object.values(extractors).flatMap((each) => each.columns);
  expect(new Set(all).size).toBe(all.length);
});

it.each([72, 97.5, 128, 150])("finds a tempo of %s", (tempo) => {
  expect(Math.abs(describeSound(music({ tempo, seconds: 8 })).tempo_bpm - tempo)).toBeLessThan(1);
});

it("finds no tempo in a steady tone", () => {
  expect(describeSound(sine(440, 3, sampleRate)).tempo_bpm).toBe(0);
});

it.each([
  [0, "major", 1],
  [7, "major", 1],
  [10, "major", 1],
  [9, "minor", 0],
  [3, "minor", 0],
])("finds the key of %s %s", (key, mode, code) => {
  expect(describeSound(music({ key, mode }))).toMatchObject({ key, mode: code });
});

// By ITU-R BS.1770, a full-scale tone at 997 Hz in one channel is −3.01 LUFS. The others are ffmpeg's ebur128.
it.each([
  [997, -3.01],
  [100, -4.8],
  [5000, 0.3],
])("gives the loudness of a tone at %s Hz", (hertz, lufs) => {
  const tone = Float32Array.from({ length: 2 * sampleRate }, (_, at) =>
    Math.sin((2 * Math.PI * hertz * at) / sampleRate),
  );
  expect(Math.abs(describeSound(tone).loudness_lufs - lufs)).toBeLessThan(0.15);
});

it("leaves pauses out of the loudness", () => {
  const played = music({ seconds: 8 });
  const paused = new Float32Array(3 * played.length);
  paused.set(played);
  paused.set(played, 2 * played.length);
  expect(Math.abs(describeSound(paused).loudness_lufs - describeSound(played).loudness_lufs)).toBeLessThan(
    0.3,
  );
});

it("changes only the loudness with the gain, and nothing with silence at the ends", () => {
  const samples = music();
  const before = extract(samples);
  const property = fc.property(fc.integer({ min: -30, max: 20 }), fc.nat(9000), (decibels, padding) => {
    const changed = new Float32Array(samples.length + 2 * padding);
    changed.set(
      samples.map((sample) => sample * 10 ** (decibels / 20)),
      padding,
    );
    const after = extract(changed);
    expect(findMismatches(modelColumns, modelled(after), modelled(before), () => 0.01)).toEqual([]);
    expect(after[columns.indexOf("loudness_lufs")] - before[columns.indexOf("loudness_lufs")]).toBeCloseTo(
      decibels,
      1,
    );
  });
  fc.assert(property, { seed: 1, numRuns: 8 });
});

it.each(["standard", "gtzan"])(
  "%s gives finite numbers for any signal, and leaves it unchanged",
  async (name) => {
    const run = await extractors[name].load();
    const property = fc.property(oddSignals, (samples) => {
      const copy = samples.slice();
      const values = run(samples);
      expect(values).toHaveLength(extractors[name].columns.length);
      expect(extractors[name].columns.filter((_, at) => !Number.isFinite(values[at]))).toEqual([]);
      expect(samples.every((sample, at) => sample === copy[at])).toBe(true);
    });
    fc.assert(property, { seed: 2, numRuns: 60 });
  },
);
