import { execFileSync } from "node:child_process";
import { createRequire } from "node:module";
import { fileURLToPath } from "node:url";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { toSplitValue } from "../../src/export/mljs/convert.js";
import { writeGenreGraph } from "../../src/export/graph/write.js";
import { predictTrees } from "../../src/genre/models/trees/predict.js";
import { treeSetFromNodes } from "../../src/genre/models/trees/tree-set.js";
import { scratchFolder } from "../support/files.js";
import {
  blank,
  earmarkPredictions,
  exported,
  graphClassifiers,
  hardTracks,
  onThresholds,
  rowsOf,
  training,
  unseen,
} from "./classifiers.js";
import {
  backends,
  classify,
  largestGap,
  loadGraph,
  readJson,
  readmeCode,
  tf,
  useBackend,
} from "./support.js";

const require = createRequire(import.meta.url);

describe("a classifier in TensorFlow.js", () => {
  it.each(graphClassifiers)("gives Earmark's probabilities: %s", async (_name, options) => {
    const { classifier, folder, about } = await exported(options, "tfjs");
    const tracks = hardTracks(classifier);
    const { probabilities } = await earmarkPredictions(classifier, tracks);
    expect(about).toMatchObject({ classes: classifier.classes, used: classifier.features });
    expect(about.features).toEqual(["constant", "energy", "loudness", "tempo", "area", "trace"]);
    for (const backend of backends) {
      await useBackend(backend);
      const model = loadGraph(folder);
      const rows = rowsOf(tracks, about.features);
      expect(largestGap(classify(tf, model, rows), probabilities), backend).toBeLessThan(1e-5);
      expect(largestGap(classify(tf, model, [rows[0]]), [probabilities[0]]), backend).toBeLessThan(1e-5);
      model.dispose();
    }
  });

  it("walks any trees exactly, through ties and missing values", async () => {
    const values = fc.constantFrom(-1, -0, 0, 1e-45, 0.1, 1, 3e38);
    const { node } = fc.letrec((tie) => ({
      node: fc.oneof(
        { maxDepth: 4 },
        fc.record({ values: fc.array(fc.integer({ min: -2, max: 2 }), { minLength: 3, maxLength: 3 }) }),
        fc.record({
          feature: fc.nat(1),
          threshold: values,
          missingLeft: fc.boolean(),
          left: tie("node"),
          right: tie("node"),
        }),
      ),
    }));
    const cell = fc.oneof(values, fc.constant(NaN));
    const inputs = [
      fc.array(node, { minLength: 1, maxLength: 3 }),
      fc.array(fc.tuple(cell, cell), { minLength: 1 }),
    ];
    const folder = scratchFolder();
    const property = fc.asyncProperty(...inputs, async (trees, rows) => {
      const state = treeSetFromNodes(trees, 3, { softmax: true });
      const preparation = { columns: Int32Array.of(0, 1) };
      const members = [{ model: "boosting", state, preparation, correction: [1, 1, 1], weight: 1 }];
      const classifier = { features: ["a", "b"], classes: [0, 1, 2], shares: [1, 0, 0], members };
      await writeGenreGraph({ state: classifier, to: "tfjs", folder });
      const columns = [0, 1].map((at) => Float32Array.from(rows, (row) => row[at]));
      const expected = [...(await predictTrees(state, columns, {}))];
      for (const backend of backends) {
        await useBackend(backend);
        expect(largestGap(classify(tf, loadGraph(folder), rows), expected)).toBeLessThan(1e-6);
      }
    });
    await fc.assert(property, { numRuns: 25 });
  });
});

describe("a classifier in mljs", () => {
  const { Matrix } = require("ml-matrix");
  const predictors = {
    "ml-cart": (json, rows) => require("ml-cart").DecisionTreeClassifier.load(json).predict(rows),
    "ml-random-forest": (json, rows) =>
      require("ml-random-forest").RandomForestClassifier.load(json).predict(rows),
    "ml-logistic-regression": (json, rows) =>
      require("ml-logistic-regression")
        .load(json)
        .predict(new Matrix(rows.map((row) => [...row, 1]))),
  };

  it.each([
    ["logistic", {}],
    ["logistic with a threshold", { target: "Rap", threshold: 0.15 }],
    ["tree", { model: "tree", balance: "weight", minLeaf: 2 }],
    ["tree with a threshold", { model: "tree", target: "Rap", threshold: 0.15 }],
    // A forest of one tree has no votes to count, so it too must agree on every row.
    ["forest of one tree", { model: "forest", trees: 1 }],
  ])("predicts Earmark's classes: %s", async (_name, options) => {
    const { classifier, folder, about } = await exported(options, "mljs");
    const tracks = [...training, blank, ...onThresholds(classifier, unseen, 20)];
    const rows = tracks.map((track) => about.features.map((name, at) => track[name] ?? about.fill[at] ?? 0));
    const predicted = predictors[about.package](readJson(folder, "model.json"), rows);
    const { genres } = await earmarkPredictions(classifier, tracks);
    expect(predicted.map((label) => about.classes[label])).toEqual(genres);
    expect(new Set(genres).size).toBeGreaterThan(1);
  });

  it("mostly agrees with a larger forest, and its README's code runs", async () => {
    const { classifier, folder, about } = await exported({ model: "forest", trees: 41 }, "mljs");
    const tracks = training.filter(({ tempo }) => tempo !== null);
    const predicted = predictors[about.package](
      readJson(folder, "model.json"),
      rowsOf(tracks, about.features),
    );
    const { genres } = await earmarkPredictions(classifier, tracks);
    expect(genres.filter((genre, at) => genre === about.classes[predicted[at]]).length).toBeGreaterThan(
      0.9 * tracks.length,
    );
    const env = { ...process.env, NODE_PATH: fileURLToPath(new URL("../../node_modules", import.meta.url)) };
    const printed = execFileSync(process.execPath, ["-e", readmeCode(folder)], {
      cwd: folder,
      env,
      encoding: "utf8",
    });
    expect(about.classes).toContain(printed.trim());
  });

  it("splits every double as Earmark does after rounding it to float32", () => {
    const beside = (value, step) => {
      const held = Float64Array.of(value);
      new BigInt64Array(held.buffer)[0] += BigInt(step);
      return held[0];
    };
    const property = fc.property(fc.float({ noNaN: true, noDefaultInfinity: true }), (threshold) => {
      const split = toSplitValue(threshold);
      for (const value of [threshold, beside(split, -1), split, beside(split, 1)].filter(Number.isFinite)) {
        expect(value < split).toBe(Math.fround(value) <= threshold);
      }
    });
    fc.assert(property, { numRuns: 500, examples: [[0], [-0], [-(2 ** -149)]] });
  });

  it("refuses a model that the packages have no form for", async () => {
    await expect(exported({ model: "boosting", iterations: 2 }, "mljs")).rejects.toThrow(
      'mljs has no form for the boosting model. Export it with `to: "tfjs"`',
    );
  });
});
