import fc from "fast-check";
import { expect, test } from "vitest";
import { listAt, rankTopK } from "../../../src/lists/ranking.js";
import { songQueries } from "../../../src/recs/ranking/queries.js";
import { expectClose, fit, tasteTable } from "../models/support.js";

test.each([
  ["als factors=4 reg=0.05 + item-knn + ease", false],
  ["0.1 als factors=4 reg=0.05 + 0.9 popular", false],
  ["als factors=4 + item-knn", true],
])("a blend's lists are those of scoring every song: %s", async (choice, explicit) => {
  const { scorer, listener } = await fit(
    "auto",
    tasteTable(40, 150, { explicit }),
    { choice, explicit },
    { threads: 1 },
  );
  const queries = songQueries(scorer, [listener(0), listener(1), { history: listener(2).history }], 150);
  expect(queries.score.terms).toBeDefined();
  const plain = { ...queries, score: (query, out) => queries.score(query, out) };
  fc.assert(
    fc.property(fc.constantFrom(1, 3, 10, 200), fc.integer({ min: 1, max: 60 }), (k, every) => {
      const allowed = Uint8Array.from({ length: 150 }, (_, song) => song % every === 0);
      const [found, expected] = [queries, plain].map((each) => rankTopK(each, k, { allowed }));
      expect(found.positions).toEqual(expected.positions);
      for (const query of [0, 1, 2])
        expectClose([...listAt(found, query).scores], [...listAt(expected, query).scores]);
    }),
    {
      seed: 1,
      numRuns: 40,
      examples: [
        [1, 1],
        [3, 1],
      ],
    },
  );
});
