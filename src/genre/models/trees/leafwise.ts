// One tree of a boosted model, grown by splitting whichever leaf gains most.
import { kernels } from "../../../compute/kernels.js";
import { BINS, MISSING_BIN } from "../../../compute/portable/trees/bin-rows.js";
import { HISTOGRAM_SIZE } from "../../../compute/portable/trees/leaf-steps.js";
import { Random } from "../../../compute/random.js";
import type { Range } from "../../../compute/ranges.js";
import { alignedArray, type BinnedFeatures } from "./bins.js";

/** What every tree of one fit shares. Scores and probabilities lie at `class × rows + row`. */
export type BoostingContext = {
  binned: BinnedFeatures;
  labels: Int32Array;
  /** With a mean of 1, but 0 for a validation row, which only follows the others down the tree. */
  weights: Float32Array;
  /** 0, 1, 2, … */
  everyRow: Int32Array;
  scores: Float32Array;
  probabilities: Float32Array;
  leaves: number;
  maxDepth: number;
  minLeaf: number;
  featuresPerSplit: number;
  learningRate: number;
  reg: number;
};

/** One thread's working memory, kept from tree to tree. */
export type TreeWorkspace = {
  rows: Int32Array;
  spare: Int32Array;
  gradients: Int32Array;
  histograms: Int32Array;
};

export function allocateWorkspace({
  binned: { rowCount, featureCount },
  leaves,
}: BoostingContext): TreeWorkspace {
  return {
    rows: alignedArray(Int32Array, rowCount),
    spare: alignedArray(Int32Array, rowCount),
    gradients: alignedArray(Int32Array, 2 * rowCount),
    histograms: alignedArray(Int32Array, leaves * featureCount * HISTOGRAM_SIZE),
  };
}

/** A leaf's rows, where its histograms go, and its parent's, from which they are taken away. All lie in a workspace. */
export type HistogramJob = { rows: Int32Array; out: Int32Array; parent?: Int32Array };

export function fillHistograms(
  { binned }: BoostingContext,
  workspace: TreeWorkspace,
  job: HistogramJob,
  features?: Range,
): void {
  const { byRow: bins, stride, featureCount: end } = binned;
  kernels().gradientHistogram({
    bins,
    stride,
    gradients: workspace.gradients,
    start: 0,
    end,
    ...job,
    ...features,
  });
}

/** A leaf with what it adds to its class's score, or a split. */
export type BoostedNode = {
  value: number;
  split?: { feature: number; threshold: number; missingLeft: boolean; left: BoostedNode; right: BoostedNode };
};

type Sums = { hessian: number; gradient: number };
type BestSplit = {
  gain: number;
  feature: number;
  bin: number;
  missingLeft: boolean;
  left: Sums;
  right: Sums;
};
type Leaf = Sums & {
  node: BoostedNode;
  rows: Int32Array;
  depth: number;
  histograms: Int32Array;
  bestSplit?: BestSplit;
};

/** Without a penalty, a rare class's first Newton steps are about 1 / its share, and boosting diverges. */
const MAX_STEP = 10;
/** The least hessian in a leaf: below it the step is mostly rounding error. */
const MIN_HESSIAN = 1e-3;

export class LeafwiseTree {
  private readonly kernels = kernels();
  private readonly leaves: Leaf[] = [];
  private readonly totals = new Float64Array(4);
  private readonly found = new Int32Array(5);
  private readonly features: Uint16Array;
  private readonly drawn: Uint16Array;
  private readonly random: Random;

  constructor(
    private readonly context: BoostingContext,
    private readonly workspace: TreeWorkspace,
    private readonly label: number,
    seed: number,
  ) {
    this.features = new Uint16Array(context.binned.featureCount).map((_, at) => at);
    this.drawn = this.features.subarray(0, context.featuresPerSplit);
    this.random = new Random(seed);
  }

  /** Grows the tree and adds it to the scores. */
  grow(fill: (job: HistogramJob) => void): BoostedNode {
    const { context, workspace, leaves } = this;
    const { labels, weights, maxDepth } = context;
    const { label, totals } = this;
    const probabilities = this.viewColumn(context.probabilities, label);
    this.kernels.quantiseGradients({
      probabilities,
      labels,
      label,
      weights,
      gradients: workspace.gradients,
      totals,
    });
    workspace.rows.set(context.everyRow);
    const root = this.newLeaf(
      { hessian: totals[2], gradient: totals[3] },
      workspace.rows,
      0,
      this.histogramsAt(0),
    );
    leaves.push(root);
    if (maxDepth > 0) {
      fill({ rows: root.rows, out: root.histograms });
      this.findSplit(root);
    }
    while (leaves.length < context.leaves) {
      const parent = leaves.reduce((best, leaf) =>
        (leaf.bestSplit?.gain ?? 0) > (best.bestSplit?.gain ?? 0) ? leaf : best,
      );
      if (!parent.bestSplit) break;
      const [small, large] = this.applySplit(parent, parent.bestSplit);
      if (leaves.length === context.leaves || !this.maySplit(large)) continue;
      fill({ rows: small.rows, out: small.histograms, parent: large.histograms });
      this.findSplit(small);
      this.findSplit(large);
    }
    for (const { rows, node } of leaves) addTo(this.viewColumn(context.scores, label), rows, node.value);
    return root.node;
  }

  private viewColumn<Values extends Float32Array | Uint8Array>(values: Values, column: number): Values {
    const { rowCount } = this.context.binned;
    return values.subarray(column * rowCount, (column + 1) * rowCount) as Values;
  }

  private histogramsAt(place: number): Int32Array {
    const size = this.features.length * HISTOGRAM_SIZE;
    return this.workspace.histograms.subarray(place * size, (place + 1) * size);
  }

  private newLeaf(
    { hessian, gradient }: Sums,
    rows: Int32Array,
    depth: number,
    histograms: Int32Array,
  ): Leaf {
    // The Newton step, −G / (H + λ).
    const curvature = Math.max(MIN_HESSIAN, hessian / this.totals[0] + this.context.reg);
    const step = Math.max(-MAX_STEP, Math.min(MAX_STEP, -gradient / this.totals[1] / curvature));
    const node = { value: Math.fround(this.context.learningRate * step) };
    return { hessian, gradient, node, rows, depth, histograms, bestSplit: undefined };
  }

  private maySplit({ rows, depth }: Leaf): boolean {
    return depth < this.context.maxDepth && rows.length >= 2 * this.context.minLeaf;
  }

  private drawFeatures(): Uint16Array {
    const { features, random } = this;
    const count = this.context.featuresPerSplit;
    for (let at = 0; at < count && count < features.length; at++) {
      const other = at + random.below(features.length - at);
      const held = features[other];
      features[other] = features[at];
      features[at] = held;
    }
    return this.drawn;
  }

  /** Finds the leaf's best split, if one gains anything. */
  private findSplit(leaf: Leaf): void {
    if (!this.maySplit(leaf)) return;
    const { histograms, hessian, gradient, rows } = leaf;
    const { found, totals } = this;
    const reg = Math.min(2 ** 100, this.context.reg * totals[0]);
    // Histograms hold no counts, so a side's rows are judged by its share of the hessian.
    const least = Math.max(
      1,
      MIN_HESSIAN * totals[0],
      (hessian * (this.context.minLeaf - 0.5)) / rows.length,
    );
    if (2 * least > hessian) return;
    const search = {
      histograms,
      features: this.drawFeatures(),
      reg,
      minHessian: Math.ceil(least),
      out: found,
    };
    if (!this.kernels.bestGradientSplit(search)) return;
    const left = { hessian: found[3], gradient: found[4] };
    const right = { hessian: hessian - left.hessian, gradient: gradient - left.gradient };
    const score = (sums: Sums): number => (sums.gradient * sums.gradient) / (sums.hessian + reg);
    const gain = score(left) + score(right) - score(leaf);
    // Where the leaf has no missing values to learn from, later ones follow the heavier side.
    const missing = found[0] * HISTOGRAM_SIZE + MISSING_BIN;
    const hasMissing = [missing, missing + BINS].some((at) => histograms[at] !== histograms[at - 1]);
    const missingLeft = hasMissing ? found[2] === 1 : left.hessian > right.hessian;
    if (gain > 0) leaf.bestSplit = { gain, feature: found[0], bin: found[1], missingLeft, left, right };
  }

  /** Replaces a leaf with its two children, and gives them, smaller first. The larger inherits the histograms. */
  private applySplit(parent: Leaf, bestSplit: BestSplit): [Leaf, Leaf] {
    const { rows, depth, histograms } = parent;
    const { feature, bin, missingLeft } = bestSplit;
    const column = this.viewColumn(this.context.binned.byColumn, feature);
    const middle = this.kernels.partitionRows({
      rows,
      spare: this.workspace.spare,
      column,
      bin,
      missingLeft,
    });
    const left = this.newLeaf(bestSplit.left, rows.subarray(0, middle), depth + 1, histograms);
    const right = this.newLeaf(bestSplit.right, rows.subarray(middle), depth + 1, histograms);
    const threshold = this.context.binned.edges[feature * BINS + bin];
    parent.node.split = { feature, threshold, missingLeft, left: left.node, right: right.node };
    const [small, large] = 2 * middle < rows.length ? [left, right] : [right, left];
    small.histograms = this.histogramsAt(this.leaves.length);
    this.leaves.splice(this.leaves.indexOf(parent), 1, left, right);
    return [small, large];
  }
}

function addTo(scores: Float32Array, rows: Int32Array, value: number): void {
  for (let at = 0; at < rows.length; at++) scores[rows[at]] += value;
}
