// One tree of a boosted model, grown by splitting whichever leaf gains most.
import { kernels } from "../../../compute/kernels.js";
import { BINS, MISSING_BIN } from "../../../compute/portable/trees/bin-rows.js";
import { HISTOGRAM_SIZE } from "../../../compute/portable/trees/leaf-steps.js";
import { Random } from "../../../compute/random.js";
import type { BoostingContext, ShardedRows, SplitRule, Sums } from "./shards.js";

/** A leaf with what it adds to its class's score, or a split. */
export type BoostedNode = {
  value: number;
  split?: { feature: number; threshold: number; missingLeft: boolean; left: BoostedNode; right: BoostedNode };
};

type BestSplit = SplitRule & { gain: number; left: Sums; right: Sums };
type Leaf = Sums & { node: BoostedNode; number: number; size: number; depth: number; bestSplit?: BestSplit };

/** Without a penalty, a rare class's first Newton steps are about 1 / its share, and boosting diverges. */
const MAX_STEP = 10;
/** The least hessian in a leaf: below it the step is mostly rounding error. */
const MIN_HESSIAN = 1e-3;

export class LeafwiseTree {
  private readonly kernels = kernels();
  /** From left to right, which settles ties between their gains. */
  private readonly leaves: Leaf[] = [];
  private readonly found = new Int32Array(5);
  private readonly features: Uint16Array;
  private readonly drawn: Uint16Array;
  private readonly random: Random;
  private scales: Sums = { hessian: 1, gradient: 1 };

  constructor(
    private readonly context: BoostingContext,
    private readonly rows: ShardedRows,
    seed: number,
  ) {
    this.features = new Uint16Array(context.binned.featureCount).map((_, at) => at);
    this.drawn = this.features.subarray(0, context.featuresPerSplit);
    this.random = new Random(seed);
  }

  /** Grows the tree and adds it to the scores. */
  grow(): BoostedNode {
    const { context, leaves, rows } = this;
    const { scales, sums } = rows.start();
    this.scales = scales;
    const root = this.createLeaf(sums, 0, context.binned.rowCount, 0);
    leaves.push(root);
    this.findSplit(root);
    while (leaves.length < context.leaves) {
      const parent = leaves.reduce((best, leaf) =>
        (leaf.bestSplit?.gain ?? 0) > (best.bestSplit?.gain ?? 0) ? leaf : best,
      );
      if (!parent.bestSplit) break;
      this.applySplit(parent, parent.bestSplit);
    }
    rows.addToScores(leaves.toSorted((a, b) => a.number - b.number).map(({ node }) => node.value));
    return root.node;
  }

  private createLeaf({ hessian, gradient }: Sums, number: number, size: number, depth: number): Leaf {
    // The Newton step, −G / (H + λ).
    const curvature = Math.max(MIN_HESSIAN, hessian / this.scales.hessian + this.context.reg);
    const step = Math.max(-MAX_STEP, Math.min(MAX_STEP, -gradient / this.scales.gradient / curvature));
    const node = { value: Math.fround(this.context.learningRate * step) };
    return { hessian, gradient, node, number, size, depth, bestSplit: undefined };
  }

  private maySplit(size: number, depth: number): boolean {
    return depth < this.context.maxDepth && size >= 2 * this.context.minLeaf;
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
    const { hessian, gradient, size, depth } = leaf;
    if (!this.maySplit(size, depth)) return;
    const { found, scales, context } = this;
    const reg = Math.min(2 ** 100, context.reg * scales.hessian);
    // Histograms hold no counts, so a side's rows are judged by its share of the hessian.
    const least = Math.max(1, MIN_HESSIAN * scales.hessian, (hessian * (context.minLeaf - 0.5)) / size);
    if (2 * least > hessian) return;
    const features = this.drawFeatures();
    const histograms = this.rows.sumHistograms(leaf.number, features);
    if (
      !this.kernels.bestGradientSplit({ histograms, features, reg, minHessian: Math.ceil(least), out: found })
    )
      return;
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

  /** Replaces a leaf with its two children, and finds their splits, the smaller one's first. */
  private applySplit(parent: Leaf, split: BestSplit): void {
    const { leaves, context } = this;
    const { number, size } = parent;
    const { feature, bin, missingLeft } = split;
    const depth = parent.depth + 1;
    const goesOn = leaves.length + 1 < context.leaves && this.maySplit(size, depth);
    const leftSize = this.rows.split(number, size, leaves.length, split, goesOn);
    const left = this.createLeaf(split.left, number, leftSize, depth);
    const right = this.createLeaf(split.right, leaves.length, size - leftSize, depth);
    const threshold = context.binned.edges[feature * BINS + bin];
    parent.node.split = { feature, threshold, missingLeft, left: left.node, right: right.node };
    leaves.splice(leaves.indexOf(parent), 1, left, right);
    if (goesOn)
      for (const child of 2 * leftSize < size ? [left, right] : [right, left]) this.findSplit(child);
  }
}
