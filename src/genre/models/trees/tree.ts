import { z } from "zod";
import { BINS } from "../../../compute/portable/trees/bin-rows.js";
import type { GrowTreeInput } from "../../../compute/portable/trees/grow-tree.js";
import { streamSeed } from "../../../compute/random.js";
import { runTask } from "../../../compute/tasks.js";
import type { Control } from "../../../core/control.js";
import { gather, sharedArray } from "../../../core/memory.js";
import { WORK_RATES } from "../../../tuning/work-rates.js";
import { defineModel } from "../kind.js";
import { type BinnedFeatures, binFeatures } from "./bins.js";
import {
  applyWeights,
  smoothedClassShares,
  growInto,
  type TreeParams,
  allocateTree,
  sortByClass,
} from "./grow.js";
import { featuresPerSplit, featuresToDraw, impurity, maxBins, maxDepth, minLeaf } from "./options.js";
import { predictTrees } from "./predict.js";
import { treeShap } from "./shap.js";
import { type TreeNode, type TreeSet, treeSetFromNodes } from "./tree-set.js";

const options = z.object({
  maxDepth: maxDepth.default(64),
  minLeaf: minLeaf.optional().describe("fewest rows in a leaf (default: from 1, by the number of rows)"),
  maxBins,
  impurity,
  featuresPerSplit: featuresPerSplit.default("all"),
});

type NodeRows = Pick<GrowTreeInput, "rows" | "labels" | "weights">;
type Branch = { binned: BinnedFeatures; sample: NodeRows; params: TreeParams; shares: number[] };
type Fork = { feature: number; threshold: number; sides: NodeRows[] };

/** A branch with more values than this, and over an eighth of the rows, is forked so that threads can share it. */
const LARGE_BRANCH = 2 ** 20;

function partitionSample({ binned, sample }: Branch, feature: number, threshold: number): NodeRows[] {
  const { byColumn, rowCount, edges } = binned;
  const { rows, labels, weights } = sample;
  const sides = [new Int32Array(rows.length), new Int32Array(rows.length)];
  const sizes = new Int32Array(2);
  for (let at = 0; at < rows.length; at++) {
    const side = Number(edges[feature * BINS + byColumn[feature * rowCount + rows[at]]] > threshold);
    sides[side][sizes[side]++] = at;
  }
  return sides
    .map((positions, side) => positions.subarray(0, sizes[side]))
    .map((kept) => ({
      rows: gather(rows, kept),
      labels: gather(labels, kept),
      weights: gather(weights, kept),
    }));
}

/** Grows a whole small branch, or only the top split of a large one. */
export function growOrFork(branch: Branch): TreeNode | Fork {
  const { binned, sample, params, shares } = branch;
  const size = sample.rows.length;
  const isLarge =
    size * params.featuresPerSplit > LARGE_BRANCH && size > binned.rowCount / 8 && params.maxDepth > 1;
  const out = allocateTree(size);
  const grown = growInto(out, binned, sample, isLarge ? { ...params, maxDepth: 1 } : params);
  const { roots, feature, threshold, children, leafStart, leafClass, leafValue } = grown;
  if (isLarge && roots[0] >= 0) {
    return {
      feature: feature[0],
      threshold: threshold[0],
      sides: partitionSample(branch, feature[0], threshold[0]),
    };
  }
  const nested = (node: number): TreeNode => {
    if (node >= 0) {
      const [left, right] = [nested(children[2 * node]), nested(children[2 * node + 1])];
      return { feature: feature[node], threshold: threshold[node], left, right };
    }
    // p = (n × share in the leaf + share overall) / (n + 1): one more row, spread over the classes, rules none out.
    const rows = out.leafRows[~node];
    const values = shares.map((share) => share / (rows + 1));
    for (let at = leafStart[~node]; at < leafStart[~node + 1]; at++) {
      values[leafClass[at]] += (rows * leafValue[at]) / (rows + 1);
    }
    return { values, rows };
  };
  return nested(roots[0]);
}

async function growBranch(branch: Branch, control: Control): Promise<TreeNode> {
  const grown = await runTask({ module: import.meta.url, run: growOrFork }, branch, control);
  if (!("sides" in grown)) return grown;
  const { maxDepth, seed } = branch.params;
  const [left, right] = await Promise.all(
    grown.sides.map((sample, side) => {
      const params = { ...branch.params, maxDepth: maxDepth - 1, seed: streamSeed(seed, side) };
      return growBranch({ ...branch, sample, params }, control);
    }),
  );
  return { feature: grown.feature, threshold: grown.threshold, left, right };
}

/** One classification tree. */
export const tree = defineModel({
  name: "tree",
  options,
  input: "filled",
  exports: { graph: "trees", mljs: "tree" },
  async fit(set, { maxDepth, minLeaf, maxBins, impurity, featuresPerSplit }, control): Promise<TreeSet> {
    const binned = await binFeatures(set, maxBins, control);
    const sorted = sortByClass(set);
    const weights = sharedArray(Int32Array, binned.rowCount).fill(1);
    if (sorted.weights) applyWeights(weights, sorted.weights);
    const params = {
      maxDepth,
      minLeaf: minLeaf ?? Math.ceil(Math.min((binned.rowCount / 1000) ** 2, Math.sqrt(binned.rowCount) / 2)),
      featuresPerSplit: featuresToDraw(featuresPerSplit, binned.featureCount),
      entropy: impurity === "entropy",
      seed: set.seed,
    };
    const sample = { ...sorted, weights };
    const root = await growBranch({ binned, sample, params, shares: smoothedClassShares(set) }, control);
    return treeSetFromNodes([root], set.classCount);
  },
  predict: predictTrees,
  shap: treeShap,
  searchSpace: () => [{}, { maxDepth: 6 }, { maxDepth: 10, impurity: "entropy" as const }],
  estimateWork: ({ rows, features, classes }) =>
    WORK_RATES.treeValue * rows * features * Math.log2(2 * classes),
});
