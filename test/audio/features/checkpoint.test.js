import { readFileSync } from "node:fs";
import fc from "fast-check";
import { expect, it } from "vitest";
import { readCheckpoint } from "../../../src/audio/musicnn/checkpoint.js";
import { buildNetwork } from "../../../src/audio/musicnn/network.js";
import { InputError } from "../../../src/core/errors.js";

// TensorFlow wrote this small checkpoint; see record.py beside it.
const { index, data } = JSON.parse(
  readFileSync(new URL("../../fixtures/audio-features/checkpoint.json", import.meta.url), "utf8"),
  (key, value) => (key ? Buffer.from(value, "base64") : value),
);

it("reads the float variables that TensorFlow saved", () => {
  expect(Object.fromEntries(readCheckpoint(index, data))).toEqual({
    "layer/bias": { shape: [2], values: Float32Array.of(0.5, -1) },
    "layer/kernel": { shape: [2, 3], values: Float32Array.of(1, 2, 3, 4, 5, 6) },
    scalar: { shape: [], values: Float32Array.of(7) },
  });
});

it("refuses another model's checkpoint", () => {
  expect(() => buildNetwork(readCheckpoint(index, data))).toThrow(/has no conv2d\/kernel/);
});

it("refuses a cut index or cut data", () => {
  expect(() => readCheckpoint(index.subarray(0, -1), data)).toThrow(InputError);
  expect(() => readCheckpoint(index, data.subarray(0, 20))).toThrow(InputError);
});

it("reads a damaged index as consistent tensors, or throws an InputError", () => {
  const edits = fc.array(fc.tuple(fc.nat(index.length - 9), fc.nat(255)), { minLength: 1, maxLength: 5 });
  const property = fc.property(edits, (changes) => {
    const damaged = Buffer.from(index);
    for (const [at, byte] of changes) damaged[at] = byte;
    let tensors;
    try {
      tensors = readCheckpoint(damaged, data);
    } catch (error) {
      return error instanceof InputError;
    }
    return [...tensors.values()].every(
      ({ shape, values }) => values.length === shape.reduce((a, b) => a * b, 1),
    );
  });
  fc.assert(property, { seed: 1, numRuns: 2000 });
});
