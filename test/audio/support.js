// Builds audio files byte by byte, and with ffmpeg where it is installed.
import { spawnSync } from "node:child_process";
import { randomUUID } from "node:crypto";
import { rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { beforeEach, describe, vi } from "vitest";
import { chooseExcerpts } from "../../src/audio/decode/excerpts.js";
import { withStream } from "../../src/audio/decode/index.js";
import { MonoReader } from "../../src/audio/decode/mono.js";
import { scratchFolder } from "../support/files.js";
import { uniforms } from "../support/uniforms.js";

export const hasFfmpeg = spawnSync("ffmpeg", ["-version"]).status === 0;

export function describeWithFfmpeg(name, suite) {
  if (hasFfmpeg) describe(name, suite);
  else describe.skip(`${name} (skipped: ffmpeg is not installed)`, suite);
}

export function ffmpeg(args, input) {
  const { status, stdout, stderr } = spawnSync("ffmpeg", ["-v", "error", "-y", ...args], {
    input,
    maxBuffer: 2 ** 28,
  });
  if (status !== 0) throw new Error(String(stderr));
  return stdout;
}

/** Gives each test of the file an empty feature cache. */
export function useScratchCache() {
  beforeEach(() => {
    vi.stubEnv("EARMARK_CACHE", scratchFolder());
    return () => vi.unstubAllEnvs();
  });
}

export const sine = (frequency, seconds, rate) =>
  Float32Array.from(
    { length: seconds * rate },
    (_, at) => 0.5 * Math.sin((2 * Math.PI * frequency * at) / rate),
  );

/** A tone that keeps rising, with some noise, so that no two stretches are alike. */
export function sweep(seconds, rate, { from = 200, noise = 0.02, seed = 1 } = {}) {
  const random = uniforms(seed);
  return Float32Array.from({ length: seconds * rate }, (_, at) => {
    const time = at / rate;
    return 0.4 * Math.sin(2 * Math.PI * time * (from + 7 * time)) + noise * (random() - 0.5);
  });
}

export function chunk(id, body, isLittleEndian = true) {
  const header = Buffer.from(`${id}size`);
  header[isLittleEndian ? "writeUInt32LE" : "writeUInt32BE"](body.length, 4);
  return Buffer.concat([header, Buffer.from(body), Buffer.alloc(body.length % 2)]);
}

const infoIds = { artist: "IART", title: "INAM", album: "IPRD", genre: "IGNR" };

/** A WAV file. `samples` are interleaved; `bits` of 32 with `isFloat` stores them as they are. */
export function wav(samples, { rate = 8000, channels = 1, bits = 16, isFloat = false, ...tags } = {}) {
  const width = bits / 8;
  const data = Buffer.alloc(samples.length * width);
  samples.forEach((sample, at) => {
    const whole = Math.round(sample * 2 ** (bits - 1));
    if (isFloat) data.writeFloatLE(sample, 4 * at);
    else if (bits === 8) data[at] = whole + 128;
    else data.writeIntLE(whole, width * at, width);
  });
  const format = Buffer.alloc(16);
  format.writeUInt16LE(isFloat ? 3 : 1, 0);
  format.writeUInt16LE(channels, 2);
  format.writeUInt32LE(rate, 4);
  format.writeUInt16LE(channels * width, 12);
  format.writeUInt16LE(bits, 14);
  const info = Object.entries(tags).map(([name, text]) => chunk(infoIds[name], Buffer.from(`${text}\0`)));
  const list = info.length > 0 ? [chunk("LIST", Buffer.concat([Buffer.from("INFO"), ...info]))] : [];
  return chunk(
    "RIFF",
    Buffer.concat([Buffer.from("WAVE"), chunk("fmt ", format), ...list, chunk("data", data)]),
  );
}

/** A short song whose pitch is `from`. */
export const song = (from, tags = {}) => wav(sweep(1.25, 8000, { from, seed: from }), tags);

/** Decodes on the calling thread. */
export async function decode(bytes, program = "ffmpeg") {
  const copyPath = join(tmpdir(), `earmark-test-${randomUUID()}`);
  try {
    const settings = { timeout: 30, ffmpeg: program, copyPath };
    return await withStream({ bytes }, settings, (stream) =>
      new MonoReader(stream).decode(chooseExcerpts(stream.length, stream.sampleRate)),
    );
  } finally {
    rmSync(copyPath, { force: true });
  }
}

export const largestDifference = (left, right) =>
  left.reduce((most, value, at) => Math.max(most, Math.abs(value - right[at])), 0);
