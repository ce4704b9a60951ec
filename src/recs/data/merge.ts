// Merges new plays into stored histories, less any removed users. Workers load this, so it imports little.
import { getRow, type SparseMatrix } from "../../compute/sparse.js";
import { concatIds, IdIndex, type PackedIds } from "../../core/id-index.js";
import { sharedArray } from "../../core/memory.js";
import { invertOrder, positionsWhere } from "./numbering.js";
import { allocateMatrix, firstRows, rowLength } from "./select.js";
import { mergeRows, type ValueRule } from "./values.js";

/** The users or the songs after a change. Those that stay keep their order. */
export interface Renumbered {
  ids: PackedIds;
  /** Each one's position before the change, or −1 if it is new. */
  origins: Int32Array;
  /** How many are fitted users, or played songs. The new ones are the last of those. */
  active: number;
  /** The position of each id in the table of new plays. */
  positions: Int32Array;
}

/** `head`, then the `added` ids that are in neither list, then `tail`. `places` has each added id's old position. */
function splice(
  known: IdIndex,
  head: Int32Array,
  tail: Int32Array,
  added: IdIndex,
  places: Int32Array,
): Renumbered {
  const [inHead, inTail] = [head, tail].map((order) => invertOrder(order, known.size));
  const fresh = positionsWhere(
    added.size,
    (at) => places[at] < 0 || Math.max(inHead[places[at]], inTail[places[at]]) < 0,
  );
  const active = head.length + fresh.length;
  const origins = sharedArray(Int32Array, active + tail.length);
  origins.set(head);
  origins.set(tail, active);
  const positions = sharedArray(Int32Array, added.size);
  for (let at = 0; at < added.size; at++) {
    if (places[at] >= 0)
      positions[at] = inHead[places[at]] >= 0 ? inHead[places[at]] : active + inTail[places[at]];
  }
  fresh.forEach((id, at) => {
    positions[id] = head.length + at;
    origins[head.length + at] = places[id];
  });
  const parts = [known.select(head), added.select(fresh), known.select(tail)].map((ids) => ids.pack());
  return { ids: concatIds(parts), origins, active, positions };
}

type Change = { known: PackedIds; added: PackedIds; histories: SparseMatrix; removed: number[] };

/** A user who is removed and has new plays is a new user. */
export function renumberUsers({ fittedUsers, ...job }: Change & { fittedUsers: number }): Renumbered {
  const [known, added, removed] = [
    IdIndex.unpack(job.known),
    IdIndex.unpack(job.added),
    new Set(job.removed),
  ];
  const head = positionsWhere(fittedUsers, (user) => !removed.has(user));
  const tail = positionsWhere(known.size, (user) => user >= fittedUsers && !removed.has(user));
  return splice(
    known,
    head,
    tail,
    added,
    added.positionsIn(known).map((user) => (removed.has(user) ? -1 : user)),
  );
}

/** An unplayed song that has new plays joins the played ones. */
export function renumberSongs({ histories, removed, ...job }: Change): Renumbered {
  const [known, added] = [IdIndex.unpack(job.known), IdIndex.unpack(job.added)];
  const places = added.positionsIn(known);
  const inTable = invertOrder(places, known.size);
  // A song that only the removed users played would give their history away, so it goes too.
  const [theirs, everyones] = [new Int32Array(known.size), new Int32Array(known.size)];
  for (const user of removed) for (const song of getRow(histories, user).indices) theirs[song]++;
  for (let at = 0; removed.length > 0 && at < histories.indices.length; at++)
    everyones[histories.indices[at]]++;
  const head = positionsWhere(
    histories.columns,
    (song) => theirs[song] === 0 || everyones[song] > theirs[song] || inTable[song] >= 0,
  );
  const tail = positionsWhere(known.size, (song) => song >= histories.columns && inTable[song] < 0);
  return splice(known, head, tail, added, places);
}

export function mergeHistories(job: {
  stored: SparseMatrix;
  newer: SparseMatrix;
  userOrigins: Int32Array;
  itemOrigins: Int32Array;
  rule: ValueRule;
}): SparseMatrix {
  const { stored, newer, userOrigins } = job;
  const columnOfSong = invertOrder(job.itemOrigins, stored.columns);
  const merged = allocateMatrix(
    userOrigins.map((origin, user) => rowLength(newer, user) + (origin < 0 ? 0 : rowLength(stored, origin))),
    newer.columns,
  );
  const { offsets, indices, values } = stored;
  for (let user = 0; user < userOrigins.length; user++) {
    const origin = userOrigins[user];
    const start = merged.offsets[user];
    let end = start;
    for (let at = origin < 0 ? 0 : offsets[origin]; origin >= 0 && at < offsets[origin + 1]; at++) {
      merged.indices[end] = columnOfSong[indices[at]];
      merged.values[end++] = values[at];
    }
    // Most users have no new plays, and their rows are only copied.
    if (rowLength(newer, user) > 0) {
      const earlier = { indices: merged.indices.slice(start, end), values: merged.values.slice(start, end) };
      end = mergeRows(earlier, getRow(newer, user), job.rule, merged, start);
    }
    merged.offsets[user + 1] = end;
  }
  return firstRows(merged, merged.rows);
}
