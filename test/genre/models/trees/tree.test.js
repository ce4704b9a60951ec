import fc from "fast-check";
import { expect, test } from "vitest";
import { tree, treeRules, treeSetFromNodes } from "../../../../src/genre/models/trees/index.js";
import { fit, lattice, noisySet, predictRows, scoresOn, setOf, tabulate } from "./sets.js";

// From scikit-learn 1.9.1: DecisionTreeClassifier(max_depth=3), in depth-first order.
test.each([
  {
    name: "Gini",
    options: {},
    feature: [0, 1, 0, 0, 1, 0, 0],
    threshold: [11.5, 12, 4.5, 1.5, 9.5, 14.5, 15.5],
    leafRows: [31, 42, 5, 47, 15, 37, 24, 39],
  },
  {
    name: "entropy and 25 rows a leaf",
    options: { impurity: "entropy", minLeaf: 25 },
    feature: [0, 1, 0, 0, 1, 0],
    threshold: [14.5, 12, 4.5, 6.5, 7.5, 18.5],
    leafRows: [31, 59, 32, 35, 25, 28, 30],
  },
  {
    name: "row weights",
    options: {},
    weights: tabulate(240, (i) => 1 + (i % 5) * 0.37),
    feature: [0, 1, 0, 0, 1, 0, 0],
    threshold: [11.5, 12, 7.5, 1.5, 9.5, 14.5, 15.5],
    leafRows: [49, 24, 5, 47, 15, 37, 24, 39],
  },
])("grows scikit-learn's tree with $name", async ({ options, weights, ...expected }) => {
  const set = setOf(lattice.columns, lattice.labels, { weights });
  const state = await fit(tree, set, { maxDepth: 3, minLeaf: 1, ...options });
  for (const key of ["feature", "threshold", "leafRows"]) expect([...state[key]]).toEqual(expected[key]);
});

test("whole weights give the splits of repeated rows", async () => {
  const { columns, labels } = lattice;
  const weights = tabulate(240, (i) => 1 + (i % 3));
  const repeat = (values) => values.flatMap((value, i) => Array(weights[i]).fill(value));
  const options = { maxDepth: 6, minLeaf: 1 };
  const weighted = await fit(tree, setOf(columns, labels, { weights }), options);
  const repeated = await fit(tree, setOf(columns.map(repeat), repeat(labels)), options);
  expect([weighted.feature, weighted.threshold]).toEqual([repeated.feature, repeated.threshold]);
});

test("a full tree tells any different floats apart", async () => {
  const floats = fc.uniqueArray(fc.float({ noNaN: true, noDefaultInfinity: true }), {
    minLength: 2,
    maxLength: 60,
    comparator: "IsStrictlyEqual",
  });
  await fc.assert(
    fc.asyncProperty(floats, async (values) => {
      const set = setOf(
        [values],
        tabulate(values.length, (at) => at % 2),
      );
      const state = await fit(tree, set, { maxDepth: 100, minLeaf: 1 });
      expect((await scoresOn(tree, state, set)).accuracy).toBe(1);
    }),
  );
});

test("bins share the rows evenly, and a common value does not use them up", async () => {
  const values = tabulate(1000, (at) => Math.max(0, at - 699));
  const set = setOf(
    [values],
    tabulate(1000, (at) => at % 7),
  );
  const { leafRows } = await fit(tree, set, { maxBins: 4, minLeaf: 1 });
  expect([...leafRows]).toEqual([700, 100, 100, 100]);
});

test("of equal splits, the first feature and the lowest threshold win", async () => {
  const column = [1, 2, 3, 4];
  const state = await fit(tree, setOf([column, column], [0, 1, 1, 0]), { maxDepth: 1, minLeaf: 1 });
  expect([state.feature[0], state.threshold[0]]).toEqual([0, 1.5]);
});

test("a tree that is large enough to share among threads keeps its limits and its rows", async () => {
  const set = noisySet({ rows: 60_000, features: 40, noise: 0 });
  const [one, two] = await Promise.all([1, 2].map((threads) => fit(tree, set, { maxDepth: 5 }, { threads })));
  expect(two).toEqual(one);
  expect(one.leafRows).toHaveLength(32);
  expect(one.leafRows.reduce((sum, rows) => sum + rows)).toBe(60_000);
  expect((await scoresOn(tree, one, set)).accuracy).toBeGreaterThan(0.88);
});

test("each row meets one rule, which gives its probabilities", async () => {
  const state = await fit(tree, setOf(lattice.columns, lattice.labels), { maxDepth: 6, minLeaf: 2 });
  const rules = treeRules(state);
  const rows = await predictRows(tree, state, lattice.columns);
  const met = rows.map((_, row) =>
    rules.filter(({ conditions }) =>
      conditions.every(({ feature, above = -Infinity, atMost = Infinity }) => {
        const value = lattice.columns[feature][row];
        return value > above && value <= atMost;
      }),
    ),
  );
  expect(met.map((found) => found.map(({ values }) => values))).toEqual(rows.map((row) => [row]));
  for (const rule of rules) expect(met.filter(([found]) => found === rule)).toHaveLength(rule.rows);
});

test("nested nodes part float32 values as their double thresholds do", async () => {
  const [left, right] = [{ values: [1, 0] }, { values: [0, 1] }];
  const thresholds = fc.oneof(
    fc.double({ min: -3e38, max: 3e38, noNaN: true }),
    fc.constantFrom(0.1, -0.1, 2),
  );
  await fc.assert(
    fc.asyncProperty(thresholds, fc.boolean(), async (threshold, missingLeft) => {
      const state = treeSetFromNodes([{ feature: 0, threshold, missingLeft, left, right }, left], 2);
      const values = [1 - 2 ** -23, 1, 1 + 2 ** -23].map((factor) => Math.fround(threshold * factor));
      const expected = [...values.map((value) => value <= threshold), missingLeft];
      const rows = await predictRows(tree, state, [[...values, NaN]]);
      expect(rows).toEqual(expected.map((isLeft) => (isLeft ? [1, 0] : [0.5, 0.5])));
    }),
  );
});
