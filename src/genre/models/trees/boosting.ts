import { z } from "zod";
import { Random, streamSeed } from "../../../compute/random.js";
import type { Control } from "../../../core/control.js";
import { gather, sharedArray, sharedFrom } from "../../../core/memory.js";
import { WORK_RATES } from "../../../tuning/work-rates.js";
import { defineModel, type TrainingSet } from "../kind.js";
import { alignedArray, binFeatures } from "./bins.js";
import { smoothedClassShares, sortByClass } from "./grow.js";
import type { BoostedNode } from "./leafwise.js";
import { featuresPerSplit, featuresToDraw, maxBins, maxDepth, minLeaf } from "./options.js";
import { predictTrees } from "./predict.js";
import { treeShap } from "./shap.js";
import { type ClassTree, Rounds } from "./rounds.js";
import type { BoostingContext, Validation } from "./shards.js";
import { type TreeNode, type TreeSet, treeSetFromNodes } from "./tree-set.js";

const options = z.object({
  iterations: z
    .int()
    .min(1)
    .max(100_000)
    .default(500)
    .describe("most rounds, each of a tree for every class"),
  learningRate: z.number().positive().max(1).default(0.1).describe("share of each tree's step that is taken"),
  leaves: z
    .int()
    .min(2)
    .max(1024)
    .optional()
    .describe("most leaves in a tree (default: 8 to 31, by the number of rows)"),
  maxDepth: maxDepth.default(64),
  minLeaf: minLeaf.optional().describe("fewest rows in a leaf (default: 20, or fewer on tiny data)"),
  maxBins,
  featuresPerSplit: featuresPerSplit.default("sqrt"),
  reg: z
    .number()
    .min(0)
    .optional()
    .describe("L2 penalty on the leaves' values (default: rows / 1000, up to 20)"),
  patience: z
    .int()
    .min(0)
    .default(20)
    .describe("rounds without a lower validation loss before stopping; 0 never stops early"),
});

type BoostingSettings = z.output<typeof options>;

/** Fewer rows than this say too little about when to stop. */
const MIN_ROWS_TO_VALIDATE = 200;
/** Up to here the validation rows are worth a second fit that learns from them too. */
const MAX_ROWS_TO_REFIT = 100_000;
const MAX_ROUNDS_AT_ONCE = 50;

/** A random row from every ten of each class, or every five on small data. A smaller class keeps all its rows. */
function validationRows(set: TrainingSet): Int32Array {
  const { rows, labels } = sortByClass(set);
  const random = new Random(set.seed);
  const every = rows.length < 5000 ? 5 : 10;
  const chosen: number[] = [];
  for (let at = 0; at + every <= rows.length; at++) {
    if (labels[at] !== labels[at + every - 1]) continue;
    chosen.push(rows[at + random.below(every)]);
    at += every - 1;
  }
  return sharedFrom(Int32Array, chosen).sort();
}

const defaultLeaves = (rows: number): number => Math.max(8, Math.min(31, Math.round(Math.sqrt(rows) / 8)));

function weightsWithMeanOne({ labels, weights }: TrainingSet): Float32Array {
  const scaled = sharedArray(Float32Array, labels.length).fill(1);
  if (!weights) return scaled;
  const mean = weights.reduce((sum, weight) => sum + weight, 0) / weights.length;
  for (let row = 0; row < scaled.length; row++) scaled[row] = weights[row] / mean;
  return scaled;
}

async function createContext(
  set: TrainingSet,
  settings: BoostingSettings,
  control: Control,
): Promise<BoostingContext> {
  const { columns, labels, classCount } = set;
  const rows = labels.length;
  // With a tree for every class all move at once, so each takes the shorter step −G / (H·K / (K − 1) + λ).
  const damping = classCount > 2 ? (classCount - 1) / classCount : 1;
  return {
    binned: await binFeatures(set, settings.maxBins, control),
    labels,
    weights: weightsWithMeanOne(set),
    scores: alignedArray(Float32Array, rows * classCount),
    probabilities: alignedArray(Float32Array, rows * classCount),
    leaves: settings.leaves ?? defaultLeaves(rows),
    maxDepth: settings.maxDepth,
    minLeaf: settings.minLeaf ?? Math.min(20, Math.ceil(rows / 20)),
    featuresPerSplit: featuresToDraw(settings.featuresPerSplit, columns.length),
    learningRate: damping * settings.learningRate,
    reg: damping * (settings.reg ?? Math.min(20, rows / 1000)),
  };
}

type Schedule = { base: number[]; iterations: number; patience: number; seed: number };

/** Boosts from `base`, and gives the trees of each round up to the best one for the rows `heldOut`, or of all. */
async function boostRounds(
  context: BoostingContext,
  rounds: Rounds,
  { base, iterations, patience, seed }: Schedule,
  heldOut: Int32Array,
  control: Control,
): Promise<ClassTree[][]> {
  const { scores, weights } = context;
  const validation: Validation = { rows: heldOut, weights: gather(weights, heldOut) };
  for (const row of heldOut) weights[row] = 0;
  base.forEach((score, label) => scores.fill(score, label * weights.length, (label + 1) * weights.length));
  await rounds.score(validation);
  const trees: ClassTree[][] = [];
  const best = { loss: Infinity, rounds: 0 };
  const step = heldOut.length > 0 ? "Fitting boosting until it stops improving" : "Fitting boosting";
  // So many rounds will be grown whatever their losses are.
  const countDue = (): number =>
    Math.min(iterations, heldOut.length > 0 ? best.rounds + patience : iterations) - trees.length;
  for (let due = countDue(); due > 0; due = countDue()) {
    const seeds = Array.from({ length: Math.min(due, MAX_ROUNDS_AT_ONCE) }, (_, at) =>
      streamSeed(seed, trees.length + at),
    );
    for (const { trees: own, loss } of await rounds.grow(seeds, validation)) {
      trees.push(own);
      if (loss < best.loss || heldOut.length === 0) Object.assign(best, { loss, rounds: trees.length });
    }
    control.onProgress?.({ step, done: trees.length, total: iterations });
  }
  if (trees.length < iterations) control.onProgress?.({ step, done: iterations, total: iterations });
  heldOut.forEach((row, at) => (weights[row] = validation.weights[at]));
  return trees.slice(0, best.rounds);
}

function toTreeNode({ value, split }: BoostedNode, label: number): TreeNode {
  if (!split) return { values: { length: label + 1, [label]: value } };
  return { ...split, left: toTreeNode(split.left, label), right: toTreeNode(split.right, label) };
}

/** Histogram gradient boosting on the log loss. */
export const boosting = defineModel({
  name: "boosting",
  options,
  input: "raw",
  exports: { graph: "trees" },
  async fit(set, settings, control): Promise<TreeSet> {
    const { iterations, patience } = settings;
    const context = await createContext(set, settings, control);
    const base = smoothedClassShares(set).map(Math.log);
    const rounds = new Rounds(context, control);
    const schedule = { base, iterations, patience, seed: set.seed };
    const none = sharedArray(Int32Array, 0);
    const heldOut = patience > 0 && set.labels.length >= MIN_ROWS_TO_VALIDATE ? validationRows(set) : none;
    let trees = await boostRounds(context, rounds, schedule, heldOut, control);
    if (heldOut.length > 0 && set.labels.length <= MAX_ROWS_TO_REFIT) {
      // More rows bear more rounds.
      const stretched = Math.ceil(trees.length / (1 - heldOut.length / set.labels.length));
      trees = await boostRounds(
        context,
        rounds,
        { ...schedule, iterations: Math.min(iterations, stretched) },
        none,
        control,
      );
    }
    const nodes = trees.flat().map(({ root, label }) => toTreeNode(root, label));
    return treeSetFromNodes(nodes, set.classCount, { base, scale: 1, softmax: true });
  },
  predict: predictTrees,
  shap: treeShap,
  searchSpace: () => [{}, { leaves: 6 }, { leaves: 63, featuresPerSplit: 0.5, reg: 3 }],
  // Early stopping and the refit take about 200 rounds between them.
  estimateWork: ({ rows, features, classes }, { leaves }) =>
    200 *
    (classes === 2 ? 1 : classes) *
    (WORK_RATES.boostingValue * rows * (features + 20) +
      (leaves ?? defaultLeaves(rows)) *
        (WORK_RATES.boostingLeaf + WORK_RATES.boostingLeafFeature * features)),
});
