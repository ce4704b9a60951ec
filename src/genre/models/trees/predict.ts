import { kernels } from "../../../compute/kernels.js";
import { type Range, splitRange } from "../../../compute/ranges.js";
import { runTasks } from "../../../compute/tasks.js";
import { type Control, threadCount } from "../../../core/control.js";
import { sharedArray } from "../../../core/memory.js";
import type { TreeSet } from "./tree-set.js";

type PredictionJob = Range & { trees: TreeSet; columns: Float32Array[]; out: Float64Array };

/** Below this many walks down a tree, a worker would cost more than it saves. */
const FEW_WALKS = 20_000;

function applySoftmax(scores: Float64Array, start: number, end: number): void {
  let largest = -Infinity;
  let total = 0;
  for (let at = start; at < end; at++) largest = Math.max(largest, scores[at]);
  for (let at = start; at < end; at++) total += scores[at] = Math.exp(scores[at] - largest);
  for (let at = start; at < end; at++) scores[at] /= total;
}

export function predictBlock({ trees, columns, start, end, out }: PredictionJob): void {
  const { base, scale, softmax } = trees;
  const classCount = base.length;
  // Whichever is smaller stays in the cache while the other streams by: a few rows, or one large tree.
  const step = Math.max(256, Math.ceil(trees.feature.length / trees.roots.length));
  for (let first = start; first < end; first += step) {
    kernels().sumLeaves({ trees, columns, classCount, start: first, end: Math.min(end, first + step), out });
  }
  for (let row = start * classCount; row < end * classCount; row += classCount) {
    for (let label = 0; label < classCount; label++)
      out[row + label] = base[label] + scale * out[row + label];
    if (softmax) applySoftmax(out, row, row + classCount);
  }
}

/** Class probabilities, rows × classes. */
export async function predictTrees(
  trees: TreeSet,
  columns: Float32Array[],
  control: Control,
): Promise<Float64Array> {
  const rows = columns[0].length;
  const out = sharedArray(Float64Array, rows * trees.base.length);
  if (rows * trees.roots.length < FEW_WALKS) predictBlock({ trees, columns, out, start: 0, end: rows });
  else {
    const parts = threadCount(control) * Math.ceil(rows / threadCount(control) / 2 ** 14);
    const blocks = splitRange(rows, rows / parts).map((range) => ({ trees, columns, out, ...range }));
    await runTasks({ module: import.meta.url, run: predictBlock }, blocks, control);
  }
  return out;
}
