import { expect, test } from "vitest";
import { formatGenreEvaluation } from "../../src/workflows/text/genre/scores.js";
import { formatGenreTraining } from "../../src/workflows/text/genre/training.js";
import { compareClassifiers, tuneClassifier } from "../../src/workflows/genre.js";
import { tracks } from "../genre/tracks.js";
import { earmark, earmarkJson } from "../support/cli.js";
import { scratchFolder } from "../support/files.js";

const records = tracks({ Pop: 60, Rap: 20, Jazz: 20 }, { more: ({ x }) => ({ twin: 2 * x }) });
const csv = [Object.keys(records[0]), ...records.map(Object.values)].join("\n");

test("train saves to models/genre, where evaluate and predict agree on it", () => {
  const cwd = scratchFolder({ "tracks.csv": csv });
  const trained = earmarkJson(["genre", "train", "tracks.csv", "--target", "Rap", "--test", "tracks.csv"], {
    cwd,
  });
  expect(trained).toMatchObject({
    data: { rows: 100, skipped: {} },
    kernel: expect.any(String),
    models: [{ name: "logistic", folder: "models/genre", seconds: { fit: expect.any(Number) } }],
  });
  const { metrics } = earmarkJson(["genre", "evaluate", "models/genre", "tracks.csv"], { cwd });
  expect(metrics).toEqual(trained.models[0].metrics);
  const { stdout } = earmark(["genre", "predict", "models/genre", "tracks.csv", "--format", "csv"], { cwd });
  const [header, ...rows] = stdout.trim().split("\n");
  expect(header).toBe("id,genre,not Rap,Rap");
  expect(rows.filter((row) => row.includes(",Rap,"))).toHaveLength(
    metrics.confusion[0][1] + metrics.confusion[1][1],
  );
});

test("the text says what was dropped, which rule decided, and how the baseline did", async () => {
  const { result, models } = await compareClassifiers(records, {
    model: ["logistic", "tree"],
    explain: true,
  });
  const text = formatGenreTraining(result);
  for (const part of [
    "twin correlates with x (1.00)",
    "Decision rule:",
    "Share of row",
    "always Pop",
    "Coefficients",
    "Rules",
  ]) {
    expect(text).toContain(part);
  }
  expect(text).not.toMatch(/NaN|undefined|null/);
  expect(formatGenreEvaluation(await models[0].evaluate(records.slice(0, 5)))).toMatch(/Rap +0 +\S+ +n\/a/);
});

test("tuning prints each setting's spread, with or without test rows", async () => {
  const { result } = await tuneClassifier(records, { grid: { reg: [0.1, 1] }, holdout: 0 });
  const text = formatGenreTraining(result);
  expect(text).toMatch(/logistic +[\d.]+ ± [\d.]+.*--reg 0\.1\n/);
  expect(text).toContain("None were held out");
});

test("the labels serve the test table too, and the id column is that of both tables of features", async () => {
  const featuresOf = (rows) => rows.map(({ track_id, x, y }) => ({ x, key: track_id, y }));
  const later = tracks({ Pop: 5, Rap: 5 }, { seed: 2 });
  const { result } = await compareClassifiers(featuresOf(records), {
    test: featuresOf(later),
    labels: [...records, ...later].map(({ track_id, genre }) => ({ track_id, genre })),
    idColumn: "key",
  });
  expect(result).toMatchObject({ split: { method: "file" }, data: { rows: 100, test: { rows: 10 } } });
});
