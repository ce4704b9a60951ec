import fc from "fast-check";
import { expect, test } from "vitest";
import { IdIndex } from "../../src/core/id-index.js";

const ids = fc.array(fc.oneof(fc.string({ unit: "binary" }), fc.nat(30).map(String)), { size: "large" });

test("it numbers ids as a Set orders them, packed or not", () => {
  fc.assert(
    fc.property(ids, (given) => {
      const distinct = [...new Set(given)];
      for (const index of [IdIndex.of(given), IdIndex.unpack(IdIndex.of(given).pack())]) {
        expect([...index]).toEqual(distinct);
        expect(distinct.map((id) => index.indexOf(id))).toEqual([...distinct.keys()]);
      }
    }),
  );
});

test("a join finds each id's position in the other index", () => {
  fc.assert(
    fc.property(ids, ids, (left, right) => {
      const expected = [...new Set(left)].map((id) => [...new Set(right)].indexOf(id));
      expect([...IdIndex.of(left).positionsIn(IdIndex.of(right))]).toEqual(expected);
    }),
  );
});

test("ids are text, and adding to an unpacked index leaves its source alone", () => {
  const source = IdIndex.of(["007", "7", "__proto__"]);
  const copy = IdIndex.unpack(source.pack());
  expect([copy.add("7.0"), source.add("other")]).toEqual([3, 3]);
  expect([...copy.select([3, 0])]).toEqual(["7.0", "007"]);
  expect(source.indexOf("7.0")).toBe(-1);
});
