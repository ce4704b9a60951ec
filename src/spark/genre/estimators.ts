// The models that MLlib fits: their options under Earmark's names, and their way back into Earmark's states.
import { z } from "zod";
import type { OptionSchema } from "../../core/options.js";
import { computeSum } from "../../core/sums.js";
import { pluralize } from "../../core/text.js";
import { logistic } from "../../genre/models/logistic/index.js";
import type { LogisticState } from "../../genre/models/logistic/index.js";
import { forest, type TreeNode, type TreeSet, treeSetFromNodes } from "../../genre/models/trees/index.js";
import * as shared from "../../genre/models/trees/options.js";
import type { Stored } from "../../store/stored.js";
import { readSortedRows } from "../parquet.js";
import type { SparkSession } from "../session.js";

export interface FitContext {
  session: SparkSession;
  /** Has the cluster fit an estimator with these MLlib parameters, and save it under `name` if it is trees. */
  fit<Result>(estimator: "logistic" | "trees", parameters: object): Promise<Result>;
  name: string;
  rows: number;
  features: number;
  classes: number;
  /** Each class's share of what is fitted. */
  shares: number[];
  seed: number;
}

export interface Estimator<Schema extends OptionSchema = OptionSchema> {
  name: string;
  options: Schema;
  /** The part of the model's probabilities that is not MLlib's but the class shares. */
  smoothing: number;
  fit(task: FitContext, options: z.output<Schema>): Promise<Stored>;
}

/** MLlib stops on the loss's relative change, which must be this small for coefficients to settle. */
const TOLERANCE = 1e-9;
const logisticOptions = logistic.options.omit({ tolerance: true });

const sparkLogistic: Estimator<typeof logisticOptions> = {
  name: "logistic",
  options: logisticOptions,
  smoothing: 0,
  async fit(task, { reg = 1 / task.rows, elasticNet, iterations }): Promise<LogisticState> {
    const isBinary = task.classes === 2;
    const fitted = await task.fit<{ coefficients: number[]; intercepts: number[]; iterations: number }>(
      "logistic",
      {
        family: isBinary ? "binomial" : "multinomial",
        regParam: reg,
        elasticNetParam: elasticNet,
        maxIter: iterations,
        tol: TOLERANCE,
        // The columns arrive standardised.
        standardization: false,
      },
    );
    if (fitted.iterations >= iterations) {
      task.session.control.onNotice?.(
        `Logistic regression had not converged after ${pluralize(iterations, "iteration")}. Raise \`iterations\` or \`reg\`.`,
      );
    }
    const [coefficients, intercepts] = [
      new Float64Array(task.classes * task.features),
      new Float64Array(task.classes),
    ];
    coefficients.set(fitted.coefficients, isBinary ? task.features : 0);
    intercepts.set(fitted.intercepts, isBinary ? 1 : 0);
    return { coefficients, intercepts };
  },
};

/** As in the local forest, this part of each probability comes from the class shares, so that none is 0. */
const SMOOTHING = 0.005;

// The defaults are Spark's own, and so is the limit on depth.
const treeOptions = z.object({
  maxDepth: shared.maxDepth.max(30).default(5),
  minLeaf: shared.minLeaf.default(1),
  maxBins: shared.maxBins.default(32),
  impurity: shared.impurity,
  featuresPerSplit: shared.featuresPerSplit.default("all"),
});
const forestOptions = treeOptions.extend({
  trees: forest.options.shape.trees.default(20),
  featuresPerSplit: shared.featuresPerSplit.default("sqrt"),
});

/** A node as MLlib saves it. */
interface SavedNode {
  treeID: number;
  nodeData: {
    id: number;
    leftChild: number;
    rightChild: number;
    rawCount: bigint;
    impurityStats: number[];
    split: { featureIndex: number; leftCategoriesOrThreshold: number[] };
  };
}

async function readTrees(
  { session, name, classes, shares }: FitContext,
  keepsRows: boolean,
): Promise<TreeSet> {
  const roots: TreeNode[] = [];
  const nodes: TreeNode[] = [];
  const saved = await readSortedRows<SavedNode>(
    await session.fetch(`${name}/data`),
    ["treeID", "nodeData"],
    session.control,
  );
  // A tree's nodes are numbered from its root down, so backwards every child comes before its parent.
  saved.sort((a, b) => a.treeID - b.treeID || b.nodeData.id - a.nodeData.id);
  for (const { nodeData } of saved) {
    const { id, leftChild, rightChild, rawCount, impurityStats: weights, split } = nodeData;
    const total = computeSum(weights);
    nodes[id] =
      leftChild < 0
        ? { values: weights.map((weight) => weight / total), ...(keepsRows && { rows: Number(rawCount) }) }
        : {
            feature: split.featureIndex,
            threshold: split.leftCategoriesOrThreshold[0],
            left: nodes[leftChild],
            right: nodes[rightChild],
          };
    if (id === 0) roots.push(nodes[0]);
  }
  return treeSetFromNodes(roots, classes, {
    base: shares.map((share) => SMOOTHING * share),
    scale: (1 - SMOOTHING) / roots.length,
  });
}

/** Without `trees`, one tree on all rows, which is how MLlib grows its own decision tree. */
async function fitTrees(
  task: FitContext,
  options: z.output<typeof treeOptions> & { trees?: number },
): Promise<TreeSet> {
  await task.fit("trees", {
    numTrees: options.trees ?? 1,
    bootstrap: options.trees !== undefined,
    maxDepth: options.maxDepth,
    minInstancesPerNode: options.minLeaf,
    maxBins: options.maxBins,
    impurity: options.impurity,
    featureSubsetStrategy: String(shared.featuresToDraw(options.featuresPerSplit, task.features)),
    seed: task.seed,
  });
  return readTrees(task, options.trees === undefined);
}

export const estimators: Estimator[] = [
  sparkLogistic,
  { name: "tree", options: treeOptions, smoothing: SMOOTHING, fit: fitTrees } satisfies Estimator<
    typeof treeOptions
  >,
  { name: "forest", options: forestOptions, smoothing: SMOOTHING, fit: fitTrees } satisfies Estimator<
    typeof forestOptions
  >,
];
