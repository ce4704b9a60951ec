import fc from "fast-check";
import { expect, test } from "vitest";
import { Random } from "../../src/compute/random.js";

test("filling an array draws the same numbers as drawing each, and carries on from there", () => {
  fc.assert(
    fc.property(fc.nat(), fc.nat(40), (seed, length) => {
      const [filling, drawing, out] = [new Random(seed), new Random(seed), new Float32Array(length + 1)];
      filling.fillUniform(out, 1, length + 1, -1, 3);
      expect(out.slice(1)).toEqual(Float32Array.from({ length }, () => -1 + 4 * drawing.uniform()));
      expect(filling.uint32()).toBe(drawing.uint32());
    }),
  );
});
