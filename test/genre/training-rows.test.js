import fc from "fast-check";
import { expect, test } from "vitest";
import { formatGenreEvaluation } from "../../src/workflows/text/genre/scores.js";
import { formatClassifier, formatRecommender } from "../../src/workflows/text/inspect/model.js";
import { formatRecsTraining } from "../../src/workflows/text/recs/training.js";
import { compareClassifiers, compareRecommenders, inspect, loadClassifier } from "../../src/index.js";
import { trainClassifier, trainRecommender } from "../../src/index.js";
import { scratchFolder } from "../support/files.js";
import { savedPath } from "../support/saved-models.js";
import { tracks } from "./tracks.js";

const SIZES = { Pop: 80, Rap: 60, Jazz: 60 };
const records = tracks(SIZES, { gap: 1, more: (_, at) => ({ rare: at % 3 ? 0 : at % 2 ? null : at }) });
const others = tracks(SIZES, { gap: 1, seed: 2, more: () => ({ rare: 0 }) });
const { result, models } = await compareClassifiers(records, { model: "forest", trees: 20 });
const [forest] = models;
const whole = await trainClassifier(records, { holdout: 0 });
const toCsv = (rows) => [Object.keys(rows[0]), ...rows.map(Object.values)].join("\n");

test("on its own table, a model counts its training rows and gives its held-out scores", async () => {
  const evaluation = await forest.evaluate(records, { explain: true });
  expect(evaluation.trainingRows).toBe(160);
  expect(evaluation.withoutTrainingRows).toMatchObject({ rows: 40, metrics: result.models[0].metrics });
  expect(evaluation.metrics.accuracy).toBeGreaterThan(forest.metrics.accuracy + 0.2);
  expect(evaluation.warnings).toMatchObject([{ kind: "training rows", isHandled: false }]);
  expect(formatGenreEvaluation(evaluation)).toMatch(
    /Warning: The model was trained on 160 of these 200 rows/,
  );

  const trained = await compareClassifiers(records, { model: "forest", trees: 20, explain: true });
  expect(evaluation.importance).toEqual(trained.result.models[0].importance);
});

test("any mix of old and new rows is counted, whatever their order, ids and labels", async () => {
  const mixes = [fc.shuffledSubarray(records), fc.subarray(others, { minLength: 1 }), fc.boolean()];
  await fc.assert(
    fc.asyncProperty(...mixes, async (old, fresh, isRenamed) => {
      const changed = old.map((row) => ({
        ...row,
        genre: "Rap",
        rare: row.rare === 0 ? -0 : row.rare,
        track_id: isRenamed ? `copy of ${row.track_id}` : row.track_id,
      }));
      const { trainingRows, warnings } = await whole.evaluate([...fresh, ...changed]);
      expect([trainingRows, warnings.length]).toEqual([old.length, Math.sign(old.length)]);
    }),
    { seed: 1, numRuns: 15 },
  );
});

test("rows that are equal only because the features are coarse are not training rows", async () => {
  const round = (rows) =>
    rows.map(({ track_id, x, y, genre }) => ({ track_id, x: Math.round(x), y: Math.round(y), genre }));
  const model = await trainClassifier(round(records), { holdout: 0 });
  expect(await model.evaluate(round(others))).toMatchObject({ trainingRows: 0, warnings: [] });
  expect(await model.evaluate(round([...others, ...records]))).toMatchObject({ trainingRows: 200 });
});

test("with no new row there is no score without the old ones", async () => {
  const evaluation = await whole.evaluate(records);
  expect(evaluation.warnings[0].message).toMatch(/trained on every row here \(200\)/);
  expect(evaluation.withoutTrainingRows).toBeUndefined();
});

test("a test table that repeats training rows under other ids is scored without them too", async () => {
  const copies = records.slice(0, 30).map((row) => ({ ...row, track_id: `copy of ${row.track_id}` }));
  const { result: mixed } = await compareClassifiers(records, { test: [...copies, ...others] });
  expect(mixed.warnings.map(({ kind }) => kind)).toContain("training rows");
  expect(mixed.models[0].withoutTrainingRows.metrics).toEqual((await whole.evaluate(others)).metrics);
});

test("a model of an earlier release says that it cannot tell", async () => {
  const old = await loadClassifier(savedPath("genre-forest"));
  const evaluation = await old.evaluate([{ tempo: 90, brightness: 1, genre: "Jazz" }]);
  expect(evaluation).toMatchObject({ trainingRows: null, warnings: [{ kind: "unknown training rows" }] });
  expect(formatClassifier(await inspect(savedPath("genre-forest")))).toContain("less any that were held out");
});

test("inspect gives the rows that trained a classifier, and warns of them in the features", async () => {
  const folder = scratchFolder({ "tracks.csv": toCsv(records) });
  await forest.save(`${folder}/model`);
  const details = await inspect(`${folder}/model`, { features: `${folder}/tracks.csv` });
  expect(details).toMatchObject({ data: { rows: 200, trainingRows: 160 }, trainingRows: 160 });
  expect(formatClassifier(details)).toMatch(/Trained on 160 of the 200 rows.*Warning: .* 160 of these 200/s);
});

test("inspect tells the users that trained a recommender from those that it only answers for", async () => {
  const plays = Array.from({ length: 45 }, (_, at) => ({
    user: at < 40 ? `u${at % 8}` : `brief${at}`,
    item: `s${at % 7}`,
  }));
  const out = `${scratchFolder()}/model`;
  await trainRecommender(plays, { model: "popular", minSongs: 2, holdout: 0, out });
  expect(formatRecommender(await inspect(out))).toMatch(/13 users.*trained on 8 users\. .* 5 others/s);
});

test("training with features speaks of no test table where none was given", async () => {
  const plays = records.map(({ track_id: item }, at) => ({ user: `u${Math.floor(at / 10)}`, item }));
  const options = { features: records, factors: 2, iterations: 1, alpha: 1, reg: 1, confidence: "linear" };
  const text = formatRecsTraining((await compareRecommenders(plays, options)).result);
  expect(text).toContain("No held-out song has another listener");
  expect(text).not.toContain("test table");
});
