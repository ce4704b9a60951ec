// With one tree a round, threads share the features of each of its histograms.
import { HISTOGRAM_SIZE } from "../../../compute/portable/trees/leaf-steps.js";
import { type Range, splitRange } from "../../../compute/ranges.js";
import { runTasks } from "../../../compute/tasks.js";
import { stopTeam, runTeamWorker, runTeamStep, createTeam, type Team } from "../../../compute/team.js";
import { type Control, threadCount } from "../../../core/control.js";
import { sharedArray } from "../../../core/memory.js";
import {
  type BoostingContext,
  type BoostedNode,
  fillHistograms,
  LeafwiseTree,
  type TreeWorkspace,
} from "./leafwise.js";

type TreeJob = { context: BoostingContext; workspace: TreeWorkspace; label: number; seed: number };

type ThreadJob = TreeJob & {
  team: Team;
  isLeader: boolean;
  /** The features of each part. */
  parts: Range[];
  /** Where the current job lies in the workspace: its rows' start and end, its histograms and its parent's. */
  places: Int32Array;
};

/** A smaller histogram is filled sooner than it is shared. */
const MIN_SHARED_VALUES = 2 ** 14;
const MIN_PART_FEATURES = 4;
const NO_PARENT = -1;

const offsetIn = (part: Int32Array, whole: Int32Array): number => (part.byteOffset - whole.byteOffset) / 4;

function fillPart({ context, workspace, parts, places }: ThreadJob, part: number): void {
  const [start, end, out, parent] = places;
  const histogramsAt = (place: number): Int32Array =>
    workspace.histograms.subarray(place, place + context.binned.featureCount * HISTOGRAM_SIZE);
  const job = {
    rows: workspace.rows.subarray(start, end),
    out: histogramsAt(out),
    parent: parent === NO_PARENT ? undefined : histogramsAt(parent),
  };
  fillHistograms(context, workspace, job, parts[part]);
}

export function runThread(thread: ThreadJob): BoostedNode | void {
  const { context, workspace, team, parts, places } = thread;
  const doPart = (part: number): void => fillPart(thread, part);
  if (!thread.isLeader) return runTeamWorker(team, doPart);
  const root = new LeafwiseTree(context, workspace, thread.label, thread.seed).grow((job) => {
    const { rows, out, parent } = job;
    if (rows.length * context.binned.featureCount < MIN_SHARED_VALUES)
      return fillHistograms(context, workspace, job);
    const start = offsetIn(rows, workspace.rows);
    const parentPlace = parent ? offsetIn(parent, workspace.histograms) : NO_PARENT;
    places.set([start, start + rows.length, offsetIn(out, workspace.histograms), parentPlace]);
    runTeamStep(team, parts.length, doPart);
  });
  stopTeam(team);
  return root;
}

export async function growSharedTree(job: TreeJob, control: Control): Promise<BoostedNode> {
  const { featureCount } = job.context.binned;
  const size = MIN_PART_FEATURES * Math.ceil(featureCount / threadCount(control) / MIN_PART_FEATURES);
  const parts = splitRange(featureCount, size);
  const common = { ...job, parts, team: createTeam(), places: sharedArray(Int32Array, 4) };
  // The pool starts tasks in order, so no helper holds a thread while its leader waits for one.
  const threads = parts.map((_, at) => ({ ...common, isLeader: at === 0 }));
  try {
    return (await runTasks({ module: import.meta.url, run: runThread }, threads, control))[0] as BoostedNode;
  } finally {
    stopTeam(common.team);
  }
}
