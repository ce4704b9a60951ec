// A numbering gives each old position its new one, or −1 to leave it out. An order lists old positions.
import { Random } from "../../compute/random.js";
import { sequence, sharedArray } from "../../core/memory.js";

/** Entries of `order` that lie outside `size`, such as −1, are passed over. */
export function invertOrder(order: Int32Array, size: number): Int32Array {
  const numbering = sharedArray(Int32Array, size).fill(-1);
  for (let at = 0; at < order.length; at++) numbering[order[at]] = at;
  return numbering;
}

/** The positions below `size` that pass `test`, rising. */
export function positionsWhere(size: number, test: (position: number) => boolean): Int32Array {
  const positions = sharedArray(Int32Array, size);
  let count = 0;
  for (let at = 0; at < size; at++) if (test(at)) positions[count++] = at;
  return positions.subarray(0, count);
}

/** Positions from the largest count to the smallest. Ties keep their order, or with `seed` fall at random. */
export function orderByCount(counts: Int32Array, seed?: number): Int32Array {
  const positions = sequence(counts.length);
  if (seed !== undefined) new Random(seed).shuffle(positions);
  const most = counts.reduce((largest, count) => Math.max(largest, count), 0);
  const next = new Int32Array(most + 2);
  for (const count of counts) next[most - count + 1]++;
  for (let at = 1; at <= most; at++) next[at] += next[at - 1];
  const order = sharedArray(Int32Array, counts.length);
  for (const position of positions) order[next[most - counts[position]]++] = position;
  return order;
}

export function countNonZero(counts: Int32Array): number {
  return counts.reduce((total, count) => total + Number(count > 0), 0);
}

export function concatPositions(first: Int32Array, second: Int32Array): Int32Array {
  const both = sharedArray(Int32Array, first.length + second.length);
  both.set(first);
  both.set(second, first.length);
  return both;
}
