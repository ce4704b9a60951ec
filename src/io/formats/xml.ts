// XML that lists records, as the libraries and playlists of many players do. Attributes and child elements are columns.
import type { SaxesParser } from "saxes";
import { InputError } from "../../core/errors.js";
import { formatBytes } from "../../core/text.js";
import { readText } from "../bytes/decode.js";
import { damagedError } from "../bytes/part.js";
import { MAX_DOCUMENT_BYTES, MAX_NESTING, SAMPLE_ROWS } from "../limits.js";
import type { TableInput } from "./input.js";
import { findSongList } from "./json-document.js";
import { createRecordTable, type DataRecord, isObject, type RecordChunk } from "./records.js";
import { NotATableError, type Table } from "./table.js";

/** Players copy control characters from tags into their XML, where they are not allowed. */
const CONTROL_CHARACTERS = /(?![\t\n\r])\p{Cc}/gu;

export const looksLikeXml = (start: string): boolean => /^\s*<(\?|!|[\w:-]+(\s[^<>]*)?>\s*<)/.test(start);

/** Parses `text`, once `listen` has set the parser's handlers. */
export async function parseXml(
  text: AsyncIterable<Buffer>,
  name: string,
  listen: (parser: SaxesParser) => void,
): Promise<void> {
  const parser = new (await import("saxes")).SaxesParser();
  listen(parser);
  parser.on("error", (error) => {
    throw damagedError(name, error);
  });
  let isFirst = true;
  for await (const chunk of text) {
    const piece = chunk.toString().replace(CONTROL_CHARACTERS, "");
    parser.write(isFirst ? piece.trimStart() : piece);
    isFirst = false;
  }
  parser.close();
}

const dropNamespace = (name: string): string => name.slice(name.indexOf(":") + 1);

/** The document as JSON would hold it. Elements of one name become a list, and one that has only text, that text. */
async function parseDocument(text: AsyncIterable<Buffer>, file: string): Promise<DataRecord> {
  const createElement = (): { fields: DataRecord; text: string } => ({
    fields: Object.create(null) as DataRecord,
    text: "",
  });
  const open = [createElement()];
  await parseXml(text, file, (parser) => {
    const addText = (piece: string): void => void (open[open.length - 1].text += piece);
    parser.on("text", addText);
    parser.on("cdata", addText);
    parser.on("opentag", ({ attributes }) => {
      if (open.length > MAX_NESTING || parser.position > MAX_DOCUMENT_BYTES) {
        throw new InputError(
          `${file} is XML of over ${formatBytes(MAX_DOCUMENT_BYTES)} or ${MAX_NESTING} levels, which is the limit. ` +
            "Save it as CSV.",
        );
      }
      const element = createElement();
      Object.assign(element.fields, attributes);
      open.push(element);
    });
    parser.on("closetag", ({ name }) => {
      const [{ fields: parent }, element] = open.slice(-2);
      open.pop();
      const value = element.text.trim() || (Object.keys(element.fields).length > 0 ? element.fields : "");
      const key = dropNamespace(name);
      const earlier = parent[key];
      if (Array.isArray(earlier)) earlier.push(value);
      else parent[key] = earlier === undefined ? value : [earlier, value];
    });
  });
  return open[0].fields;
}

export async function openXml({ source, parts, settings }: TableInput): Promise<Table> {
  const chunks: RecordChunk[] = [];
  for (const part of parts) {
    const records = findSongList(await parseDocument(readText(part, settings.encoding, {}), part.name));
    if (!records) {
      throw new NotATableError(
        `${part.name} is XML with no list of songs. Check that it is the right file, or export it as M3U or CSV.`,
      );
    }
    chunks.push({ file: part.name, unit: "record", records });
  }
  const first = chunks[0].records.slice(0, 20 * SAMPLE_ROWS).filter(isObject);
  return { source, format: "XML", ...createRecordTable(first, () => chunks) };
}
