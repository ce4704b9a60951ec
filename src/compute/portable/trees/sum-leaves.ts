/**
 * Trees as flat arrays. A node is a split, numbered from 0, or a leaf, written `~leaf` and so negative.
 * A split's number is below those of the splits under it.
 */
export type TreeArrays = {
  /** The top node of each tree. */
  roots: Int32Array;
  /** For each split: a row goes left when its value of `feature` is `<=` `threshold`, which is finite. */
  feature: Uint16Array;
  threshold: Float32Array;
  /** 1 where a missing value goes left, 0 where it goes right. */
  missingLeft: Uint8Array;
  /** The left node at `2 × split` and the right at `2 × split + 1`. */
  children: Int32Array;
  /** A leaf adds `leafValue[at]` to class `leafClass[at]`, for `at` in `leafStart[leaf] .. leafStart[leaf + 1]`. */
  leafStart: Int32Array;
  leafClass: Uint16Array;
  leafValue: Float32Array;
};

export interface SumLeavesInput {
  trees: TreeArrays;
  columns: Float32Array[];
  classCount: number;
  start: number;
  end: number;
  /** Rows × classes; added to. */
  out: Float64Array;
}

/** Adds up, tree after tree, the leaves that the rows `start .. end` reach. */
export function sumLeaves({ trees, columns, classCount, start, end, out }: SumLeavesInput): void {
  const { roots, feature, threshold, missingLeft, children, leafStart, leafClass, leafValue } = trees;
  for (const root of roots) {
    for (let row = start; row < end; row++) {
      let node = root;
      while (node >= 0) {
        const value = columns[feature[node]][row];
        const side = Number.isNaN(value) ? Number(missingLeft[node] === 0) : Number(value > threshold[node]);
        node = children[2 * node + side];
      }
      for (let at = leafStart[~node]; at < leafStart[~node + 1]; at++) {
        out[row * classCount + leafClass[at]] += leafValue[at];
      }
    }
  }
}
