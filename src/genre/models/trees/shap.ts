// Interventional TreeSHAP (Lundberg and others, 2020): the exact Shapley values of a set of trees, where a feature
// that is left out takes its value from a background row.
//
// For one row and one background row, a leaf is reached only if `a` particular features come from the row and `b`
// others from the background. With w = a! b! / (a + b)!, each of the former then gains the leaf's value × w / a,
// and each of the latter loses its value × w / b. Sums over leaves and trees, and the mean over background rows,
// keep the values exact.
import { runTask } from "../../../compute/tasks.js";
import type { ShapJob, ShapMethod, ShapValues } from "../kind.js";
import { leafValues, type TreeSet } from "./tree-set.js";

const FROM_ROW = 1;
const FROM_BACKGROUND = 2;

export function computeTreeShap({ state: trees, row, background, label }: ShapJob<TreeSet>): ShapValues {
  const { feature, threshold, missingLeft, children } = trees;
  const contributions = new Float64Array(row.length);
  /** The features on which the two rows have parted on the way to the current node, and which row each followed. */
  const parted: number[] = [];
  const origins = new Uint8Array(row.length);
  const values = new Float32Array(trees.leafStart.length - 1).map(
    (_, leaf) => leafValues(trees, leaf)[label],
  );
  const share = trees.scale / background[0].length;
  let base = trees.base[label];

  function follow(node: number, value: number): number {
    const goesRight = Number.isNaN(value) ? missingLeft[node] === 0 : value > threshold[node];
    return children[2 * node + Number(goesRight)];
  }

  function visit(node: number, other: number, a: number, b: number, weight: number): void {
    while (node >= 0) {
      const j = feature[node];
      const ours = follow(node, row[j]);
      const theirs = follow(node, background[j][other]);
      if (ours !== theirs && origins[j] === 0) {
        parted.push(j);
        origins[j] = FROM_ROW;
        visit(ours, other, a + 1, b, (weight * (a + 1)) / (a + b + 1));
        origins[j] = FROM_BACKGROUND;
        visit(theirs, other, a, b + 1, (weight * (b + 1)) / (a + b + 1));
        origins[j] = 0;
        parted.pop();
        return;
      }
      node = origins[j] === FROM_BACKGROUND ? theirs : ours;
    }
    const value = share * values[~node];
    if (a === 0) base += value;
    for (const j of parted) contributions[j] += (value * weight) / (origins[j] === FROM_ROW ? a : -b);
  }

  for (const root of trees.roots) {
    for (let other = 0; other < background[0].length; other++) visit(root, other, 0, 0, 1);
  }
  return { isLogit: trees.softmax, base, contributions };
}

export const treeShap: ShapMethod<TreeSet> = {
  method: "TreeSHAP",
  compute: (job, control) => runTask({ module: import.meta.url, run: computeTreeShap }, job, control),
};
