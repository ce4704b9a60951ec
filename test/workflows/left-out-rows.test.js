// A call whose result has no count of skipped rows says what it left out.
import { expect, test } from "vitest";
import { exportModel, loadModel, trainClassifier, trainRecommender } from "../../src/index.js";
import { tracks } from "../genre/tracks.js";
import { world } from "../recs/unplayed/world.js";
import { collect } from "../recs/plays.js";
import { scratchFile, scratchFolder } from "../support/files.js";

const { plays, features } = world();
const small = { factors: 3, iterations: 2, holdout: 0 };

async function leftOutBy(call) {
  const notices = [];
  await call({ onNotice: (text) => notices.push(text) });
  return notices.filter((text) => text.startsWith("Left out rows")).join();
}

test("predicting genres", async () => {
  const rows = tracks({ Pop: 10, Rap: 10 });
  const model = await trainClassifier(rows, { holdout: 0 });
  expect(await leftOutBy((control) => model.predict(rows, control))).toBe("");
  const lines = [...rows, ...rows].map(({ x, y, noise }) => [x, y, noise].join());
  const file = scratchFile("tracks.csv", ["x,y,noise", "1,oops,3", ...lines].join("\n"));
  expect(await leftOutBy((control) => model.predict(file, control))).toMatch("1 (not a number)");
});

test("scoring pairs, and adding songs", async () => {
  const model = await trainRecommender(plays, { ...small, features });
  const records = [plays[0], plays[0], { user: "u1", item: "" }, { item: "s1" }];
  expect(await collect(model.predictInBatches(records.slice(0, 2)))).toHaveLength(2);
  for (const table of [records, { user: ["u0", "u0", null], item: ["s1", "s1", "s1"] }]) {
    const hasScores = (await collect(model.predictInBatches(table))).map(({ score }) => score !== null);
    expect(hasScores).toEqual([true, true, false, false].slice(0, table.length ?? 3));
  }
  const pairs = scratchFile("pairs.csv", "user,item\nu0,s0\nu1,\n");
  expect(await leftOutBy((control) => collect(model.predictInBatches(pairs, control)))).toMatch(
    "1 (no song)",
  );
  const songs = features.map((row, at) => ({ ...row, id: `new${at % 258}` }));
  expect(await leftOutBy((control) => model.withSongs(songs, control))).toMatch("2 (repeated id)");
});

test("giving a Spark model its plays", async () => {
  const out = scratchFolder();
  await exportModel(await trainRecommender(plays, small), { to: "spark", out });
  const trainedOn = scratchFile("plays.csv", "user,item\nu0,s0\nu0,s0\nu0,other\nstranger,s0\n");
  expect(await leftOutBy((control) => loadModel(out, { trainedOn, ...control }))).toMatch(
    "2 (user or song not in the model)",
  );
});
