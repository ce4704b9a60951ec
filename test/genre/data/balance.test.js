import fc from "fast-check";
import { expect, test } from "vitest";
import { balancedSizes, BALANCES, rebalance } from "../../../src/genre/data/balance.js";
import { subset } from "../../../src/genre/data/dataset.js";
import { datasetOf, MAGD_COUNTS } from "../tracks.js";

test("two classes are made equal", () => {
  const sizes = BALANCES.map((balance) => balancedSizes([900, 100], balance));
  expect(sizes).toEqual([
    [100, 100],
    [900, 900],
    [300, 300],
    [500, 500],
    [900, 100],
  ]);
});

test("downsampling caps MAGD's large genres at the median and leaves the small ones whole", () => {
  expect(balancedSizes(MAGD_COUNTS, "down")).toEqual(MAGD_COUNTS.map((count) => Math.min(count, 6801)));
});

test("a majority of tiny classes does not drag a large one down to their size", () => {
  expect(balancedSizes([8000, 1, 1], "down")).toEqual([20, 1, 1]);
});

test("each class's rows weigh what its size says, and come from the set alone", () => {
  const sizes = fc.array(fc.integer({ min: 4, max: 80 }), { minLength: 2, maxLength: 5 });
  fc.assert(
    fc.property(sizes, fc.constantFrom(...BALANCES), (halves, balance) => {
      const even = subset(datasetOf(halves.map((size) => 2 * size)), (position) => position % 2 === 0);
      const { rows, weights } = rebalance(even, balance, 1);
      const totals = halves.map(() => 0);
      rows.forEach((row, at) => (totals[even.labels[row]] += weights?.[at] ?? 1));
      expect(totals).toEqual(balancedSizes(halves, balance).map((size) => expect.closeTo(size, 3)));
      expect(rows.every((row, at) => row % 2 === 0 && !(rows[at - 1] >= row))).toBe(true);
    }),
  );
});
