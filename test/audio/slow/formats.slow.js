import { readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test, vi } from "vitest";
import { chooseExcerpts, joinExcerpts } from "../../../src/audio/decode/excerpts.js";
import { AudioError } from "../../../src/audio/errors.js";
import { readTags } from "../../../src/audio/tags.js";
import { describeOnRealData, realData, scratchFile, scratchFolder } from "../../support/files.js";
import { decode, describeWithFfmpeg, ffmpeg, largestDifference, sweep, wav } from "../support.js";

/** Encodes `source` in several ways with one run of ffmpeg, and decodes them all with another. */
function transcode(source, recipes) {
  const [input, folder] = [scratchFile("in.wav", source), scratchFolder()];
  const names = Object.keys(recipes);
  const locate = (name) => join(folder, name);
  ffmpeg([
    "-i",
    input,
    ...names.flatMap((name) => [...recipes[name].split(" ").filter(Boolean), locate(name)]),
  ]);
  const toMono = (name, at) => [
    "-map",
    `${at}:a`,
    "-rematrix_maxval",
    "1",
    "-ac",
    "1",
    "-f",
    "f32le",
    locate(`${name}.raw`),
  ];
  ffmpeg([...names.flatMap((name) => ["-i", locate(name)]), ...names.flatMap(toMono)]);
  return names.map((name) => ({
    name,
    bytes: readFileSync(locate(name)),
    expected: new Float32Array(new Uint8Array(readFileSync(locate(`${name}.raw`))).buffer),
  }));
}

const stereo = (seconds, rate) => {
  const sides = [sweep(seconds, rate), sweep(seconds, rate, { from: 900, seed: 2 })];
  return wav(
    Array.from({ length: 2 * seconds * rate }, (_, at) => sides[at % 2][at >> 1]),
    { rate, channels: 2 },
  );
};

describeWithFfmpeg("beside ffmpeg", () => {
  const compressed = { "a.mp3": "", "a.flac": "", "a.ogg": "", "flac.oga": "" };

  test("every built-in format gives the same samples", async () => {
    const codecs = (extension, names) =>
      Object.fromEntries(names.split(" ").map((name) => [`${name}.${extension}`, `-c:a pcm_${name}`]));
    const files = transcode(stereo(0.5, 44100), {
      ...codecs("wav", "u8 s24le s32le f32le f64le mulaw alaw"),
      ...codecs("aiff", "s8 u8 s16be s16le s24be s32be f32be f64be mulaw alaw"),
      ...codecs("au", "s8 s16be s24be s32be f32be f64be mulaw alaw"),
      ...compressed,
      "rf64.wav": "-rf64 always",
      "vbr.mp3": "-q:a 4 -ar 22050 -ac 1",
      "bare.mp3": "-write_xing 0 -id3v2_version 0 -ar 8000",
      "a.mp2": "",
      "deep.flac": "-sample_fmt s32 -ar 96000",
    });
    for (const { name, bytes, expected } of files) {
      const { samples, format, defect } = await decode(bytes);
      // ffmpeg leaves the encoder's padding on an Ogg file of one page.
      const length = name === "a.ogg" ? 22050 : expected.length;
      expect([samples.length, defect, format.includes("ffmpeg")], name).toEqual([length, undefined, false]);
      expect(largestDifference(samples, expected), name).toBeLessThan(1e-4);
    }
  });

  test("a long file gives the same excerpts by seeking as by decoding all of it", async () => {
    const files = transcode(wav(sweep(50, 8000)), {
      ...compressed,
      "vbr.mp3": "-q:a 6",
      "a.m4a": "-c:a alac",
    });
    for (const { name, bytes, expected } of files) {
      const parts = chooseExcerpts(50 * 8000, 8000).map(({ start, length }) =>
        expected.subarray(start, start + length),
      );
      const { samples, duration } = await decode(bytes);
      expect([duration, samples.length], name).toEqual([50, 36 * 8000 - 320]);
      expect(largestDifference(samples, joinExcerpts(parts, 8000)), name).toBeLessThan(1e-4);
    }
  });

  test("a file that is cut or has a hole says so, and gives the rest", async () => {
    for (const { name, bytes } of transcode(wav(sweep(12, 8000)), compressed)) {
      const half = bytes.length >> 1;
      const cut = await decode(bytes.subarray(0, half + 2000));
      const holed = await decode(Buffer.from(bytes).fill(0, half + 1000, half + 2000));
      expect([cut.defect, holed.defect], name).toEqual(["truncated", "damaged"]);
      expect(cut.samples.length / 8000, name).toBeGreaterThan(3);
      expect(holed.samples.length / 8000, name).toBeGreaterThan(8);
    }
  });

  test("tags are read from every format, whatever the file's name", async () => {
    const tags = { artist: "Björk", title: "Jóga", album: "Homogenic", genre: "Electronic" };
    const flags = Object.entries(tags)
      .map(([name, text]) => `-metadata ${name}=${text}`)
      .join(" ");
    const recipes = {
      "a.mp3": flags,
      "a.flac": flags,
      "a.ogg": flags,
      "a.m4a": flags,
      "a.aiff": `${flags} -write_id3v2 1`,
    };
    for (const { name, bytes } of transcode(wav(sweep(0.25, 8000)), recipes)) {
      for (const recording of [
        { bytes },
        { path: scratchFile(name, bytes) },
        { path: scratchFile("a.wav", bytes) },
      ])
        expect(await readTags(recording), name).toEqual(tags);
    }
  });

  test("mutated files give finite samples or a reason, and print nothing", async () => {
    const recipes = {
      ...compressed,
      "a.wav": "",
      "a.aiff": "",
      "a.au": "",
      "float.wav": "-c:a pcm_f32le -rf64 always",
    };
    const files = transcode(wav(sweep(1, 8000)), recipes);
    const noFfmpeg = join(scratchFolder(), "absent");
    const printed = [vi.spyOn(console, "error"), vi.spyOn(console, "log")];
    const place = fc.oneof(fc.nat(80), fc.nat());
    const edits = fc.array(fc.tuple(place, fc.oneof(fc.constantFrom(0, 127, 255), fc.nat(255)), fc.nat(3)), {
      maxLength: 8,
    });
    const check = async ({ bytes }, changes, end) => {
      const mutated = Buffer.from(bytes);
      for (const [at, value, more] of changes)
        mutated
          .subarray(at % bytes.length)
          .subarray(0, 1 + more)
          .fill(value);
      const outcome = await decode(
        mutated.subarray(0, end === null ? Infinity : end % bytes.length),
        noFfmpeg,
      ).catch((error) => error);
      if (outcome instanceof AudioError) expect(outcome.reason).not.toBe("decoder crashed");
      else expect(outcome.samples.every(Number.isFinite)).toBe(true);
    };
    const numRuns = Number(process.env.EARMARK_FUZZ_RUNS ?? 2000);
    try {
      await fc.assert(
        fc.asyncProperty(fc.nat(files.length - 1), edits, fc.option(place, { freq: 2 }), (at, ...rest) =>
          check(files[at], ...rest),
        ),
        { seed: 1, numRuns },
      );
      expect(printed.flatMap((spy) => spy.mock.calls)).toEqual([]);
    } finally {
      vi.restoreAllMocks();
    }
  });
});

describeOnRealData("files from other encoders", () => {
  const read = (name) => readFileSync(realData("audio", "formats", name));

  // The lengths are ffmpeg's.
  test.each([
    ["alaw.aif", 23493],
    ["audition.wav", 13171],
    ["flac-in.ogg", 128180],
    ["gtzan-jazz.au", 661794],
    ["unknown-duration.flac", 220500],
    ["vorbis.ogg", 88200],
  ])("%s has %i samples", async (name, length) => {
    expect((await decode(read(name))).samples).toHaveLength(length);
  });

  test("one recording in five formats lines up", async () => {
    const { samples } = await decode(read("id3v23.wav"));
    const limits = {
      "id3v24.aiff": 1e-9,
      "tagged.flac": 1e-4,
      "tagged.ogg": 0.06,
      "id3v24-cover-vbr.mp3": 0.06,
    };
    for (const [name, limit] of Object.entries(limits))
      expect(largestDifference(samples, (await decode(read(name))).samples), name).toBeLessThan(limit);
  });
});
