// The rounds of boosting: a tree for each class, then new probabilities, with the work shared among threads.
import { kernels } from "../../../compute/kernels.js";
import type { GradientHistogramInput } from "../../../compute/portable/trees/leaf-steps.js";
import { streamSeed } from "../../../compute/random.js";
import { type Range, rangesOf } from "../../../compute/ranges.js";
import { runKernel, runTasks } from "../../../compute/tasks.js";
import { checkpoint, type Control, threadCount } from "../../../core/control.js";
import { sharedArray } from "../../../core/memory.js";
import { type Boost, type BoostedNode, LeafwiseTree, type Room, roomFor } from "./leafwise.js";

export type ClassTree = { label: number; root: BoostedNode };

/** Rows that judge the model and do not train it, in rising order. */
export type Validation = { rows: Int32Array; weights: Float32Array };

type TreeJob = { boost: Boost; room: Room; classes: number[]; seed: number; next: Int32Array };

/** Grows trees for as long as classes are left. Each has its own seed, so it does not matter which thread takes it. */
export function growClassTrees({ boost, room, classes, seed, next }: TreeJob): ClassTree[] {
  const trees: ClassTree[] = [];
  const { gradientHistogram } = kernels();
  for (let at = Atomics.add(next, 0, 1); at < classes.length; at = Atomics.add(next, 0, 1)) {
    const steps = new LeafwiseTree(boost, room, classes[at], streamSeed(seed, at)).grow();
    let step = steps.next();
    for (; !step.done; step = steps.next()) gradientHistogram(step.value);
    trees.push({ label: classes[at], root: step.value });
  }
  return trees;
}

/** A thread is worth waking for a histogram of this many values. */
const VALUES_FOR_A_THREAD = 2 ** 18;

async function fillHistogram(job: GradientHistogramInput, control: Control): Promise<void> {
  const parts = Math.min(threadCount(control), (job.rows.length * job.end) / VALUES_FOR_A_THREAD);
  if (parts < 2) return kernels().gradientHistogram(job);
  const ranges = rangesOf(job.end, 4 * Math.ceil(job.end / Math.floor(parts) / 4));
  const jobs = ranges.map((range) => ({ ...job, ...range }));
  await runKernel("gradientHistogram", jobs, control);
}

type SoftmaxJob = Range & Pick<Boost, "scores" | "probabilities" | "labels"> & { validation: Validation };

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
  private readonly rooms: Room[];
  private readonly next = sharedArray(Int32Array, 1);

  /** `classes` are those that get a tree in each round. */
  constructor(
    private readonly boost: Boost,
    private readonly classes: number[],
    private readonly control: Control,
  ) {
    this.rooms = Array.from({ length: Math.min(classes.length, threadCount(control)) }, () => roomFor(boost));
  }

  /** Turns the scores into probabilities, and gives the summed log loss of the validation rows. */
  async score(validation: Validation): Promise<number> {
    const { scores, probabilities, labels } = this.boost;
    const blocks = rangesOf(labels.length, labels.length / Math.ceil(scores.length / 2 ** 19));
    const jobs = blocks.map((range) => ({ scores, probabilities, labels, validation, ...range }));
    if (jobs.length === 1) return updateProbabilities(jobs[0]);
    const losses = await runTasks({ module: import.meta.url, run: updateProbabilities }, jobs, this.control);
    return losses.reduce((sum, loss) => sum + loss);
  }

  /** Grows one round's trees and adds them to the scores. */
  async grow(seed: number): Promise<ClassTree[]> {
    const { boost, rooms, classes, next, control } = this;
    const { rowCount, featureCount } = boost.binned;
    const isOneLargeTree = classes.length === 1 && rowCount * featureCount > 16 * VALUES_FOR_A_THREAD;
    if (isOneLargeTree && threadCount(control) > 1) return [await this.growTogether(streamSeed(seed, 0))];
    next[0] = 0;
    const jobs = rooms.map((room) => ({ boost, room, classes, seed, next }));
    const trees = await runTasks({ module: import.meta.url, run: growClassTrees }, jobs, control);
    return trees.flat().sort((a, b) => a.label - b.label);
  }

  /** With one tree a round, threads share its histograms instead. */
  private async growTogether(seed: number): Promise<ClassTree> {
    const [label] = this.classes;
    await checkpoint(this.control);
    const steps = new LeafwiseTree(this.boost, this.rooms[0], label, seed).grow();
    let step = steps.next();
    for (; !step.done; step = steps.next()) await fillHistogram(step.value, this.control);
    return { label, root: step.value };
  }
}
