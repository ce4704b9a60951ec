import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import fc from "fast-check";
import { expect, test } from "vitest";
import { computeTreeShap } from "../../src/genre/models/trees/shap.js";
import { treeSetFromNodes } from "../../src/genre/models/trees/tree-set.js";
import { InputError, loadClassifier, trainClassifier, UsageError } from "../../src/index.js";
import { earmark } from "../support/cli.js";
import { savedPath } from "../support/saved-models.js";
import { tracks } from "./tracks.js";

const fixture = (name) => fileURLToPath(new URL(`../fixtures/shap/${name}`, import.meta.url));
const recorded = JSON.parse(readFileSync(fixture("values.json"), "utf8"));
const FEATURES = Object.keys(recorded.tracks[0]);

const inOrder = ({ contributions }) =>
  FEATURES.map((name) => contributions.find(({ feature }) => feature === name).contribution);
const largestGap = (a, b) => Math.max(...a.map((value, at) => Math.abs(value - b[at])));

test.each([
  ["logistic", "exact", 1e-5],
  ["tree", "TreeSHAP", 1e-5],
  ["forest", "TreeSHAP", 1e-5],
  ["boosting", "TreeSHAP", 1e-5],
  ["boosting-binary", "TreeSHAP", 1e-5],
  ["svm", "sampled", 0.005],
])("%s, by the %s method, agrees with the shap package within %s", async (name, method, tolerance) => {
  const model = await loadClassifier(fixture(name));
  for (const [row, byClass] of recorded.values[name].slice(0, method === "sampled" ? 1 : 4).entries()) {
    for (const [k, genre] of model.classes.entries()) {
      const explanation = await model.explain([recorded.tracks[row]], { genre });
      const rival = byClass.length === 2 ? byClass[1 - k] : FEATURES.map(() => 0);
      const expected = byClass[k].map((value, j) => value - rival[j]);
      expect(explanation.method).toBe(method);
      expect(largestGap(inOrder(explanation), expected)).toBeLessThan(tolerance);
    }
  }
});

test("a saved model recognises its training rows in every later release", async () => {
  const model = await loadClassifier(fixture("forest"));
  const fresh = recorded.tracks.map((track, at) => ({ ...track, id: `new${at}`, genre: "Rap" }));
  expect((await model.evaluate([...recorded.trainingRows, ...fresh])).trainingRows).toBe(3);
});

test("TreeSHAP gives the Shapley values of their definition, on any tree", () => {
  const value = fc.oneof(fc.integer({ min: -2, max: 2 }), fc.constant(NaN));
  const row = fc.tuple(value, value, value);
  const { tree } = fc.letrec((tie) => ({
    tree: fc.oneof(
      { maxDepth: 5, depthSize: "xlarge" },
      fc.record({ values: fc.tuple(fc.integer({ min: -9, max: 9 })) }),
      fc.record({
        feature: fc.nat(2),
        threshold: fc.integer({ min: -2, max: 1 }),
        missingLeft: fc.boolean(),
        left: tie("tree"),
        right: tie("tree"),
      }),
    ),
  }));
  function predict(node, x) {
    if (node.values) return node.values[0];
    const isLeft = Number.isNaN(x[node.feature]) ? node.missingLeft : x[node.feature] <= node.threshold;
    return predict(isLeft ? node.left : node.right, x);
  }
  const check = (root, own, other) => {
    const expected = [0, 0, 0];
    for (const order of ["012", "021", "102", "120", "201", "210"]) {
      const x = [...other];
      for (const j of order) {
        const before = predict(root, x);
        x[j] = own[j];
        expected[j] += (predict(root, x) - before) / 6;
      }
    }
    const background = other.map((each) => Float32Array.of(each));
    const job = { state: treeSetFromNodes([root], 1), row: Float32Array.from(own), background, label: 0 };
    const { base, contributions } = computeTreeShap(job);
    expect(largestGap([base, ...contributions], [predict(root, other), ...expected])).toBeLessThan(1e-9);
  };
  fc.assert(fc.property(tree, row, row, check), { seed: 1, numRuns: 300 });
});

const records = tracks({ Pop: 60, Rap: 20, Jazz: 20 }, { more: ({ x }) => ({ twin: 2 * x }) });
const sigmoid = (score) => 1 / (1 + Math.exp(-score));

test.each([
  [{ model: "logistic", target: "Rap" }, "log odds", sigmoid],
  [{ model: "boosting", target: "Rap", iterations: 5 }, "log odds", sigmoid],
  [{ multiLabel: true }, "log odds", sigmoid],
  [{ model: "forest", trees: 5, balance: "none" }, "probability", (score) => score],
  [{ model: "auto", choice: "logistic + tree" }, "probability", (score) => score],
  // Rap is a fifth of the rows, and was half of those that the tree was fitted on.
  [{ model: "tree", target: "Rap" }, "rebalanced probability", (score) => score / (score + 4 * (1 - score))],
])("the contributions of %j add up to what is predicted", async (options, scale, toProbability) => {
  const model = await trainClassifier(records, options);
  const { track_id: id } = records[70];
  const explanation = await model.explain(records, { id, genre: "rap" });
  const [{ genre, probabilities }, ...others] = await model.predict(records, { id });
  expect([explanation, others]).toMatchObject([{ id, scale, predicted: genre, genre: "Rap" }, []]);
  const total = explanation.contributions.reduce((sum, each) => sum + each.contribution, explanation.base);
  expect(toProbability(total)).toBeCloseTo(probabilities.Rap, 6);
  expect(explanation.contributions.map(({ feature }) => feature).sort()).toEqual(model.features.toSorted());
});

test("a model of an earlier release compares the track with the given ones, if they are enough", async () => {
  const model = await loadClassifier(savedPath("genre-forest"));
  const table = Array.from({ length: 20 }, (_, at) => ({ tempo: 80 + 3 * at, brightness: at / 10 }));
  const { base } = await model.explain(table, { id: "3", genre: "Rap" });
  const all = await model.predict(table);
  expect(base).toBeCloseTo(all.reduce((sum, { probabilities }) => sum + probabilities.Rap, 0) / 20, 6);
  await expect(model.explain(table.slice(0, 1))).rejects.toThrow(/keeps no sample.*Train it again/);
  const linear = await loadClassifier(savedPath("genre-logistic"));
  expect((await linear.explain(table.slice(0, 1))).method).toBe("exact");
});

test.each([
  [{}, UsageError, /id.* is missing.*such as "1"/],
  [{ id: "9" }, InputError, /"9" is not the id of a track/],
  [{ id: "1", genre: "Polka" }, UsageError, /must be Folk, Jazz or Rap/],
])("explain refuses %j", async (options, type, message) => {
  const model = await loadClassifier(fixture("tree"));
  const error = await model.explain(recorded.tracks, options).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(type);
  expect(error.message).toMatch(message);
});

test("the command prints a row for each feature, with a missing value left empty", () => {
  const input = `id,${FEATURES}\n007,,0.1,0.2,0.3,0.4\n7,1,1,1,1,1\n`;
  const { stdout } = earmark(["genre", "explain", fixture("tree"), "-", "--id", "007", "--format", "csv"], {
    input,
  });
  expect(stdout).toMatch(/^feature,value,contribution\n(.+\n){5}$/);
  expect(stdout).toMatch(/^tempo,,/m);
  expect(stdout).toMatch(/^energy,0\.1,/m);
});
