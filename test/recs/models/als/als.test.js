import fc from "fast-check";
import { afterEach, describe, expect, test, vi } from "vitest";
import { availablePaths, kernels } from "../../../../src/compute/kernels.js";
import { getRow } from "../../../../src/compute/sparse.js";
import { sharedFrom } from "../../../../src/core/memory.js";
import { als } from "../../../../src/recs/models/als/index.js";
import { buildObjective, resolveAlsSettings } from "../../../../src/recs/models/als/rules.js";
import { createAlsState } from "../../../../src/recs/models/als/state.js";
import { randomSparse, uniforms } from "../../../support/uniforms.js";
import { rowsInput } from "../../../compute/cases/als.js";
import { counts, fromImplicit, fromSpark } from "./peer-values.js";

afterEach(() => vi.unstubAllEnvs());

const padded = (rows) =>
  sharedFrom(
    Float32Array,
    rows.flatMap((row) => [...row, ...Array(13).fill(0)]),
  );
const historyOf = (row) => ({
  indices: Int32Array.from(row.keys()).filter((item) => row[item] !== 0),
  values: Float32Array.from(row.filter(Boolean)),
});
const closeTo = (values, digits) => [...values].map((value) => expect.closeTo(value, digits));

async function scorerOver(items, options, explicit) {
  const settings = resolveAlsSettings(als.options.parse({ factors: 3, reg: 0.1, ...options }), explicit, {});
  const learned = explicit
    ? { scale: { mean: 0, least: 0, most: 0 } }
    : { weighting: { confidence: "linear", scale: 1 } };
  const trained = { settings, ...learned, users: padded([]), items: padded(items) };
  return als.scorer(await createAlsState(trained, buildObjective(settings, explicit, 0), {}));
}

const expectFoldIns = (scorer, users, digits) =>
  counts.forEach((row, user) => {
    expect([...scorer.factors.embed({ history: historyOf(row) }).subarray(0, 3)]).toEqual(
      closeTo(users[user], digits),
    );
  });

describe.each(availablePaths())("on the %s kernel", (path) => {
  test.each(fromSpark)(
    "Spark's rules give Spark's users (explicit $explicit, non-negative $nonnegative)",
    async (peer) => {
      vi.stubEnv("EARMARK_KERNEL", path);
      const options = { rules: "spark", nonnegative: peer.nonnegative, ...(!peer.explicit && { alpha: 2 }) };
      expectFoldIns(await scorerOver(peer.items, options, peer.explicit), peer.users, 4);
    },
  );

  test("implicit's rules give implicit's users, exactly and by conjugate gradient", async () => {
    vi.stubEnv("EARMARK_KERNEL", path);
    expectFoldIns(
      await scorerOver(fromImplicit.items, { rules: "implicit", alpha: 2 }, false),
      fromImplicit.users,
      3,
    );

    const [fixed, gram] = [padded(fromImplicit.items), new Float64Array(256)];
    kernels().gram({ matrix: fixed, width: 16, start: 0, end: 6, out: gram });
    const { terms } = buildObjective({ rules: "implicit", alpha: 2 }, false, 0);
    counts.forEach((row, user) => {
      const history = historyOf(row);
      const matrix = { ...history, offsets: Int32Array.of(0, history.values.length) };
      const factors = padded([[0.1, 0.1, 0.1]]);
      const regs = Float32Array.of(0.1);
      kernels().refineRows({
        matrix,
        terms,
        width: 16,
        used: 3,
        fixed,
        gram,
        regs,
        factors,
        start: 0,
        end: 1,
        steps: 2,
      });
      expect([...factors.subarray(0, 3)]).toEqual(closeTo(fromImplicit.afterTwoSteps[user], 3));
    });
  });

  test("conjugate gradient converges to the exact solve", () => {
    vi.stubEnv("EARMARK_KERNEL", path);
    fc.assert(
      fc.property(fc.integer({ min: 2, max: 40 }), fc.boolean(), (used, isExplicit) => {
        const [iterated, exact] = [0, 1].map(() => rowsInput(kernels(), used, isExplicit));
        kernels().refineRows({ ...iterated, steps: 3 * used });
        kernels().solveRows({ ...exact, nonnegative: 0 });
        const gap = Math.max(...exact.factors.map((value, at) => Math.abs(value - iterated.factors[at])));
        expect(gap).toBeLessThan(1e-3);
      }),
      { numRuns: 8 },
    );
  });
});

function feedbackOf(explicit, users = 60, items = 40) {
  const random = uniforms(3);
  const { offsets, indices, values } = randomSparse(
    random,
    users,
    items,
    () => 0.2,
    () => 1 + Math.floor(5 * random()),
  );
  const arrays = {
    offsets: sharedFrom(Int32Array, offsets),
    indices: sharedFrom(Int32Array, indices),
    values: sharedFrom(Float32Array, values),
  };
  return { explicit, matrix: { rows: users, columns: items, ...arrays } };
}

const fit = (feedback, options, control = {}) =>
  als.fit(feedback, als.options.parse({ factors: 5, iterations: 4, ...options }), 1, control);

const variants = [
  ...["binary", "linear", "log", "bm25"].map((confidence) => ({ explicit: false, options: { confidence } })),
  { explicit: false, options: { factors: 40 } },
  ...[false, true].flatMap((explicit) =>
    [{ rules: "spark" }, { nonnegative: true, reg: 0.1 }, { reg: 0.1 }].map((options) => ({
      explicit,
      options,
    })),
  ),
];

describe.each(variants)("explicit $explicit, $options", ({ explicit, options }) => {
  const feedback = feedbackOf(explicit);

  test("the loss is positive and never rises", async () => {
    const { loss } = (await fit(feedback, { ...options, loss: true })).details;
    expect(loss).toHaveLength(4);
    expect(loss).toEqual(loss.toSorted((a, b) => b - a));
    expect(loss[3]).toBeGreaterThan(0);
  });

  test("folding in a user's history gives their factors, and explains their score", async () => {
    const { state } = await fit(feedback, options);
    const scorer = als.scorer(state);
    const history = getRow(feedback.matrix, 7);
    expect([...scorer.factors.embed({ history })]).toEqual(closeTo(scorer.factors.embed({ user: 7 }), 4));

    const scores = new Float32Array(40);
    scorer.scoreItems({ user: 7 }, scores);
    const itemBias = explicit && !options.rules ? state.items[3 * 16 + 6] : 0;
    const explained = scorer.explain({ user: 7, history }, 3).reduce((total, part) => total + part, itemBias);
    expect(explained).toBeCloseTo(scores[3], 4);
    if (options.nonnegative)
      expect(state.items.filter((value, at) => at % 16 < 5 && value < 0)).toHaveLength(0);
  });
});

test("the loss is the weighted squared error over every pair, plus the penalty", async () => {
  const feedback = feedbackOf(false, 8, 6);
  const { state, details } = await fit(feedback, { rules: "spark", alpha: 3, loss: true });
  const row = (factors, at) => factors.subarray(16 * at, 16 * at + 16);
  const dot = (left, right) => left.reduce((total, value, at) => total + value * right[at], 0);
  let expected = 0;
  for (let user = 0; user < 8; user++) {
    const { indices, values } = getRow(feedback.matrix, user);
    for (let item = 0; item < 6; item++) {
      const [x, y, count] = [
        row(state.users, user),
        row(state.items, item),
        values[indices.indexOf(item)] ?? 0,
      ];
      expected +=
        (1 + 3 * count) * (Math.sign(count) - dot(x, y)) ** 2 +
        Math.sign(count) * 0.1 * (dot(x, x) + dot(y, y));
    }
  }
  expect(details.loss.at(-1)).toBeCloseTo(expected / feedback.matrix.values.length, 5);
});

test("ratings are clipped to their scale, except under Spark's rules", async () => {
  const [own, spark] = await Promise.all(
    ["earmark", "spark"].map((rules) => fit(feedbackOf(true), { rules })),
  );
  expect([-99, 99].map(als.scorer(own.state).toRating)).toEqual([1, 5]);
  expect([-99, 99].map(als.scorer(spark.state).toRating)).toEqual([-99, 99]);
});

test("work that is cut differently for other thread counts gives the same factors", async () => {
  const feedback = feedbackOf(false, 12_000, 60);
  const fits = [];
  for (const threads of [1, 3])
    fits.push((await fit(feedback, { factors: 64, iterations: 2 }, { threads })).state);
  expect(Buffer.compare(...fits.map(({ items }) => new Uint8Array(items.slice().buffer)))).toBe(0);
});

test.each([
  [{ rules: "implicit" }, /rules cannot be implicit for ratings/],
  [{ alpha: 5 }, /alpha weighs play counts/],
  [{ nonnegative: true, solver: "cg" }, /solver must be exact/],
])("%o is refused for ratings", async (options, message) => {
  await expect(fit(feedbackOf(true), options)).rejects.toThrow(message);
});

test("the default regularisation follows the size of the data, and a given one does not", () => {
  const regFor = (options, scale) =>
    resolveAlsSettings(als.options.parse({ alpha: 16, ...options }), false, {
      users: 3300 * scale,
      items: 3300 * scale,
      entries: 82_500 * scale,
    }).reg;
  // 0.75 / 16^¼ · (5 + 5) / (25 + 3300 / 16 · scale)
  expect([regFor({}, 1), regFor({}, 100), regFor({ reg: 2 }, 100)]).toEqual([0.016, 0.00018, 2]);
});
