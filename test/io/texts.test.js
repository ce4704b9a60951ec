import fc from "fast-check";
import { afterEach, expect, test, vi } from "vitest";
import { availablePaths } from "../../src/compute/kernels.js";
import { IdIndex } from "../../src/core/id-index.js";
import { mergeIds } from "../../src/io/columns/texts.js";

afterEach(() => vi.unstubAllEnvs());

const id = fc.string({ unit: fc.constantFrom("a", "é", "0"), maxLength: 10 });
const step = fc.record({ how: fc.constantFrom("kernel", "one by one", "reopened"), ids: fc.uniqueArray(id) });

test.each(availablePaths())("ids keep their order of arrival however they are added: %s", (path) => {
  vi.stubEnv("EARMARK_KERNEL", path);
  const startingEmpty = [[{ how: "kernel", ids: [] }]];
  fc.assert(
    fc.property(fc.array(step, { maxLength: 12 }), (steps) => {
      let index = new IdIndex();
      const expected = new Set();
      for (const { how, ids } of steps) {
        if (how === "reopened") index = IdIndex.unpack(index.pack());
        const positions =
          how === "one by one" ? ids.map((each) => index.add(each)) : mergeIds(index, IdIndex.of(ids).pack());
        for (const each of ids) expected.add(each);
        expect([...positions]).toEqual(ids.map((each) => [...expected].indexOf(each)));
      }
      expect([...index]).toEqual([...expected]);
      expect([...expected].map((each) => index.indexOf(each))).toEqual([...Array(expected.size).keys()]);
    }),
    { examples: [startingEmpty] },
  );
});
