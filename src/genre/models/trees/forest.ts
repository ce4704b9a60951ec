import { z } from "zod";
import type { TreeArrays } from "../../../compute/portable/trees/sum-leaves.js";
import { mix, streamSeed } from "../../../compute/random.js";
import { type Range, splitRange } from "../../../compute/ranges.js";
import { runTasks } from "../../../compute/tasks.js";
import { type Control, threadCount } from "../../../core/control.js";
import { sharedArray } from "../../../core/memory.js";
import { WORK_RATES } from "../../../tuning/work-rates.js";
import { defineModel } from "../kind.js";
import { type BinnedFeatures, binFeatures } from "./bins.js";
import {
  applyWeights,
  smoothedClassShares,
  growInto,
  type TreeParams,
  allocateTree,
  type TreeSample,
  sortByClass,
} from "./grow.js";
import { featuresPerSplit, featuresToDraw, impurity, maxBins, maxDepth, minLeaf } from "./options.js";
import { predictTrees } from "./predict.js";
import { treeShap } from "./shap.js";
import type { TreeSet } from "./tree-set.js";

const options = z.object({
  trees: z.int().min(1).max(10_000).default(200).describe("trees in the forest"),
  maxDepth: maxDepth.default(64),
  minLeaf: minLeaf.optional().describe("fewest rows in a leaf (default: 1 to 10, by the number of rows)"),
  maxBins,
  impurity,
  featuresPerSplit: featuresPerSplit.default("sqrt"),
});

/** Few rows are best used one by one; with many, larger leaves give better probabilities and a smaller model. */
const defaultLeaf = (rows: number): number => Math.min(10, Math.ceil(Math.sqrt(rows) / 32));

/** The part of each probability that comes from the class shares, so that no class is ever ruled out. */
const SMOOTHING = 0.005;

/** How often each of `size` rows comes up in `size` draws. */
function countDraws(size: number, seed: number): Uint8Array {
  const draws = new Uint8Array(size);
  const [start, step, unit] = [mix(seed) | 0, mix(~seed) | 1, size / 2 ** 32];
  for (let draw = 0; draw < size; draw++) draws[(mix((start + Math.imul(draw, step)) | 0) * unit) | 0]++;
  return draws;
}

/** Draws as many rows as `all` has, with replacement, into `drawn`, and gives the number of different ones. */
function bootstrap(all: TreeSample, seed: number, drawn: TreeSample, counts: Int32Array): number {
  const { rows, labels, weights } = all;
  const draws = countDraws(rows.length, seed);
  let size = 0;
  for (let at = 0; at < rows.length; at++) {
    const count = draws[at];
    counts[size] = count;
    drawn.rows[size] = rows[at];
    drawn.labels[size] = labels[at];
    if (weights && drawn.weights) drawn.weights[size] = weights[at];
    size += -count >>> 31;
  }
  if (drawn.weights) applyWeights(counts.subarray(0, size), drawn.weights);
  return size;
}

type TreeBatch = Range & { binned: BinnedFeatures; all: TreeSample; params: TreeParams };

/** Grows the trees `start .. end`, each from a seed of its own. */
export function growBatch({ binned, all, params, start, end }: TreeBatch): TreeArrays[] {
  const { rowCount } = binned;
  const out = allocateTree(rowCount);
  const counts = new Int32Array(rowCount);
  const [rows, labels] = [new Int32Array(rowCount), new Uint16Array(rowCount)];
  const drawn = { rows, labels, weights: all.weights && new Float32Array(rowCount) };
  return Array.from({ length: end - start }, (_, at) => {
    const seed = streamSeed(params.seed, start + at);
    const size = bootstrap(all, seed, drawn, counts);
    return growInto(
      out,
      binned,
      { rows: rows.subarray(0, size), labels, weights: counts },
      { ...params, seed },
    );
  });
}

/** How many roots, splits, leaves and leaf entries come before a part. */
type Offsets = { root: number; split: number; leaf: number; entry: number };
type Placed = Offsets & { part: TreeArrays };

export function copyParts({ parts, whole }: { parts: Placed[]; whole: TreeArrays }): void {
  for (const { part, root, split, leaf, entry } of parts) {
    const moved = (node: number): number => node + split - ((node >> 31) & (split + leaf));
    const { roots, children, leafStart } = part;
    for (let at = 0; at < roots.length; at++) whole.roots[root + at] = moved(roots[at]);
    for (let at = 0; at < children.length; at++) whole.children[2 * split + at] = moved(children[at]);
    for (let at = 1; at < leafStart.length; at++) whole.leafStart[leaf + at] = entry + leafStart[at];
    whole.feature.set(part.feature, split);
    whole.threshold.set(part.threshold, split);
    whole.missingLeft.set(part.missingLeft, split);
    whole.leafClass.set(part.leafClass, entry);
    whole.leafValue.set(part.leafValue, entry);
  }
}

/** The trees of all `parts`, in order, in one set of arrays. */
async function joinTrees(parts: TreeArrays[], control: Control): Promise<TreeArrays> {
  const next: Offsets = { root: 0, split: 0, leaf: 0, entry: 0 };
  const placed = parts.map((part) => {
    const place = { ...next, part };
    next.root += part.roots.length;
    next.split += part.feature.length;
    next.leaf += part.leafStart.length - 1;
    next.entry += part.leafClass.length;
    return place;
  });
  const whole = {
    roots: sharedArray(Int32Array, next.root),
    feature: sharedArray(Uint16Array, next.split),
    threshold: sharedArray(Float32Array, next.split),
    missingLeft: sharedArray(Uint8Array, next.split),
    children: sharedArray(Int32Array, 2 * next.split),
    leafStart: sharedArray(Int32Array, next.leaf + 1),
    leafClass: sharedArray(Uint16Array, next.entry),
    leafValue: sharedArray(Float32Array, next.entry),
  };
  const jobs = splitRange(parts.length, parts.length / threadCount(control)).map(({ start, end }) => ({
    parts: placed.slice(start, end),
    whole,
  }));
  await runTasks({ module: import.meta.url, run: copyParts }, jobs, control);
  return whole;
}

/** A random forest: the mean class shares of trees grown on bootstrap samples. */
export const forest = defineModel({
  name: "forest",
  options,
  input: "filled",
  exports: { graph: "trees", mljs: "forest" },
  async fit(
    set,
    { trees, maxDepth, minLeaf, maxBins, impurity, featuresPerSplit },
    control,
  ): Promise<TreeSet> {
    const binned = await binFeatures(set, maxBins, control);
    const all = sortByClass(set);
    const drawn = featuresToDraw(featuresPerSplit, binned.featureCount);
    const params = {
      maxDepth,
      minLeaf: minLeaf ?? defaultLeaf(binned.rowCount),
      featuresPerSplit: drawn,
      entropy: impurity === "entropy",
      seed: set.seed,
    };
    const batchSize = Math.min(trees / (4 * threadCount(control)), 2e6 / (binned.rowCount * drawn));
    const batches = splitRange(trees, batchSize).map((range) => ({ binned, all, params, ...range }));
    const grown = await runTasks(
      { module: import.meta.url, run: growBatch },
      batches,
      control,
      "Fitting forest",
    );
    return {
      ...(await joinTrees(grown.flat(), control)),
      base: smoothedClassShares(set).map((share) => SMOOTHING * share),
      scale: (1 - SMOOTHING) / trees,
      softmax: false,
    };
  },
  predict: predictTrees,
  shap: treeShap,
  searchSpace: ({ rows }) => {
    const leaf = defaultLeaf(rows);
    return [
      {},
      { minLeaf: 3 * leaf, featuresPerSplit: 0.5 },
      { minLeaf: Math.ceil(leaf / 3), impurity: "entropy" as const },
    ];
  },
  estimateWork: ({ rows, features, classes }, { trees, featuresPerSplit }) =>
    WORK_RATES.forestValue *
    trees *
    rows *
    (2 + featuresToDraw(featuresPerSplit, features)) *
    Math.log2(2 * classes),
});
