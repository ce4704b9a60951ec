// What every genre model must do, whatever it is given.
import { describe, expect, test } from "vitest";
import { InputError } from "../../src/core/errors.js";
import { loadClassifier } from "../../src/genre/classifier.js";
import { genreModels } from "../../src/genre/models/table.js";
import { trainClassifier } from "../../src/workflows/genre.js";
import { scratchFolder } from "../support/files.js";
import { tracks } from "./tracks.js";

const quick = {
  "local forest": { trees: 10, minLeaf: 1 },
  "local boosting": { iterations: 15 },
  "local mlp": { hidden: 8, iterations: 20, learningRate: 0.03 },
  "mljs logistic": { iterations: 50 },
  "mljs forest": { trees: 3 },
};
const blend = { model: "auto", choice: "logistic + boosting iterations=5" };
const models = [
  ...Object.entries(genreModels).flatMap(([engine, kinds]) =>
    kinds.map(({ name }) => [`${engine} ${name}`, { engine, model: name, ...quick[`${engine} ${name}`] }]),
  ),
  ["a blend", blend],
];

const pair = (more, size = 15) => tracks({ Pop: size, Rap: size }, { more });
const degenerate = {
  "two rows": tracks({ Pop: 1, Rap: 1 }),
  "a class with one row": tracks({ Pop: 15, Rap: 15, Jazz: 1 }),
  "one-hot and constant columns": pair((_, at) => ({ even: 1 - (at % 2), odd: at % 2, flat: 3, zero: 0 })),
  "values from 1e-9 to 1e15": pair(({ x, y }, at) => ({
    x: x * 1e-9,
    y: y * 1e15,
    noise: at % 2 ? 1e-9 : 1e15,
  })),
  "missing and infinite values": pair(({ x }, at) => ({
    x: [null, NaN, Infinity, -Infinity][at] ?? x,
    y: at % 2 ? null : at,
  })),
  "more columns than rows": pair(
    (_, __, random) => Object.fromEntries(Array.from({ length: 30 }, (___, j) => [`f${j}`, random.normal()])),
    3,
  ),
  "the same row in both classes": pair((_, at) => ({ x: at % 2, y: 0, noise: 0 })),
};

function expectSound(predictions, classes) {
  expect(predictions.length).toBeGreaterThan(0);
  for (const { genre, probabilities } of predictions) {
    const values = Object.values(probabilities);
    expect(classes).toContain(genre);
    expect(values.every((value) => value >= 0)).toBe(true);
    expect(values.reduce((a, b) => a + b)).toBeCloseTo(1, 9);
  }
}

describe.each(models)("%s", (_, options) => {
  const train = (records, more) =>
    trainClassifier(records, { ...options, holdout: 0, maxCorrelation: 1, ...more });

  test.each(Object.keys(degenerate))("gives finite probabilities on %s", async (name) => {
    const records = degenerate[name];
    const model = await train(records);
    const extremes = [3e38, -3e38, null].map((value, at) => ({
      ...records[0],
      track_id: `X${at}`,
      x: value,
      y: value,
    }));
    expectSound(await model.predict([...records, ...extremes]), model.classes);
  });

  test("separates separable classes, and counts a test genre that it never saw", async () => {
    const test = tracks({ Pop: 5, Rap: 5, Jazz: 5, Polka: 2 }, { gap: 50, seed: 2 });
    const model = await train(tracks({ Pop: 30, Rap: 30, Jazz: 30 }, { gap: 50 }), { exclude: ["noise"] });
    const { metrics, data } = await model.evaluate(test);
    expect(metrics.accuracy).toBeGreaterThan(0.9);
    expect(Number.isFinite(metrics.logLoss)).toBe(true);
    expect(data).toMatchObject({ rows: 15, skipped: { "genre not seen in training": 2 } });
  });

  test("refuses one class, and columns that never vary", async () => {
    await expect(train(tracks({ Pop: 9 }))).rejects.toThrow(/needs two genres.*only "Pop"/);
    await expect(train(pair(() => ({ x: 1, y: 1, noise: 1 })))).rejects.toThrow(InputError);
  });

  test("is the same at any thread count, after saving, and in any column order", async () => {
    const records = tracks({ Pop: 40, Rap: 12, Jazz: 20 });
    const model = await train(records, { balance: "hybrid", threads: 1 });
    const expected = await model.predict(records);
    expect(await (await train(records, { balance: "hybrid", threads: 3 })).predict(records)).toEqual(
      expected,
    );

    const folder = scratchFolder();
    await model.save(folder);
    const loaded = await loadClassifier(folder);
    expect({ ...loaded }).toEqual({ ...model });
    const reordered = records.map(({ track_id, x, y, noise }) => ({ track_id, noise, extra: 1.5, y, x }));
    expect(await loaded.predict(reordered)).toEqual(expected);
    const lacking = records.map(({ track_id, x, noise }) => ({ track_id, x, noise }));
    await expect(loaded.predict(lacking)).rejects.toThrow(/no numeric column named "y"/);
  });

  test("stops on a signal", async () => {
    await expect(train(pair(), { signal: AbortSignal.abort(new Error("enough")) })).rejects.toThrow("enough");
  });
});
