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
