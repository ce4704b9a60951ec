import { setImmediate } from "node:timers/promises";
import fc from "fast-check";
import { expect, test } from "vitest";
import { mapConcurrently } from "../../src/core/concurrency.js";

async function takeTurns(turns) {
  for (let turn = 0; turn < turns; turn++) await setImmediate();
}

test("results keep their order, and the limit is reached but never passed", async () => {
  const check = async (items, limit) => {
    let busy = 0;
    let most = 0;
    const results = await mapConcurrently(items, limit, async (turns) => {
      most = Math.max(most, ++busy);
      await takeTurns(turns);
      busy--;
      return -turns;
    });
    expect(results).toEqual(items.map((turns) => -turns));
    expect(most).toBe(Math.min(limit, items.length));
  };
  const items = fc.array(fc.integer({ min: 1, max: 5 }));
  await fc.assert(fc.asyncProperty(items, fc.integer({ min: 1, max: 4 }), check), { seed: 1 });
});

test.each([
  [false, [20]],
  [true, []],
])(
  "after a failure nothing starts; with failFast %s, %j has ended by the throw",
  async (failFast, expected) => {
    const ended = [];
    const run = async (turns) => {
      await takeTurns(turns);
      if (turns === 1) throw new Error("Failed.");
      ended.push(turns);
    };
    await expect(mapConcurrently([20, 1, 2], 2, run, { failFast })).rejects.toThrow("Failed.");
    expect(ended).toEqual(expected);
    await takeTurns(30);
    expect(ended).toEqual([20]);
  },
);
