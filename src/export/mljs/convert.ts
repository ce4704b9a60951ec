// Earmark's models as the JSON that the mljs packages load. They read raw rows and predict a class.
import { computeSum } from "../../core/sums.js";
import type { LogisticState } from "../../genre/models/logistic/index.js";
import type { CartJson, CartNode, ForestJson, LogisticJson } from "../../genre/models/mljs/packages.js";
import { leafValues, type TreeSet } from "../../genre/models/trees/tree-set.js";
import type { ClassifierState } from "../../genre/state.js";

/** What multiplies the model's own probability of each class before the largest wins. */
function classFactors({ members, decision }: ClassifierState): number[] {
  return Array.from(members[0].correction, (correction, label) => correction * decision.classWeights[label]);
}

function nextUp<Type extends Float32Array | Float64Array>(held: Type): number {
  if (held[0] === 0) held[0] = 0;
  const step = held[0] < 0 ? -1 : 1;
  if (held instanceof Float32Array) new Int32Array(held.buffer)[0] += step;
  else new BigInt64Array(held.buffer)[0] += BigInt(step);
  return held[0];
}

/**
 * The least double that Earmark sends right. Earmark rounds a value to float32 and tests `<=`, while mljs
 * tests `<` on the double, so this lies halfway to the next float32.
 */
export function toSplitValue(threshold: number): number {
  const halfway = (threshold + Math.min(nextUp(Float32Array.of(threshold)), 2 ** 128)) / 2;
  return Math.fround(halfway) > threshold ? halfway : nextUp(Float64Array.of(halfway));
}

const isSameLeaf = (a: CartNode, b: CartNode): boolean =>
  "distribution" in a && "distribution" in b && String(a.distribution) === String(b.distribution);

/** `leafOf` turns a leaf's decision weights into the row that it holds. */
function convertTrees(state: ClassifierState, leafOf: (weights: number[]) => number[]): CartJson[] {
  const [{ state: fitted, preparation }] = state.members;
  const trees = fitted as TreeSet;
  const factors = classFactors(state);
  const scale = trees.scale * trees.roots.length;
  function convertNode(node: number): CartNode {
    if (node < 0) {
      const values = leafValues(trees, ~node);
      return {
        distribution: [leafOf(values.map((value, k) => (trees.base[k] + scale * value) * factors[k]))],
      };
    }
    const [left, right] = [convertNode(trees.children[2 * node]), convertNode(trees.children[2 * node + 1])];
    if (isSameLeaf(left, right)) return left;
    const splitColumn = preparation.columns[trees.feature[node]];
    return { splitColumn, splitValue: toSplitValue(trees.threshold[node]), left, right };
  }
  return Array.from(trees.roots, (root) => ({
    name: "DTClassifier",
    options: { kind: "classifier" },
    root: convertNode(root),
  }));
}

export function treeJson(state: ClassifierState): CartJson {
  return convertTrees(state, (weights) => {
    const total = computeSum(weights) || 1;
    return weights.map((weight) => weight / total);
  })[0];
}

/** The package counts only each tree's favourite, so a leaf holds nothing else, which keeps the file small. */
export function forestJson(state: ClassifierState): ForestJson {
  const estimators = convertTrees(state, (weights) => {
    const winner = weights.reduce((best, weight, label) => (weight > weights[best] ? label : best), 0);
    return [...new Array<number>(winner).fill(0), 1];
  });
  const allColumns = state.features.map((_, at) => at);
  const indexes = estimators.map(() => allColumns);
  const settings = { isClassifier: true, nEstimators: estimators.length, n: allColumns.length };
  return { name: "RFClassifier", baseModel: { ...settings, indexes, estimators } };
}

/** The scaling moves into the weights, and the intercept is the weight of a last column of ones. */
export function logisticJson(state: ClassifierState): LogisticJson {
  const [{ state: fitted, preparation }] = state.members;
  const { coefficients, intercepts } = fitted as LogisticState;
  const { columns, scaling } = preparation;
  const width = state.features.length;
  // β (x − mean) / deviation + b + log factor = (β / deviation) x + (b + log factor − Σ β mean / deviation)
  const rows = classFactors(state).map((factor, label) => {
    const row = new Array<number>(width + 1).fill(0);
    row[width] = intercepts[label] + Math.log(Math.max(factor, 1e-30));
    columns.forEach((column, at) => {
      row[column] = coefficients[label * columns.length + at] / (scaling?.deviation[at] ?? 1);
      row[width] -= row[column] * (scaling?.mean[at] ?? 0);
    });
    return row;
  });
  // The package compares sigmoids, which tie at 1 when every class scores low. Centred scores never all do.
  const centre = rows[0].map((_, at) => rows.reduce((total, row) => total + row[at], 0) / rows.length);
  const classifiers = rows.map((row) => ({ weights: [row.map((weight, at) => centre[at] - weight)] }));
  return { name: "LogisticRegression", numberClasses: rows.length, classifiers };
}
