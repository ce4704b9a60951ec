import { InputError } from "../../core/errors.js";
import { formatBytes } from "../../core/text.js";
import type { Table } from "../batch.js";
import { textOf } from "../bytes/decode.js";
import { lineTooLong } from "../bytes/lines.js";
import { damaged } from "../bytes/part.js";
import { MAX_DOCUMENT_BYTES, MAX_LINE_BYTES, SAMPLE_ROWS } from "../limits.js";
import { LABEL, rowsOfDocument } from "./json-document.js";
import { jsonLinesOf, parseJson, valuesOf } from "./json-values.js";
import { eachText, type Opening, PEEK_BYTES, peek } from "./opening.js";
import { isRow, pathsOf, RecordWriter, type Row, shapeOfRecords } from "./records.js";

type Form = "lines" | "array" | "objects";

/** What could not be parsed. */
class Unparsed {
  constructor(readonly text: string) {}
}

const withoutComments = (start: string): string => start.replace(/^(\s*(\/\/|#|```).*\r?\n)+/, "");

export const looksLikeJson = (start: string): boolean =>
  /^\s*(\{\s*["}]|\[\s*([{[\]]|"[^"]*"\s*[,\]]|\d+\s*[,\]]))/.test(withoutComments(start));

function formOf(start: string, format: string | undefined): Form {
  const lines = withoutComments(start)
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

function parsed(text: string): unknown {
  if (/^\s*(\/\/|#|```|$)/.test(text)) return undefined;
  return parseJson(text) ?? parseJson(text.replace(/,\s*(\}?)\s*$/, "$1")) ?? new Unparsed(text);
}

/** The records of one part, some at a time. A blank line or a comment gives undefined, so that lines can be counted. */
async function* recordsOf(text: AsyncIterable<Buffer>, name: string, form: Form): AsyncGenerator<unknown[]> {
  if (form !== "objects") {
    const limits = { isArray: true, mostBytes: MAX_LINE_BYTES, tooLong: lineTooLong };
    for await (const texts of form === "lines" ? jsonLinesOf(text, name) : valuesOf(text, name, limits)) {
      yield texts
        .map(parsed)
        .map((value) => (typeof value === "string" || typeof value === "number" ? [value] : value));
    }
    return;
  }
  // One object is a whole table; several are its rows.
  let held: unknown[] = [];
  let count = 0;
  for await (const texts of valuesOf(text, name, {
    isArray: false,
    mostBytes: MAX_DOCUMENT_BYTES,
    tooLong: documentTooLong,
  })) {
    held = held.concat(texts.map(parsed));
    if ((count += texts.length) > 1) yield held.splice(0);
  }
  if (held[0] instanceof Unparsed) throw damaged(name, "it is not valid JSON");
  if (isRow(held[0])) yield rowsOfDocument(held[0]);
}

const isRecord = (value: unknown): value is Row => isRow(value) && !(value instanceof Unparsed);

async function firstRecords({ parts, settings }: Opening): Promise<Row[]> {
  let found: Row[] = [];
  let seen = 0;
  for (const part of parts) {
    const form = formOf(await peek(part, settings), settings.inputFormat);
    for await (const records of recordsOf(textOf(part, settings.encoding, {}, PEEK_BYTES), part.name, form)) {
      found = found.concat(records.filter(isRecord));
      if ((seen += records.length) >= SAMPLE_ROWS && found.length > 0) return found;
      if (seen >= 20 * SAMPLE_ROWS) break;
    }
  }
  if (found.length > 0 || seen === 0) return found;
  throw new InputError(
    `${parts[0].name} has no row that is a JSON object. If it is not JSON, pass --input-format.`,
  );
}

export async function openJson(start: string, opening: Opening): Promise<Table | undefined> {
  const { source, settings } = opening;
  const first = await firstRecords(opening);
  // An object lists keys such as "10" before all others, but the labels of the rows belong first.
  const paths = pathsOf(first).sort((a, b) => Number(b[0] === LABEL) - Number(a[0] === LABEL));
  if (paths.length === 0) return undefined;
  return {
    source,
    format: formOf(start, settings.inputFormat) === "lines" ? "JSON Lines" : "JSON",
    ...shapeOfRecords(first, paths),
    async *batches(wanted, log) {
      for (const [part, text] of eachText(opening, log)) {
        const form = formOf(await peek(part, settings), settings.inputFormat);
        const writer = new RecordWriter(paths, wanted, {
          file: part.name,
          unit: form === "lines" ? "line" : "record",
        });
        let line = 0;
        for await (const records of recordsOf(text, part.name, form)) {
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
