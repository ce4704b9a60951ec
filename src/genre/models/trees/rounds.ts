// The rounds of boosting: a tree for each class, then new probabilities, with the work shared among threads.
import { streamSeed } from "../../../compute/random.js";
import { splitRange } from "../../../compute/ranges.js";
import { runTasks } from "../../../compute/tasks.js";
import { createTeam, runTeamWorker, stopTeam, type Team } from "../../../compute/team.js";
import { type Control, threadCount } from "../../../core/control.js";
import { sharedArray } from "../../../core/memory.js";
import { computeSum } from "../../../core/sums.js";
import { type BoostedNode, LeafwiseTree } from "./leafwise.js";
import {
  allocateWorkspace,
  type BoostingContext,
  ShardedRows,
  type BoostingShardJob,
  softmaxTask,
  type TreeWorkspace,
  updateProbabilities,
  type Validation,
} from "./shards.js";

export type ClassTree = { label: number; root: BoostedNode };

/** A round's trees, and the summed log loss of the validation rows after them. */
export type Round = { trees: ClassTree[]; loss: number };

/** Grows trees for as long as classes are left. Each has its own seed, so it does not matter which thread takes it. */
export function growClassTrees(
  job: Omit<BoostingShardJob, "label"> & { classes: number; seed: number; next: Int32Array },
): ClassTree[] {
  const { context, classes, seed, next } = job;
  const trees: ClassTree[] = [];
  for (let label = Atomics.add(next, 0, 1); label < classes; label = Atomics.add(next, 0, 1)) {
    const rows = new ShardedRows({ ...job, label });
    trees.push({ label, root: new LeafwiseTree(context, rows, streamSeed(seed, label)).grow() });
  }
  return trees;
}

/** Two classes need one tree a round. The thread with the `seeds` grows a round for each, and the others help it. */
export function growBinaryRounds({
  seeds,
  ...job
}: BoostingShardJob & { team: Team; seeds?: number[] }): Round[] {
  const rows = new ShardedRows(job);
  if (!seeds) {
    runTeamWorker(job.team, rows.runShard);
    return [];
  }
  const rounds = seeds.map((seed) => {
    const root = new LeafwiseTree(job.context, rows, streamSeed(seed, 0)).grow();
    return { trees: [{ label: job.label, root }], loss: rows.score() };
  });
  stopTeam(job.team);
  return rounds;
}

/** A shard with fewer rows, or fewer values, is not worth a thread. */
const [MIN_SHARD_ROWS, MIN_SHARD_VALUES] = [2 ** 13, 2 ** 18];
/** Several two-class rounds go to the threads at once, but few enough to report progress and stop promptly. */
const VALUES_PER_BATCH = 2 ** 26;

export class Rounds {
  private readonly classes: number;
  private readonly workspaces: TreeWorkspace[];

  constructor(
    private readonly context: BoostingContext,
    private readonly control: Control,
  ) {
    const { rowCount, featureCount } = context.binned;
    const threads = threadCount(control);
    const shards = Math.min(threads, rowCount / MIN_SHARD_ROWS, (rowCount * featureCount) / MIN_SHARD_VALUES);
    this.classes = context.scores.length / rowCount;
    this.workspaces =
      this.classes === 2
        ? [allocateWorkspace(context, Math.max(1, Math.floor(shards)))]
        : Array.from({ length: Math.min(this.classes, threads) }, () => allocateWorkspace(context, 1));
  }

  /** Turns the scores into probabilities, and gives the summed log loss of the validation rows. */
  async score(validation: Validation): Promise<number> {
    const { scores, probabilities, labels } = this.context;
    const blocks = splitRange(labels.length, labels.length / Math.ceil(scores.length / 2 ** 19));
    const jobs = blocks.map((range) => ({ scores, probabilities, labels, validation, ...range }));
    if (jobs.length === 1) return updateProbabilities(jobs[0]);
    return computeSum(await runTasks(softmaxTask, jobs, this.control));
  }

  /** Grows a round for the first of `seeds`, and perhaps for some that follow it. */
  async grow(seeds: number[], validation: Validation): Promise<Round[]> {
    const { context, workspaces, classes, control } = this;
    if (classes === 2) return this.growBinary(seeds, validation);
    const next = sharedArray(Int32Array, 1);
    const jobs = workspaces.map((workspace) => ({
      context,
      workspace,
      validation,
      classes,
      seed: seeds[0],
      next,
    }));
    const trees = await runTasks({ module: import.meta.url, run: growClassTrees }, jobs, control);
    return [{ trees: trees.flat().sort((a, b) => a.label - b.label), loss: await this.score(validation) }];
  }

  private async growBinary(seeds: number[], validation: Validation): Promise<Round[]> {
    const { context, control } = this;
    const [workspace] = this.workspaces;
    const { rowCount, featureCount } = context.binned;
    const batch = seeds.slice(0, Math.ceil(VALUES_PER_BATCH / rowCount / featureCount));
    const job = { context, workspace, validation, label: 1, team: createTeam() };
    // The pool starts tasks in order, so no helper holds a thread while its leader waits for one.
    const jobs = workspace.shards.map((_, at) => ({ ...job, ...(at === 0 && { seeds: batch }) }));
    try {
      return (await runTasks({ module: import.meta.url, run: growBinaryRounds }, jobs, control))[0];
    } finally {
      stopTeam(job.team);
    }
  }
}
