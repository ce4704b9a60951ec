import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { spreadBlocks } from "../../src/audio/decode/excerpts.js";
import { estimateKey, sumPeaks } from "../../src/audio/features/key.js";
import { LoudnessMeter } from "../../src/audio/features/loudness.js";
import { MIN_CONFIDENCE, nameKey } from "../../src/audio/measures.js";
import { rankMoods, scoreTags } from "../../src/audio/moods.js";
import { musicnn, musicnnMtt } from "../../src/audio/musicnn/index.js";
import { kernels } from "../../src/compute/kernels.js";
import { readAudioTable } from "../../dist/audio/feature-table.js";
import { recogniseExtractedTable } from "../../dist/audio/columns.js";
import { extractFeatures } from "../../dist/workflows/audio.js";
import { generateMusic } from "../support/generated-music.js";
import { uniforms } from "../support/uniforms.js";
import { sine, wav } from "./support.js";

const interleave = (...channels) =>
  Float32Array.from(
    { length: channels.length * channels[0].length },
    (_, at) => channels[at % channels.length][Math.floor(at / channels.length)],
  );
const scale = (samples, gain) => samples.map((sample) => gain * sample);
const measure = async (source, options) => (await extractFeatures(source, options)).measures[0];

describe("the key", () => {
  const findKey = (samples) => estimateKey(sumPeaks(kernels(), samples));

  test("is found in every key, also up to 30 cents out of tune", () => {
    const check = (key, mode, cents) => {
      const sampleRate = Math.round(22050 * 2 ** (cents / 1200));
      const found = findKey(generateMusic({ seconds: 4, sampleRate, key, mode }));
      expect(found).toMatchObject({ key, mode: +(mode === "major") });
    };
    const inputs = [fc.nat(11), fc.constantFrom("major", "minor"), fc.integer({ min: -30, max: 30 })];
    fc.assert(fc.property(...inputs, check), { seed: 1, numRuns: 6 });
  });

  test("is doubtful for noise and for silence", () => {
    const random = uniforms(1);
    const noise = Float32Array.from({ length: 100_000 }, () => random() - 0.5);
    expect(findKey(noise).confidence).toBeLessThan(MIN_CONFIDENCE.key);
    expect(findKey(new Float32Array(10)).confidence).toBe(0);
  });

  test("is spelt as musicians spell it", () => {
    const names = [
      [7, 1],
      [1, 1],
      [1, 0],
    ].map(([key, mode]) => nameKey({ key, mode }));
    expect(names).toEqual(["G major", "Db major", "C# minor"]);
  });
});

describe("loudness", () => {
  function read(rate, ...pieces) {
    const meter = new LoudnessMeter(kernels(), rate);
    for (const channels of pieces) meter.add(channels);
    return meter.loudness;
  }
  const tone = (decibels, seconds, rate = 48000) =>
    scale(sine(1000, seconds, rate), 2 * 10 ** (decibels / 20));

  // Cases 1, 3 and 6 of EBU Tech 3341, shortened. Each must read −23.0 LUFS, within 0.1.
  test.each([22050, 48000, 96000])("reads the EBU's stereo tone at %i Hz", (rate) => {
    expect(read(rate, [tone(-23, 1, rate), tone(-23, 1, rate)])).toBeCloseTo(-23, 1);
  });

  test("leaves out quiet passages, weighs the surrounds more and ignores the bass channel", () => {
    const [quiet, loud] = [tone(-36, 3), tone(-23, 18)];
    expect(Math.abs(read(48000, [quiet, quiet], [loud, loud], [quiet, quiet]) + 23)).toBeLessThan(0.1);
    expect(
      read(
        48000,
        [-28, -28, -24, 0, -30, -30].map((level) => tone(level, 1)),
      ),
    ).toBeCloseTo(-23, 1);
  });

  test("does not depend on how the sound is cut into pieces", () => {
    const sound = generateMusic({ seconds: 1, sampleRate: 8000 });
    const check = (at) => {
      expect(read(8000, [sound.subarray(0, at)], [sound.subarray(at)])).toBeCloseTo(read(8000, [sound]), 6);
    };
    fc.assert(fc.property(fc.nat(8000), check), { seed: 1, numRuns: 20 });
  });
});

test("blocks are whole, in order, apart and on their grid", () => {
  const check = (total, length, most) => {
    const starts = spreadBlocks(total, length, most).map(({ start }) => start / length);
    expect(starts).toHaveLength(Math.min(most, Math.floor(total / length)));
    expect(
      starts.every((start, at) => Number.isInteger(start) && start + 1 <= (starts[at + 1] ?? total / length)),
    ).toBe(true);
  };
  fc.assert(
    fc.property(fc.nat(1e5), fc.integer({ min: 1, max: 500 }), fc.integer({ min: 1, max: 96 }), check),
    { seed: 1 },
  );
});

describe("a recording", () => {
  const music = scale(
    generateMusic({ seconds: 4, sampleRate: 8000, tempo: 128, key: 7, mode: "major" }),
    0.5,
  );
  const expected = { keyName: "G major", tempo: expect.closeTo(128, -0.3) };

  test("is measured on all its channels, while a model keeps the version that it was trained on", async () => {
    const stereo = wav(interleave(music, music), { channels: 2 });
    const table = await extractFeatures([wav(music), stereo]);
    const [mono, both] = table.columns[table.names.indexOf("loudness_lufs")];
    expect(both - mono).toBeCloseTo(3.01, 2);
    expect(table.extractors).toEqual([{ name: "standard", version: 2 }]);
    expect(recogniseExtractedTable(table).extractors).toEqual([{ name: "standard", version: 1 }]);

    async function readForModel(extractors) {
      const model = { features: ["loudness_lufs"], extractors };
      const { names, columns } = await readAudioTable(stereo, { fileTimeout: 60 }, { model }, {});
      return columns[names.indexOf("loudness_lufs")][0];
    }
    expect(await readForModel([{ name: "standard", version: 1 }])).toBeCloseTo(mono, 0);
    expect(await readForModel(undefined)).toBeCloseTo(mono, 0);
    expect(await readForModel(table.extractors)).toBe(both);
  });

  test("is heard between its excerpts", async () => {
    // The excerpts of 90 seconds lie at 9 to 21, 39 to 51 and 69 to 81, and only the rest is loud.
    const isInExcerpt = (at) => Math.abs(((at / 8000) % 30) - 15) < 6;
    const samples = Float32Array.from(
      { length: 90 * 8000 },
      (_, at) => music[at % music.length] * (isInExcerpt(at) ? 0.1 : 1),
    );
    const { loudness } = await measure(wav(music));
    for (const wholeTrack of [false, true]) {
      const found = await measure({ samples, sampleRate: 8000 }, { wholeTrack });
      expect(Math.abs(found.loudness - loudness)).toBeLessThan(0.5);
      expect(found.keyName).toBe("G major");
    }
  });

  test.each([0, 28, 116])("is found at %i s in two minutes of silence", async (seconds) => {
    const samples = new Float32Array(120 * 8000);
    samples.set(music, seconds * 8000);
    expect(await measure({ samples, sampleRate: 8000 })).toMatchObject(expected);
  });

  test.each([-1, -0.99])("is heard when one channel is %d times the other", async (gain) => {
    const hiss = uniforms(2);
    const right = music.map((sample) => gain * sample + (gain > -1 ? 0.004 * (hiss() - 0.5) : 0));
    const { columns } = await extractFeatures([wav(music), wav(interleave(music, right), { channels: 2 })]);
    expect(columns.slice(4).filter(([mono, stereo]) => Math.abs(mono - stereo) > 1e-3)).toEqual([]);
  });
});

test("moods are ranked within the library, however small the raw scores are", () => {
  const createTrack = (scores) => ({
    values: [musicnn, musicnnMtt].map(({ columns, tags }) =>
      Float32Array.from([...columns.map(() => 0), ...tags.map((tag) => scores[tag] ?? 1e-4)]),
    ),
  });
  const tracks = [{ soft: 1e-3, quiet: 1e-3 }, { sad: 1e-3 }, { happy: 1e-3, party: 1e-3 }].map(createTrack);
  const analysis = { extractors: [musicnn, musicnnMtt], tracks };
  expect(rankMoods(analysis).map(({ mood }) => mood)).toEqual(["calm", "sad", "joyful"]);
  // One value apart from two equal ones lies √2 standard deviations from their mean.
  expect(scoreTags(analysis, { "msd:sad": 1 })[1]).toBeCloseTo(Math.SQRT2, 5);
});
