import { readFileSync } from "node:fs";
import { expect, it } from "vitest";
import { exportModel } from "../../src/workflows/export.js";
import { trainClassifier } from "../../src/workflows/genre.js";
import { earmarkPredictions, generatedTracks, onThresholds, rowsOf } from "../export/classifiers.js";
import {
  backends,
  classify,
  largestGap,
  loadGraph,
  readJson,
  readmeCode,
  tf,
  useBackend,
} from "../export/support.js";
import { describeOnRealData, realData, scratchFolder } from "../support/files.js";
import { cellsOf, runInPage, runReadme, useChromium } from "./chromium.js";

const openPage = useChromium();

async function exported(features, options) {
  const classifier = await trainClassifier(features, { holdout: 0, ...options });
  const { folder } = await exportModel(classifier, { to: "tfjs", out: scratchFolder() });
  return { classifier, folder, about: readJson(folder, "earmark.json") };
}

function testTracks() {
  const lines = readFileSync(realData("splits/genre-test.tsv"), "utf8").trim().split("\n");
  const [names, ...rows] = lines.map((line) => line.split("\t").slice(1, -1));
  return rows.map((row, at) => ({
    id: `TR${at}`,
    ...Object.fromEntries(names.map((name, column) => [name, Number(row[column])])),
  }));
}

describeOnRealData("all of genre-test.tsv, with missing values and values on thresholds", () => {
  const choice =
    "logistic max-correlation=0.7 + 2 forest trees=10 + 2 boosting iterations=3 + mlp iterations=2";

  it.each([
    ["logistic", {}],
    ["tree", { model: "tree" }],
    ["forest", { model: "forest" }],
    ["forest for Rap", { model: "forest", target: "Rap", trees: 30 }],
    // The cpu back end takes minutes over the default number of rounds.
    ["boosting", { model: "boosting", iterations: 25 }],
    ["boosting for Rap", { model: "boosting", target: "Rap" }],
    ["mlp", { model: "mlp", iterations: 20 }],
    ["blend", { model: "auto", choice }],
  ])("is within 1e-5 of Earmark on cpu, wasm and Chromium: %s", async (name, options) => {
    const { classifier, folder, about } = await exported(realData("splits/genre-train.tsv"), options);
    const real = testTracks();
    const gapped = about.features.map((feature, at) => ({ ...real[at], id: feature, [feature]: null }));
    const tracks = [...real, ...gapped, ...onThresholds(classifier, real, 60)];
    const rows = rowsOf(tracks, about.features);
    const { probabilities } = await earmarkPredictions(classifier, tracks);
    const gaps = {};
    for (const backend of backends) {
      await useBackend(backend);
      const model = loadGraph(folder);
      gaps[backend] = largestGap(classify(tf, model, rows), probabilities);
      model.dispose();
    }
    const [inBrowser] = await runInPage(await openPage(folder), classify, [rows]);
    gaps.chromium = largestGap(inBrowser, probabilities);
    console.log(name, `${real.length} test rows, largest gaps`, gaps);
    for (const [runtime, gap] of Object.entries(gaps)) expect(gap, runtime).toBeLessThan(1e-5);
  });
});

it("has a page that predicts as Earmark does and keeps names as text, and a README whose code runs", async () => {
  const genres = ["Rock", "<img src=x onerror=alert(1)>", "__proto__"];
  const { classifier, folder, about } = await exported(generatedTracks(300, 1, genres), {
    model: "boosting",
  });
  const page = await openPage(folder);
  const tracks = generatedTracks(8, 2, genres);
  const expected = await earmarkPredictions(classifier, tracks);
  for (const [at, track] of tracks.entries()) {
    for (const name of about.used)
      await page.getByLabel(name, { exact: true }).fill(String(track[name] ?? ""));
    expect(await page.textContent("#genre")).toBe(expected.genres[at]);
    const cells = await cellsOf(page, "probabilities");
    expect(cells.map(([genre]) => genre).sort()).toEqual(genres.toSorted());
    for (const [genre, , percent] of cells) {
      expect(
        Math.abs(parseFloat(percent) - 100 * expected.probabilities[at][about.classes.indexOf(genre)]),
      ).toBeLessThan(0.051);
    }
  }
  const [pairs] = await runReadme(page, readmeCode(folder));
  expect(pairs.reduce((total, [, probability]) => total + probability, 0)).toBeCloseTo(1, 5);
});
