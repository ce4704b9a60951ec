import fc from "fast-check";
import { expect, test } from "vitest";
import { balancedRanges, splitRange, taperedRanges } from "../../src/compute/ranges.js";
import { countsToOffsets } from "../../src/compute/sparse.js";

const covered = (ranges) =>
  ranges.flatMap(({ start, end }) => Array.from({ length: end - start }, (_, at) => start + at));

test("every cut covers each row once, in order", () => {
  fc.assert(
    fc.property(
      fc.array(fc.nat(50), { size: "medium" }),
      fc.integer({ min: 1, max: 20 }),
      (lengths, parts) => {
        const balanced = balancedRanges(countsToOffsets(Int32Array.from(lengths)), parts);
        for (const ranges of [balanced, taperedRanges(balanced, 2), splitRange(lengths.length, parts)]) {
          expect(covered(ranges)).toEqual([...lengths.keys()]);
        }
      },
    ),
  );
});

test("ranges are balanced by entries, not by rows", () => {
  expect(balancedRanges(Int32Array.of(0, 100, 101, 102, 103), 2).map(({ end }) => end)).toEqual([1, 4]);
});
