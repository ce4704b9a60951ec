import fc from "fast-check";
import { expect, test, vi } from "vitest";
import { parseChoice, resolveConfig } from "../../../src/recs/auto/choice.js";
import { formatChoice } from "../../../src/tuning/choice.js";
import { coordinateAscent } from "../../../src/tuning/coordinate-ascent.js";
import { shrinkToEqual } from "../../../src/recs/auto/search.js";
import { selectWeights } from "../../../src/recs/auto/blending.js";
import { chooseSample } from "../../../src/recs/auto/sample.js";
import { ease } from "../../../src/recs/models/ease/index.js";
import { measureProfile } from "../../../src/recs/models/profile.js";
import { baseModels, findBaseModel } from "../../../src/recs/models/table.js";
import { randomSparse, uniforms } from "../../support/uniforms.js";
import { expectClose, fit, matrixOf, PLAYS, sum, tasteTable } from "../models/support.js";

const budget = 1e9;
const scoreOf = (details, model) =>
  details.trials.filter((trial) => trial.model === model).map(({ score }) => score);

test("the search beats popularity, and its recorded choice fits the same model", async () => {
  const table = tasteTable(80, 60);
  const model = await fit("auto", table, { budget });
  const { details } = model;
  expect(details).toMatchObject({
    metric: "ndcg@10",
    isCutShort: false,
    validation: { users: 80, isSample: false },
  });
  expect(details.trials.map((trial) => trial.model).slice(0, 5)).toEqual([
    "als",
    "ease",
    "item-knn",
    "user-knn",
    "popular",
  ]);
  expect(details.score).toBeGreaterThan(2 * scoreOf(details, "popular")[0]);
  expect(details.score).toBeGreaterThan(0.99 * Math.max(...details.trials.map(({ score }) => score)));

  const again = await fit("auto", table, { choice: details.choice }, { threads: 1 });
  expect(again.details).toEqual({ chosen: details.chosen, choice: details.choice });
  expect(again.scores(7)).toEqual(model.scores(7));
});

test("with ratings it lowers the error, among the models asked for", async () => {
  const table = tasteTable(60, 40, { explicit: true });
  const { details, scorer } = await fit("auto", table, {
    explicit: true,
    budget,
    among: ["user-knn", "popular"],
  });
  expect(details).toMatchObject({ metric: "rmse", chosen: "user-knn" });
  expect(details.score).toBeLessThan(0.6 * Math.min(...scoreOf(details, "popular")));
  expect(scorer.toRating(99)).toBe(5);
});

test("a blend of ratings is the weighted mean of its members' ratings", async () => {
  const table = tasteTable(20, 16, { explicit: true });
  const blend = await fit("auto", table, { explicit: true, choice: "3 als + 1 popular" });
  const [als, means] = [
    await fit("als", table, { explicit: true }),
    await fit("popular", table, { explicit: true }),
  ];
  const expected = als
    .scores(4)
    .map((score, item) => 0.75 * als.scorer.toRating(score) + 0.25 * means.scores(4)[item]);
  expectClose(blend.scores(4), expected);
  expect(blend.details.chosen).toBe("a blend of als (75%) and popular (25%)");
});

test.each([
  ["no time", tasteTable(40, 30), 1e-9, true, /raise `budget`/],
  ["nothing to hold out", [[1, 2]], budget, false, /too little data/],
])("with %s it says so, and fits ALS", async (_label, table, seconds, isCutShort, notice) => {
  const notices = [];
  const { details } = await fit(
    "auto",
    table,
    { budget: seconds },
    { onNotice: (text) => notices.push(text) },
  );
  expect(details).toMatchObject({ choice: "als", score: null, trials: [], isCutShort });
  expect(notices.join()).toMatch(notice);
});

test("a signal stops the search, and is not taken for the end of the budget", async () => {
  const stopper = new AbortController();
  const control = { signal: stopper.signal, onProgress: () => stopper.abort(new Error("Stopped.")) };
  await expect(fit("auto", tasteTable(40, 30), { budget }, control)).rejects.toThrow("Stopped.");
});

test.each([
  [{ choice: "svd" }, /must be als, ease/],
  [{ choice: "als depth=3" }, /depth does not apply to the als model/],
  [{ choice: "als factors" }, /not NAME=VALUE/],
  [{ choice: "0 als + 1 ease" }, /weight must be a number above 0/],
  [{ choice: "ease", explicit: true }, /predicts no ratings/],
  [{ among: ["ease"], explicit: true }, /predicts no ratings/],
  [{ metric: "rmse" }, /only with ratings/],
])("%j is refused", async (options, message) => {
  await expect(fit("auto", PLAYS, options)).rejects.toThrow(message);
});

test("a choice survives being written and read", () => {
  const number = fc.double({ min: 1e-12, max: 1e9, noNaN: true });
  const member = fc.tuple(number, number, fc.boolean()).map(([weight, reg, nonnegative]) => ({
    model: "als",
    options: { reg, nonnegative, confidence: "bm25" },
    weight,
  }));
  fc.assert(
    fc.property(fc.array(member, { minLength: 2, maxLength: 4 }), (choice) => {
      expect(parseChoice(formatChoice(choice), false)).toEqual(choice);
    }),
  );
});

function pointsTried(dimensions, score) {
  const [steps, points] = [coordinateAscent(dimensions, 0), []];
  for (let step = steps.next(); !step.done; step = steps.next(score(step.value))) points.push(step.value);
  return points;
}

test("coordinate ascent reaches the top of a bowl from anywhere, and tries no point twice", () => {
  const values = [0, 1, 2, 3, 4];
  const value = fc.constantFrom(...values);
  fc.assert(
    fc.property(value, value, value, value, (startA, startB, a, b) => {
      const first = { name: "a", values, start: startA };
      const dimensions = [first, { name: "b", values, start: startB }, first];
      const points = pointsTried(dimensions, (point) => -((point.a - a) ** 2) - (point.b - b) ** 2);
      expect(points).toContainEqual({ a, b });
      expect(new Set(points.map((point) => JSON.stringify(point))).size).toBe(points.length);
    }),
  );
});

test.each([
  ["large and sparse", { users: 40_000, items: 35_000, entries: 600_000 }, 768, { factors: 384 }],
  ["small", { users: 2000, items: 15_000, entries: 70_000 }, 256, undefined],
  ["too large for more", { users: 1e6, items: 400_000, entries: 48e6 }, 64, undefined],
])("on data that is %s, ALS's search starts from the right factors", (_, shape, factors, trialOptions) => {
  const space = findBaseModel("als").searchSpace({ ...shape, explicit: false, hasCounts: false });
  const [start] = pointsTried(space.dimensions, () => 0);
  expect([start.factors, space.trialOptions]).toEqual([factors, { ...trialOptions, iterations: 8 }]);
});

test.each([false, true])("every value of every search space is a valid option (ratings: %s)", (explicit) => {
  const profile = measureProfile({ matrix: matrixOf(PLAYS), explicit });
  for (const { name: model, searchSpace } of baseModels) {
    const space = searchSpace?.(profile);
    if (!space) continue;
    const { dimensions, toOptions = (point) => point } = space;
    const [start] = pointsTried(dimensions, () => 0);
    for (const { name, values } of dimensions) {
      expect(values).toContain(start[name]);
      for (const value of values) {
        const options = toOptions({ ...start, [name]: value }, profile);
        const settings = resolveConfig({ model, options }, explicit);
        expect(settings).toMatchObject(options);
        expect(space.estimateWork(settings, profile).fit).toBeGreaterThan(0);
      }
    }
  }
});

test("weights go to the members whose mix is right", () => {
  const pool = (truths, ...songs) => ({
    truths: Float32Array.from(truths),
    scores: Float32Array.from(songs.flat()),
    relevant: 1,
  });
  // ¾ · 2 + ¼ · 6 = 3 and ¾ · 5 + ¼ · 1 = 4; the third member only harms.
  expect(selectWeights({ candidates: [pool([3, 4], [2, 6, 90], [5, 1, 90])], count: 3 })).toEqual([
    0.75, 0.25, 0,
  ]);
  // Each member puts the held-out song second, and any near-even mix puts it first.
  const [first] = selectWeights({ candidates: [pool([1], [0.6, 0.6], [1, 0], [0, 1])], count: 2, k: 1 });
  expect(Math.abs(first - 0.5)).toBeLessThan(0.101);
});

test("large data is searched on some of its users, less the songs that are rarest among them", () => {
  const matrix = randomSparse(uniforms(3), 1500, 1500, () => 0.02);
  expect(chooseSample({ matrix, maxPairs: 50_000, seed: 1 })).toBeUndefined();
  const { rows, columns } = chooseSample({ matrix, maxPairs: 20_000, seed: 1 });
  const [kept, listeners] = [new Set(columns), new Int32Array(1500)];
  for (const row of rows) {
    for (const song of matrix.indices.subarray(matrix.offsets[row], matrix.offsets[row + 1]))
      listeners[song]++;
  }
  const [inside, outside] = [true, false].map((isKept) =>
    listeners.filter((_count, song) => kept.has(song) === isKept),
  );
  expect(Math.min(...inside)).toBeGreaterThanOrEqual(Math.max(...outside));
  expect(Math.abs(sum(listeners) - 20_000)).toBeLessThan(60);
  expect(sum(inside)).toBeGreaterThanOrEqual(10_000);
});

test("without a time limit, the trials and the model depend on neither the clock nor the threads", async () => {
  const table = tasteTable(60, 40);
  const options = { among: ["ease", "item-knn"] };
  const idle = await fit("auto", table, options, { threads: 2 });
  let now = 0;
  const clock = vi.spyOn(performance, "now").mockImplementation(() => (now += 3_600_000));
  const busy = await fit("auto", table, options, { threads: 1 }).finally(() => clock.mockRestore());
  const withoutTimes = ({ details }) => details.trials.map((trial) => ({ ...trial, seconds: 0 }));
  expect(withoutTimes(busy)).toEqual(withoutTimes(idle));
  expect(busy.scores(7)).toEqual(idle.scores(7));
});

test("data without counts is not searched for ways to weigh them", async () => {
  const table = tasteTable(40, 30).map((row) => row.map((count) => count && 1));
  const { details } = await fit("auto", table, { blend: false });
  const varied = new Set(details.trials.flatMap(({ options }) => Object.keys(options)));
  expect(varied).toContain("novelty");
  expect([...varied].filter((name) => name === "confidence" || name === "countPower")).toEqual([]);
});

test.each([
  ["by users", tasteTable(24, 40), {}],
  ["by songs", tasteTable(40, 24), {}],
  ["approximately", tasteTable(40, 24), { exactLimit: 0, blockSize: 12 }],
])("changing the novelty of EASE, fitted %s, equals fitting it again", async (_form, table, options) => {
  const { state, fitted, listener } = await fit("ease", table, { ...options, novelty: 0.15 });
  const { changeNovelty } = ease.searchSpace(measureProfile(fitted.feedback));
  const scores = new Float32Array(table[0].length);
  ease
    .scorer(await changeNovelty(state, fitted.feedback, 0.3, {}), fitted.feedback)
    .scoreItems(listener(3), scores);
  expectClose([...scores], (await fit("ease", table, { ...options, novelty: 0.45 })).scores(3));
});

test("models that tie on validation rows share their weight more evenly, and the others keep theirs", () => {
  const best = [0.1, 0.099, 0.098, 0.08].map((objective) => ({ objective }));
  expect(shrinkToEqual([0.6, 0, 0.3, 0.1], best)).toEqual([0.45, 0.15, 0.3, 0.1]);
});
