import { readFileSync } from "node:fs";
import fc from "fast-check";
import { uniforms } from "../../support/uniforms.js";

/** `{ music, values }`: the options of `generateMusic`, and the features of that music. */
export const readRecorded = (name) =>
  JSON.parse(readFileSync(new URL(`../../fixtures/audio-features/${name}.json`, import.meta.url), "utf8"));

/** The names of the values that are further from those expected than `allowed(expected, at)`. */
export const findMismatches = (names, actual, expected, allowed) =>
  names.flatMap((name, at) =>
    Math.abs(actual[at] - expected[at]) <= allowed(expected[at], at)
      ? []
      : `${name}: ${actual[at]}, not ${expected[at]}`,
  );

const shapes = {
  silence: () => 0,
  offset: () => 1,
  click: (at) => +(at === 5),
  nyquist: (at) => (at % 2 ? 1 : -1),
  tone: (at) => Math.sin(at / 8),
  noise: (at, random) => random() - 0.5,
  gaps: (at, random) => (at % 5000 < 300 ? random() : 0),
};

/** Signals that are nothing like music, at any level that a 32-bit float holds. */
export const oddSignals = fc
  .record({
    shape: fc.constantFrom(...Object.keys(shapes)),
    length: fc.oneof(fc.nat(3), fc.nat(30_000)),
    level: fc.constantFrom(1e-44, 1e-25, 1e-9, 1, 32768, 1e20, 3e38),
  })
  .map(({ shape, length, level }) => {
    const random = uniforms(length);
    return Float32Array.from({ length }, (_, at) => level * shapes[shape](at, random));
  });
