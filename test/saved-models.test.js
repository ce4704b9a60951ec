import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { genreModels } from "../src/genre/models/table.js";
import { loadModel } from "../src/index.js";
import { recsModels } from "../src/recs/all-models.js";
import { predictionsOf, recipes, savedPath } from "./support/saved-models.js";

test("every kind of model has a saved one", () => {
  const kinds = [
    ...genreModels.local.map(({ name }) => `genre-${name}`),
    ...recsModels.map(({ name }) => `recs-${name}`),
  ];
  expect(Object.keys(recipes)).toEqual(expect.arrayContaining(kinds));
});

test.each(Object.keys(recipes))("%s opens and predicts as it did when it was saved", async (name) => {
  // Kernel paths round differently.
  const expected = JSON.parse(readFileSync(`${savedPath(name)}.json`, "utf8"), (_, value) =>
    typeof value === "number" ? expect.closeTo(value, 4) : value,
  );
  expect(await predictionsOf(await loadModel(savedPath(name)))).toMatchObject(expected);
});

test("a saved catalogue keeps its typed columns, and its removed songs", async () => {
  const model = await loadModel(savedPath("recs-catalogue"));
  expect([model.song("song1"), model.song("song3")]).toEqual([
    undefined,
    {
      item: "song3",
      title: "Tune 3",
      genres: "Jazz",
      year: 1903,
      released: "1903-06-30",
      explicit: false,
      regions: ["DE", "FR"],
    },
  ]);
});
