// The keys of what commands print as JSON are promises. This snapshot may grow; nothing may leave it.
import { join } from "node:path";
import { expect, test } from "vitest";
import * as earmark from "../src/index.js";
import { scratchFolder } from "./support/files.js";

/** Their keys depend on the data or the call. */
const OPEN_MAPS = new Set(["skipped", "removed", "unscored", "options"]);

/** A line for each object within `value`: where it is, and its keys. */
function outline(value, path, keysByPath = new Map()) {
  if (Array.isArray(value)) for (const each of value) outline(each, `${path}[]`, keysByPath);
  else if (value !== null && typeof value === "object") {
    keysByPath.set(path, new Set([...(keysByPath.get(path) ?? []), ...Object.keys(value)]));
    for (const [key, each] of Object.entries(value))
      if (!OPEN_MAPS.has(key)) outline(each, `${path}.${key}`, keysByPath);
  }
  return keysByPath;
}

test("results have the keys that were promised", async () => {
  const scratch = scratchFolder();
  const sample = await earmark.writeSample(join(scratch, "msd"), { scale: 0.003 });
  const { features, labels, triplets, tracks } = sample.paths;
  const [out, quick] = [join(scratch, "study"), { factors: 8, iterations: 2, evalUsers: 100 }];
  const study = await earmark.runStudy(sample.folder, { out, trees: 2, minSongs: 5, ...quick });
  const { genre, recs, ...others } = study;
  const [classifier, recommender] = [genre.binary, recs].map(({ models }) => models.at(-1).folder);
  const tuning = { folds: 2, grid: { reg: [0.1, 1] } };
  const results = {
    sample,
    run: others,
    "genre train": genre.binary,
    "recs train": recs,
    "genre tune.tuning": (await earmark.tuneClassifier(features, { labels, target: "Rap", ...tuning })).result
      .tuning,
    "recs tune.tuning": (await earmark.tuneRecommender(triplets, { ...quick, ...tuning })).result.tuning,
    "genre evaluate": await (await earmark.loadModel(classifier)).evaluate(features, { labels }),
    "recs evaluate": await (await earmark.loadModel(recommender)).evaluate(triplets, { evalUsers: 100 }),
    "inspect folder": await earmark.inspect(sample.folder),
    "inspect features": await earmark.inspect(features, { labels }),
    "inspect plays": await earmark.inspect(triplets, { items: tracks }),
    "inspect classifier": await earmark.inspect(classifier),
    "inspect recommender": await earmark.inspect(recommender),
    export: await earmark.exportModel(classifier, { to: "tfjs", out: join(scratch, "web") }),
  };
  const lines = Object.entries(results).flatMap(([name, result]) =>
    [...outline(JSON.parse(JSON.stringify(result)), name)].map(
      ([path, keys]) => `${path}: ${[...keys].sort().join(" ")}`,
    ),
  );
  await expect(`${lines.sort().join("\n")}\n`).toMatchFileSnapshot("output.snapshot.txt");
});
