// Whole files in unusual forms must lose no music, and a file's sound must be recognised under any tags.
import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { ByteReader } from "../../../src/audio/decode/byte-reader.js";
import { spreadBlocks } from "../../../src/audio/decode/excerpts.js";
import { fingerprintSound } from "../../../src/audio/decode/fingerprint.js";
import { withStream } from "../../../src/audio/decode/index.js";
import { MonoReader } from "../../../src/audio/decode/mono.js";
import { extractFeatures } from "../../../dist/workflows/audio.js";
import { scratchFile, scratchFolder } from "../../support/files.js";
import { generateMusic } from "../../support/generated-music.js";
import { decode, describeWithFfmpeg, ffmpeg, largestDifference, sweep, wav } from "../support.js";

/** Encodes a file in each of the ways in `recipes`, with one run of ffmpeg, and gives the paths. */
function encode(input, recipes) {
  const folder = scratchFolder();
  const outputs = Object.entries(recipes).map(([name, flags]) => [
    ...flags.split(" ").filter(Boolean),
    join(folder, name),
  ]);
  ffmpeg(["-i", typeof input === "string" ? input : scratchFile("in.wav", input), ...outputs.flat()]);
  return outputs.map((flags) => flags.at(-1));
}

const encodeBytes = (input, recipes) => encode(input, recipes).map((path) => readFileSync(path));

describeWithFfmpeg("whole files", () => {
  test("an Ogg stream that starts late gives the same sound as one that starts at 0", async () => {
    const late = "-output_ts_offset 600";
    const files = encodeBytes(wav(sweep(40, 8000)), {
      "a.ogg": "",
      "late.ogg": late,
      "a.oga": "",
      "late.oga": late,
    });
    for (const pair of [files.slice(0, 2), files.slice(2)]) {
      const [plain, shifted] = [await decode(pair[0]), await decode(pair[1])];
      expect([shifted.duration, shifted.defect]).toEqual([40, undefined]);
      expect(largestDifference(plain.samples, shifted.samples)).toBe(0);
    }
  });

  test("a chained Ogg file is read through changes of codec, rate and channels", async () => {
    const sound = sweep(3, 8000, { noise: 0 });
    const links = encodeBytes(wav(sound), {
      "a.oga": "",
      "b.ogg": "-q:a 9",
      "c.oga": "-ar 22050 -af pan=stereo|c0=c0|c1=c0",
    });
    const { samples, duration, defect } = await decode(Buffer.concat([...links, links[0]]));
    expect([duration, samples.length, defect]).toEqual([12, 12 * 8000, undefined]);
    for (let link = 0; link < 4; link++) {
      const heard = samples.subarray(link * sound.length + 400, (link + 1) * sound.length - 400);
      expect(largestDifference(heard, sound.subarray(400))).toBeLessThan(0.03);
    }
  });

  test.each([
    ["a.flac", "-sample_fmt s32 -compression_level 0"],
    ["a.oga", ""],
    ["a.ogg", ""],
    ["a.mp3", "-q:a 7"],
  ])("every block of %s is the same after a seek as in a reading from the start", async (name, flags) => {
    const sound = sweep(30, 32000).map((sample, at) => sample * Math.sin(at / 1e5));
    const [bytes] = encodeBytes(wav(sound, { rate: 16000, channels: 2, bits: 24 }), { [name]: flags });
    await withStream({ bytes }, {}, async (stream) => {
      const reader = new MonoReader(stream);
      const [whole] = await reader.read([{ start: 0, length: stream.length }]);
      const spans = spreadBlocks(stream.length, 1200, 100).reverse();
      for (const [at, block] of (await reader.read(spans)).entries())
        expect(largestDifference(whole.subarray(spans[at].start).subarray(0, 1200), block)).toBeLessThan(
          1e-6,
        );
    });
  });

  test("MP3s that were joined with their tags, and a free-format one, are not called damaged", async () => {
    const [mp3] = encodeBytes(wav(sweep(2, 8000)), {
      "a.mp3": `-write_id3v1 1 -metadata title=${"x".repeat(900)}`,
    });
    const joined = await decode(Buffer.concat([mp3, mp3]));
    expect([joined.duration > 4, joined.defect]).toEqual([true, undefined]);
    const freeFrame = Buffer.from("\xff\xfb\0\x64".padEnd(1306, "\0"), "latin1");
    await expect(decode(Buffer.concat(new Array(8).fill(freeFrame)))).rejects.toMatchObject({
      reason: "unsupported",
    });
  });

  test.skipIf(process.platform === "win32")(
    "faults are told apart by an ffmpeg that prints no message",
    async () => {
      const mute = join(scratchFolder({ ffmpeg: '#!/bin/sh\nexec ffmpeg "$@" 2>/dev/null\n' }), "ffmpeg");
      spawnSync("chmod", ["+x", mute]);
      const [m4a, indexLast, mka] = encodeBytes(wav(sweep(6, 8000)), {
        "a.m4a": "-movflags faststart",
        "b.m4a": "",
        "a.mka": "-c:a flac",
      });
      const video = ffmpeg([
        "-f",
        "lavfi",
        "-i",
        "color=s=16x16:d=0.1",
        "-c:v",
        "ffv1",
        "-f",
        "matroska",
        "-",
      ]);
      const cut = (bytes) => bytes.subarray(0, bytes.length >> 1);
      const holed = Buffer.from(m4a).fill(255, m4a.length >> 1, (m4a.length >> 1) + 2000);
      const found = [];
      for (const bytes of [m4a, mka, holed, cut(m4a), cut(indexLast), cut(mka), video])
        found.push(
          await decode(bytes, mute).then(
            ({ defect }) => defect,
            ({ reason }) => reason,
          ),
        );
      expect(found).toEqual([
        undefined,
        undefined,
        "damaged",
        "truncated",
        "truncated",
        "truncated",
        "not audio",
      ]);
    },
  );

  test("loudness is that of ffmpeg's ebur128, in every format and layout", async () => {
    const music = generateMusic({ seconds: 70, sampleRate: 16000, key: 7, mode: "major" });
    const rising = wav(
      music.map((sample, at) => sample * (0.1 + (0.4 * at) / music.length)),
      { rate: 16000 },
    );
    const stereo = "-af pan=stereo|c0=c0|c1=0.5*c0";
    const surround = "-af pan=5.1|c0=c0|c1=0.2*c0|c2=0.4*c0|c3=c0|c4=0.7*c0|c5=0.1*c0";
    const recipes = {
      "a.mp3": stereo,
      "a.flac": stereo,
      "a.m4a": `${stereo} -c:a alac`,
      "six.ogg": `${surround} -ar 8000`,
      "six.wv": surround,
    };
    const paths = encode(rising, recipes);
    const [sampled, whole] = [
      await extractFeatures(paths, { cache: false }),
      await extractFeatures(paths, { cache: false, wholeTrack: true }),
    ];
    for (const [at, path] of paths.entries()) {
      const { stderr } = spawnSync("ffmpeg", [
        "-i",
        path,
        "-af",
        "ebur128=framelog=verbose",
        "-f",
        "null",
        "-",
      ]);
      const expected = Number(/I:\s+(\S+) LUFS/.exec(stderr)[1]);
      expect(Math.abs(whole.measures[at].loudness - expected), path).toBeLessThan(0.15);
      expect(Math.abs(sampled.measures[at].loudness - expected), path).toBeLessThan(0.5);
      expect(sampled.measures[at].keyName, path).toBe("G major");
    }
  });

  test("a fingerprint is the same under other tags, and differs for another sound", () => {
    const names = ["a.mp3", "a.flac", "a.ogg", "a.opus", "a.m4a", "a.wav", "a.aiff", "a.wv", "a.wma"];
    const fingerprint = (input, flags) => {
      const recipes = Object.fromEntries(names.map((name) => [name, `-ar 48000 -b:a 64k ${flags}`]));
      return encodeBytes(input, recipes).map((bytes) => fingerprintSound(ByteReader.of(bytes)));
    };
    const sound = wav(sweep(1, 8000));
    const plain = fingerprint(sound, "");
    const tags = `-metadata title=Other -metadata comment=${"x".repeat(20_000)} -write_id3v1 1`;
    expect(fingerprint(sound, tags)).toEqual(plain);
    expect(new Set([...plain, ...fingerprint(wav(sweep(1, 8000, { seed: 2 })), "")]).size).toBe(
      2 * names.length,
    );
  });
});
