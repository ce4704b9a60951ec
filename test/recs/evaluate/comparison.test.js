// Which model is better: in one training, between saved models, and before one replaces another. The plays are generated.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import {
  compareRecommenders,
  compareTrainedRecommenders,
  trainRecommender,
  tuneRecommender,
  WorseModelError,
} from "../../../src/index.js";
import { scratchFolder } from "../../support/files.js";
import { playsOf, twoCamps } from "../plays.js";

const quick = { threads: 1 };
const rows = twoCamps(60);
const [late, early] = [0, 1].map((side) => rows.filter((_, at) => Math.sign(at % 4) === side));
const train = (table, options) => trainRecommender(playsOf(table), { holdout: 0, ...quick, ...options });
const mean = (values) => values.reduce((total, value) => total + value) / values.length;

test("training, compare and the users' own scores give one paired difference", async () => {
  const table = playsOf(late);
  const { result, models } = await compareRecommenders(playsOf(early), {
    model: ["popular", "item-knn"],
    test: table,
    ...quick,
  });
  const [a, b] = await Promise.all(
    models.map(async (model) => (await model.evaluate(table, { perUser: true, ...quick })).perUser),
  );
  expect(a[0]).toMatchObject({ user: "u0", historySize: 6, heldOutSize: 2 });
  const gaps = b.map(({ metrics }, at) => metrics["ndcg@10"] - a[at].metrics["ndcg@10"]);
  const margin = 1.959964 * Math.sqrt(mean(gaps.map((gap) => (gap - mean(gaps)) ** 2)) / (gaps.length - 1));
  const expected = {
    ...{ a: "popular", b: "item-knn", metric: "ndcg@10", users: 60, better: "b" },
    difference: expect.closeTo(mean(gaps), 10),
    interval: [expect.closeTo(mean(gaps) - margin, 10), expect.closeTo(mean(gaps) + margin, 10)],
  };
  expect(result.comparisons[0]).toEqual(expected);
  expect(result.comparisons.at(-1)).toMatchObject({
    a: "popular (baseline)",
    b: "popular",
    difference: 0,
    better: null,
  });
  expect(await compareTrainedRecommenders(...models, { test: table, ...quick })).toMatchObject(expected);
});

test("for ratings the lower error is the better, and tuning tells the winner's lead", async () => {
  const ratings = rows.map(([user, song]) => [user, song, 1 + (song.slice(1) % 5)]);
  const options = { model: "popular", explicit: true, grid: { damping: [1000, 1] }, folds: 2, ...quick };
  const { result } = await tuneRecommender(playsOf(ratings), options);
  const [winner, second] = result.tuning.trials;
  expect(winner).not.toHaveProperty("winnerLead");
  expect(second.winnerLead).toMatchObject({ metric: "rmse", users: 60, better: "b" });
  expect(second.winnerLead.difference).toBeCloseTo(winner.metrics.rmse.mean - second.metrics.rmse.mean, 1);
  expect(result.comparisons[0].difference).toBeCloseTo(
    result.models[0].metrics.rmse - result.baseline.metrics.rmse,
    10,
  );
});

test("models of different data meet on their common users, and on songs that neither has heard", async () => {
  const expand = (songsOf) =>
    Object.entries(songsOf).flatMap(([user, songs]) => [...songs].map((song) => [user, song]));
  // Both rank p, q, r. Only the second knows that ann has heard q, and that bob exists.
  const shared = { x: "pqr", y: "pq", z: "p" };
  const first = await train(expand({ ann: "p", ...shared }), { model: "popular" });
  const second = await train(expand({ bob: "p", ...shared, ann: "pq" }), { model: "popular" });
  const compare = (songsOf, options) =>
    compareTrainedRecommenders(first, second, { test: playsOf(expand(songsOf)), ...quick, ...options });
  expect(await compare({ ann: "qr", bob: "q" })).toMatchObject({
    ...{ users: 1, difference: 0, scores: { a: 1, b: 1 } },
    data: { skipped: { "user not in both models": 1, "song already in the user's history": 1 } },
  });
  await expect(compare({ bob: "q" })).rejects.toThrow(/No user .* is in both models/);
  await expect(compare({ ann: "q" })).rejects.toThrow(/new to both models/);
  await expect(compare({ ann: "r" }, { metric: "coverage@5" })).rejects.toThrow(/cannot be a coverage/);
});

describe("a user's own model", () => {
  const byListeners = {
    name: "mine",
    fit({ items, histories }) {
      const listeners = items.map(() => 0);
      for (const { indices } of histories) for (const song of indices) listeners[song]++;
      for (const { indices } of histories) indices.fill(0);
      return ({ history }) => (history.indices.fill(0), listeners);
    },
  };
  const run = async (customModel, options) =>
    (await compareRecommenders(playsOf(rows), { model: "popular", customModel, ...quick, ...options }))
      .result;

  test.each([{}, { split: "liang", minSongs: 1, minListeners: 1 }])(
    "scores as the same model of ours does, whatever it does to its data: %j",
    async (options) => {
      const { customModels, models, comparisons } = await run(byListeners, options);
      expect(customModels[0].metrics).toEqual(models[0].metrics);
      expect(comparisons[0]).toMatchObject({ a: "mine", b: "popular", difference: 0 });
    },
  );

  test("comes from a module, and is given the ids", async () => {
    const file = join(scratchFolder(), "camps.mjs");
    const fit = `({ users, items }) => ({ user }) => items.map((id) => +(id[0] === "ab"[users[user].slice(1) % 2]))`;
    writeFileSync(file, `export default { name: "camps", fit: ${fit} };`);
    expect((await run([file])).customModels[0].metrics["recall@10"]).toBe(1);
  });

  test.each([
    [{ name: "mine" }, /name and a fit function/],
    ["no-such-model.mjs", /does not exist/],
    [{ ...byListeners, name: "popular" }, /as another model does/],
    [{ name: "mine", fit: () => 3 }, /"mine" failed: its fit must return a function/],
    [{ name: "mine", fit: () => () => [1] }, /an array of 30 scores/],
    [{ name: "mine", fit: () => () => new Array(30) }, /is undefined, not a number/],
  ])("is refused with the cause: %j", (model, message) => expect(run(model)).rejects.toThrow(message));
});

describe("unlessWorse", () => {
  const good = { model: "item-knn" };
  const poor = { model: "popular" };
  /** The checks that fail when `after` is trained over `before`, which must then be untouched. */
  async function replace(before, after) {
    const out = join(scratchFolder(), "model");
    const read = () => readFileSync(join(out, "manifest.json"), "utf8");
    await train(before[0], { ...before[1], out, unlessWorse: true });
    const old = read();
    const outcome = await train(after[0], { ...after[1], out, unlessWorse: true }).catch((error) => error);
    const isRefused = outcome instanceof WorseModelError;
    expect(read() === old).toBe(isRefused);
    return isRefused ? outcome.reasons.map(({ check }) => check) : [];
  }
  // One song is everyone's, and a high novelty buries it.
  const withHit = [...rows, ...rows.filter((_, at) => at % 8 === 0).map(([user]) => [user, "hit", 1])];

  test.each([
    ["the same settings on more plays", [early, good], [rows, good], []],
    ["better settings on the same plays", [rows, poor], [rows, good], []],
    ["a truncated table", [rows, good], [rows.slice(0, 11), poor], ["users", "songs"]],
    ["worse lists on new plays", [early, good], [rows, poor], ["old model"]],
    ["worse lists on a test table", [early, good], [early, { ...poor, test: playsOf(late) }], ["old model"]],
    ["worse settings on the same plays", [rows, good], [rows, { ...poor, holdout: 0.2 }], ["old model"]],
    [
      "lists that lose to the popular one",
      [withHit, poor],
      [withHit, { ...good, neighbours: 1, novelty: 1, holdout: 0.5 }],
      expect.arrayContaining(["baseline"]),
    ],
  ])("%s", async (_, before, after, checks) => expect(await replace(before, after)).toEqual(checks));
});
