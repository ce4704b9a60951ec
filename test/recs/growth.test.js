// A young app, and a growing one.
import { expect, test } from "vitest";
import { Random } from "../../src/compute/random.js";
import { compareRecommenders, loadRecommender, readPlays, trainRecommender } from "../../src/index.js";
import { updateRecommender } from "../../src/recs/recommender.js";
import { describeOnRealData, realData, scratchFolder } from "../support/files.js";
import { playsOf, twoCamps } from "./plays.js";

const quick = { holdout: 0, threads: 1 };
const rows = twoCamps(60);

test("a model that has outgrown its settings becomes the one that training would give, and keeps those it was given", async () => {
  const out = scratchFolder();
  await trainRecommender(playsOf(rows.slice(0, 200)), { factors: 4, out, ...quick });
  const notices = [];
  const update = (model, start, end) =>
    updateRecommender(model, playsOf(rows.slice(start, end)), {
      threads: 1,
      onNotice: (text) => notices.push(text),
    });
  const small = await update(await loadRecommender(out), 200, 240);
  const grown = await update(small.model, 240, 400);
  const again = await update(grown.model, 400, 480);
  expect([small, grown, again].map(({ summary }) => summary.method)).toEqual([
    "incremental",
    "refit",
    "incremental",
  ]);
  expect(notices).toEqual([expect.stringMatching(/grown from 200 to 400 pairs/)]);
  const fresh = await trainRecommender(playsOf(rows.slice(0, 400)), { factors: 4, ...quick });
  expect(grown.model.options).toEqual(fresh.options);
  expect(grown.model.options.reg).not.toBe(small.model.options.reg);
});

test.each([{ rules: "spark" }, { model: "auto", choice: "als factors=2 reg=0.1" }])(
  "settings that were not chosen from the data stay: %j",
  async (options) => {
    const before = await trainRecommender(playsOf(rows.slice(0, 80)), { ...options, ...quick });
    const { summary, model } = await updateRecommender(before, playsOf(rows.slice(80)), { threads: 1 });
    expect([summary.method, model.options]).toEqual(["incremental", before.options]);
  },
);

test("popular with a half-life gives trending songs to anyone, also after an update", async () => {
  const playedOn = (song, day, users) => [...users].map((user) => [user, song, 1, day * 86_400]);
  const model = await trainRecommender(
    playsOf([...playedOn("classic", 0, "abcde"), ...playedOn("hit", 30, "fg")]),
    { model: "popular", halfLife: 3, ...quick },
  );
  const updated = await model.update(playsOf(playedOn("newer", 60, "h")), { threads: 1 });
  for (const query of [{ user: "stranger" }, { history: [] }]) {
    expect(model.recommend(query)[0]).toMatchObject({ item: "hit", score: 2 });
    expect(model.explain(query, "hit").score).toBe(2);
    expect(updated.recommend(query).map(({ item }) => item)).toEqual(["newer", "hit", "classic"]);
  }
  expect(model.findSongs("classic")[0].listeners).toBe(5);
});

describeOnRealData("a young app", () => {
  test.each([
    ["lastfm-train.tsv", 1.2],
    ["movielens-train.csv", 1],
  ])("with 200 users of ten songs from %s, the default beats the popular list", async (file, factor) => {
    const { user, item, value } = await readPlays(realData("splits", file));
    const counts = new Int32Array(200);
    const [train, held] = [[], []];
    for (const row of new Random(1).shuffle([...user.keys()].filter((at) => user[at] < 200)))
      (counts[user[row]]++ < 10 ? train : held).push([user[row], item[row], value[row]]);
    const { result } = await compareRecommenders(playsOf(train), { test: playsOf(held), threads: 1 });
    expect(result.models[0].metrics["ndcg@10"]).toBeGreaterThan(factor * result.baseline.metrics["ndcg@10"]);
  });
});
