// The rounds of boosting: a tree for each class, then new probabilities, with the work shared among threads.
import { kernels } from "../../../compute/kernels.js";
import { streamSeed } from "../../../compute/random.js";
import { type Range, splitRange } from "../../../compute/ranges.js";
import { runTasks } from "../../../compute/tasks.js";
import { type Control, threadCount } from "../../../core/control.js";
import { sharedArray } from "../../../core/memory.js";
import {
  type BoostingContext,
  type BoostedNode,
  fillHistograms,
  LeafwiseTree,
  type TreeWorkspace,
  allocateWorkspace,
} from "./leafwise.js";
import { growSharedTree } from "./shared-tree.js";

export type ClassTree = { label: number; root: BoostedNode };

/** Rows that judge the model and do not train it, in rising order. */
export type Validation = { rows: Int32Array; weights: Float32Array };

type TreeJob = {
  context: BoostingContext;
  workspace: TreeWorkspace;
  classes: number[];
  seed: number;
  next: Int32Array;
};

/** Grows trees for as long as classes are left. Each has its own seed, so it does not matter which thread takes it. */
export function growClassTrees({ context, workspace, classes, seed, next }: TreeJob): ClassTree[] {
  const trees: ClassTree[] = [];
  for (let at = Atomics.add(next, 0, 1); at < classes.length; at = Atomics.add(next, 0, 1)) {
    const tree = new LeafwiseTree(context, workspace, classes[at], streamSeed(seed, at));
    trees.push({ label: classes[at], root: tree.grow((job) => fillHistograms(context, workspace, job)) });
  }
  return trees;
}

/** From this many rows times features, threads share a lone tree. */
const LARGE_TREE_VALUES = 2 ** 21;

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

export class Rounds {
  private readonly workspaces: TreeWorkspace[];
  private readonly next = sharedArray(Int32Array, 1);

  /** `classes` are those that get a tree in each round. */
  constructor(
    private readonly context: BoostingContext,
    private readonly classes: number[],
    private readonly control: Control,
  ) {
    this.workspaces = Array.from({ length: Math.min(classes.length, threadCount(control)) }, () =>
      allocateWorkspace(context),
    );
  }

  /** Turns the scores into probabilities, and gives the summed log loss of the validation rows. */
  async score(validation: Validation): Promise<number> {
    const { scores, probabilities, labels } = this.context;
    const blocks = splitRange(labels.length, labels.length / Math.ceil(scores.length / 2 ** 19));
    const jobs = blocks.map((range) => ({ scores, probabilities, labels, validation, ...range }));
    if (jobs.length === 1) return updateProbabilities(jobs[0]);
    const losses = await runTasks({ module: import.meta.url, run: updateProbabilities }, jobs, this.control);
    return losses.reduce((sum, loss) => sum + loss);
  }

  /** Grows one round's trees and adds them to the scores. */
  async grow(seed: number): Promise<ClassTree[]> {
    const { context, workspaces, classes, next, control } = this;
    const { rowCount, featureCount } = context.binned;
    if (classes.length === 1 && rowCount * featureCount > LARGE_TREE_VALUES) {
      const job = { context, workspace: workspaces[0], label: classes[0], seed: streamSeed(seed, 0) };
      return [{ label: job.label, root: await growSharedTree(job, control) }];
    }
    next[0] = 0;
    const jobs = workspaces.map((workspace) => ({ context, workspace, classes, seed, next }));
    const trees = await runTasks({ module: import.meta.url, run: growClassTrees }, jobs, control);
    return trees.flat().sort((a, b) => a.label - b.label);
  }
}
