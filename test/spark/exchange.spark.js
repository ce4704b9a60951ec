import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { beforeAll, expect, test } from "vitest";
import { exportModel, loadModel, trainRecommender } from "../../dist/index.js";
import { SETTINGS } from "./cluster.js";
import { asCsv, ratings } from "./ratings.js";
import { suiteFolder } from "./support.js";

const folder = suiteFolder();
const [plays, sparkFolder, answersPath] = ["ratings.csv", "spark", "answers.json"].map((name) =>
  join(folder, name),
);
const models = {};
let answers;

beforeAll(async () => {
  writeFileSync(plays, asCsv(ratings()));
  models.plays = await trainRecommender(ratings("é'"), { factors: 7, holdout: 0 });
  models.biases = await trainRecommender(ratings(), { explicit: true, factors: 4, holdout: 0 });
  for (const [name, model] of Object.entries(models))
    await exportModel(model, { to: "spark", out: join(folder, name) });
  const peer = fileURLToPath(new URL("als_peer.py", import.meta.url));
  const settings = SETTINGS.flatMap((setting) => ["--conf", setting]);
  const exports = Object.keys(models).map((name) => join(folder, name));
  execFileSync(
    "spark-submit",
    ["--master", "local[2]", ...settings, peer, plays, sparkFolder, answersPath, ...exports],
    {
      stdio: "pipe",
      maxBuffer: 2 ** 28,
    },
  );
  answers = JSON.parse(readFileSync(answersPath, "utf8"));
});

function largestGap(model, rows, clip = (score) => score) {
  expect(rows.length).toBeGreaterThan(500);
  return rows.reduce(
    (gap, [user, item, score]) => Math.max(gap, Math.abs(model.predict({ user }, item) - clip(score))),
    0,
  );
}

test("a model that Spark saved predicts here what Spark predicts", async () => {
  const gap = largestGap(await loadModel(sparkFolder), answers[sparkFolder]);
  console.log(`largest gap from Spark's own predictions: ${gap.toExponential(1)}`);
  expect(gap).toBeLessThan(1e-5);
});

test("given its plays and regParam, it folds a history in to Spark's own factors", async () => {
  const model = await loadModel(sparkFolder, { trainedOn: plays, explicit: true, reg: 0.05 });
  const history = ratings().flatMap(({ user, item, rating }) =>
    user === "3" ? [{ item, value: rating }] : [],
  );
  const folded = model.factorsOf({ history });
  model.factorsOf({ user: "3" }).forEach((factor, at) => expect(folded[at]).toBeCloseTo(factor, 3));
});

test("ALSModel.load reads an export, and predicts what Earmark predicts", () => {
  expect(largestGap(models.plays, answers[join(folder, "plays")])).toBeLessThan(1e-5);
  const toScale = (score) => Math.min(5, Math.max(1, score));
  expect(largestGap(models.biases, answers[join(folder, "biases")], toScale)).toBeLessThan(1e-5);
});
