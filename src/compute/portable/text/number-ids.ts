import { hashBytes, type IdTable } from "../../../core/id-index.js";

export interface NumberIdsInput {
  bytes: Uint8Array;
  /** The start and end of each field, in rows of `width` fields. */
  bounds: Int32Array;
  width: number;
  rows: Int32Array;
  column: number;
  /** It must have room for every row's id. */
  table: IdTable;
  /** Receives a position for each of `rows`. */
  out: Int32Array;
}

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

/** The slot that holds the id, or the empty one where it belongs. */
function findSlot({ bytes, offsets, slots }: IdTable, id: Uint8Array, start: number, end: number): number {
  const mask = slots.length - 1;
  let slot = hashBytes(id, start, end) & mask;
  while (slots[slot] > 0 && !isSame(id, start, end, bytes, offsets[slots[slot] - 1], offsets[slots[slot]]))
    slot = (slot + 1) & mask;
  return slot;
}

/** Finds the position of each id in one column, adding those that are new. Returns how many the table then has. */
export function numberIds({ bytes, bounds, width, rows, column, table, out }: NumberIdsInput): number {
  const { offsets, slots } = table;
  let { count } = table;
  for (let at = table.hashed; at < count; at++)
    slots[findSlot(table, table.bytes, offsets[at], offsets[at + 1])] = at + 1;
  for (let at = 0, lastStart = 0, lastEnd = -1; at < rows.length; at++) {
    const field = 2 * (rows[at] * width + column);
    const start = bounds[field];
    const end = bounds[field + 1];
    if (isSame(bytes, start, end, bytes, lastStart, lastEnd)) out[at] = out[at - 1];
    else {
      const slot = findSlot(table, bytes, start, end);
      if (slots[slot] === 0) {
        table.bytes.set(bytes.subarray(start, end), offsets[count]);
        offsets[count + 1] = offsets[count] + end - start;
        slots[slot] = ++count;
      }
      out[at] = slots[slot] - 1;
    }
    lastStart = start;
    lastEnd = end;
  }
  return count;
}
