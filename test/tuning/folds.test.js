import fc from "fast-check";
import { expect, test } from "vitest";
import { assignFolds, summariseScores } from "../../src/tuning/folds.js";
import { expandGrid } from "../../src/tuning/grid.js";

test("every group is spread evenly over the folds", () => {
  fc.assert(
    fc.property(
      fc.array(fc.nat(4), { size: "medium" }),
      fc.integer({ min: 2, max: 6 }),
      fc.nat(),
      (groups, folds, seed) => {
        const foldOf = assignFolds(Int32Array.from(groups), 5, folds, seed);
        for (let group = 0; group < 5; group++) {
          const sizes = Array(folds).fill(0);
          groups.forEach((each, row) => (sizes[foldOf[row]] += Number(each === group)));
          expect(Math.max(...sizes) - Math.min(...sizes)).toBeLessThanOrEqual(1);
        }
      },
    ),
  );
});

test("a spread passes over folds without a score", () => {
  expect(summariseScores([1, null, 3, NaN])).toEqual({ mean: 2, deviation: Math.SQRT2 });
  expect(summariseScores([null])).toEqual({ mean: null, deviation: null });
});

test("a grid gives every combination, unless there are too many", () => {
  expect(expandGrid({ a: [1, 2], b: ["x"] })).toEqual([
    { a: 1, b: "x" },
    { a: 2, b: "x" },
  ]);
  expect(() => expandGrid({ a: Array(200).fill(1), b: Array(200).fill(1) })).toThrow("but has 40,000");
});
