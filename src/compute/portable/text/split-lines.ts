export interface SplitLinesInput {
  /** Text whose last byte before `end` is a line feed. */
  bytes: Uint8Array;
  end: number;
  delimiter: number;
  quote: number;
  /** Fields in a line. */
  width: number;
  /** Receives the start and end of each field, row after row. */
  bounds: Int32Array;
  /** The next byte to read and the next row to write; both are moved on. */
  cursor: Int32Array;
}

const LINE_FEED = 10;
const SPACE = 32;

/**
 * Splits lines into trimmed fields until `bounds` is full or a line needs the full parser: one with the wrong
 * number of fields, an empty first field, or a quoted field that is more than a pair of quotes round plain text.
 */
export function splitLines(input: SplitLinesInput): void {
  const { end, width, bounds, cursor } = input;
  while (cursor[0] < end && 2 * width * (cursor[1] + 1) <= bounds.length) {
    const next = splitLine(input, cursor[0], 2 * width * cursor[1]);
    if (next < 0) return;
    cursor[0] = next;
    cursor[1]++;
  }
}

function splitLine(input: SplitLinesInput, at: number, place: number): number {
  const { bytes, end, delimiter, quote, width, bounds } = input;
  for (let field = 0; field < width; field++) {
    let from = at;
    while (at < end && bytes[at] !== delimiter && bytes[at] !== LINE_FEED) at++;
    if (at === end || (bytes[at] === LINE_FEED) !== (field === width - 1)) return -1;
    let to = at++;
    while (from < to && bytes[from] <= SPACE) from++;
    while (from < to && bytes[to - 1] <= SPACE) to--;
    if (from < to && bytes[from] === quote) {
      if (++from === to || bytes[--to] !== quote) return -1;
      for (let inner = from; inner < to; inner++) if (bytes[inner] === quote) return -1;
      while (from < to && bytes[from] <= SPACE) from++;
      while (from < to && bytes[to - 1] <= SPACE) to--;
    }
    if (from === to && (field === 0 || delimiter === SPACE)) return -1;
    bounds[place++] = from;
    bounds[place++] = to;
  }
  return at;
}
