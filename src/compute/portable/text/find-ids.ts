import { hashOf } from "../../../core/id-index.js";

export interface FindIdsInput {
  bytes: Uint8Array;
  /** The start and end of each field, in rows of `width` fields. */
  bounds: Int32Array;
  width: number;
  rows: Int32Array;
  column: number;
  /** The hash table of an `IdIndex`. */
  table: { bytes: Uint8Array; offsets: Int32Array; slots: Int32Array };
  /** Receives a position for each of `rows`: −1 or `SAME_NEW_ID` for an id that is not in the table. */
  out: Int32Array;
}

/** Stands for an id that is not in the table and is the same as in the row before. */
export const SAME_NEW_ID = -2;

function isSame(
  left: Uint8Array,
  at: number,
  end: number,
  right: Uint8Array,
  from: number,
  to: number,
): boolean {
  if (end - at !== to - from) return false;
  while (at < end && left[at] === right[from++]) at++;
  return at === end;
}

/** Looks up the ids in one column. Returns how many rows have one that is not in the table. */
export function findIds({ bytes, bounds, width, rows, column, table, out }: FindIdsInput): number {
  const { offsets, slots } = table;
  const mask = slots.length - 1;
  let misses = 0;
  for (let at = 0, lastStart = 0, lastEnd = -1; at < rows.length; at++) {
    const field = 2 * (rows[at] * width + column);
    const start = bounds[field];
    const end = bounds[field + 1];
    if (isSame(bytes, start, end, bytes, lastStart, lastEnd))
      out[at] = out[at - 1] < 0 ? SAME_NEW_ID : out[at - 1];
    else {
      let slot = hashOf(bytes, start, end) & mask;
      for (; slots[slot] > 0; slot = (slot + 1) & mask) {
        if (isSame(bytes, start, end, table.bytes, offsets[slots[slot] - 1], offsets[slots[slot]])) break;
      }
      out[at] = slots[slot] - 1;
    }
    if (out[at] < 0) misses++;
    lastStart = start;
    lastEnd = end;
  }
  return misses;
}
