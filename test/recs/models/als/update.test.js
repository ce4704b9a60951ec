import { expect, test } from "vitest";
import { als } from "../../../../src/recs/models/als/index.js";
import { _, fit, matrixOf, tasteTable } from "../support.js";

/** Updates a fit of `before` to `after`, which has the same rows and columns first. */
async function update(before, after, options) {
  const { state, fitted } = await fit("als", before, options);
  const listOrigins = (count, known) =>
    Int32Array.from({ length: count }, (_none, at) => (at < known ? at : -1));
  const feedback = { ...fitted.feedback, matrix: matrixOf(after) };
  const change = {
    previous: fitted.feedback,
    userOrigins: listOrigins(after.length, before.length),
    itemOrigins: listOrigins(after[0].length, before[0].length),
    added: matrixOf(after.map((row, user) => row.map((value, song) => (before[user]?.[song] ? _ : value)))),
    removesUsers: false,
    seed: 1,
  };
  const updated = await als.update(state, feedback, change, {});
  const scorer = als.scorer(updated, feedback);
  const scores = (user) => {
    const out = new Float32Array(after[0].length);
    scorer.scoreItems({ user }, out);
    return [...out];
  };
  return { state, updated, scores };
}

const variants = [{ factors: 8 }, { factors: 48, confidence: "bm25" }, { factors: 8, rules: "implicit" }];

test.each(variants)(
  "new users who play only new songs are recommended more of them (%o)",
  async (options) => {
    const before = tasteTable(60, 40);
    const newcomers = Array.from({ length: 30 }, (_row, user) =>
      Array.from({ length: 52 }, (_value, song) => (song >= 40 && (song + user) % 4 > 0 ? 2 : _)),
    );
    const after = [...before.map((row) => [...row, ...Array(12).fill(_)]), ...newcomers];
    const scores = (await update(before, after, options)).scores(60);
    expect(scores[40]).toBeGreaterThan(Math.max(0.05, ...scores.slice(0, 40)));
  },
);

test("rows that no new play touches keep their factors, so what was placed among them stays valid", async () => {
  const before = tasteTable(60, 40);
  const after = [...before, before[0].map((_value, song) => (song === 4 || song === 8 ? 3 : _))];
  const { state, updated, scores } = await update(before, after, { factors: 48 });
  expect(updated.users.subarray(0, 60 * 48)).toEqual(state.users);
  expect(updated.items.subarray(9 * 48)).toEqual(state.items.subarray(9 * 48));
  expect(updated.items.subarray(4 * 48, 5 * 48)).not.toEqual(state.items.subarray(4 * 48, 5 * 48));
  expect(scores(60)[4]).toBeGreaterThan(scores(60)[5]);
});
