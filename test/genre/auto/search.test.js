import { expect, onTestFinished, test, vi } from "vitest";
import { formatBlend, parseBlend } from "../../../src/genre/auto/choice.js";
import { findGenreModel, genreModels } from "../../../src/genre/models/table.js";
import { InputError } from "../../../src/core/errors.js";
import { blendLoss, fitBlendWeights } from "../../../src/genre/auto/blend.js";
import { compareClassifiers, trainClassifier } from "../../../src/workflows/genre.js";
import { tracks } from "../tracks.js";

// The genre lies in the difference of two columns that correlate closely, so pruning loses it.
const records = tracks(
  { Pop: 20, Rap: 20 },
  { gap: 8, more: ({ x, noise }) => ({ x: 20 * noise + x, noise: 20 * noise }) },
);

test("auto keeps correlated features that help, and its options give the same model", async () => {
  const { result, models } = await compareClassifiers(records, { model: "auto", budget: 1e6 });
  const [{ search, metrics, options, features }] = result.models;
  expect(search.isCutShort).toBe(false);
  expect(new Set(search.trials.map(({ model }) => model)).size).toBe(genreModels.local.length);
  expect(search.trials.filter(({ maxCorrelation }) => maxCorrelation === 0.7)).toHaveLength(1);
  expect(search.logLoss).toBeLessThanOrEqual(search.trials[0].logLoss);
  expect(features.dropped).toEqual([]);
  expect(metrics.accuracy).toBeGreaterThan(0.8);
  const again = await trainClassifier(records, {
    ...options,
    threads: 1,
  });
  expect(await again.predict(records)).toEqual(await models[0].predict(records));
});

test("a spent budget still gives a model, and says so", async () => {
  const notices = [];
  const { result } = await compareClassifiers(records, {
    model: "auto",
    budget: 1e-6,
    onNotice: (text) => notices.push(text),
  });
  expect(result.models[0].search).toMatchObject({
    isCutShort: true,
    blend: [{ model: "logistic", weight: 1 }],
  });
  expect(notices.join()).toMatch(/ended auto's search after 1 setting/);
});

test("without a budget, work limits the search and the clock cannot change it", async () => {
  const search = async () => {
    const { result } = await compareClassifiers(records, { model: "auto" });
    const { seconds: _, trials, ...rest } = result.models[0].search;
    return { ...rest, trials: trials.map(({ model, logLoss }) => [model, logLoss]) };
  };
  onTestFinished(() => vi.restoreAllMocks());
  vi.spyOn(findGenreModel("mlp"), "estimateWork").mockReturnValue(1e6);
  const idle = await search();
  expect(idle).toMatchObject({ isExhausted: true, isCutShort: false });
  expect([...new Map(idle.trials).keys()].sort()).toEqual(["boosting", "forest", "logistic", "svm", "tree"]);
  let now = 0;
  vi.spyOn(performance, "now").mockImplementation(() => (now += 3_600_000));
  expect(await search()).toEqual(idle);
});

test("a signal stops the search, where the budget would only end it", async () => {
  const stop = new AbortController();
  let folds = 0;
  const onProgress = ({ step }) => step === "Searching" && ++folds === 6 && stop.abort(new Error("enough"));
  await expect(trainClassifier(records, { model: "auto", signal: stop.signal, onProgress })).rejects.toThrow(
    "enough",
  );
});

test("two rows are too few to search on", async () => {
  await expect(trainClassifier(tracks({ Pop: 1, Rap: 1 }), { model: "auto", holdout: 0 })).rejects.toThrow(
    InputError,
  );
});

test("a blend mixes models that err on different rows, and leaves out a useless one", () => {
  const models = [
    [0.9, 0.9, 0.9, 0],
    [0, 0, 0, 0.9],
    [0.1, 0.1, 0.1, 0.1],
  ].map((model) => Float64Array.from(model));
  expect(fitBlendWeights(models)).toEqual([0.75, 0.25, 0]);
  expect(blendLoss(models, [0, 0, 1])).toBeCloseTo(Math.log(10), 9);
});

test("every setting that the search can try survives being written as a choice", () => {
  const blend = [100, 1e6].flatMap((rows) =>
    genreModels.local.flatMap((kind) =>
      kind.searchSpace({ rows, features: 20, classes: 5 }).map((options, at) => ({
        model: kind.name,
        weight: 0.01,
        maxCorrelation: at % 2 ? 0.7 : 1,
        options,
      })),
    ),
  );
  expect(parseBlend(formatBlend(blend))).toMatchObject(blend.map(({ weight: _, ...member }) => member));
});
