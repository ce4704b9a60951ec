import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { chunk, decode, wav } from "./support.js";

const findReason = (bytes) =>
  decode(bytes).then(
    ({ defect }) => defect,
    ({ reason }) => reason,
  );

describe("WAV", () => {
  test("any depth and channel count gives the mean of the channels", async () => {
    const frames = fc.array(fc.array(fc.integer({ min: -128, max: 127 }), { minLength: 6, maxLength: 6 }), {
      minLength: 1,
    });
    const check = async (rows, channels, bits, rate) => {
      const cut = rows.map((row) => row.slice(0, channels).map((value) => value / 128));
      const decoded = await decode(wav(cut.flat(), { channels, bits, rate }));
      expect(decoded).toMatchObject({ sampleRate: rate, duration: rows.length / rate, format: "WAV" });
      expect([...decoded.samples]).toEqual(
        cut.map((row) => Math.fround(row.reduce((a, b) => a + b, 0) / channels)),
      );
    };
    const layout = [
      fc.integer({ min: 1, max: 6 }),
      fc.constantFrom(8, 16, 24, 32),
      fc.integer({ min: 1000, max: 768_000 }),
    ];
    await fc.assert(fc.asyncProperty(frames, ...layout, check), { seed: 1, numRuns: 60 });
  });

  test("an odd chunk is stepped over, padded or not, and a piped file is read to its end", async () => {
    const plain = wav([0.5, -0.5, 0.25]);
    const odd = chunk("junk", Buffer.from("abc"));
    const piped = Buffer.from(plain).fill(255, 40, 44);
    for (const extra of [odd, odd.subarray(0, -1)]) {
      const { samples, defect } = await decode(
        Buffer.concat([piped.subarray(0, 36), extra, piped.subarray(36)]),
      );
      expect([defect, ...samples]).toEqual([undefined, 0.5, -0.5, 0.25]);
    }
  });

  test("samples that are not numbers become silence, and mark the file as damaged", async () => {
    const { samples, defect } = await decode(wav([0.5, NaN, Infinity, 1e30], { bits: 32, isFloat: true }));
    expect([defect, ...samples]).toEqual(["damaged", 0.5, 0, 0, 0]);
  });

  test.each([
    ["empty", Buffer.alloc(0)],
    ["empty", wav([])],
    ["not audio", Buffer.from("<html>404</html>")],
    ["truncated", wav([0.5]).subarray(0, 30)],
    ["truncated", wav([0.5, 0.5, 0.5]).subarray(0, -2)],
    ["truncated", Buffer.from("ID3\x03\0\0\0\0\x7f\x7f", "latin1")],
    ["damaged", wav([0.5], { channels: 0 })],
    ["over the limits", wav([0.5], { rate: 1 })],
    ["over the limits", wav([0.5], { rate: 4e9 })],
    ["over the limits", wav([0.5], { channels: 65 })],
  ])("%s: case %#", async (reason, bytes) => {
    expect(await findReason(bytes)).toBe(reason);
  });
});
