// Cuts JSON text into its records without holding the whole of it.
import { InputError } from "../../core/errors.js";
import { splitTextLines } from "../bytes/lines.js";
import { damagedError } from "../bytes/part.js";
import { MAX_NESTING } from "../limits.js";

const [QUOTE, COMMA, BACKSLASH, OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT] = Buffer.from('",\\[]{}');

const tooDeep = (name: string): InputError =>
  new InputError(
    `${name} nests JSON more than ${MAX_NESTING} deep, which is the limit. Check that it is a table.`,
  );

/** Parses JSON, keeping as text the whole numbers that a double would round. Undefined if it is not JSON. */
export function parseJson(text: string): unknown {
  const parse = (json: string): unknown => {
    try {
      return JSON.parse(json);
    } catch {
      return undefined;
    }
  };
  const value = /[:,[]\s*-?\d{16}/.test(text) ? undefined : parse(text);
  if (value !== undefined) return value;
  // Python writes NaN and Infinity bare.
  const tokens = /"[^"\\]*(?:\\.[^"\\]*)*"?|-?\d[\d.eE+-]*|NaN|-?Infinity/g;
  return parse(
    text.replace(tokens, (token) => (/^-?(\d{16,}|NaN|Infinity)$/.test(token) ? `"${token}"` : token)),
  );
}

/** Finds where the values of a top-level array, or values that simply follow each other, start and end. */
class ValueSplitter {
  depth = 0;
  /** The start of the value that the last chunk left unfinished. */
  pieces: Buffer[] = [];
  private isInString = false;
  private isEscaped = false;

  /** `floor` is the depth of the values: 1 inside an array, and otherwise 0. */
  constructor(
    private readonly floor: number,
    private readonly name: string,
  ) {}

  cut(chunk: Buffer): string[] {
    const values: string[] = [];
    let start = 0;
    const finish = (end: number): void => {
      const last = chunk.subarray(start, end);
      const text = (this.pieces.length > 0 ? Buffer.concat([...this.pieces, last]) : last).toString().trim();
      if (text !== "") values.push(text);
      this.pieces = [];
    };
    for (let at = 0; at < chunk.length; at++) {
      const byte = chunk[at];
      if (this.isEscaped) this.isEscaped = false;
      else if (byte === QUOTE) this.isInString = !this.isInString;
      else if (this.isInString) this.isEscaped = byte === BACKSLASH;
      else if (byte === OPEN_ARRAY || byte === OPEN_OBJECT) {
        if (++this.depth > MAX_NESTING) throw tooDeep(this.name);
        if (this.depth === this.floor) start = at + 1;
      } else if (byte === CLOSE_ARRAY || byte === CLOSE_OBJECT) {
        if (--this.depth > this.floor) continue;
        finish(this.depth === this.floor ? at + 1 : at);
        start = at + 1;
      } else if (byte === COMMA && this.depth === this.floor) {
        finish(at);
        start = at + 1;
      }
    }
    this.pieces.push(chunk.subarray(start));
    return values;
  }
}

/** The text of each value, some at a time. `tooLong` is thrown for one of more than `mostBytes`. */
export async function* splitJsonValues(
  text: AsyncIterable<Buffer>,
  name: string,
  { isArray, mostBytes, tooLong }: { isArray: boolean; mostBytes: number; tooLong: (name: string) => Error },
): AsyncGenerator<string[]> {
  const cutter = new ValueSplitter(Number(isArray), name);
  for await (const chunk of text) {
    yield cutter.cut(chunk);
    if (cutter.pieces.reduce((sum, { length }) => sum + length, 0) > mostBytes) throw tooLong(name);
  }
  if (cutter.depth !== 0) throw damagedError(name, "its brackets do not match");
  if (Buffer.concat(cutter.pieces).toString().trim() !== "")
    throw damagedError(name, "text follows the JSON");
}

/** The lines of JSON Lines, some at a time. */
export async function* splitJsonLines(text: AsyncIterable<Buffer>, name: string): AsyncGenerator<string[]> {
  for await (const lines of splitTextLines(text, name)) {
    for (const line of lines) {
      // Only a line with that many brackets can be too deep, and few have.
      let count = 0;
      for (const bracket of "[{") for (let at = 0; (at = line.indexOf(bracket, at) + 1) > 0;) count++;
      if (count > MAX_NESTING) new ValueSplitter(0, name).cut(Buffer.from(line));
    }
    yield lines;
  }
}
