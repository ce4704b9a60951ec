import { z } from "zod";
import { streamSeed } from "../../../compute/random.js";
import { runTask, runTasks } from "../../../compute/tasks.js";
import { threadCount } from "../../../core/control.js";
import { defineModel, type TrainingSet } from "../kind.js";
import { maxDepth } from "../trees/options.js";
import { predictTrees } from "../trees/predict.js";
import { treeShap } from "../trees/shap.js";
import { type TreeNode, treeSetFromNodes } from "../trees/tree-set.js";
import { countExamples, toExamples, warnIfSlow } from "./job.js";
import { type CartNode, trainCart, trainForest } from "./packages.js";

const treeOptions = z.object({ maxDepth: maxDepth.default(10) });
const forestOptions = z.object({
  trees: z.int().min(1).max(10_000).default(50).describe("trees in the forest"),
  maxDepth: maxDepth.default(64),
});

/** ml-cart passes over all of a node's rows for each threshold that it tries, so its cost is quadratic. */
const secondsPerTree = (rows: number, { columns }: TrainingSet): number => 2e-7 * columns.length * rows ** 2;

/** `x < value` is `x <= ` this, for every float32 `x`. */
const justBelow = (value: number): number =>
  value - Math.max(Math.abs(value) * Number.EPSILON, Number.MIN_VALUE);

function convertNode(
  node: CartNode,
  featureOf: (column: number) => number,
  leafOf: (shares: number[]) => number[],
): TreeNode {
  if ("distribution" in node) return { values: leafOf(node.distribution[0]) };
  return {
    feature: featureOf(node.splitColumn),
    threshold: justBelow(node.splitValue),
    left: convertNode(node.left, featureOf, leafOf),
    right: convertNode(node.right, featureOf, leafOf),
  };
}

/** All of a leaf's weight on its largest class, the first on a tie. */
function vote(shares: number[]): number[] {
  const winner = shares.reduce((best, share, label) => (share > shares[best] ? label : best), 0);
  return shares.map((_, label) => Number(label === winner));
}

type TreeJob = { set: TrainingSet; maxDepth: number };

export function growTree({ set, maxDepth }: TreeJob): TreeNode {
  const { root } = trainCart(toExamples(set), { maxDepth });
  return convertNode(
    root,
    (column) => column,
    (shares) => shares,
  );
}

/** A forest of one tree: its trees are independent, so this way they grow on all cores. */
export function growForestTree({ set, maxDepth, seed }: TreeJob & { seed: number }): TreeNode {
  const options = { nEstimators: 1, seed, noOOB: true, treeOptions: { maxDepth } };
  const { estimators, indexes } = trainForest(toExamples(set), options).baseModel;
  return convertNode(estimators[0].root, (column) => indexes[0][column], vote);
}

export const mljsTree = defineModel({
  name: "tree",
  options: treeOptions,
  input: "filled",
  exports: { graph: "trees", mljs: "tree" },
  async fit(set, { maxDepth }, control) {
    const rows = countExamples(set);
    warnIfSlow("ml-cart", rows, secondsPerTree(rows, set), control);
    const root = await runTask({ module: import.meta.url, run: growTree }, { set, maxDepth }, control);
    return treeSetFromNodes([root], set.classCount);
  },
  predict: predictTrees,
  shap: treeShap,
  searchSpace: () => [{}],
});

/** A class's probability is its share of the trees' votes. */
export const mljsForest = defineModel({
  name: "forest",
  options: forestOptions,
  input: "filled",
  exports: { graph: "trees", mljs: "forest" },
  async fit(set, { trees, maxDepth }, control) {
    const rows = countExamples(set);
    const rounds = Math.ceil(trees / threadCount(control));
    warnIfSlow("ml-random-forest", rows, rounds * secondsPerTree(rows, set), control);
    const inputs = Array.from({ length: trees }, (_, at) => ({
      set,
      maxDepth,
      seed: streamSeed(set.seed, at),
    }));
    const roots = await runTasks(
      { module: import.meta.url, run: growForestTree },
      inputs,
      control,
      "Fitting forest",
    );
    return treeSetFromNodes(roots, set.classCount);
  },
  predict: predictTrees,
  shap: treeShap,
  searchSpace: () => [{}],
});
