// Spark's model folder, with no Spark. exchange.spark.js holds both directions to the real one.
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { exportModel } from "../../src/workflows/export.js";
import { inspect } from "../../src/workflows/inspect/index.js";
import { loadModel } from "../../src/workflows/load-model.js";
import { trainRecommender } from "../../src/workflows/recs.js";
import { earmark } from "../support/cli.js";
import { scratchFile, scratchFolder } from "../support/files.js";
import { asCsv, ratings } from "./ratings.js";

async function exported(rows, options) {
  const model = await trainRecommender(rows, { factors: 3, iterations: 2, holdout: 0, ...options });
  const out = join(scratchFolder(), "it's [a] *");
  await exportModel(model, { to: "spark", out });
  return { model, out };
}

test.each([
  ["text ids", "é", {}],
  ["whole-number ids", "", { rules: "spark", explicit: true }],
  ["ids with a leading zero", "0", { rules: "spark", reg: 0.3, alpha: 2 }],
])("an export with %s loads again with the same predictions", async (_, prefix, options) => {
  const rows = ratings(prefix);
  const { model, out } = await exported(rows, options);
  const loaded = await loadModel(out);
  for (const { user, item } of rows)
    expect(loaded.predict({ user }, item)).toBe(model.predict({ user }, item));
  if (options.rules) expect(model.options).toMatchObject({ reg: null, ...loaded.options });
});

test("without its history, a model of ratings still tells its page what rating a liked song has", async () => {
  const { out } = await exported(ratings(), { rules: "spark", explicit: true });
  const { folder } = await exportModel(await loadModel(out), { to: "tfjs", out: scratchFolder() });
  expect(JSON.parse(readFileSync(join(folder, "earmark.json"), "utf8")).topRating).toBe(5);
});

test("without id maps Spark's numbers are the ids, and heard songs appear unless the plays are given", async () => {
  const { out } = await exported(ratings(), {});
  for (const name of ["userIds", "itemIds", "earmark.json"]) rmSync(join(out, name), { recursive: true });
  const recommend = (...flags) =>
    earmark(["recs", "recommend", out, "--user", "3", "-k", "99", "--format", "json", ...flags]);
  const bare = recommend();
  expect(bare.stderr).toMatch(/heard songs can appear/);
  expect(JSON.parse(bare.stdout)).toHaveLength(30);
  const told = recommend("--trained-on", scratchFile("plays.csv", asCsv(ratings())));
  expect(told.stderr).not.toMatch(/heard songs can appear/);
  expect(JSON.parse(told.stdout)).toHaveLength(30 - ratings().filter(({ user }) => user === "3").length);
});

test("inspect and export take what the folder does not record", async () => {
  const { out } = await exported(ratings(), { rules: "spark", explicit: true });
  rmSync(join(out, "earmark.json"));
  const told = { explicit: true, reg: 0.3 };
  expect(await inspect(out, told)).toMatchObject({ explicit: true, options: { reg: 0.3 } });
  const { folder } = await exportModel(out, { to: "spark", out: scratchFolder(), ...told });
  expect(await loadModel(folder)).toMatchObject({ explicit: true, options: { reg: 0.3 } });
});

test.each([
  ["metadata/part-00000", (text) => text.replace("ALSModel", "Other"), /opens only an ALSModel/],
  ["metadata/part-00000", (text) => text.replace('"rank":3', '"rank":4'), /not 4 finite numbers/],
  ["metadata/part-00000", () => "{", /is damaged/],
  ["itemFactors/part-00000.parquet", (text) => text.slice(0, 100), /Cannot read Spark's Parquet/],
])("a changed %s gets a clear error", async (name, change, message) => {
  const { out } = await exported(ratings(), {});
  writeFileSync(join(out, name), change(readFileSync(join(out, name), "latin1")), "latin1");
  await expect(loadModel(out)).rejects.toThrow(message);
});

test("a model without factors is refused, and Earmark's own folders take no options", async () => {
  const out = join(scratchFolder(), "model");
  await trainRecommender(ratings(), { model: "popular", holdout: 0, out });
  await expect(exportModel(out, { to: "spark", out: `${out}-spark` })).rejects.toThrow(/`model: "als"`/);
  await expect(loadModel(out, { reg: 1 })).rejects.toMatchObject({ option: "reg" });
});
