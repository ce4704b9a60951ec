// What the tree, the forest and boosting all promise.
import fc from "fast-check";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { boosting, forest, tree, treeRules } from "../../../../src/genre/models/trees/index.js";
import { featuresToDraw } from "../../../../src/genre/models/trees/options.js";
import { compareClassifiers } from "../../../../src/workflows/genre.js";
import { describeOnRealData, realData } from "../../../support/files.js";
import { fit, noisySet, predictRows, scoresOn, setOf, tabulate } from "./sets.js";

const quick = [
  { kind: tree, options: {} },
  { kind: forest, options: { trees: 12 } },
  { kind: boosting, options: { iterations: 12, learningRate: 0.3 } },
].map((each) => ({ ...each, name: each.kind.name }));

describe.each(quick)("$name", ({ kind, options }) => {
  const set = noisySet({ rows: 2200, noise: 0.1 });

  test("learns, and gives the same model at any thread count", async () => {
    const one = await fit(kind, set, options, { threads: 1 });
    expect(await fit(kind, set, options, { threads: 2 })).toEqual(one);
    const held = noisySet({ rows: 2000, noise: 0, seed: 2 });
    expect((await scoresOn(kind, one, held)).accuracy).toBeGreaterThan(0.88);
  });

  test("the portable kernel gives the same probabilities", async () => {
    const few = set.columns.map((column) => column.subarray(0, 40));
    const probabilities = async () => (await predictRows(kind, await fit(kind, set, options), few)).flat();
    const fastest = await probabilities();
    vi.stubEnv("EARMARK_KERNEL", "portable");
    onTestFinished(() => vi.unstubAllEnvs());
    expect(await probabilities()).toEqual(fastest.map((value) => expect.closeTo(value, 5)));
  });

  test("keeps to its depth", async () => {
    for (const maxDepth of [0, 2]) {
      const state = await fit(kind, set, { ...options, maxDepth });
      expect(Math.max(...[...state.roots.keys()].map((at) => treeRules(state, at).length))).toBe(
        2 ** maxDepth,
      );
    }
  });

  test("follows row weights, whatever their unit", async () => {
    for (const unit of [1e-12, 1e12]) {
      const labels = tabulate(400, (at) => at % 2);
      const weights = labels.map((label) => unit * (label ? 3 : 1));
      const state = await fit(kind, setOf([labels.map(() => 5)], labels, { weights }), options);
      expect((await predictRows(kind, state, [[5]]))[0][1]).toBeCloseTo(0.75, 1);
    }
  });

  test("gives positive probabilities that add up to 1 on degenerate data", async () => {
    const value = fc.constantFrom(0, -0, 1, 1e-9, 1e15, -3.4e38, ...(kind.input === "raw" ? [NaN] : []));
    const row = fc.tuple(
      fc.nat(2),
      fc.constantFrom(1e-9, 1, 1e9),
      fc.array(value, { minLength: 9, maxLength: 9 }),
    );
    const shape = [fc.array(row, { minLength: 1, maxLength: 8 }), fc.integer({ min: 1, max: 4 })];
    const property = fc.asyncProperty(...shape, async (rows, classCount) => {
      const columns = tabulate(9, (at) => rows.map(([, , values]) => values[at]));
      const labels = rows.map(([label]) => label % classCount);
      const given = setOf(columns, labels, { classCount, weights: rows.map(([, weight]) => weight) });
      for (const probabilities of await predictRows(kind, await fit(kind, given, options), columns)) {
        expect(Math.min(...probabilities)).toBeGreaterThan(0);
        expect(probabilities.reduce((sum, each) => sum + each)).toBeCloseTo(1, 5);
      }
    });
    await fc.assert(property, { numRuns: 25 });
  });

  test("suggests only settings that it accepts", () => {
    for (const rows of [2, 20_000, 400_000]) {
      const candidates = kind.searchSpace({ rows, features: 9, classes: 13 });
      expect(candidates.length).toBeGreaterThan(1);
      for (const candidate of candidates)
        expect(kind.options.strict().parse(candidate)).toMatchObject(candidate);
    }
  });
});

test.each(quick.slice(1))("$name stops on the signal", async ({ kind }) => {
  const controller = new AbortController();
  const control = { signal: controller.signal, onProgress: () => controller.abort(new Error("Stopped")) };
  await expect(fit(kind, noisySet({ rows: 500 }), {}, control)).rejects.toThrow("Stopped");
});

test("a forest looks past constant features, and stores only the classes in each leaf", async () => {
  const values = tabulate(200, (at) => at);
  const set = setOf(
    [...tabulate(30, () => values.map(() => 1)), values],
    values.map((value) => Math.floor(value / 10)),
  );
  const state = await fit(forest, set, { trees: 10, minLeaf: 1, featuresPerSplit: 1 });
  expect(new Set(state.feature)).toEqual(new Set([30]));
  expect(state.leafValue).toHaveLength(state.leafStart.length - 1);
});

test.each([
  [2, 70_000, /at most 65,536 features/],
  [40_000, 60_000, /at most 2³¹ values/],
])("%i rows of %i features are refused", async (rows, features, message) => {
  const set = noisySet({ rows, features: 2 });
  await expect(fit(forest, { ...set, columns: Array(features).fill(set.columns[0]) })).rejects.toThrow(
    message,
  );
});

test("features per split round up, as Spark's do", () => {
  const options = ["sqrt", "log2", "third", "all", 0.5, 1, 500];
  expect(options.map((option) => featuresToDraw(option, 10))).toEqual([4, 4, 4, 10, 5, 1, 10]);
  expect(featuresToDraw("log2", 1)).toBe(1);
});

describeOnRealData("on 13 genres of the Million Song Dataset", () => {
  test("the defaults are no worse than scikit-learn's", async () => {
    const settings = { test: realData("splits", "genre-test.tsv"), balance: "none", maxCorrelation: 1 };
    const model = ["tree", "forest", "boosting"];
    const { result } = await compareClassifiers(realData("splits", "genre-train.tsv"), {
      ...settings,
      model,
    });
    const [single, bagged, boosted] = result.models.map(({ metrics }) => metrics);
    expect(single.accuracy).toBeGreaterThan(0.304);
    expect(bagged.accuracy).toBeGreaterThanOrEqual(0.395);
    expect(bagged.logLoss).toBeLessThan(1.85);
    expect(boosted.accuracy).toBeGreaterThanOrEqual(0.394);
    expect(boosted.logLoss).toBeLessThan(1.843);
  });
});
