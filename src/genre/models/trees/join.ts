import type { TreeArrays } from "../../../compute/portable/trees/sum-leaves.js";
import { splitRange } from "../../../compute/ranges.js";
import { runTasks } from "../../../compute/tasks.js";
import { type Control, threadCount } from "../../../core/control.js";
import { sharedArray } from "../../../core/memory.js";

/** How many roots, splits, leaves and leaf entries come before a part. */
type Offsets = { root: number; split: number; leaf: number; entry: number };
type Placed = Offsets & { part: TreeArrays };

export function copyParts({ parts, whole }: { parts: Placed[]; whole: TreeArrays }): void {
  for (const { part, root, split, leaf, entry } of parts) {
    const moved = (node: number): number => node + split - ((node >> 31) & (split + leaf));
    const { roots, children, leafStart } = part;
    for (let at = 0; at < roots.length; at++) whole.roots[root + at] = moved(roots[at]);
    for (let at = 0; at < children.length; at++) whole.children[2 * split + at] = moved(children[at]);
    for (let at = 1; at < leafStart.length; at++) whole.leafStart[leaf + at] = entry + leafStart[at];
    whole.feature.set(part.feature, split);
    whole.threshold.set(part.threshold, split);
    whole.missingLeft.set(part.missingLeft, split);
    whole.leafClass.set(part.leafClass, entry);
    whole.leafValue.set(part.leafValue, entry);
  }
}

/** The trees of all `parts`, in order, in one set of arrays. */
export async function joinTrees(parts: TreeArrays[], control: Control): Promise<TreeArrays> {
  const next: Offsets = { root: 0, split: 0, leaf: 0, entry: 0 };
  const placed = parts.map((part) => {
    const place = { ...next, part };
    next.root += part.roots.length;
    next.split += part.feature.length;
    next.leaf += part.leafStart.length - 1;
    next.entry += part.leafClass.length;
    return place;
  });
  const whole = {
    roots: sharedArray(Int32Array, next.root),
    feature: sharedArray(Uint16Array, next.split),
    threshold: sharedArray(Float32Array, next.split),
    missingLeft: sharedArray(Uint8Array, next.split),
    children: sharedArray(Int32Array, 2 * next.split),
    leafStart: sharedArray(Int32Array, next.leaf + 1),
    leafClass: sharedArray(Uint16Array, next.entry),
    leafValue: sharedArray(Float32Array, next.entry),
  };
  const jobs = splitRange(parts.length, parts.length / threadCount(control)).map(({ start, end }) => ({
    parts: placed.slice(start, end),
    whole,
  }));
  await runTasks({ module: import.meta.url, run: copyParts }, jobs, control);
  return whole;
}
