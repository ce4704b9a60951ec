import fc from "fast-check";
import { expect, test } from "vitest";
import { Random } from "../../../src/compute/random.js";
import { subset } from "../../../src/genre/data/dataset.js";
import { dropCorrelated, selectFeatures } from "../../../src/genre/data/select-features.js";
import { datasetOf } from "../tracks.js";

function matrixOf(size, pairs) {
  const matrix = new Float64Array(size * size);
  for (const [a, b, value] of pairs) matrix[a * size + b] = matrix[b * size + a] = value;
  return matrix;
}

test("the most connected column goes first", () => {
  const star = matrixOf(3, [
    [0, 1, 0.77],
    [0, 2, -0.71],
  ]);
  expect([...dropCorrelated(star, 3, 0.7)]).toEqual([[0, [1, 2]]]);
  expect([...dropCorrelated(star, 3, 0.77)]).toEqual([]);
});

test("no kept pair is too close, and no dropped column could come back", () => {
  const column = fc.integer({ min: 0, max: 9 });
  const pairs = fc.array(fc.tuple(column, column, fc.double({ min: -1, max: 1, noNaN: true })), {
    maxLength: 60,
  });
  fc.assert(
    fc.property(pairs, (entries) => {
      const matrix = matrixOf(10, entries);
      const dropped = dropCorrelated(matrix, 10, 0.5);
      for (let a = 0; a < 10; a++) {
        const row = matrix.subarray(10 * a, 10 * a + 10);
        expect(row.some((value, b) => b !== a && !dropped.has(b) && Math.abs(value) > 0.5)).toBe(
          dropped.has(a),
        );
      }
    }),
  );
});

test("only the set's own rows count, and each dropped column has its reason", async () => {
  const all = datasetOf([3, 2], {
    a: [1, 2, 3, 4, -90],
    huge: [1e15, 3e15, 2e15, 4e15, 9e16],
    flat: [0.1, 0.1, NaN, 0.1, 7],
    empty: [NaN, NaN, NaN, NaN, 1],
    tiny: [1e-9, -1e-9, -1e-9, 1e-9, 1],
  });
  const { kept, dropped } = await selectFeatures(
    subset(all, (row) => row < 4),
    0.7,
    {},
  );
  expect(kept).toEqual([0, 4]);
  expect(dropped).toEqual([
    { name: "flat", reason: "constant", correlatedWith: [] },
    { name: "empty", reason: "empty", correlatedWith: [] },
    {
      name: "huge",
      reason: "correlated",
      correlatedWith: [{ name: "a", correlation: expect.closeTo(0.8, 5) }],
    },
  ]);
});

test("correlations over many chunks of rows are right, and the same on one thread", async () => {
  const random = new Random(1);
  const a = Array.from({ length: 40_000 }, () => random.normal());
  const all = datasetOf([40_000], { a, b: a.map((value) => 1000 + 0.6 * value + 0.8 * random.normal()) });
  const [one, two] = await Promise.all([1, 2].map((threads) => selectFeatures(all, 0.7, { threads })));
  expect(one.correlations.values[1]).toBeCloseTo(0.6, 1.8);
  expect(one).toEqual(two);
});
