import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { UsageError } from "../../src/core/errors.js";
import { compareRecommenders, trainRecommender, tuneRecommender } from "../../src/workflows/recs.js";
import { collect, playsOf, twoCamps } from "../recs/plays.js";
import { describeOnRealData, realData, scratchFolder } from "../support/files.js";

const rows = twoCamps();
const plays = playsOf(rows);

test("the model that is kept is the one that every row gives", async () => {
  const lists = async (holdout) =>
    collect((await trainRecommender(plays, { factors: 4, holdout })).recommendInBatches("all"));
  expect(await lists(0.5)).toEqual(await lists(0));
});

test("no model is fitted on test rows", async () => {
  const test = playsOf([
    ["u0", "b1"],
    ["u0", "secret"],
    ["newcomer", "a1"],
  ]);
  const model = await trainRecommender(plays, { model: "popular", test });
  expect([model.userCount, model.itemCount]).toEqual([40, 30]);
  expect(model.recommend({ user: "u0" }, { k: 100 }).map(({ item }) => item)).toContain("b1");
});

test("several models share a split, each get a folder, and give plain data", async () => {
  const out = scratchFolder();
  const { result } = await compareRecommenders(plays, { model: ["als", "popular"], factors: 2, out });
  const [als, popular] = result.models;
  expect(JSON.parse(JSON.stringify(result))).toEqual(result);
  expect(result.data).toMatchObject({ rows: 320, users: 40, items: 30, pairs: 320, skipped: {} });
  expect(popular.metrics).toEqual(result.baseline.metrics);
  expect(als.intervals["ndcg@10"][0]).toBeGreaterThan(popular.intervals["ndcg@10"][1]);
  expect(als.samples.map(({ user }) => user)).toEqual(popular.samples.map(({ user }) => user));
  expect([als, popular].map(({ name }) => existsSync(join(out, name, "manifest.json")))).toEqual([
    true,
    true,
  ]);
});

test("Liang's protocol is one option, and its test users are folded in", async () => {
  const { result } = await compareRecommenders(plays, {
    split: "liang",
    minSongs: 2,
    minListeners: 2,
    factors: 2,
  });
  expect(result.split).toMatchObject({ method: "liang", heldOutUsers: 4, trainPairs: 32 * 8, testPairs: 8 });
  expect(result.models[0].metrics["recall@20"]).toBe(1);
  expect(result.models[0].metrics["ndcg@100"]).toBeGreaterThan(result.baseline.metrics["ndcg@100"]);
  await expect(compareRecommenders(plays, { split: "liang" })).rejects.toThrow(/fewer than 200 listeners/);
});

test("tuning ranks a grid and refits the winner, whatever ids a fold lacks", async () => {
  const sparse = playsOf([...rows, ["loner", "a1"], ["u0", "rare"]]);
  const { result, model } = await tuneRecommender(sparse, {
    grid: { factors: [1, 2] },
    iterations: 5,
    folds: 3,
  });
  const { trials, baseline, metric } = result.tuning;
  expect(trials.map(({ options }) => options)).toEqual([{ factors: 2 }, { factors: 1 }]);
  expect(trials[0].metrics[metric].mean).toBeGreaterThan(baseline[metric].mean);
  expect(trials[0].metrics[metric].deviation).toBeGreaterThan(0);
  expect(model.options).toMatchObject({ factors: 2, iterations: 5 });
});

test("tuning ratings prefers the lower error, and its default grid leaves given options alone", async () => {
  const { result } = await tuneRecommender(plays, { explicit: true, factors: 2, iterations: 2, folds: 2 });
  const errors = result.tuning.trials.map(({ metrics }) => metrics.rmse.mean);
  expect(errors).toEqual(errors.toSorted((a, b) => a - b));
  expect(new Set(errors).size).toBeGreaterThan(1);
  expect(result.tuning.trials.some(({ options }) => "factors" in options)).toBe(false);
});

test.each([
  [{ model: "svd" }, /model must be/],
  [{ model: ["als", "als"] }, /twice/],
  [{ model: "popular", factors: 3 }, /factors does not apply/],
  [{ minSongs: 5, maxSongs: 4 }, /maxSongs must be at least/],
  [{ scaleTo: [5, 1] }, /must rise/],
  [{ explicit: true, binary: true }, /not to ratings/],
  [{ split: "time", test: "other.csv" }, /beside a test table/],
  [{ metrics: ["ndcg"] }, /must be precision@K/],
  [{ grid: { factor: [1] } }, /cannot vary factor/],
  [{ grid: { factors: [0] } }, /factors must be at least 1/],
])("%j is refused before any file is read", async (options, message) => {
  const error = await (options.grid ? tuneRecommender : compareRecommenders)("missing.csv", options).catch(
    (thrown) => thrown,
  );
  expect(error).toBeInstanceOf(UsageError);
  expect(error.message).toMatch(message);
});

describeOnRealData("recommenders on real data", () => {
  test("the Taste Profile is cleaned to its known counts", async () => {
    const { result } = await compareRecommenders(realData("msd/tasteprofile/triplets.tsv"), {
      model: "popular",
      mismatches: realData("msd/tasteprofile/mismatches/sid_mismatches.txt"),
      minSongs: 45,
      minListeners: 5,
      holdout: 0,
    });
    const { beforeFilter } = result.data;
    expect(beforeFilter).toMatchObject({ rows: 137_870, users: 3000, items: 53_552, plays: 391_316 });
    expect(beforeFilter.topUsers[0]).toMatchObject({ plays: 1841, songs: 307 });
    expect(result.data).toMatchObject({ rows: 42_697, users: 918, items: 5886 });
  });

  const onSplit = async (name, ending, options) => {
    const [train, test] = ["train", "test"].map((side) => realData("splits", `${name}-${side}.${ending}`));
    return (await compareRecommenders(train, { test, ...options })).result;
  };

  test.each([
    ["lastfm", "tsv", 0.08, 0.245],
    ["taste", "tsv.gz", 0.029, 0.1],
  ])("on %s, popularity has NumPy's NDCG@10 and ALS its band", async (name, ending, popular, least) => {
    const { baseline, models } = await onSplit(name, ending);
    expect(baseline.metrics["ndcg@10"]).toBeCloseTo(popular, 3);
    expect(models[0].metrics["ndcg@10"]).toBeGreaterThan(least);
  });

  test("on MovieLens, RMSE is within its band over the 19,000 rows that can be scored", async () => {
    const { evaluation, models } = await onSplit("movielens", "csv", { explicit: true });
    expect(evaluation.rows - evaluation.unseenSongRows).toBe(19_000);
    expect(models[0].metrics.rmse).toBeLessThan(0.872);
  });
});
