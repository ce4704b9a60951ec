import { join } from "node:path";
import { parquetWriteFile } from "hyparquet-writer";
import { beforeAll, describe, expect, test } from "vitest";
import { readSortedRows } from "../../dist/spark/parquet.js";
import { compareRecommenders, exportModel, loadRecommender } from "../../dist/index.js";
import {
  differences,
  inOneJvm,
  isWithinSeedNoise,
  onCluster,
  readCells,
  splitNamed,
  suiteFolder,
} from "./support.js";

const folder = suiteFolder();

async function localRuns(train, options) {
  const results = [];
  for (let seed = 1; seed <= 20; seed++) {
    results.push(
      (await compareRecommenders(train, { ...options, rules: "spark", seed, sampleUsers: 0 })).result,
    );
  }
  return results;
}

describe.each([
  { name: "lastfm", options: {}, key: "ndcg@10" },
  { name: "movielens", options: { explicit: true }, key: "rmse" },
])("$name on the cluster", ({ name, options, key }) => {
  const { train, test: held } = splitNamed(name, folder);
  const [out, recommendAll] = [join(folder, name), join(folder, `${name}-lists`)];
  const progress = [];
  let result, model, local;

  beforeAll(async () => {
    const outputs = { out, recommendAll, onProgress: (report) => progress.push(report) };
    ({ result } = await compareRecommenders(`file://${train}`, {
      ...onCluster,
      ...options,
      test: held,
      ...outputs,
    }));
    model = await loadRecommender(out);
    local = await localRuns(train, { ...options, test: held });
  });

  test("scores within seed noise of the local engine under the same rules", () => {
    const [own, others] = [result.models[0].metrics[key], local.map(({ models }) => models[0].metrics[key])];
    console.log(`${name} ${key}: Spark ${own.toFixed(4)}, local ${others.map((each) => each.toFixed(4))}`);
    // Each engine draws its own random start. Twenty seeds measure that noise well enough to need no floor.
    expect(isWithinSeedNoise(own, others, { deviations: 3 })).toBe(true);
  });

  test("counts the data as the local engine does", () => {
    const counts = ({ data: { rows, users, items, pairs, skipped, beforeFilter }, evaluation, split }) => ({
      ...{ rows, users, items, pairs, skipped, evaluation, split },
      spread: beforeFilter.songsPerUser,
    });
    expect(counts(result)).toEqual(counts(local[0]));
    expect(result.models[0].options).toEqual({ ...local[0].models[0].options, engine: "spark" });
  });

  test("reports every metric and interval that the saved model gets here", async () => {
    const here = await model.evaluate(held);
    const scores = ({ metrics: { confusion: _, ...metrics }, intervals }) => ({ metrics, intervals });
    expect(differences(scores(result.models[0]), scores(here), 5e-4)).toEqual([]);
    expect(differences(result.models[0].metrics.confusion, here.metrics.confusion, 2)).toEqual([]);
    expect(differences(scores(result.baseline), scores(here.baseline), 3e-3)).toEqual([]);
  });

  test("keeps heard songs out of the model's lists and the cluster's", async () => {
    const lists = await readSortedRows(recommendAll, ["user", "rank", "item", "score"], {});
    lists.sort((a, b) => (a.user === b.user ? Number(a.rank - b.rank) : a.user < b.user ? -1 : 1));
    const rows = lists.map(({ user, item, score }) => [user, item, score]);
    expect(rows).toHaveLength(10 * result.data.users);
    const plays = readCells(train);
    const heard = new Set(plays.map(([user, item]) => `${user} ${item}`));
    expect(rows.filter(([user, item]) => heard.has(`${user} ${item}`))).toEqual([]);
    for (let at = 0; at < rows.length; at += 500) {
      const scores = model.recommend({ user: rows[at][0] }).map(({ score }) => score);
      expect(
        differences(
          scores,
          rows.slice(at, at + 10).map(([, , score]) => score),
          1e-5,
        ),
      ).toEqual([]);
    }
  });

  test("folds a user's history back in to Spark's own factors for them", async () => {
    const [user] = model.users();
    const rows = readCells(train);
    const history = rows
      .filter(([id]) => id === user)
      .map(([, item, value]) => ({ item, value: Number(value) }));
    expect(differences([...model.factorsOf({ history })], [...model.factorsOf({ user })], 2e-3)).toEqual([]);
  });

  test("shows progress, and exports to TF.js with no Spark", async () => {
    expect(progress.some(({ step, done }) => step === "Spark: fitting als" && done > 0)).toBe(true);
    const { files } = await exportModel(out, { to: "tfjs", out: `${out}-tfjs` });
    expect(files.map((file) => file.name)).toContain("model.json");
  });
});

test("Parquet, cleaning, a hold-out, non-negative factors and no history", async () => {
  const path = join(folder, "plays.parquet");
  const column = (name, type, compute) => ({
    name,
    type,
    data: Array.from({ length: 3000 }, (_, n) => compute(n)),
  });
  const columnData = [
    column("user_id", "STRING", (n) => `u'${(n % 97) % (20 + (n % 41))}`),
    column("song_id", "STRING", (n) => `s${(n * n) % 211}`),
    column("plays", "INT64", (n) => BigInt(1 + (n % 7))),
  ];
  parquetWriteFile({ filename: path, columnData });
  const options = {
    minSongs: 25,
    minListeners: 18,
    nonnegative: true,
    factors: 3,
    iterations: 2,
    confidence: "log",
  };
  const notices = [];
  const onNotice = (notice) => notices.push(notice);
  const { result, models } = await compareRecommenders(path, {
    ...inOneJvm,
    ...options,
    history: false,
    onNotice,
  });
  const local = (await compareRecommenders(path, { ...options, rules: "spark" })).result;

  const counts = ({ data: { rows, skipped, users, items, pairs }, split }) => ({
    rows,
    skipped,
    users,
    items,
    pairs,
    split,
  });
  expect(Object.keys(local.data.skipped)).toHaveLength(2);
  expect(counts(result)).toEqual(counts(local));
  expect(result.models[0].seconds.refit).toBeGreaterThan(0);
  const [model] = models;
  const factors = [...model.items()].flatMap((item) => [...model.factorsOf({ item })]);
  expect(factors.every((factor) => factor >= 0) && factors.some((factor) => factor > 0)).toBe(true);
  expect(model.recommend({ user: result.models[0].samples[0].user }, { k: 1000 })).toHaveLength(
    model.itemCount,
  );
  expect(notices.join()).toMatch(/holds no history/);
});
