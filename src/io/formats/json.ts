import { InputError } from "../../core/errors.js";
import { formatBytes } from "../../core/text.js";
import type { Table } from "./table.js";
import { readText } from "../bytes/decode.js";
import { lineTooLongError } from "../bytes/lines.js";
import { damagedError } from "../bytes/part.js";
import { MAX_DOCUMENT_BYTES, MAX_LINE_BYTES, SAMPLE_ROWS } from "../limits.js";
import { INDEX_KEY, extractRows } from "./json-document.js";
import { splitJsonLines, parseJson, splitJsonValues } from "./json-values.js";
import { readPartTexts, type TableInput, PEEK_BYTES, peek } from "./input.js";
import { isRow, collectPaths, RecordWriter, type DataRecord, describeRecords } from "./records.js";

type JsonLayout = "lines" | "array" | "objects";

/** What could not be parsed. */
class Unparsed {
  constructor(readonly text: string) {}
}

const stripComments = (start: string): string => start.replace(/^(\s*(\/\/|#|```).*\r?\n)+/, "");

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

const documentTooLong = (name: string): InputError =>
  new InputError(
    `${name} is one JSON object of over ${formatBytes(MAX_DOCUMENT_BYTES)}, which is the limit. ` +
      "Save it as JSON Lines, CSV or Parquet, which can be of any size.",
  );

function parseRecord(text: string): unknown {
  if (/^\s*(\/\/|#|```|$)/.test(text)) return undefined;
  return parseJson(text) ?? parseJson(text.replace(/,\s*(\}?)\s*$/, "$1")) ?? new Unparsed(text);
}

/** The records of one part, some at a time. A blank line or a comment gives undefined, so that lines can be counted. */
async function* readRecords(
  text: AsyncIterable<Buffer>,
  name: string,
  form: JsonLayout,
): AsyncGenerator<unknown[]> {
  if (form !== "objects") {
    const limits = { isArray: true, mostBytes: MAX_LINE_BYTES, tooLong: lineTooLongError };
    for await (const texts of form === "lines"
      ? splitJsonLines(text, name)
      : splitJsonValues(text, name, limits)) {
      yield texts
        .map(parseRecord)
        .map((value) => (typeof value === "string" || typeof value === "number" ? [value] : value));
    }
    return;
  }
  // One object is a whole table; several are its rows.
  let held: unknown[] = [];
  let count = 0;
  for await (const texts of splitJsonValues(text, name, {
    isArray: false,
    mostBytes: MAX_DOCUMENT_BYTES,
    tooLong: documentTooLong,
  })) {
    held = held.concat(texts.map(parseRecord));
    if ((count += texts.length) > 1) yield held.splice(0);
  }
  if (held[0] instanceof Unparsed) throw damagedError(name, "it is not valid JSON");
  if (isRow(held[0])) yield extractRows(held[0]);
}

const isRecord = (value: unknown): value is DataRecord => isRow(value) && !(value instanceof Unparsed);

async function sampleRecords({ parts, settings }: TableInput): Promise<DataRecord[]> {
  let found: DataRecord[] = [];
  let seen = 0;
  for (const part of parts) {
    const form = detectJsonLayout(await peek(part, settings), settings.inputFormat);
    for await (const records of readRecords(
      readText(part, settings.encoding, {}, PEEK_BYTES),
      part.name,
      form,
    )) {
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

export async function openJson(start: string, opening: TableInput): Promise<Table | undefined> {
  const { source, settings } = opening;
  const first = await sampleRecords(opening);
  // An object lists keys such as "10" before all others, but the labels of the rows belong first.
  const paths = collectPaths(first).sort((a, b) => Number(b[0] === INDEX_KEY) - Number(a[0] === INDEX_KEY));
  if (paths.length === 0) return undefined;
  return {
    source,
    format: detectJsonLayout(start, settings.inputFormat) === "lines" ? "JSON Lines" : "JSON",
    ...describeRecords(first, paths),
    async *batches(wanted, log) {
      for (const [part, text] of readPartTexts(opening, log)) {
        const form = detectJsonLayout(await peek(part, settings), settings.inputFormat);
        const writer = new RecordWriter(paths, wanted, {
          file: part.name,
          unit: form === "lines" ? "line" : "record",
        });
        let line = 0;
        for await (const records of readRecords(text, part.name, form)) {
          for (const record of records) {
            line++;
            if (record === undefined) continue;
            log.seen++;
            if (!isRecord(record))
              log.malformed(
                "not a JSON object",
                writer.batch,
                line,
                record instanceof Unparsed ? record.text : JSON.stringify(record),
              );
            else if (writer.add(record, line, log)) yield writer.flush();
          }
          yield writer.flush();
        }
      }
    },
  };
}
