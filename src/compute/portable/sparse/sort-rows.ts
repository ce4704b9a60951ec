import type { Range } from "../../ranges.js";
import type { SparseMatrix } from "../../sparse.js";

const DIGIT_BITS = 10;
const DIGIT_MASK = (1 << DIGIT_BITS) - 1;
/** Entries sorted at a time: few enough that every pass stays in the processor's cache. */
const BLOCK_ENTRIES = 4096;

/** A copy of some rows' entries, and two orders of them: one to read and one to write. */
type SortBuffers = { row: Int32Array; column: Int32Array; value: Float32Array; orders: Int32Array[] };

const blockFor = (length: number): SortBuffers => ({
  row: new Int32Array(length),
  column: new Int32Array(length),
  value: new Float32Array(length),
  orders: [new Int32Array(length), new Int32Array(length)],
});

/**
 * Sorts each row's entries by column, in place; repeats keep their order.
 * Rows are too short to sort one by one, so a block of them is radix-sorted by column and dealt back.
 */
export function sortRows({ matrix, ...rows }: { matrix: SparseMatrix } & Range): void {
  const { offsets } = matrix;
  const next = new Int32Array(DIGIT_MASK + 1);
  let block = blockFor(0);
  for (let start = rows.start, end = start; start < rows.end; start = end) {
    while (end < rows.end && offsets[end] - offsets[start] < BLOCK_ENTRIES) end++;
    const length = offsets[end] - offsets[start];
    if (length > block.row.length) block = blockFor(2 * length);
    collect(matrix, { start, end }, block);
    for (let shift = 0; 2 ** shift < matrix.columns; shift += DIGIT_BITS) {
      findDigitStarts(block.column, length, shift, next);
      sortByDigit(block, length, shift, next);
      block.orders.reverse();
    }
    dealBack(matrix, { start, end }, block);
  }
}

function collect(
  { offsets, indices, values }: SparseMatrix,
  { start, end }: Range,
  block: SortBuffers,
): void {
  const { row: rowOf, column, value } = block;
  const [order] = block.orders;
  const first = offsets[start];
  column.set(indices.subarray(first, offsets[end]));
  value.set(values.subarray(first, offsets[end]));
  for (let row = start, at = 0; row < end; row++) {
    for (const last = offsets[row + 1] - first; at < last; at++) {
      rowOf[at] = row - start;
      order[at] = at;
    }
  }
}

function findDigitStarts(column: Int32Array, length: number, shift: number, starts: Int32Array): void {
  starts.fill(0);
  for (let at = 0; at < length; at++) starts[(column[at] >> shift) & DIGIT_MASK]++;
  for (let digit = 0, start = 0; digit < starts.length; digit++) {
    const count = starts[digit];
    starts[digit] = start;
    start += count;
  }
}

function sortByDigit(
  { column, orders: [from, to] }: SortBuffers,
  length: number,
  shift: number,
  next: Int32Array,
): void {
  for (let at = 0; at < length; at++) {
    const entry = from[at];
    to[next[(column[entry] >> shift) & DIGIT_MASK]++] = entry;
  }
}

function dealBack({ offsets, indices, values }: SparseMatrix, rows: Range, block: SortBuffers): void {
  const { row, column, value } = block;
  const [order] = block.orders;
  const next = offsets.slice(rows.start, rows.end);
  for (let at = 0, length = offsets[rows.end] - offsets[rows.start]; at < length; at++) {
    const entry = order[at];
    const place = next[row[entry]]++;
    indices[place] = column[entry];
    values[place] = value[entry];
  }
}
