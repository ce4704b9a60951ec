// JSON and JSON Lines, cut into records without holding the whole text.
import { InputError } from "../../core/errors.js";
import { formatBytes } from "../../core/text.js";
import { readText } from "../bytes/decode.js";
import { lineTooLongError, splitTextLines } from "../bytes/lines.js";
import { damagedError, type Part } from "../bytes/part.js";
import { MAX_DOCUMENT_BYTES, MAX_LINE_BYTES, MAX_NESTING, SAMPLE_ROWS } from "../limits.js";
import type { TableSettings } from "../options.js";
import { PEEK_BYTES, peek, readPartTexts, type TableInput } from "./input.js";
import { extractRows } from "./json-document.js";
import { createRecordTable, type DataRecord, isRecord, MalformedRow, type RecordChunk } from "./records.js";
import type { Table } from "./table.js";

type JsonLayout = "lines" | "array" | "objects";

const [QUOTE, COMMA, BACKSLASH, OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT] = Buffer.from('",\\[]{}');

const tooDeepError = (name: string): InputError =>
  new InputError(
    `${name} nests JSON more than ${MAX_NESTING} deep, which is the limit. Check that it is a table.`,
  );

/** Parses JSON, keeping as text the integers that a double would round. Undefined if it is not JSON. */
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

  /** `valueDepth` is the depth of the values: 1 inside an array, and otherwise 0. */
  constructor(
    private readonly valueDepth: number,
    private readonly name: string,
  ) {}

  split(chunk: Buffer): string[] {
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
        if (++this.depth > MAX_NESTING) throw tooDeepError(this.name);
        if (this.depth === this.valueDepth) start = at + 1;
      } else if (byte === CLOSE_ARRAY || byte === CLOSE_OBJECT) {
        if (--this.depth > this.valueDepth) continue;
        finish(this.depth === this.valueDepth ? at + 1 : at);
        start = at + 1;
      } else if (byte === COMMA && this.depth === this.valueDepth) {
        finish(at);
        start = at + 1;
      }
    }
    this.pieces.push(chunk.subarray(start));
    return values;
  }
}

/** The text of each value, some at a time. `tooLong` is thrown for one of more than `maxBytes`. */
async function* splitJsonValues(
  text: AsyncIterable<Buffer>,
  name: string,
  { isArray, maxBytes, tooLong }: { isArray: boolean; maxBytes: number; tooLong: (name: string) => Error },
): AsyncGenerator<string[]> {
  const splitter = new ValueSplitter(Number(isArray), name);
  for await (const chunk of text) {
    yield splitter.split(chunk);
    if (splitter.pieces.reduce((sum, { length }) => sum + length, 0) > maxBytes) throw tooLong(name);
  }
  if (splitter.depth !== 0) throw damagedError(name, "its brackets do not match");
  if (
    Buffer.concat(splitter.pieces)
      .toString()
      .replace(/\s|```/g, "") !== ""
  )
    throw damagedError(name, "text follows the JSON");
}

/** The lines of JSON Lines, some at a time. */
async function* splitJsonLines(text: AsyncIterable<Buffer>, name: string): AsyncGenerator<string[]> {
  for await (const lines of splitTextLines(text, name)) {
    for (const line of lines) {
      // Only a line with that many brackets can be too deep, and few have.
      let count = 0;
      for (const bracket of "[{") for (let at = 0; (at = line.indexOf(bracket, at) + 1) > 0;) count++;
      if (count > MAX_NESTING) new ValueSplitter(0, name).split(Buffer.from(line));
    }
    yield lines;
  }
}

export const stripComments = (start: string): string => start.replace(/^(\s*(\/\/|#|```).*\r?\n)+/, "");

export const looksLikeJson = (start: string): boolean =>
  /^\s*(\{\s*["}]|\[\s*([{[\]]|"[^"]*"\s*[,\]]|\d+\s*[,\]]))/.test(stripComments(start));

function detectJsonLayout(start: string, format: string | undefined): JsonLayout {
  const lines = stripComments(start)
    .split("\n")
    .map((line) => line.trimEnd())
    .filter(Boolean);
  const isArray = /^\s*\[/.test(lines[0]);
  const whole = lines.slice(0, 20).filter((line) => (isArray ? /^\[.*\]$/s : /^\s?\{.*\}$/s).test(line));
  const isLines = lines.length > 1 && (isArray ? whole[0] === lines[0] : whole.length > 0);
  if (format === "jsonl" || (isLines && format === undefined)) return "lines";
  return isArray ? "array" : "objects";
}

const documentTooLongError = (name: string): InputError =>
  new InputError(
    `${name} is one JSON object of over ${formatBytes(MAX_DOCUMENT_BYTES)}, which is the limit. ` +
      "Save it as JSON Lines, CSV or Parquet, which can be of any size.",
  );

/** A blank line or a comment gives undefined, and a bare id a row of one column. */
function parseRecord(commented: string): unknown {
  const text = stripComments(commented);
  if (/^\s*(\/\/|#|```|$)/.test(text)) return undefined;
  const value = parseJson(text) ?? parseJson(text.replace(/,\s*(\}?)\s*$/, "$1"));
  if (typeof value === "string" || typeof value === "number") return [value];
  return isRecord(value) ? value : new MalformedRow("not a JSON object", text);
}

/** The records of one part. `expandDocument` gives the rows of a part that is one object. */
export async function* readJsonRecords(
  text: AsyncIterable<Buffer>,
  part: Part,
  settings: TableSettings,
  expandDocument: (document: DataRecord) => unknown[] = extractRows,
): AsyncGenerator<RecordChunk> {
  const file = part.name;
  const layout = detectJsonLayout(await peek(part, settings), settings.inputFormat);
  const unit = layout === "lines" ? "line" : "record";
  if (layout !== "objects") {
    const limits = { isArray: true, maxBytes: MAX_LINE_BYTES, tooLong: lineTooLongError };
    const chunks = layout === "lines" ? splitJsonLines(text, file) : splitJsonValues(text, file, limits);
    for await (const texts of chunks) yield { file, unit, records: texts.map(parseRecord) };
    return;
  }
  // One object is a whole table; several are its rows.
  let held: unknown[] = [];
  let count = 0;
  const limits = { isArray: false, maxBytes: MAX_DOCUMENT_BYTES, tooLong: documentTooLongError };
  for await (const texts of splitJsonValues(text, file, limits)) {
    held = held.concat(texts.map(parseRecord));
    if ((count += texts.length) > 1) yield { file, unit, records: held.splice(0) };
  }
  if (held[0] instanceof MalformedRow) throw damagedError(file, "it is not valid JSON");
  if (isRecord(held[0])) yield { file, unit, records: expandDocument(held[0]) };
}

async function sampleRecords({ parts, settings }: TableInput): Promise<DataRecord[]> {
  let found: DataRecord[] = [];
  let seen = 0;
  for (const part of parts) {
    const text = readText(part, settings.encoding, {}, PEEK_BYTES);
    for await (const { records } of readJsonRecords(text, part, settings)) {
      found = found.concat(records.filter(isRecord));
      if ((seen += records.length) >= SAMPLE_ROWS && found.length > 0) return found;
      if (seen >= 20 * SAMPLE_ROWS) break;
    }
  }
  if (found.length > 0 || seen === 0) return found;
  throw new InputError(
    `${parts[0].name} has no row that is a JSON object. If it is not JSON, pass \`inputFormat\`.`,
  );
}

export async function openJson(start: string, input: TableInput): Promise<Table | undefined> {
  const { source, settings } = input;
  const table = createRecordTable(await sampleRecords(input), async function* (log) {
    for (const [part, text] of readPartTexts(input, log)) yield* readJsonRecords(text, part, settings);
  });
  const format = detectJsonLayout(start, settings.inputFormat) === "lines" ? "JSON Lines" : "JSON";
  return table.names.length > 0 ? { source, format, ...table } : undefined;
}
