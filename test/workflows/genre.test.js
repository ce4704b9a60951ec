import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { InputError, UsageError } from "../../src/core/errors.js";
import { loadClassifier } from "../../src/genre/classifier.js";
import { compareClassifiers, trainClassifier, tuneClassifier } from "../../src/workflows/genre.js";
import { tracks } from "../genre/tracks.js";
import { scratchFolder } from "../support/files.js";

const small = tracks({ Pop: 40, Rap: 20, Jazz: 20 });
const skewed = (seed, size = 200) => tracks({ Pop: 9 * size, Rap: size }, { seed });
const pick = (records, ...keys) =>
  records.map((record) => Object.fromEntries(keys.map((key) => [key, record[key]])));
const resultOf = async (records, options) => (await compareClassifiers(records, options)).result;

describe("data", () => {
  test("every row that does not join is counted", async () => {
    const labels = [...pick(small.slice(3), "track_id", "genre"), { track_id: "other", genre: "Pop" }];
    const second = pick(small.slice(0, -2), "track_id", "y").reverse();
    const first = pick(small, "track_id", "x").map(({ track_id, x }) => ({ track_id, y: x }));
    const { data, models } = await resultOf(first, { labels, join: [second] });
    expect(data).toMatchObject({ rows: 75, classes: ["Jazz", "Pop", "Rap"] });
    expect(data.skipped).toEqual({
      "no label": 3,
      "feature set 2: not in the first set": 3,
      "not in every feature set": 2,
      "label without features": 1,
    });
    expect(models[0].features.kept).toEqual(["y", "y#2"]);
    const whole = await resultOf(small.slice(3, -2), { columns: ["x", "y"] });
    expect(models[0].metrics).toEqual(whole.models[0].metrics);
  });

  test.each([
    [{}, { method: "stratified", holdout: 0.2 }],
    [
      { holdout: 0.3, groupBy: "noise" },
      { method: "grouped", holdout: 0.3, groupBy: "noise" },
    ],
    [{ test: small }, { method: "file" }],
    [{ holdout: 0 }, null],
  ])("the result says how the rows were split (%#)", async (options, split) => {
    expect((await resultOf(small, options)).split).toEqual(split);
  });

  test("nothing about the test rows reaches the model", async () => {
    const wild = small.map((track) => ({ ...track, x: 1e9 * track.noise, y: 1e9 * track.noise }));
    const [alone, tested] = await Promise.all(
      [{ holdout: 0 }, { test: wild }].map((split) => trainClassifier(small, split)),
    );
    expect(tested.coefficients()).toEqual(alone.coefficients());
    expect(alone.metrics).toEqual({});
  });

  test("grouping by artist takes away a score that came from knowing the artist", async () => {
    const byArtist = tracks(
      { Pop: 300, Rap: 300 },
      {
        gap: 0,
        more: ({ genre }, at) => ({ artist: genre + (at % 30), x: 2 * (at % 30) + Number(genre === "Rap") }),
      },
    );
    const options = { model: "tree", columns: ["x"], maxDepth: 60, minLeaf: 1 };
    const groups = pick(byArtist, "track_id", "artist");
    const plain = await trainClassifier(byArtist, options);
    const grouped = await trainClassifier(byArtist, { ...options, groupBy: "artist" });
    const fromFile = await trainClassifier(pick(byArtist, "track_id", "x", "genre"), {
      ...options,
      groupBy: "artist",
      groups,
    });
    expect(plain.metrics.accuracy).toBeGreaterThan(0.95);
    expect(grouped.metrics.accuracy).toBeLessThan(0.6);
    expect(fromFile.metrics).toEqual(grouped.metrics);
  });

  test("columns are chosen by name, and small genres can be left out", async () => {
    const { data, models } = await resultOf([...small, ...tracks({ Polka: 1 }, { seed: 2 })], {
      exclude: ["no*"],
      minClassSize: 2,
    });
    expect(models[0].features.kept).toEqual(["x", "y"]);
    expect(data.skipped).toEqual({ "genre with too few rows": 1 });
  });

  test("a test file that repeats training tracks is pointed out, unless both are merely numbered", async () => {
    const notices = [];
    const onNotice = (text) => text.includes("shares") && notices.push(text);
    const numbered = pick(small, "x", "y", "genre");
    await trainClassifier(numbered, { test: numbered, onNotice });
    await trainClassifier(small, { test: small.slice(0, 7), onNotice });
    expect(notices).toEqual([expect.stringContaining("shares 7 track ids")]);
  });

  test("rows with no group are counted", async () => {
    const notices = [];
    const groups = small.slice(0, 10).map(({ track_id }) => ({ track_id, artist: "one" }));
    await trainClassifier(small, { groupBy: "artist", groups, onNotice: (text) => notices.push(text) });
    expect(notices.join()).toContain("no artist for 70 rows of 80");
  });

  test("a genre may have any name", async () => {
    const model = await trainClassifier(tracks({ ["__proto__"]: 9, constructor: 9 }));
    const [{ probabilities }] = await model.predict(small);
    expect(Object.keys(probabilities)).toEqual(["__proto__", "constructor"]);
  });
});

describe("imbalance", () => {
  test("every balance keeps probabilities true, and changes only what is predicted", async () => {
    const [out, held] = [scratchFolder(), skewed(2)];
    const balance = ["down", "up", "hybrid", "weight", "none"];
    const { result, models } = await compareClassifiers(skewed(1), {
      target: "Rap",
      test: held,
      balance,
      out,
    });
    expect(readdirSync(out).sort()).toEqual(balance.map((name) => `logistic-${name}`).sort());
    for (const model of models) {
      const predictions = await model.predict(held);
      const expected = predictions.reduce((sum, { probabilities }) => sum + probabilities.Rap, 0);
      expect(Math.abs(expected - 200)).toBeLessThan(20);
      const cutOff = model.options.balance === "none" ? 0.5 : 0.1;
      expect(
        predictions.every(({ genre, probabilities }) => (genre === "Rap") === probabilities.Rap > cutOff),
      ).toBe(true);
    }
    expect(result.models[0].decision.rule).toMatch(/above 0\.100.*balance down/);
    expect(result.baseline).toMatchObject({ name: "always not Rap", metrics: { accuracy: 0.9, auroc: 0.5 } });
  });

  test.each([
    [{ minRecall: 0.95 }, "recall", 0.95],
    [{ minPrecision: 0.8 }, "precision", 0.8],
  ])("%o holds, near enough, on rows that did not choose it", async (goal, key, level) => {
    const { metrics } = await trainClassifier(skewed(1, 1000), {
      target: "Rap",
      test: skewed(2, 1000),
      ...goal,
    });
    expect(Math.abs(metrics[key] - level)).toBeLessThan(0.07);
  });

  test("the best-F1 threshold beats the balance's rule on F1, and is saved", async () => {
    const [out, options] = [scratchFolder(), { target: "Rap", test: skewed(2) }];
    const tuned = await trainClassifier(skewed(1), { ...options, threshold: "f1", out });
    expect(tuned.metrics.f1).toBeGreaterThan((await trainClassifier(skewed(1), options)).metrics.f1 + 0.05);
    expect((await (await loadClassifier(out)).evaluate(options.test)).metrics).toEqual(tuned.metrics);
    const given = await trainClassifier(skewed(1), { ...options, threshold: tuned.decision.threshold });
    expect(given.metrics).toEqual(tuned.metrics);
  });
});

test("tuning ranks the grid and refits the winner", async () => {
  const grid = { reg: [100, 0.01], balance: ["none", "weight"] };
  const { result, model } = await tuneClassifier(small, { grid, folds: 3 });
  const losses = result.tuning.trials.map(({ metrics }) => metrics.logLoss.mean);
  expect(losses).toHaveLength(4);
  expect(losses).toEqual(losses.toSorted((a, b) => a - b));
  expect(model.options).toMatchObject({ ...result.tuning.trials[0].options, reg: 0.01 });
  expect((await trainClassifier(small, model.options)).metrics).toEqual(model.metrics);
  const { result: byRecall } = await tuneClassifier(small, {
    reg: 100,
    grid: { balance: ["none", "up"] },
    metric: "balancedAccuracy",
  });
  expect(byRecall.models[0].options).toMatchObject({ reg: 100, balance: "up" });
});

test("with no grid, an option that was given stays fixed", async () => {
  const { result } = await tuneClassifier(small, { model: ["logistic", "tree"], reg: 0.5, folds: 2 });
  expect(result.tuning.trials.filter(({ model }) => model === "logistic")).toMatchObject([{ options: {} }]);
  expect(result.tuning.trials.length).toBeGreaterThan(2);
});

test("an explanation finds the feature that matters, and a tree's rules are its predictions", async () => {
  const records = tracks({ Pop: 300, Rap: 60 }, { gap: 3 });
  const { result, models } = await compareClassifiers(records, { model: "tree", maxDepth: 3, explain: true });
  const [{ importance, rules }] = result.models;
  expect(importance[0].feature).toBe("x");
  expect(importance[0].logLossIncrease).toBeGreaterThan(0.3);
  for (const [row, { genre, probabilities }] of (await models[0].predict(records)).entries()) {
    const holds = ({ feature, above = -Infinity, atMost = Infinity }) =>
      records[row][feature] > above && records[row][feature] <= atMost;
    expect(rules.filter(({ conditions }) => conditions.every(holds))).toMatchObject([
      { genre, probability: expect.closeTo(probabilities[genre], 5) },
    ]);
  }
});

test.each([
  [{ target: "Polka" }, UsageError, /"Polka".*Jazz, Pop or Rap/],
  [{ model: "knn" }, UsageError, /model must be logistic, tree/],
  [{ model: ["tree", "tree"] }, UsageError, /tree twice/],
  [{ model: "auto", engine: "mljs" }, UsageError, /logistic, tree or forest on the mljs engine/],
  [{ engine: "mljs", reg: 1 }, UsageError, /reg does not apply to the mljs logistic model/],
  [{ model: "auto", choice: "knn" }, UsageError, /choice cannot be used/],
  [{ model: "auto", choice: "tree max-correlation=2" }, UsageError, /choice cannot be used.*at most 1/],
  [{ model: "auto", choice: "mlp hidden=8,0" }, UsageError, /choice cannot be used.*hidden/],
  [{ trees: 5 }, UsageError, /trees does not apply to the logistic model/],
  [{ threshold: 0.5 }, UsageError, /needs two classes.*`target`/],
  [{ target: "Rap", threshold: 0.5, minRecall: 0.5 }, UsageError, /cannot be combined/],
  [{ target: "Rap", reg: 9, elasticNet: 1, minPrecision: 1 }, InputError, /No threshold reaches precision 1/],
  [{ columns: ["z"] }, UsageError, /"z".*x, y and noise/],
  [{ exclude: ["*"] }, InputError, /No numeric column/],
  [{ groupBy: "artist" }, UsageError, /"artist".*`groups`/],
  [{ minClassSize: 30 }, InputError, /only "Pop" with 30 rows or more/],
  [{ labels: [{ track_id: "SOBONKR12A58A7A7E0", genre: "Pop" }] }, InputError, /No track id.*song ids/],
  [{ test: tracks({ Polka: 3 }) }, InputError, /one of the model's genres/],
  [{ test: pick(small, "x", "genre") }, InputError, /"y" or "noise"/],
  [{ test: pick(small, "x", "y", "noise") }, InputError, /no label column/],
])("bad call %# is refused, and nothing is saved", async (options, type, message) => {
  const out = join(scratchFolder(), "model");
  const failure = await compareClassifiers(small, { ...options, out }).catch((error) => error);
  expect(failure).toBeInstanceOf(type);
  expect(failure.message).toMatch(message);
  expect(existsSync(out)).toBe(false);
});

test.each([
  [{ grid: { trees: [1] } }, /cannot vary trees/],
  [{ grid: { reg: [-1] } }, /reg must be at least 0/],
  [{ model: "auto" }, /auto tunes itself/],
  [{ folds: 100 }, /too few for 100 folds/],
])("tuning refuses %o", async (options, message) => {
  await expect(tuneClassifier(small, options)).rejects.toThrow(message);
});
