// Parts the songs into groups of like ones, which the approximate EASE solves together.
import { getRow, type SparseMatrix } from "../../../compute/sparse.js";

/** `members` holds the `targets`, all of their nearest neighbours, and nothing else; it rises. */
export type Group = { targets: Int32Array; members: Int32Array };

/**
 * Grows each group from the first song that has none. The next target is always the member that the
 * targets so far are most like, since its own neighbours are the likeliest to be members already.
 */
export function groupSongs({ nearest, blockSize }: { nearest: SparseMatrix; blockSize: number }): Group[] {
  const isSolved = new Uint8Array(nearest.rows);
  const groupOf = new Int32Array(nearest.rows).fill(-1);
  const pull = new Float32Array(nearest.rows);
  const groups: Group[] = [];
  let firstUnsolved = 0;

  function nextTarget(members: number[]): number | undefined {
    let best = -1;
    for (const member of members)
      if (!isSolved[member] && (best < 0 || pull[member] > pull[best])) best = member;
    if (best >= 0) return best;
    while (isSolved[firstUnsolved]) firstUnsolved++;
    return firstUnsolved < nearest.rows ? firstUnsolved : undefined;
  }

  for (let target = nextTarget([]); target !== undefined; target = nextTarget([])) {
    const [targets, members]: number[][] = [[], []];
    for (; target !== undefined; target = nextTarget(members)) {
      const { indices, values } = getRow(nearest, target);
      const newcomers = [...new Set([target, ...indices])].filter((song) => groupOf[song] !== groups.length);
      if (targets.length > 0 && members.length + newcomers.length > blockSize) break;
      for (const song of newcomers) {
        members.push(song);
        groupOf[song] = groups.length;
        pull[song] = 0;
      }
      indices.forEach((song, at) => (pull[song] += values[at]));
      targets.push(target);
      isSolved[target] = 1;
    }
    groups.push({ targets: Int32Array.from(targets), members: Int32Array.from(members).sort() });
  }
  return groups;
}

export const groupingTask = { module: import.meta.url, run: groupSongs };
