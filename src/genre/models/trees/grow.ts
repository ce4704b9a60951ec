// Growing one classification tree on binned features: the step that `tree` and `forest` share.
import { kernels } from "../../../compute/kernels.js";
import { BINS } from "../../../compute/portable/trees/bin-rows.js";
import type { BinnedTree, GrowTreeInput } from "../../../compute/portable/trees/grow-tree.js";
import type { TreeArrays } from "../../../compute/portable/trees/sum-leaves.js";
import { gather, resizeArray, sharedArray, sharedFrom } from "../../../core/memory.js";
import type { TrainingSet } from "../kind.js";
import type { BinnedFeatures } from "./bins.js";

/** Training rows in order of class, with the class and weight of each. */
export type TreeSample = { rows: Int32Array; labels: Uint16Array; weights?: Float32Array };

export type TreeParams = Pick<
  GrowTreeInput,
  "maxDepth" | "minLeaf" | "featuresPerSplit" | "entropy" | "seed"
>;

export function sortByClass({ labels, classCount, weights }: TrainingSet): TreeSample {
  const starts = new Int32Array(classCount + 1);
  for (let row = 0; row < labels.length; row++) starts[labels[row] + 1]++;
  const sorted = sharedArray(Uint16Array, labels.length);
  for (let label = 0; label < classCount; label++) {
    sorted.fill(label, starts[label], (starts[label + 1] += starts[label]));
  }
  const rows = sharedArray(Int32Array, labels.length);
  for (let row = 0; row < labels.length; row++) rows[starts[labels[row]]++] = row;
  return { rows, labels: sorted, weights: weights && gather(weights, rows) };
}

/** Each class's share of the weight, with half a row added to each so that none is impossible. */
export function smoothedClassShares({ labels, classCount, weights }: TrainingSet): number[] {
  const totals = new Float64Array(classCount);
  for (let row = 0; row < labels.length; row++) totals[labels[row]] += weights ? weights[row] : 1;
  const rowWeight = totals.reduce((sum, total) => sum + total) / labels.length;
  return Array.from(totals, (total) => (total / rowWeight + 0.5) / (labels.length + classCount / 2));
}

/** Turns `counts` into count × weight, as whole numbers of at least 1 that add up to about 2³⁰ at most. */
export function applyWeights(counts: Int32Array, weights: Float32Array): void {
  let total = 0;
  for (let at = 0; at < counts.length; at++) total += counts[at] * weights[at];
  // A power of two changes no rounding, so whole weights act exactly as repeated rows do.
  const scale = 2 ** Math.floor(30 - Math.log2(total));
  for (let at = 0; at < counts.length; at++) counts[at] = Math.max(1, counts[at] * weights[at] * scale + 0.5);
}

export function allocateTree(rows: number): BinnedTree {
  return {
    feature: new Uint16Array(rows),
    bin: new Uint8Array(rows),
    children: new Int32Array(2 * rows),
    leafStart: new Int32Array(rows + 1),
    leafClass: new Uint16Array(rows),
    leafValue: new Float32Array(rows),
    leafRows: new Int32Array(rows),
  };
}

/** Grows a tree in `out`, and gives a copy of just its size in shared arrays. */
export function growInto(
  out: BinnedTree,
  { byRow: bins, stride, byColumn, featureCount, edges }: BinnedFeatures,
  sample: Pick<GrowTreeInput, "rows" | "labels" | "weights">,
  params: TreeParams,
): TreeArrays {
  const wide = stride > 16 && { byColumn };
  const splits = kernels().growTree({ bins, stride, featureCount, ...wide, ...sample, ...params, out });
  const threshold = sharedArray(Float32Array, splits);
  for (let split = 0; split < splits; split++)
    threshold[split] = edges[out.feature[split] * BINS + out.bin[split]];
  const entries = out.leafStart[splits + 1];
  return {
    roots: sharedFrom(Int32Array, [splits > 0 ? 0 : ~0]),
    feature: resizeArray(out.feature, splits),
    threshold,
    missingLeft: sharedArray(Uint8Array, splits),
    children: resizeArray(out.children, 2 * splits),
    leafStart: resizeArray(out.leafStart, splits + 2),
    leafClass: resizeArray(out.leafClass, entries),
    leafValue: resizeArray(out.leafValue, entries),
  };
}
