// The full grammar of a delimited row. The `splitLines` kernel takes the plain rows and leaves the rest to this.
import { LINE_FEED } from "../bytes/decode.js";
import { MAX_QUOTED_BYTES } from "../limits.js";

export interface Dialect {
  /** A single space stands for any run of spaces and tabs. */
  delimiter: string;
  /** The characters that can quote a field. */
  quotes: string;
}

const [TAB, SPACE, BACKSLASH, BAR] = Buffer.from("\t \\|");

/** How a quote inside a quoted field is written: doubled, after a backslash, or bare. With "none", no field is quoted. */
type Quoting = "doubled" | "backslash" | "bare" | "none";
type ScanResult = "row" | "stray quote" | "unfinished";

/** Finds the fields of one row at a time. */
export class FieldScanner {
  /** The start and end of each field. */
  readonly bounds: number[] = [];
  /** Where the next row starts. */
  next = 0;
  /** How many lines the row takes up. */
  lineCount = 1;
  private readonly quoted: number[] = [];
  private readonly delimiter: Buffer;
  private readonly quotes: Buffer;
  private readonly isSpaced: boolean;
  /** Writers of CSV always quote a field that holds a quote; writers of other delimiters often never do. */
  private readonly allowsBareQuotes: boolean;

  constructor({ delimiter, quotes }: Dialect) {
    this.delimiter = Buffer.from(delimiter);
    this.quotes = Buffer.from(quotes);
    this.isSpaced = delimiter === " ";
    this.allowsBareQuotes = delimiter !== "," && delimiter !== ";";
  }

  get count(): number {
    return this.bounds.length / 2;
  }

  /** The number of fields up to the last one that holds anything. */
  get filledCount(): number {
    let count = this.count;
    while (count > 0 && this.bounds[2 * count - 2] === this.bounds[2 * count - 1]) count--;
    return count;
  }

  /** Reads the row at `start`, undoing its escapes in place. `bytes[end - 1]` is a line feed. */
  scan(bytes: Buffer, start: number, end: number, isLast: boolean): ScanResult {
    let quoting: Quoting = "doubled";
    let outcome = this.split(bytes, start, end, quoting);
    if (outcome !== "row") {
      const line = bytes.subarray(start, bytes.indexOf(LINE_FEED, start) + 1);
      const isEscaped =
        line.includes(BACKSLASH) && this.split(bytes, start, start + line.length, "backslash") === "row";
      if (isEscaped) quoting = "backslash";
      outcome = this.split(bytes, start, end, quoting);
    }
    if (outcome === "unfinished" && !isLast && end - start < MAX_QUOTED_BYTES) return outcome;
    if (outcome === "row" && !this.swallowsRows(bytes, start)) {
      for (const field of this.quoted) this.unquote(bytes, field, quoting);
      return outcome;
    }
    if (!this.allowsBareQuotes && this.split(bytes, start, end, "bare") === "row") {
      for (const field of this.quoted) this.unquote(bytes, field, "bare");
      return "row";
    }
    this.split(bytes, start, end, "none");
    return this.allowsBareQuotes || this.hasPairedQuotes(bytes) ? "row" : "stray quote";
  }

  /** Whether each field closes the quotes that it opens, as in `"Heroes" (live)`. */
  private hasPairedQuotes(bytes: Buffer): boolean {
    for (let at = 0; at < this.bounds.length; at += 2) {
      const field = bytes.subarray(this.bounds[at], this.bounds[at + 1]);
      if (field.filter((byte) => byte === this.quotes[0]).length % 2 === 1) return false;
    }
    return true;
  }

  /** Whether a row of several lines is really several rows, two of which have a lone quote. */
  private swallowsRows(bytes: Buffer, start: number): boolean {
    if (this.lineCount === 1 || this.quoted.length > 1) return false;
    const lines = bytes.toString("utf8", start, this.next - 1).split("\n");
    return lines.every((line) => line.split(this.delimiter.toString()).length === this.count);
  }

  /** Joins the fields from the `width`th on into that one, with "|" between them. */
  joinExtraFields(bytes: Buffer, width: number): void {
    const { bounds } = this;
    const last = 2 * width - 1;
    for (let at = last + 1; at < bounds.length; at += 2) {
      if (bounds[at] === bounds[at + 1]) continue;
      bytes[bounds[last]++] = BAR;
      bounds[last] += bytes.copy(bytes, bounds[last], bounds[at], bounds[at + 1]);
    }
    bounds.length = 2 * width;
  }

  private split(bytes: Buffer, at: number, end: number, quoting: Quoting): ScanResult {
    const { bounds } = this;
    bounds.length = this.quoted.length = 0;
    this.lineCount = 1;
    for (;;) {
      const from = (at = this.skipBlanks(bytes, at));
      if (this.isSpaced && bytes[at] === LINE_FEED) break;
      if (quoting !== "none" && (bytes[at] === this.quotes[0] || bytes[at] === this.quotes.at(-1))) {
        const close = this.closingQuote(bytes, at, end, quoting);
        if (close < 0) return "unfinished";
        this.quoted.push(bounds.length);
        bounds.push(from, close);
        at = this.isSpaced && bytes[close + 1] <= SPACE ? close + 1 : this.skipBlanks(bytes, close + 1);
        if (!this.endsField(bytes, at)) return "stray quote";
      } else {
        while (!this.endsField(bytes, at)) at++;
        let to = at;
        while (to > from && bytes[to - 1] <= SPACE) to--;
        bounds.push(from, to);
      }
      if (bytes[at] === LINE_FEED) break;
      at += this.delimiter.length;
    }
    this.next = at + 1;
    return "row";
  }

  private skipBlanks(bytes: Buffer, at: number): number {
    while (bytes[at] <= SPACE && bytes[at] !== LINE_FEED && (this.isSpaced || !this.endsField(bytes, at)))
      at++;
    return at;
  }

  private endsField(bytes: Buffer, at: number): boolean {
    const { delimiter } = this;
    const byte = bytes[at];
    if (byte !== delimiter[0]) return byte === LINE_FEED || (this.isSpaced && (byte === TAB || byte === 13));
    for (let offset = 1; offset < delimiter.length; offset++) {
      if (bytes[at + offset] !== delimiter[offset]) return false;
    }
    return true;
  }

  private closingQuote(bytes: Buffer, open: number, end: number, quoting: Quoting): number {
    const quote = bytes[open];
    for (let at = open + 1; at < end; at++) {
      const byte = bytes[at];
      if (quoting === "bare") {
        // Only what follows a bare quote can show that it ends the field, so the field has to stay on its line.
        if (byte === LINE_FEED) return -1;
        if (byte === quote && this.endsField(bytes, this.skipBlanks(bytes, at + 1))) return at;
      } else if (byte === LINE_FEED) this.lineCount++;
      else if (byte === BACKSLASH && quoting === "backslash") at++;
      else if (byte === quote && bytes[++at] !== quote) return at - 1;
    }
    return -1;
  }

  private unquote(bytes: Buffer, field: number, quoting: Quoting): void {
    const { bounds } = this;
    const quote = bytes[bounds[field]];
    let from = bounds[field] + 1;
    let to = from;
    for (let at = from; at < bounds[field + 1]; at++) {
      const escapes = quoting === "backslash" && bytes[at] === BACKSLASH;
      const isReturn = bytes[at] === 13 && bytes[at + 1] === LINE_FEED;
      if (
        (bytes[at] === quote && quoting !== "bare") ||
        isReturn ||
        (escapes && (bytes[at + 1] === quote || bytes[at + 1] === BACKSLASH))
      )
        at++;
      bytes[to++] = bytes[at];
    }
    while (from < to && bytes[from] <= SPACE) from++;
    while (from < to && bytes[to - 1] <= SPACE) to--;
    bounds[field] = from;
    bounds[field + 1] = to;
  }
}

/** A row of a file's first lines. */
export interface ParsedRow {
  line: number;
  cells: string[];
}

/** The number of cells up to the last that holds anything. */
export const filledWidth = (cells: string[]): number => cells.findLastIndex(Boolean) + 1;

/** The first `most` rows of `head` that are neither blank nor broken. `head` ends in a line feed. */
export function parseRows(head: Buffer, dialect: Dialect, most: number, onBroken?: () => void): ParsedRow[] {
  const bytes = Buffer.from(head);
  const scanner = new FieldScanner(dialect);
  const rows: ParsedRow[] = [];
  for (let at = 0, line = 1; at < bytes.length && rows.length < most; at = scanner.next) {
    if (scanner.scan(bytes, at, bytes.length, true) !== "row") onBroken?.();
    else if (scanner.filledCount > 0) {
      const { bounds, count } = scanner;
      const cellAt = (_: unknown, field: number): string =>
        bytes.toString("utf8", bounds[2 * field], bounds[2 * field + 1]);
      rows.push({ line, cells: Array.from({ length: count }, cellAt) });
    }
    line += scanner.lineCount;
  }
  return rows;
}
