// Trees as a graph: every row steps down every tree at once, a level at a time, so the result is exact.
import { IdIndex } from "../../core/id-index.js";
import type { TreeSet } from "../../genre/models/trees/tree-set.js";
import type { Tensor } from "./graph.js";
import * as op from "./ops.js";

/** The most splits on the way from a root to a leaf. */
function measureDepth({ feature, children }: TreeSet): number {
  const height = new Int32Array(feature.length);
  const getHeight = (node: number): number => (node < 0 ? 0 : height[node]);
  for (let split = height.length - 1; split >= 0; split--) {
    height[split] = 1 + Math.max(getHeight(children[2 * split]), getHeight(children[2 * split + 1]));
  }
  return height.reduce((most, each) => Math.max(most, each), 0);
}

/** The class that each tree adds to, if none adds to more than one, as in boosting. */
function findTreeClasses({ roots, children, leafStart, leafClass }: TreeSet): number[] | undefined {
  const classes: number[] = [];
  for (const root of roots) {
    let label: number | undefined;
    const pending = [root];
    for (let node = pending.pop(); node !== undefined; node = pending.pop()) {
      if (node >= 0) pending.push(children[2 * node], children[2 * node + 1]);
      else {
        for (let at = leafStart[~node]; at < leafStart[~node + 1]; at++) {
          if ((label ??= leafClass[at]) !== leafClass[at]) return undefined;
        }
      }
    }
    classes.push(label ?? 0);
  }
  return classes;
}

/** The distinct leaves as rows of `width` values, one for each class or one in all, and each leaf's row. */
function leafTable(
  { leafStart, leafClass, leafValue }: TreeSet,
  width: number,
): { values: Float32Array; rowOf: Int32Array } {
  const distinct = new IdIndex();
  const row = new Float32Array(width);
  const bytes = new Uint8Array(row.buffer);
  const rowOf = new Int32Array(leafStart.length - 1).map((_, leaf) => {
    row.fill(0);
    for (let at = leafStart[leaf]; at < leafStart[leaf + 1]; at++) row[leafClass[at] % width] = leafValue[at];
    return distinct.addBytes(bytes, 0, bytes.length);
  });
  return { values: new Float32Array(distinct.pack().bytes.buffer, 0, distinct.size * width), rowOf };
}

/**
 * The row of the leaf table that each row of `x` reaches in each tree: rows × trees × 1.
 * Leaves are numbered after the splits and a child after its parent, so max(node, child) holds a row at its leaf.
 */
function walk(x: Tensor, width: number, trees: TreeSet, rowOf: Int32Array): Tensor<"int32"> {
  const { graph } = x;
  const splits = trees.feature.length;
  const renumber = (node: number): number => (node >= 0 ? node : splits + rowOf[~node]);
  // Each table ends with a spare split, whose children are 0, for rows at a leaf to look up.
  const feature = new Int32Array(splits + 1);
  const threshold = new Float32Array(splits + 1);
  const children = new Int32Array(2 * splits + 2);
  trees.feature.forEach((column, split) => (feature[split] = column + width * trees.missingLeft[split]));
  threshold.set(trees.threshold);
  children.set(trees.children.map(renumber));

  // Each row twice: with missing values above every threshold, and then with them below.
  const isKnown = op.isFinite(x);
  const values = op.asColumn(op.concat([op.where(isKnown, x, Infinity), op.where(isKnown, x, -Infinity)], 1));
  const tables = {
    feature: graph.ints(feature, [splits + 1, 1]),
    threshold: graph.floats(threshold, [splits + 1, 1]),
    children: graph.ints(children, [2 * splits + 2, 1]),
  };
  // Broadcasting is slow on every back end, so whatever the steps share is spread to full size once.
  const shape = [1, trees.roots.length, 1];
  const starts = op.reshape(op.range(op.countElements(values), 2 * width), [-1, 1, 1]);
  const rowStart = op.add(starts, graph.ints(new Int32Array(trees.roots.length), shape));
  const zeros = op.sub(rowStart, rowStart);
  const spare = op.add(zeros, splits);
  let node = op.add(zeros, graph.ints(trees.roots.map(renumber), shape));
  for (let level = measureDepth(trees); level > 0; level--) {
    const split = op.minimum(node, spare);
    const value = op.gatherNd(values, op.add(rowStart, op.gatherNd(tables.feature, split)));
    const side = op.cast(op.greater(value, op.gatherNd(tables.threshold, split)), "int32");
    node = op.maximum(node, op.gatherNd(tables.children, op.add(op.add(split, split), side)));
  }
  return op.sub(node, spare);
}

/** The class probabilities that a tree, forest or boosted model gives for `x`, which has `width` columns. */
export function treesGraph(x: Tensor, width: number, trees: TreeSet): Tensor {
  const { graph } = x;
  const classCount = trees.base.length;
  const classOf = findTreeClasses(trees);
  const { values, rowOf } = leafTable(trees, classOf ? 1 : classCount);
  const reached = walk(x, width, trees, rowOf);
  let total: Tensor;
  if (classOf) {
    const toClass = new Float32Array(classOf.length * classCount);
    classOf.forEach((label, tree) => (toClass[tree * classCount + label] = 1));
    total = op.matMul(
      op.gatherNd(graph.floats(values), reached),
      graph.floats(toClass, [classOf.length, classCount]),
    );
  } else {
    total = op.sum(op.gatherNd(graph.floats(values, [values.length / classCount, classCount]), reached), 1);
  }
  const scores = op.add(op.mul(total, trees.scale), graph.floats(trees.base));
  return trees.softmax ? op.softmax(scores) : scores;
}
