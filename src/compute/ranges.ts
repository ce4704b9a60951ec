// Where the pieces' results are added up, cut by size alone: the sum must not depend on the thread count.

/** The positions from `start` up to, but not including, `end`. */
export type Range = { start: number; end: number };

/** Cuts `length` positions into ranges of `size`; the last may be shorter. */
export function splitRange(length: number, size: number): Range[] {
  const step = Math.max(1, Math.ceil(size));
  return Array.from({ length: Math.ceil(length / step) }, (_, at) => ({
    start: at * step,
    end: Math.min(length, (at + 1) * step),
  }));
}

/** Cuts a sparse matrix's rows into at most `parts` ranges of equal work: a row costs its entries plus `rowCost`. */
export function balancedRanges(offsets: Int32Array, parts: number, rowCost = 1): Range[] {
  const rows = offsets.length - 1;
  const workBefore = (row: number): number => offsets[row] + row * rowCost;
  const ranges: Range[] = [];
  for (let part = 1, start = 0, end = 0; part <= parts; part++, start = end) {
    while (end < rows && (part === parts || workBefore(end) < (workBefore(rows) * part) / parts)) end++;
    if (end > start) ranges.push({ start, end });
  }
  return ranges;
}

/**
 * Joins neighbouring ranges of equal work into ever smaller ones for `threads` to take in turn:
 * large pieces first, which share the most, and small ones last, so that all threads end together.
 */
export function taperedRanges(ranges: readonly Range[], threads: number): Range[] {
  const tapered: Range[] = [];
  for (let at = 0; at < ranges.length;) {
    const { start } = ranges[at];
    at += Math.ceil((ranges.length - at) / (2 * threads));
    tapered.push({ start, end: ranges[at - 1].end });
  }
  return tapered;
}
