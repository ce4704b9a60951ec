import { readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { writeSample } from "../../dist/index.js";
import { textsIn } from "../report/support.js";
import { earmarkJson } from "../support/cli.js";
import { flagsFor, inOneJvm, suiteFolder } from "./support.js";

const cwd = suiteFolder();
let paths;
beforeAll(async () => {
  ({ paths } = await writeSample(join(cwd, "sample"), { scale: 0.001 }));
});

test.each([
  [
    "genre",
    () => [
      paths.features,
      "--labels",
      paths.labels,
      "--target",
      "Pop_Rock",
      "--model",
      "tree",
      "--max-depth",
      "2",
    ],
    ["Genres and features", "Pop_Rock against the rest"],
  ],
  ["recs", () => [paths.triplets, "--iterations", "1", "--factors", "2"], ["Listening", "Recommenders"]],
])("%s train writes a report, without Spark's settings", (module, wordsOf, sections) => {
  const flags = [...flagsFor({ ...inOneJvm, master: "local[1]" }), "--report", `${module}.html`];
  const { report, seed } = earmarkJson([module, "train", ...wordsOf(), ...flags], { cwd });
  const page = readFileSync(join(cwd, report), "utf8");
  expect(seed).toBe(1);
  expect(textsIn(page, "h2")).toEqual(["Findings", "Data", ...sections, "Reproduce"]);
  expect(textsIn(page, "code")[0]).toContain("--engine spark --master 'local[1]'");
  expect(page).not.toMatch(/\b(NaN|undefined)\b|spark\.driver\.host/);
});
