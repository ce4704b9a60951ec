// The header reader of the extractor that is exported to browsers.
import fc from "fast-check";
import { expect, it } from "vitest";
import { readSampleRate } from "../../../src/export/assets/tfjs-extractor/sample-rate.js";
import { chunk, describeWithFfmpeg, ffmpeg, sine, wav } from "../support.js";

const source = wav(sine(440, 0.25, 8000));

it("passes over a chunk of odd size before a WAV's format", () => {
  const bytes = Buffer.concat([source.subarray(0, 12), chunk("JUNK", Buffer.alloc(5)), source.subarray(12)]);
  expect(readSampleRate(bytes)).toBe(8000);
});

it("gives a rate that browsers take, whatever the bytes", () => {
  const starts = fc.constantFrom("", "ID3", "RIFF\0\0\0\0WAVE", "fLaC", "OggS", "\xff\xfb");
  const property = fc.property(starts, fc.uint8Array({ maxLength: 80, size: "max" }), (start, rest) => {
    const rate = readSampleRate(Buffer.concat([Buffer.from(start, "latin1"), rest]));
    return rate >= 8000 && rate <= 96000;
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});

describeWithFfmpeg("what ffmpeg writes", () => {
  it.each([
    ["mp3", 11025],
    ["mp3", 24000],
    ["mp3", 48000],
    ["flac", 88200],
    ["ogg", 32000],
  ])("%s at %i Hz", (format, rate) => {
    expect(readSampleRate(ffmpeg(["-i", "-", "-ar", String(rate), "-f", format, "-"], source))).toBe(rate);
  });
});
