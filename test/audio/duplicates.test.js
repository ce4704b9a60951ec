import { expect, test } from "vitest";
import { findDuplicates } from "../../dist/workflows/audio-duplicates.js";
import { scratchFolder } from "../support/files.js";
import { generateMusic } from "../support/generated-music.js";
import { useScratchCache, wav } from "./support.js";

useScratchCache();

function record(music, { gain = 0.5, lead = 0, bits = 16 } = {}) {
  const sound = generateMusic({ seconds: 4, sampleRate: 22050, ...music });
  const samples = new Float32Array(lead * 22050 + sound.length);
  samples.set(
    sound.map((sample) => gain * sample),
    lead * 22050,
  );
  return wav(samples, { rate: 22050, bits });
}

const find = async (files, options) =>
  (await findDuplicates(scratchFolder(files), options)).map(({ group, id }) => `${group} ${id}`);

const slow = { tempo: 72, key: 3, mode: "minor" };
const fast = { tempo: 150, key: 7, mode: "major" };

test("copies are grouped whatever their level, depth and leading silence, and other songs are left out", async () => {
  const files = {
    "a.wav": record(slow),
    "b.wav": record(fast),
    "c.wav": record(slow, { gain: 0.1, bits: 24 }),
    "d.wav": record({ tempo: 110, key: 0, mode: "major" }),
    "e.wav": record(fast),
    "f.wav": record(slow, { lead: 2 }),
  };
  expect(await find(files)).toEqual(["1 a.wav", "1 c.wav", "1 f.wav", "2 b.wav", "2 e.wav"]);
  // Leading silence is trimmed, so it leaves the features exactly as they are.
  expect(await find(files, { maxDistance: 0 })).toEqual(["1 a.wav", "1 f.wav", "2 b.wav", "2 e.wav"]);
});

test("two files alone are judged as they would be in a library", async () => {
  expect(await find({ "a.wav": record(slow), "b.wav": record(slow, { gain: 0.2 }) })).toHaveLength(2);
  expect(await find({ "a.wav": record(slow), "b.wav": record(fast) })).toEqual([]);
});
