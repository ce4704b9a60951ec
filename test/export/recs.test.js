import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { getEngine } from "../../src/recs/recommender.js";
import { exportModel } from "../../src/workflows/export.js";
import { trainRecommender } from "../../src/workflows/recs.js";
import { world } from "../recs/unplayed/world.js";
import { scratchFolder } from "../support/files.js";
import { earmarkList, expectSameList, generatedPlays } from "./recommenders.js";
import { backends, loadGraph, readJson, recommend, tf, useBackend } from "./support.js";

async function exported({ plays, ...options }, content) {
  const table = plays ?? generatedPlays({ explicit: options.explicit });
  const recommender = await trainRecommender(table, { holdout: 0, threads: 1, ...options });
  const { folder } = await exportModel(recommender, {
    to: "tfjs",
    out: scratchFolder(),
    threads: 1,
    ...content,
  });
  return { recommender, folder, about: readJson(folder, "earmark.json") };
}

async function expectSameLists({ recommender, folder, about }, requests) {
  for (const backend of backends) {
    await useBackend(backend);
    const model = loadGraph(folder);
    for (const request of requests) {
      expectSameList(
        recommend(tf, model, request),
        earmarkList(recommender, about, request),
        about,
        request.k,
      );
    }
    model.dispose();
  }
}

const als = { factors: 5, iterations: 3 };

describe("a recommender in TensorFlow.js", () => {
  it.each([
    ["als", als],
    ["als, too many factors to eliminate", { ...als, factors: 80 }],
    ["als, one factor", { ...als, factors: 1, confidence: "binary" }],
    ["als, bm25", { ...als, confidence: "bm25", regExponent: 0.5 }],
    ["als, Spark's rules", { ...als, rules: "spark" }],
    ["als, implicit's rules on binary data", { ...als, rules: "implicit", alpha: 5, binary: true }],
    ["als, non-negative", { ...als, nonnegative: true }],
    ["als, ratings", { ...als, explicit: true, reg: 1 }],
    ["als, non-negative ratings", { ...als, explicit: true, nonnegative: true, reg: 1 }],
    ["als, counts as ratings", { ...als, rules: "spark", scaleTo: [1, 5] }],
    ["ease", { model: "ease", countPower: 1 }],
    ["ease, fewer users than songs", { model: "ease", plays: generatedPlays({ users: 20 }) }],
    ["ease, approximate", { model: "ease", exactLimit: 0, blockSize: 10 }],
    ["item-knn", { model: "item-knn", neighbours: 8 }],
    ["item-knn, ratings", { model: "item-knn", explicit: true }],
    ["next", { model: "next", context: 3 }],
    ["popular", { model: "popular" }],
    ["popular, ratings", { model: "popular", explicit: true }],
    ["auto, one model", { model: "auto", choice: "item-knn" }],
    ["a blend", { model: "auto", choice: "0.5 als factors=4 iterations=2 + 0.3 ease + 0.2 item-knn" }],
    [
      "a blend of ratings",
      { model: "auto", explicit: true, choice: "0.6 als factors=4 iterations=2 + 0.4 item-knn" },
    ],
  ])("gives Earmark's lists: %s", async (_name, options) => {
    const result = await exported(options);
    const everything = result.about.items.map((_, song) => song);
    await expectSameLists(result, [
      { history: [7], values: [4] },
      { history: [30, 0, 12, 5, 21, 9], values: [5, 1, 0, 3, -2, 2.5], k: 1000 },
      { history: [], values: [] },
      { history: [0, 1], values: [0, 0], k: 3 },
      { history: everything, values: everything.map(() => 1) },
    ]);
  });

  it.each([{}, { explicit: true, reg: 1 }])(
    "gives Earmark's lists of unplayed songs: %j",
    async (options) => {
      const { plays, features } = world();
      const rated = plays.map((row, at) => ({ ...row, rating: 1 + (at % 5) }));
      const result = await exported({ ...als, ...options, plays: rated, features });
      const { recommender, folder, about } = result;
      expect([about.items.length, about.playedItems]).toEqual([260, 200]);
      const requests = [[3, 7], [], [3, 200, 259], [201]].map((history) => ({
        history,
        values: history.map(() => 4),
        k: 100,
      }));
      await expectSameLists(result, requests);
      for (const backend of backends) {
        await useBackend(backend);
        for (const request of requests) {
          const history = request.history.map((song) => ({ item: about.items[song], value: 4 }));
          const actual = recommend(tf, loadGraph(folder), { ...request, outputs: ["newItems", "newScores"] });
          expectSameList(actual, recommender.recommend({ history }, { new: true, k: 100 }), about, 100);
        }
      }
    },
  );

  it("breaks ties as Earmark does", async () => {
    const { recommender, folder, about } = await exported({ model: "item-knn", neighbours: 2 });
    const request = { history: [3], values: [1], k: 40 };
    const expected = earmarkList(recommender, about, request).slice(0, 40);
    for (const backend of backends) {
      await useBackend(backend);
      const { items } = recommend(tf, loadGraph(folder), request);
      expect(items.map((song) => about.items[song])).toEqual(expected.map(({ item }) => item));
    }
  });

  it("holds nothing of its users unless asked, and then answers for them", async () => {
    const mentionsUsers = ({ folder, recommender }) => {
      const { buffer, byteOffset } = getEngine(recommender).state.model.users;
      const traces = [Buffer.from("listener-1"), Buffer.from(buffer, byteOffset, 4 * als.factors)];
      const files = readdirSync(folder).filter((name) => name.includes("."));
      return traces.map((trace) => files.some((name) => readFileSync(join(folder, name)).includes(trace)));
    };
    expect(mentionsUsers(await exported(als))).toEqual([false, false]);
    const result = await exported(als, { users: true });
    expect(mentionsUsers(result)).toEqual([true, true]);

    const { about } = result;
    const heard = generatedPlays().filter(({ user }) => user === about.users[4]);
    const history = [...new Set(heard.map(({ item }) => about.items.indexOf(item)))];
    const values = history.map(() => 1);
    await expectSameLists(result, [
      { history, values, user: 4 },
      { history, values, user: -1 },
    ]);
  });

  it.each([
    [{ model: "user-knn" }, {}, /histories, which an export never holds\. Train als or item-knn/],
    [
      { model: "auto", choice: "1 user-knn + 1 popular" },
      {},
      /Train auto with `among: \["als", "item-knn"\]`/,
    ],
    [{ model: "item-knn" }, { users: true }, /users needs an als model/],
    [{ ...als, explicit: true, reg: 0 }, {}, /`reg: 0\.01` or more/],
    [als, { to: "mljs" }, /mljs has no form for a recommender\. Export it with `to: "tfjs"`/],
  ])("refuses %j with %j", async (options, content, message) => {
    await expect(exported(options, content)).rejects.toThrow(message);
  });

  it("refuses exact EASE with too many songs for a page", async () => {
    const plays = Array.from({ length: 12_000 }, (_, song) => ({ user: `u${song % 3}`, item: `s${song}` }));
    await expect(exported({ model: "ease", plays })).rejects.toThrow(
      /12,000 songs take 576\.0 MB.*`exactLimit: 0`/,
    );
  });
});
