// A signal over some songs: who is in each group, and a listener's affinity for the groups.
import { countsToOffsets, type SparseMatrix, type SparseRow } from "../../compute/sparse.js";
import { sharedArray } from "../../core/memory.js";
import type { Groups } from "./groups.js";
import { type CatalogueSignal, isPersonal, SIGNALS } from "./model.js";

/** Group `g` has the songs `members[offsets[g] .. offsets[g + 1])`, rising. */
export type GroupMembers = { groupOf: Int32Array; offsets: Int32Array; members: Int32Array };

export type GroupIndex = GroupMembers & {
  /** How many of each group's songs are played ones. Those come first. */
  sizes: Int32Array;
  /** The logarithms of each group's size and of its songs' mean listeners, centred by `centreLogs`. */
  logSizes: Float32Array;
  logListeners: Float32Array;
};

export type SignalIndex = GroupIndex & { signal: CatalogueSignal; related?: SparseMatrix };

/** log(1 + value), less its mean over all plays. So what is learnt on a sample of the users holds for all of them. */
export function centreLogs(values: ArrayLike<number>, listeners: ArrayLike<number>): Float32Array {
  const logs = sharedArray(Float32Array, values.length);
  let sum = 0;
  let total = 0;
  for (let at = 0; at < logs.length; at++) {
    // Songs come roughly by their listeners, so most have as many as the one before.
    logs[at] = at > 0 && values[at] === values[at - 1] ? logs[at - 1] : Math.log1p(values[at]);
    sum += listeners[at] * logs[at];
    total += listeners[at];
  }
  const mean = total > 0 ? sum / total : 0;
  for (let at = 0; at < logs.length; at++) logs[at] -= mean;
  return logs;
}

export function listMembers({ groupOf, keys }: Groups): GroupMembers {
  const counts = new Int32Array(keys.length);
  for (let song = 0; song < groupOf.length; song++) if (groupOf[song] >= 0) counts[groupOf[song]]++;
  const offsets = countsToOffsets(counts);
  const members = sharedArray(Int32Array, offsets[keys.length]);
  const next = offsets.slice();
  for (let song = 0; song < groupOf.length; song++)
    if (groupOf[song] >= 0) members[next[groupOf[song]]++] = song;
  return { groupOf, offsets, members };
}

/** `listeners` has a count for each played song. */
export function indexGroups(groups: Groups, listeners: Float32Array): GroupIndex {
  const { groupOf, keys } = groups;
  const sizes = sharedArray(Int32Array, keys.length);
  const totals = new Float64Array(keys.length);
  for (let song = 0; song < listeners.length; song++) {
    if (groupOf[song] < 0) continue;
    sizes[groupOf[song]]++;
    totals[groupOf[song]] += listeners[song];
  }
  const means = totals.map((total, group) => total / Math.max(1, sizes[group]));
  const logs = { logSizes: centreLogs(sizes, totals), logListeners: centreLogs(means, totals) };
  return { ...listMembers(groups), sizes, ...logs };
}

/** A liked song counts as 1, however often it was played. One whose plays have faded counts for less. */
export const weighPlay = (value: number): number => Math.max(0, Math.min(1, value));

export function measureLength({ values }: SparseRow): number {
  let length = 0;
  for (let at = 0; at < values.length; at++) length += weighPlay(values[at]);
  return Math.max(1, length);
}

/** A number for each group, of which only the first `count` in `groups` are not 0. */
export class GroupValues {
  readonly values: Float32Array;
  readonly groups: Int32Array;
  count = 0;

  constructor(size: number) {
    this.values = new Float32Array(size);
    this.groups = new Int32Array(size);
  }

  add(group: number, value: number): void {
    if (!(Math.fround(value) > 0)) return;
    if (this.values[group] === 0) this.groups[this.count++] = group;
    this.values[group] += value;
  }

  clear(): this {
    while (this.count > 0) this.values[this.groups[--this.count]] = 0;
    return this;
  }
}

const buffers = new WeakMap<SignalIndex, [GroupValues, GroupValues]>();

/** A listener's affinity for each group. The next call with the same index overwrites the result. */
export function findAffinities(index: SignalIndex, { indices, values }: SparseRow): GroupValues {
  const { signal, groupOf, related, sizes } = index;
  const pair = buffers.get(index) ?? [
    new GroupValues(sizes.length),
    new GroupValues(related ? sizes.length : 0),
  ];
  buffers.set(index, pair);
  const own = pair[0].clear();
  if (!isPersonal(signal)) {
    for (let group = 0; group < sizes.length; group++) own.add(group, 1);
    return own;
  }
  for (let at = 0; at < indices.length; at++) {
    if (groupOf[indices[at]] >= 0) own.add(groupOf[indices[at]], weighPlay(values[at]));
  }
  const { countsOwn } = SIGNALS[signal];
  if (!related) return countsOwn ? own : own.clear();

  const all = pair[1].clear();
  for (let at = 0; at < own.count; at++) {
    const group = own.groups[at];
    const count = own.values[group];
    if (countsOwn) all.add(group, count);
    if (group >= related.rows) continue;
    for (let link = related.offsets[group], end = related.offsets[group + 1]; link < end; link++)
      all.add(related.indices[link], count * related.values[link]);
  }
  return all;
}
