// The state of every tree model, and how to build it and read it as nested nodes.
import type { TreeArrays } from "../../../compute/portable/trees/sum-leaves.js";
import { sharedFrom } from "../../../core/memory.js";

/**
 * A tree, forest or boosted model. A row's score for each class is `base + scale × Σ leaves`, over the leaf
 * that it reaches in each tree. The scores are the probabilities, or with `softmax` their logits.
 */
export type TreeSet = TreeArrays & {
  /** One for each class. */
  base: number[];
  scale: number;
  softmax: boolean;
  /** How many training rows reached each leaf. Only a single tree keeps this. */
  leafRows?: Int32Array;
};

/** A leaf, with a value for each class, or a split, where values `<=` the threshold go left. */
export type TreeNode =
  | { values: ArrayLike<number>; rows?: number }
  | { feature: number; threshold: number; missingLeft?: boolean; left: TreeNode; right: TreeNode };

export const LARGEST_FLOAT = 2 ** 128 - 2 ** 104;

/** The largest finite float32 at or below `threshold`, which parts float32 values just as `threshold` does. */
function floatBelow(threshold: number): number {
  const float = Float32Array.of(Math.max(-LARGEST_FLOAT, Math.min(LARGEST_FLOAT, threshold)));
  if (float[0] > threshold && float[0] > -LARGEST_FLOAT) {
    new Int32Array(float.buffer)[0] += float[0] > 0 ? -1 : 1;
  }
  return float[0];
}

/** Builds the state from nested nodes. By default it averages the trees, whose leaves then hold class shares. */
export function treeSetFromNodes(
  trees: readonly TreeNode[],
  classCount: number,
  combination: Partial<Pick<TreeSet, "base" | "scale" | "softmax">> = {},
): TreeSet {
  const [roots, feature, threshold, missingLeft, children]: number[][] = [[], [], [], [], []];
  const [leafStart, leafClass, leafValue, leafRows]: number[][] = [[0], [], [], []];
  const pending = trees.map((node, at) => ({ node, list: roots, at })).reverse();
  for (let next = pending.pop(); next; next = pending.pop()) {
    const { node, list, at } = next;
    if ("values" in node) {
      list[at] = ~(leafStart.length - 1);
      for (let label = 0; label < classCount; label++) {
        if (!node.values[label]) continue;
        leafClass.push(label);
        leafValue.push(node.values[label]);
      }
      leafStart.push(leafClass.length);
      if (node.rows !== undefined) leafRows.push(node.rows);
    } else {
      list[at] = feature.push(node.feature) - 1;
      threshold.push(floatBelow(node.threshold));
      missingLeft.push(node.missingLeft ? 1 : 0);
      const end = children.push(0, 0);
      pending.push({ node: node.right, list: children, at: end - 1 });
      pending.push({ node: node.left, list: children, at: end - 2 });
    }
  }
  return {
    roots: sharedFrom(Int32Array, roots),
    feature: sharedFrom(Uint16Array, feature),
    threshold: sharedFrom(Float32Array, threshold),
    missingLeft: sharedFrom(Uint8Array, missingLeft),
    children: sharedFrom(Int32Array, children),
    leafStart: sharedFrom(Int32Array, leafStart),
    leafClass: sharedFrom(Uint16Array, leafClass),
    leafValue: sharedFrom(Float32Array, leafValue),
    ...(leafRows.length === leafStart.length - 1 && { leafRows: sharedFrom(Int32Array, leafRows) }),
    base: combination.base ?? new Array<number>(classCount).fill(0),
    scale: combination.scale ?? 1 / trees.length,
    softmax: combination.softmax ?? false,
  };
}

/** What one leaf holds for each class, before `base` and `scale`. */
export function leafValues({ base, leafStart, leafClass, leafValue }: TreeSet, leaf: number): number[] {
  const values = base.map(() => 0);
  for (let at = leafStart[leaf]; at < leafStart[leaf + 1]; at++) values[leafClass[at]] = leafValue[at];
  return values;
}

/** The range of one feature, which is a position among the model's columns: `above < value <= atMost`. */
export type Condition = { feature: number; above?: number; atMost?: number };

/** The rows that meet every condition end in one leaf. */
export type Rule = {
  conditions: Condition[];
  /** The class probabilities, for a single tree; otherwise the leaf's own values. */
  values: number[];
  /** The training rows in the leaf, where the model keeps their count. */
  rows?: number;
};

/** The shortest decimal that stands for the same float32. */
export function toShortestDecimal(float: number): number {
  for (let digits = 1; digits < 9; digits++) {
    const decimal = Number(float.toPrecision(digits));
    if (Math.fround(decimal) === float) return decimal;
  }
  return Number(float.toPrecision(9));
}

function addBound(conditions: Condition[], bound: Condition): Condition[] {
  const at = conditions.findIndex(({ feature }) => feature === bound.feature);
  return at < 0 ? [...conditions, bound] : conditions.with(at, { ...conditions[at], ...bound });
}

/** One tree as a rule for each leaf, from left to right. A rule names a feature once. */
export function treeRules(set: TreeSet, tree = 0): Rule[] {
  const isWholeModel = set.roots.length === 1 && !set.softmax;
  const rules: Rule[] = [];
  const pending = [{ node: set.roots[tree], conditions: [] as Condition[] }];
  for (let next = pending.pop(); next; next = pending.pop()) {
    const { node, conditions } = next;
    if (node < 0) {
      const own = leafValues(set, ~node);
      const values = isWholeModel ? own.map((value, label) => set.base[label] + set.scale * value) : own;
      rules.push({ conditions, values, ...(set.leafRows && { rows: set.leafRows[~node] }) });
      continue;
    }
    const [feature, threshold] = [set.feature[node], toShortestDecimal(set.threshold[node])];
    pending.push(
      { node: set.children[2 * node + 1], conditions: addBound(conditions, { feature, above: threshold }) },
      { node: set.children[2 * node], conditions: addBound(conditions, { feature, atMost: threshold }) },
    );
  }
  return rules;
}
