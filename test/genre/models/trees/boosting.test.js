import { expect, test } from "vitest";
import { boosting } from "../../../../src/genre/models/trees/index.js";
import { bestClass, fit, lattice, noisySet, predictRows, scoresOn, setOf, tabulate } from "./sets.js";

// From LightGBM 4.7.0 with the same settings and starting scores: the rows 0, 1, 50 and 99.
test.each([
  {
    name: "three classes",
    labels: lattice.labels,
    expected: [0.540402, 0.600313, 0.488966, 0.451485],
  },
  {
    name: "two classes",
    labels: lattice.labels.map((label) => Number(label === 1)),
    expected: [0.448353, 0.646138, 0.514359, 0.448353],
  },
])("gives LightGBM's probabilities for $name, with missing values", async ({ labels, expected }) => {
  const columns = lattice.columns.with(
    1,
    lattice.columns[1].map((value, i) => (i % 9 === 0 ? NaN : value)),
  );
  const options = {
    iterations: 5,
    leaves: 4,
    learningRate: 0.3,
    minLeaf: 1,
    reg: 2,
    patience: 0,
    featuresPerSplit: "all",
  };
  const rows = await predictRows(boosting, await fit(boosting, setOf(columns, labels), options), columns);
  [0, 1, 50, 99].forEach((row, at) => expect(rows[row][1]).toBeCloseTo(expected[at], 5));
});

const oneSplit = { iterations: 1, leaves: 2, learningRate: 1, minLeaf: 1, reg: 0 };

test.each([
  ["the low values", (at) => Number(at >= 20 && at < 40), [0, 1, 0]],
  ["the high values", (at) => Number(at >= 20), [0, 1, 1]],
  ["neither", (at) => Number(at >= 40), [0, 0, 1]],
])("one split learns that missing values are like %s", async (_, labelAt, expected) => {
  const set = setOf([tabulate(60, (at) => (at < 40 ? at : NaN))], tabulate(60, labelAt));
  const rows = await predictRows(boosting, await fit(boosting, set, oneSplit), [[0, 1e30, NaN]]);
  expect(rows.map(bestClass)).toEqual(expected);
});

test.each([10, 50])(
  "a missing value that training never saw follows the larger side (cut at %i)",
  async (cut) => {
    const set = setOf(
      [tabulate(60, (at) => at)],
      tabulate(60, (at) => Number(at >= cut)),
    );
    const [missing, common] = await predictRows(boosting, await fit(boosting, set, oneSplit), [[NaN, 30]]);
    expect(missing).toEqual(common);
  },
);

test.each([500, 2500])("stopping early beats running on, with %i rows", async (rows) => {
  const [train, held] = [1, 2].map((seed) => noisySet({ rows, noise: 0.6, seed }));
  const options = { iterations: 150, learningRate: 0.3, reg: 1 };
  const stopped = await fit(boosting, train, options);
  const full = await fit(boosting, train, { ...options, patience: 0 });
  expect(full.roots).toHaveLength(3 * 150);
  expect(stopped.roots.length).toBeLessThan(3 * 50);
  const [early, late] = await Promise.all([stopped, full].map((state) => scoresOn(boosting, state, held)));
  expect(early.logLoss).toBeLessThan(late.logLoss - 0.03);
});

test("a rare class with no penalty does not make it diverge", async () => {
  const set = noisySet({ rows: 3000, noise: 0.1 });
  set.labels.fill(3, 0, 2);
  const state = await fit(boosting, { ...set, classCount: 4 }, { reg: 0, iterations: 30, patience: 0 });
  expect((await scoresOn(boosting, state, set)).logLoss).toBeLessThan(0.4);
});

test("threads that share one large tree grow the same model", async () => {
  const set = noisySet({ rows: 110_000, features: 40, classes: 2 });
  const options = { iterations: 3, patience: 2 };
  expect(await fit(boosting, set, options, { threads: 3 })).toEqual(
    await fit(boosting, set, options, { threads: 1 }),
  );
});
