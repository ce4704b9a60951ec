import fc from "fast-check";
import { expect, test } from "vitest";
import { listAt, rankTopK } from "../../src/lists/ranking.js";

const WIDTH = 16;

/** One query whose scores are given, with or without the factors that produce them. */
function queryOf(scores, excluded, hasFactors) {
  const targets = new Float32Array(scores.length * WIDTH);
  scores.forEach((score, at) => (targets[at * WIDTH] = score));
  return {
    count: 1,
    targetCount: scores.length,
    excluded: () => Int32Array.from(excluded),
    score: (_query, out) => out.set(scores),
    factors: hasFactors ? { width: WIDTH, targets, rowOf: () => new Float32Array(WIDTH).fill(1) } : undefined,
  };
}

test("a list is what sorting, filtering and capping give, with ties to the lower position", () => {
  const target = fc.record({
    score: fc.integer({ min: -3, max: 3 }),
    isHeard: fc.boolean(),
    isAllowed: fc.constantFrom(1, 1, 1, 0),
    artist: fc.constantFrom(-1, 0, 0, 0, 0, 0, 0, 0, 0, 1, 2),
  });
  const targets = fc.array(target, { minLength: 1, maxLength: 120, size: "max" });
  const length = fc.constantFrom(1, 2, 4, 9, 5000);
  fc.assert(
    fc.property(
      targets,
      length,
      fc.option(fc.constantFrom(1, 2)),
      fc.boolean(),
      (all, k, most, hasFactors) => {
        const positions = [...all.keys()];
        const sorted = positions
          .filter((at) => !all[at].isHeard && all[at].isAllowed)
          .sort((a, b) => all[b].score - all[a].score);
        const isWithinCap = (at, place) =>
          !most ||
          all[at].artist < 0 ||
          sorted.slice(0, place).filter((other) => all[other].artist === all[at].artist).length < most;
        const expected = sorted.filter(isWithinCap).slice(0, k);

        const queries = queryOf(
          all.map(({ score }) => score),
          positions.filter((at) => all[at].isHeard),
          hasFactors,
        );
        const allowed = Uint8Array.from(all, ({ isAllowed }) => isAllowed);
        const cap = most ? { most, groupOf: Int32Array.from(all, ({ artist }) => artist) } : undefined;
        const list = listAt(rankTopK(queries, k, { allowed, cap }), 0);
        expect([...list.positions]).toEqual(expected);
        expect([...list.scores]).toEqual(expected.map((at) => all[at].score));
      },
    ),
    { numRuns: 300 },
  );
});
