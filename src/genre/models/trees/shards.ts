// The passes over the rows that grow a boosted tree. The rows are cut into shards, and each keeps its own part of
// every leaf and its own histograms, so threads share a tree without touching each other's memory. Histograms hold
// whole numbers, so their sum does not depend on the number of shards.
import { kernels } from "../../../compute/kernels.js";
import { HISTOGRAM_SIZE } from "../../../compute/portable/trees/leaf-steps.js";
import { type Range, splitRange } from "../../../compute/ranges.js";
import { runTeamStep, type Team } from "../../../compute/team.js";
import { sharedArray } from "../../../core/memory.js";
import { alignedArray, type BinnedFeatures } from "./bins.js";

/** What every tree of one fit shares. Scores and probabilities lie at `class × rows + row`. */
export type BoostingContext = {
  binned: BinnedFeatures;
  labels: Int32Array;
  /** With a mean of 1, but 0 for a validation row, which only follows the others down the tree. */
  weights: Float32Array;
  scores: Float32Array;
  probabilities: Float32Array;
  leaves: number;
  maxDepth: number;
  minLeaf: number;
  featuresPerSplit: number;
  learningRate: number;
  reg: number;
};

/** Rows that judge the model and do not train it, in rising order. */
export type Validation = { rows: Int32Array; weights: Float32Array };

type BoostingShard = Range & {
  /** Its rows, with each leaf's together, and as many spare places. */
  rows: Int32Array;
  spare: Int32Array;
  /** For each leaf, where its rows start and end, and the slot of its histograms. */
  bounds: Int32Array;
  slots: Int32Array;
  /** What its last pass added up. */
  totals: Float64Array;
};

/** The working memory for one tree at a time, kept from tree to tree. */
export type TreeWorkspace = {
  shards: BoostingShard[];
  gradients: Int32Array;
  /** A slot for each leaf of each shard, and a last one for their sum. */
  histograms: Int32Array;
  leafValues: Float32Array;
  /** The pass that the shards are to make, and its arguments. */
  pass: Float64Array;
};

/** Gradients are summed in blocks of this many rows, so shards of whole blocks round alike. */
const SUMMED_BLOCK = 256;

export function allocateWorkspace({ binned, leaves }: BoostingContext, shardCount: number): TreeWorkspace {
  const { rowCount, featureCount } = binned;
  const shards = splitRange(rowCount, SUMMED_BLOCK * Math.ceil(rowCount / shardCount / SUMMED_BLOCK)).map(
    ({ start, end }) => ({
      start,
      end,
      rows: alignedArray(Int32Array, end - start),
      spare: alignedArray(Int32Array, end - start),
      bounds: alignedArray(Int32Array, 2 * leaves),
      slots: alignedArray(Int32Array, leaves),
      totals: alignedArray(Float64Array, 2),
    }),
  );
  for (const { rows, start } of shards) for (let at = 0; at < rows.length; at++) rows[at] = start + at;
  return {
    shards,
    gradients: alignedArray(Int32Array, 2 * rowCount),
    histograms: alignedArray(Int32Array, (shards.length * leaves + 1) * featureCount * HISTOGRAM_SIZE),
    leafValues: sharedArray(Float32Array, leaves),
    pass: sharedArray(Float64Array, 8),
  };
}

type SoftmaxJob = Range &
  Pick<BoostingContext, "scores" | "probabilities" | "labels"> & { validation: Validation };

/** Brings the probabilities of the rows `start .. end` up to date, and gives the log loss of its validation rows. */
export function updateProbabilities({
  scores,
  probabilities,
  labels,
  validation,
  start,
  end,
}: SoftmaxJob): number {
  const rowCount = labels.length;
  kernels().softmaxColumns({
    scores,
    probabilities,
    rowCount,
    classCount: scores.length / rowCount,
    start,
    end,
  });
  const { rows, weights } = validation;
  let loss = 0;
  for (let at = 0; at < rows.length; at++) {
    const row = rows[at];
    if (row < start || row >= end) continue;
    loss -= weights[at] * Math.log(Math.max(1e-15, probabilities[labels[row] * rowCount + row]));
  }
  return loss;
}

export const softmaxTask = { module: import.meta.url, run: updateProbabilities };

const [SUM, START, SPLIT, ADD, SCORE] = [0, 1, 2, 3, 4];
/** A smaller pass is over sooner than another thread could join it. */
const MIN_SHARED_VALUES = 2 ** 13;

/** The power of two that brings `total` to between 2²⁹ and 2³⁰. */
const chooseScale = (total: number): number => 2 ** (29 - Math.floor(Math.log2(Math.max(total, 2 ** -60))));

export type Sums = { hessian: number; gradient: number };
export type SplitRule = { feature: number; bin: number; missingLeft: boolean };

export interface BoostingShardJob {
  context: BoostingContext;
  workspace: TreeWorkspace;
  /** The class whose tree is being grown. */
  label: number;
  validation: Validation;
  /** Where other threads help. */
  team?: Team;
}

/** The rows as one tree sees them. Leaves are numbered as they are made, and a left child keeps its parent's number. */
export class ShardedRows {
  private readonly kernels = kernels();
  private readonly slotSize: number;
  private readonly offsets: Int32Array;

  constructor(private readonly job: BoostingShardJob) {
    this.slotSize = job.context.binned.featureCount * HISTOGRAM_SIZE;
    this.offsets = new Int32Array(job.workspace.shards.length);
  }

  /** Puts every row in leaf 0. Gives what hessians and gradients were multiplied by to make them whole, and their sums. */
  start(): { scales: Sums; sums: Sums } {
    const [hessian, gradient] = this.run([SUM]).map(chooseScale);
    const sums = this.run([START, hessian, gradient]);
    return { scales: { hessian, gradient }, sums: { hessian: sums[0], gradient: sums[1] } };
  }

  /** Moves the rows that go right to `newLeaf`, and gives how many stay. */
  split(leaf: number, size: number, newLeaf: number, rule: SplitRule, needsHistograms: boolean): number {
    const pass = [
      SPLIT,
      leaf,
      newLeaf,
      rule.feature,
      rule.bin,
      Number(rule.missingLeft),
      Number(needsHistograms),
    ];
    return this.run(pass, size)[0];
  }

  /** A leaf's histograms of these features, over all shards. They last until the next call. */
  sumHistograms(leaf: number, features: Uint16Array): Int32Array {
    const { shards, histograms } = this.job.workspace;
    if (shards.length === 1) return this.viewSlot(shards[0].slots[leaf]);
    shards.forEach(({ slots }, at) => (this.offsets[at] = slots[leaf] * this.slotSize));
    const out = histograms.subarray(histograms.length - this.slotSize);
    this.kernels.sumHistograms({ histograms, offsets: this.offsets, features, out });
    return out;
  }

  /** Adds each leaf's value to the scores of its rows. */
  addToScores(values: number[]): void {
    this.job.workspace.leafValues.set(values);
    this.run([ADD, values.length]);
  }

  /** Turns the scores into probabilities, and gives the summed log loss of the validation rows. */
  score(): number {
    return this.run([SCORE])[0];
  }

  /** One shard's part of the current pass. A helping thread calls only this. */
  readonly runShard = (at: number): void => {
    const { context, workspace, validation } = this.job;
    const shard = workspace.shards[at];
    const { pass } = workspace;
    const kind = pass[0];
    const { start, end, totals } = shard;
    if (kind === SUM) this.kernels.sumGradients(this.viewGradientInputs(shard));
    else if (kind === START) this.startShard(shard, at * context.leaves, pass);
    else if (kind === SPLIT) this.splitShard(shard, at * context.leaves, pass);
    else if (kind === ADD) this.addLeaves(shard, pass[1]);
    else totals[0] = updateProbabilities({ ...context, validation, start, end });
  };

  private run(pass: number[], rows = Infinity): number[] {
    const { context, workspace, team } = this.job;
    const { shards } = workspace;
    workspace.pass.set(pass);
    if (team && rows * context.binned.featureCount >= MIN_SHARED_VALUES)
      runTeamStep(team, shards.length, this.runShard);
    else for (let at = 0; at < shards.length; at++) this.runShard(at);
    return [0, 1].map((which) => shards.reduce((sum, { totals }) => sum + totals[which], 0));
  }

  private viewSlot(slot: number): Int32Array {
    return this.job.workspace.histograms.subarray(slot * this.slotSize, (slot + 1) * this.slotSize);
  }

  private viewGradientInputs({
    start,
    end,
    totals,
  }: BoostingShard): Parameters<typeof this.kernels.sumGradients>[0] {
    const { context, label } = this.job;
    const first = label * context.labels.length;
    return {
      probabilities: context.probabilities.subarray(first + start, first + end),
      labels: context.labels.subarray(start, end),
      weights: context.weights.subarray(start, end),
      label,
      totals,
    };
  }

  private fillHistograms(rows: Int32Array, slot: number, parentSlot?: number): void {
    const { byRow: bins, stride, featureCount: end } = this.job.context.binned;
    const [out, parent] = [
      this.viewSlot(slot),
      parentSlot === undefined ? undefined : this.viewSlot(parentSlot),
    ];
    this.kernels.gradientHistogram({
      bins,
      stride,
      gradients: this.job.workspace.gradients,
      start: 0,
      end,
      rows,
      out,
      parent,
    });
  }

  private startShard(
    shard: BoostingShard,
    firstSlot: number,
    [, hessianScale, gradientScale]: Float64Array,
  ): void {
    const { context, workspace } = this.job;
    const { start, end, rows, bounds, slots } = shard;
    const gradients = workspace.gradients.subarray(2 * start, 2 * end);
    this.kernels.quantiseGradients({
      ...this.viewGradientInputs(shard),
      hessianScale,
      gradientScale,
      gradients,
    });
    [bounds[0], bounds[1], slots[0]] = [0, rows.length, firstSlot];
    if (context.maxDepth > 0) this.fillHistograms(rows, firstSlot);
  }

  /** Only the smaller side's histograms are filled. Taken from the parent's, they leave the larger side's. */
  private splitShard(
    { rows, spare, bounds, slots, totals }: BoostingShard,
    firstSlot: number,
    pass: Float64Array,
  ): void {
    const [, leaf, newLeaf, feature, bin, missingLeft, needsHistograms] = pass;
    const { byColumn, rowCount } = this.job.context.binned;
    const [start, end, slot, newSlot] = [
      bounds[2 * leaf],
      bounds[2 * leaf + 1],
      slots[leaf],
      firstSlot + newLeaf,
    ];
    const column = byColumn.subarray(feature * rowCount, (feature + 1) * rowCount);
    const own = rows.subarray(start, end);
    const left = (totals[0] = this.kernels.partitionRows({
      rows: own,
      spare,
      column,
      bin,
      missingLeft: missingLeft === 1,
    }));
    const isLeftSmaller = 2 * left < own.length;
    bounds[2 * leaf + 1] = bounds[2 * newLeaf] = start + left;
    bounds[2 * newLeaf + 1] = end;
    slots[leaf] = isLeftSmaller ? newSlot : slot;
    slots[newLeaf] = isLeftSmaller ? slot : newSlot;
    if (needsHistograms)
      this.fillHistograms(isLeftSmaller ? own.subarray(0, left) : own.subarray(left), newSlot, slot);
  }

  private addLeaves({ rows, bounds, start }: BoostingShard, count: number): void {
    const { context, workspace, label } = this.job;
    const scores = context.scores.subarray(label * context.labels.length);
    const values = workspace.leafValues.subarray(0, count);
    this.kernels.addLeafValues({ values, bounds, rows, scores, firstRow: start });
  }
}
