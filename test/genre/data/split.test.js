import fc from "fast-check";
import { expect, test } from "vitest";
import { countClasses } from "../../../src/genre/data/dataset.js";
import { splitIntoFolds, heldOutCounts, holdOut } from "../../../src/genre/data/split.js";
import { datasetOf } from "../tracks.js";

const sizes = fc.array(fc.integer({ min: 2, max: 60 }), { minLength: 2, maxLength: 6 });

test("the published study's classes split into its counts", () => {
  const { train, test: held } = holdOut(datasetOf([399_717, 20_899]), 0.2, 1);
  expect([...countClasses(train), ...countClasses(held)]).toEqual([319_773, 16_719, 79_944, 4180]);
});

test("a share that floating point cannot spell holds out no extra row", () => {
  expect(heldOutCounts([50, 50], 0.14)).toEqual([7, 7]);
});

test("a hold-out parts the rows, keeps every class on both sides and is within a row of its share", () => {
  fc.assert(
    fc.property(sizes, fc.double({ min: 0.01, max: 0.99, noNaN: true }), fc.nat(), (counts, share, seed) => {
      const all = datasetOf(counts);
      const { train, test: held } = holdOut(all, share, seed);
      expect([...train.rows, ...held.rows].sort((a, b) => a - b)).toEqual([...all.rows]);
      for (const [k, count] of countClasses(held).entries()) {
        expect(count > 0 && count < counts[k]).toBe(true);
        expect(Math.abs(count - share * counts[k])).toBeLessThan(2);
      }
    }),
  );
});

test("the seed decides which rows are held out", () => {
  const heldOut = (seed) => [...holdOut(datasetOf([50, 50]), 0.2, seed).test.rows];
  expect(heldOut(1)).toEqual(heldOut(1));
  expect(heldOut(1)).not.toEqual(heldOut(2));
});

test("no group lies on both sides of a hold-out or a fold, and classes keep their shares", () => {
  const all = datasetOf([3000, 600, 300]);
  all.groups = all.rows.map((row) => Math.floor(Math.sqrt(row) * 9));
  const folds = splitIntoFolds(all, 5, 3);
  expect(folds.reduce((rows, fold) => rows + fold.test.rows.length, 0)).toBe(3900);
  for (const { train, test: held } of [holdOut(all, 0.2, 3), ...folds]) {
    const trained = new Set(train.rows.map((row) => all.groups[row]));
    expect(held.rows.some((row) => trained.has(all.groups[row]))).toBe(false);
    for (const [k, count] of countClasses(held).entries())
      expect(Math.abs(count - [600, 120, 60][k])).toBeLessThan(15);
  }
});

test("too few rows or groups are refused with a remedy", () => {
  expect(() => holdOut(datasetOf([10, 1]), 0.2, 1)).toThrow(/"class 1" has only one row.*`minClassSize: 2`/);
  expect(() => splitIntoFolds(datasetOf([2, 1]), 5, 1)).toThrow(/too few for 5 folds/);
  expect(() => holdOut({ ...datasetOf([5, 5]), groups: new Int32Array(10) }, 0.2, 1)).toThrow(
    /groups are too few/,
  );
});
