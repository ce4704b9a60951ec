import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { getEngine } from "../../src/recs/recommender.js";
import { exportModel, loadRecommender } from "../../src/index.js";
import { scratchFolder } from "../support/files.js";
import { world } from "../recs/unplayed/world.js";
import {
  als,
  earmarkList,
  expectSameList,
  exported,
  generatedPlays,
  graphRecommenders,
  hardRequests,
} from "./recommenders.js";
import { backends, loadGraph, recommend, tf, useBackend } from "./support.js";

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

describe("a recommender in TensorFlow.js", () => {
  it.each(graphRecommenders)("gives Earmark's lists: %s", async (_name, options) => {
    const result = await exported(options);
    await expectSameLists(result, hardRequests(result.about));
  });

  it.each([
    [{}, false],
    [{ explicit: true, reg: 1 }, false],
    [{}, true],
  ])("gives Earmark's lists of unplayed songs: %j, with artists: %s", async (options, hasArtists) => {
    const { plays, features, items } = world();
    // With artists, the last songs have no features and so are not placed.
    const known = hasArtists ? { items, features: features.slice(0, 240) } : { features };
    const rated = plays.map((row, at) => ({ ...row, rating: 1 + (at % 5) }));
    const result = await exported({ ...als, ...options, plays: rated, ...known });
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
        expectSameList(
          actual,
          recommender.recommend({ history }, { new: true, k: 100, balance: false }),
          about,
          100,
        );
      }
    }
  });

  it("holds no removed song, in any format", async () => {
    const removed = ["song-3", "song-41"];
    const result = await exported({
      ...als,
      removed,
      items: removed.map((id) => ({ id, title: `Tune ${id}` })),
    });
    expect(JSON.stringify(result.about)).not.toMatch(/song-(3|41)"/);
    const known = result.about.items.findIndex(Boolean);
    await expectSameLists(
      result,
      [[known], []].map((history) => ({ history, values: history.map(() => 2), k: 99 })),
    );
    const { folder } = await exportModel(result.recommender, { to: "spark", out: scratchFolder() });
    expect([...(await loadRecommender(folder)).items()].sort()).toEqual(
      [...result.recommender.items()].sort(),
    );
  });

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
