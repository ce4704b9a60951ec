import fc from "fast-check";
import { expect, test } from "vitest";
import { trainRecommender } from "../../../dist/index.js";
import { recoverReturnedUsers, selectMissingPlays } from "../../../dist/server/models/missing-plays.js";
import { toTable } from "../../../dist/server/models/plays.js";
import { countsOf } from "../support.js";

const trainOn = (rows, options) =>
  trainRecommender(rows, { model: "popular", holdout: 0, threads: 1, ...options });

const anyPlays = fc.array(
  fc.record({
    user: fc.constantFrom("ann", "bob"),
    item: fc.constantFrom("a", "b"),
    value: fc.integer({ min: 1, max: 4 }),
    event: fc.constantFrom("play", "like"),
  }),
  { maxLength: 6 },
);
const date = (rows, firstDay) =>
  rows.map((row, at) => ({ ...row, time: new Date(Date.UTC(2024, 0, firstDay + at)).toISOString() }));
/** These keep the tables readable, and fix the ends of a scale. */
const anchors = [1, 200].map((value) => ({ user: `anchor${value}`, item: "z", value, event: "like" }));

function expectSameCounts(model, expected) {
  for (const user of ["ann", "bob"]) {
    const close = Object.entries(countsOf(expected, user)).map(([item, count]) => [
      item,
      expect.closeTo(count, 3),
    ]);
    expect(countsOf(model, user)).toEqual(Object.fromEntries(close));
  }
}

const addPlays = (model, rows, options) =>
  model.update(rows.length > 0 ? toTable(rows) : [], { threads: 1, ...options });

test.each([{}, { halfLife: 3 }, { eventWeights: { like: 3 } }, { scaleTo: [1, 5] }])(
  "a retrained model ends with every play once, whichever start of the log it learnt from: %o",
  async (options) => {
    const property = fc.asyncProperty(
      anyPlays,
      anyPlays,
      fc.nat(6),
      fc.nat(6),
      fc.boolean(),
      async (own, posted, folded, learnt, keepsSeq) => {
        const log = date(posted, 10).map((play, at) => ({ ...play, seq: at + 1 }));
        const base = date([...anchors, ...own], 1).map((play) => ({ ...play, seq: null }));
        const previous = {
          model: await addPlays(await trainOn(base, options), log.slice(0, folded)),
          seq: folded,
        };
        // With its numbers the log is on record, so it does not matter that the other rows have changed.
        const kept =
          keepsSeq && learnt > 0 && log.length > 0 ? [...base, ...base.slice(anchors.length)] : base;
        const rows = [...kept, ...log.slice(0, learnt)].map((play) =>
          keepsSeq ? play : { ...play, seq: null },
        );
        const model = await trainOn(rows, options);
        const missing = selectMissingPlays(log, { model, seq: log.length, removeUsers: [] }, previous);
        expectSameCounts(await addPlays(model, missing), await trainOn([...kept, ...log], options));
      },
    );
    await fc.assert(property, { numRuns: 100 });
  },
);

test.each([{}, { halfLife: 3 }])(
  "a deleted user who returned keeps the plays that have left the log: %o",
  async (options) => {
    const property = fc.asyncProperty(anyPlays, fc.nat(6), fc.nat(6), async (posted, folded, movedOut) => {
      const all = date(posted, 10).map((play, at) => ({ ...play, seq: at + 1 }));
      const base = date(anchors, 1);
      const previous = { model: await trainOn([...base, ...all.slice(0, folded)], options), seq: folded };
      const log = all.slice(Math.min(movedOut, folded));
      const recovered = recoverReturnedUsers(log, ["ann", "bob"], previous);
      expectSameCounts(
        await addPlays(await trainOn(base, options), [...recovered, ...log]),
        await trainOn([...base, ...all], options),
      );
    });
    await fc.assert(property, { numRuns: 100 });
  },
);
