import { readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { loadRecommender } from "../../../src/recs/recommender.js";
import { exportModel } from "../../../src/workflows/export.js";
import { trainClassifier } from "../../../src/workflows/genre.js";
import { loadModel } from "../../../src/workflows/load-model.js";
import { trainRecommender } from "../../../src/workflows/recs.js";
import { scratchFolder } from "../../support/files.js";
import { styleOf, world } from "./world.js";

const { plays, test: unplayedPlays, features, items } = world();
const small = { factors: 4, iterations: 5, holdout: 0 };
const jazzFan = { user: "u1" };
const kindsOf = (songs) => [...new Set(songs.map(({ item }) => `${item[0]} ${styleOf(item)}`))];
let model;

async function collected(batches) {
  const rows = [];
  for await (const batch of batches) rows.push(...batch);
  return rows;
}

beforeAll(async () => {
  const labelled = features.map((row) => ({ ...row, genre: styleOf(row.id) }));
  const genresFrom = await trainClassifier(labelled, { model: "tree", holdout: 0 });
  const named = items.map((row) => ({ ...row, genre: row.item === "s1" ? "bebop" : "" }));
  model = await trainRecommender(plays, { ...small, features, items: named, genresFrom });
});

test("only a list that asks for unplayed songs has them, marked as audio", () => {
  expect([model.itemCount, model.unplayedCount]).toEqual([200, 60]);
  expect(kindsOf(model.recommend(jazzFan))).toEqual(["s jazz"]);
  for (const who of [jazzFan, { history: ["s1", "s5", "n0"] }]) {
    const songs = model.recommend(who, { new: true });
    expect(kindsOf(songs)).toEqual(["n jazz"]);
    expect(songs[0]).toMatchObject({ source: "audio", title: `Song ${songs[0].item}` });
  }
  expect(model.recommend({ user: "stranger" }, { new: true, k: 99 })).toHaveLength(60);
});

test("a share of them is spread through an ordinary list, under one cap for each artist", async () => {
  const mixed = model.recommend(jazzFan, { newShare: 0.25, k: 8 });
  expect(mixed.map(({ source }) => source[0]).join("")).toBe("mammmamm");
  const rows = await collected(model.recommendInBatches(["u1"], { newShare: 0.25, k: 8 }));
  expect(rows).toMatchObject(mixed);
  const artists = model.recommend(jazzFan, { newShare: 0.5, maxPerArtist: 1 }).map(({ artist }) => artist);
  expect(new Set(artists).size).toBe(10);
  expect(() => model.recommend(jazzFan, { new: true, newShare: 0.5 })).toThrow(/Leave one out/);
});

test("an unplayed song has similar songs, an audience, a score and an explanation", async () => {
  expect(kindsOf(model.similar({ item: "n1" }))).toEqual(["s jazz"]);
  const alike = model.similar({ item: "n1" }, { new: true, k: 14 });
  expect(kindsOf(alike)).toEqual(["n jazz"]);
  expect(alike.map(({ item }) => item)).not.toContain("n1");
  const audience = model.audience("n1");
  expect(audience.map(({ user }) => styleOf(user))).toEqual(Array(10).fill("jazz"));
  expect(await collected(model.audienceInBatches(["n1"]))).toMatchObject(audience);
  const [{ user, score }] = audience;
  expect(model.predict({ user }, "n1")).toBeCloseTo(score, 5);
  expect((await collected(model.predictInBatches([{ user, item: "n1" }])))[0].score).toBeCloseTo(score, 5);
  const explanation = model.explain({ user }, "n1", { k: 200 });
  expect(explanation.source).toBe("audio");
  expect(explanation.rest).toBeCloseTo(0, 3);
});

test("a saved model takes a new song, and places it as training would have", async () => {
  const folder = join(scratchFolder(), "model");
  await model.save(folder);
  const loaded = await loadRecommender(folder);
  expect(loaded.recommend(jazzFan, { new: true })).toEqual(model.recommend(jazzFan, { new: true }));
  const twin = { ...features.find(({ id }) => id === "n1"), id: "twin" };
  const notices = [];
  const grown = await loaded.withSongs([features[0], twin], { onNotice: (notice) => notices.push(notice) });
  expect([loaded.unplayedCount, grown.unplayedCount]).toEqual([60, 61]);
  expect(notices.join()).toMatch(/Left out 1 song/);
  grown
    .factorsOf({ item: "twin" })
    .forEach((value, at) => expect(value).toBeCloseTo(model.factorsOf({ item: "n1" })[at], 4));
  await expect(loaded.withSongs([{ id: "x", hum: 1.5, hiss: 2.5 }])).rejects.toThrow(/"tempo"/);
  expect((await loaded.evaluate(unplayedPlays)).unplayed.metrics.auroc).toBeGreaterThan(0.85);
});

test("predicted genres are marked, never replace known ones, and serve filters and profiles", async () => {
  const rap = model.recommend(jazzFan, { new: true, genre: "rap" });
  expect(kindsOf(rap)).toEqual(["n rap"]);
  expect(rap[0]).toMatchObject({ genres: "rap", genreSource: "predicted" });
  const history = ["s1", "s5", "s9", "s13"];
  expect(model.genreProfile({ history })).toEqual([
    { genre: "jazz", share: 0.75, songs: 3, predicted: 3 },
    { genre: "bebop", share: 0.25, songs: 1, predicted: 0 },
  ]);
  const corrected = await model.withItems([{ item: "s5", title: "Five", genre: "jazz" }]);
  expect(corrected.genreProfile({ history })[0]).toMatchObject({ songs: 3, predicted: 2 });
});

test("an export holds the unplayed songs too, unless told not to", async () => {
  const out = join(scratchFolder(), "web");
  await exportModel(model, { to: "tfjs", out, playedOnly: true });
  expect(JSON.parse(readFileSync(join(out, "earmark.json"), "utf8")).items).toHaveLength(200);
  // Spark's form holds factors alone.
  const factored = await trainRecommender(plays, { ...small, features, catalogue: false });
  await exportModel(factored, { to: "spark", out });
  expect((await loadModel(out)).predict(jazzFan, "n1")).toBeCloseTo(factored.predict(jazzFan, "n1"), 5);
});

test("a model without features says how to get unplayed songs", async () => {
  const plain = await trainRecommender(plays, small);
  expect(() => plain.recommend(jazzFan, { new: true })).toThrow(/`features`/);
  await expect(plain.withSongs(features)).rejects.toThrow(/`features`/);
});

test("a model of one genre against the rest names only the songs of that genre", async () => {
  const labelled = features.map((row) => ({ ...row, genre: styleOf(row.id) }));
  const genresFrom = await trainClassifier(labelled, {
    model: "tree",
    target: "jazz",
    balance: "none",
    holdout: 0,
  });
  const named = await trainRecommender(plays, { ...small, features, genresFrom });
  const songs = named.recommend({ user: "stranger" }, { new: true, k: 99 });
  const names = songs.map(
    ({ item, genres, genreSource }) => `${styleOf(item) === "jazz"} ${genres} ${genreSource}`,
  );
  expect(new Set(names)).toEqual(new Set(["true jazz predicted", "false undefined undefined"]));
});
