import type { Range } from "../../compute/ranges.js";
import type { SparseMatrix } from "../../compute/sparse.js";

const DIGIT_BITS = 10;
const DIGITS = 2 ** DIGIT_BITS;
/** Entries sorted at a time: few enough that every pass stays in the processor's cache. */
const BLOCK_ENTRIES = 8192;

type Entries = { row: Int32Array; column: Int32Array; value: Float32Array };

const entriesFor = (length: number): Entries => ({
  row: new Int32Array(length),
  column: new Int32Array(length),
  value: new Float32Array(length),
});

/**
 * Sorts each row's entries by column, in place; repeats keep their order.
 * Rows are too short to sort one by one, so a block of them is radix-sorted by column and dealt back.
 */
export function sortRows(matrix: SparseMatrix, rows: Range): void {
  const { offsets } = matrix;
  let [from, to] = [entriesFor(0), entriesFor(0)];
  for (let start = rows.start, end = start; start < rows.end; start = end) {
    while (end < rows.end && offsets[end] - offsets[start] < BLOCK_ENTRIES) end++;
    const length = offsets[end] - offsets[start];
    if (length > from.row.length) [from, to] = [entriesFor(2 * length), entriesFor(2 * length)];
    collect(matrix, { start, end }, from);
    for (let shift = 0; 2 ** shift < matrix.columns; shift += DIGIT_BITS) {
      sortByDigit(from, to, length, shift);
      [from, to] = [to, from];
    }
    dealBack(matrix, { start, end }, from);
  }
}

function collect({ offsets, indices, values }: SparseMatrix, { start, end }: Range, to: Entries): void {
  const first = offsets[start];
  to.column.set(indices.subarray(first, offsets[end]));
  to.value.set(values.subarray(first, offsets[end]));
  for (let row = start; row < end; row++) {
    to.row.fill(row - start, offsets[row] - first, offsets[row + 1] - first);
  }
}

function sortByDigit({ row, column, value }: Entries, to: Entries, length: number, shift: number): void {
  const { row: toRow, column: toColumn, value: toValue } = to;
  const next = new Int32Array(DIGITS + 1);
  for (let at = 0; at < length; at++) next[((column[at] >> shift) & (DIGITS - 1)) + 1]++;
  for (let digit = 1; digit < DIGITS; digit++) next[digit] += next[digit - 1];
  for (let at = 0; at < length; at++) {
    const key = column[at];
    const place = next[(key >> shift) & (DIGITS - 1)]++;
    toRow[place] = row[at];
    toColumn[place] = key;
    toValue[place] = value[at];
  }
}

function dealBack({ offsets, indices, values }: SparseMatrix, rows: Range, sorted: Entries): void {
  const { row, column, value } = sorted;
  const next = offsets.slice(rows.start, rows.end);
  for (let at = 0, length = offsets[rows.end] - offsets[rows.start]; at < length; at++) {
    const place = next[row[at]]++;
    indices[place] = column[at];
    values[place] = value[at];
  }
}
