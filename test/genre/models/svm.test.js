import { expect, test } from "vitest";
import { sequence, sharedFrom } from "../../../src/core/memory.js";
import { svm } from "../../../src/genre/models/svm/index.js";
import { forEachDecision } from "../../../src/genre/models/svm/machine.js";
import { compareClassifiers, trainClassifier } from "../../../src/workflows/genre.js";
import { tracks } from "../tracks.js";

const column = (valueAt) =>
  sharedFrom(
    Float32Array,
    Array.from({ length: 90 }, (_, row) => valueAt(row)),
  );
const set = {
  columns: [
    column((row) => Math.sin(1.7 * row) + (row % 3 === 1)),
    column((row) => Math.cos(2.3 * row) + (row % 3 === 2)),
    column((row) => Math.sin(0.9 * row + 1)),
  ],
  labels: sharedFrom(
    Int32Array,
    column((row) => row % 3),
  ),
  classCount: 3,
  seed: 1,
};
const queries = [
  [0, 1, 0.3],
  [0, 0.2, 1.2],
  [0, -0.5, 0.8],
].map((values) => Float32Array.from(values));

// From scikit-learn 1.9.1: SVC(C, gamma, tol=1e-6, decision_function_shape="ovo"), with weights of mean 1.
test.each([
  {
    options: {},
    support: [27, 24, 23],
    decisions: [0.3832, 0.5567, 0.3337, -1.0368, -0.2903, 0.9452, 0.3817, -0.9045, -0.7523],
  },
  {
    options: { cost: 10, gamma: 2 },
    weights: column((row) => 1 + (row % 4)),
    support: [25, 27, 25],
    decisions: [-0.4852, -0.574, 1.2924, -1.6361, -0.8302, -0.7382, 0.1145, 0.064, -0.2304],
  },
])(
  "decision values and support vectors are scikit-learn's: $options",
  async ({ options, weights, ...peer }) => {
    const state = await svm.fit({ ...set, weights }, options, {});
    const decisions = [];
    forEachDecision(state, queries, sequence(3), (values) => decisions.push(values[1], values[2], values[5]));
    expect(decisions).toEqual(peer.decisions.map((value) => expect.closeTo(value, 2)));
    expect([0, 1, 2].map((k) => state.classStarts[k + 1] - state.classStarts[k])).toEqual(peer.support);
  },
);

test("probabilities come close to the true ones, even from a sample of skewed classes", async () => {
  const notices = [];
  const model = await trainClassifier(tracks({ Pop: 1500, Rap: 300 }), {
    ...{ model: "svm", balance: "none", maxClassRows: 300, holdout: 0 },
    onNotice: (text) => notices.push(text),
  });
  const unseen = tracks({ Pop: 500, Rap: 100 }, { seed: 2 });
  // The classes are unit normals around x = 0 and x = 2, so Bayes' rule gives the true probability.
  const gaps = (await model.predict(unseen)).map(({ probabilities }, row) =>
    Math.abs(probabilities.Rap - 1 / (1 + 5 * Math.exp(2 - 2 * unseen[row].x))),
  );
  expect(gaps.reduce((a, b) => a + b) / gaps.length).toBeLessThan(0.06);
  expect(notices.join()).toContain("sample of 600 of the 1,800 rows");
});

test("it learns a boundary that no line can draw", async () => {
  const rings = tracks(
    { Any: 300 },
    { more: ({ x, y }) => ({ genre: x * x + y * y > 1.4 ? "Far" : "Near" }) },
  );
  const { models } = await compareClassifiers(rings, { model: ["svm", "logistic"] });
  expect(models[0].metrics.accuracy).toBeGreaterThan(0.9);
  expect(models[1].metrics.accuracy).toBeLessThan(0.7);
});

test("too many classes are refused, and left out of a search", async () => {
  const sizes = Object.fromEntries(Array.from({ length: 101 }, (_, k) => [`genre ${k}`, 1]));
  await expect(trainClassifier(tracks(sizes), { model: "svm", holdout: 0 })).rejects.toThrow(
    /at most 100 classes/,
  );
  expect(svm.searchSpace({ rows: 101, features: 3, classes: 101 })).toEqual([]);
});
