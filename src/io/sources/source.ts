// The three ways in which a known export differs from a plain table, and what their readers share.
import { basename } from "node:path";
import { splitTextLines } from "../bytes/lines.js";
import type { Part } from "../bytes/part.js";
import { normalizeName } from "../columns/names.js";
import type { TableInput } from "../formats/input.js";
import { readJsonRecords } from "../formats/json.js";
import {
  createRecordTable,
  type DataRecord,
  inferSchema,
  isRecord,
  type RecordChunk,
  type SkippedRow,
} from "../formats/records.js";
import type { Table, TableKind } from "../formats/table.js";

/** A row of an export, under the names that the readers know. */
export interface SourceEntry {
  user?: unknown;
  playlist?: unknown;
  item?: unknown;
  artist?: unknown;
  title?: unknown;
  genre?: unknown;
  file?: unknown;
  plays?: unknown;
  rating?: unknown;
  event?: unknown;
  msPlayed?: unknown;
  time?: unknown;
  position?: unknown;
}

/** One file of an export, as UTF-8. */
export interface SourceFile extends Pick<TableInput, "settings" | "kind"> {
  part: Part;
  text: AsyncIterable<Buffer>;
}

/** An export with a syntax or a nesting of its own. */
export interface FileSource {
  format: string;
  holds: TableKind;
  isVerbatim?: Table["isVerbatim"];
  /** Whether a file whose text begins with `start` is one. */
  matches(start: string, input: TableInput): boolean;
  /** Gives an `Entry`, a `SkippedRow` or a `MalformedRow` for each row. */
  read(file: SourceFile): AsyncIterable<RecordChunk>;
}

/** A table whose header needs translating. */
export interface TableSource {
  /** The translated table; undefined if `table` is not this export. */
  adapt(table: Table, input: TableInput): Table | undefined;
}

/** Delimited text with no header, known by its values. */
export interface HeaderlessSource {
  format?: string;
  names: string[];
  /** True if a quote is an ordinary character. */
  isUnquoted?: boolean;
  fits(cells: string[], delimiter: string): boolean;
}

/** Reads a file line by line. `parse` gives undefined for a line that holds no row. */
export async function* mapLines(
  { text, part }: SourceFile,
  parse: (line: string) => unknown,
): AsyncGenerator<RecordChunk> {
  for await (const lines of splitTextLines(text, part.name)) {
    yield {
      file: part.name,
      unit: "line",
      // A file that was edited on two systems may end some lines in a carriage return alone.
      records: lines
        .flatMap((line) => line.split("\r"))
        .map((line) => (line.trim() === "" ? undefined : parse(line))),
    };
  }
}

/** Reads JSON. `expand` gives the rows of each top-level object, or of each element of a top-level array. */
export async function* mapJson(
  { text, part, settings }: SourceFile,
  expand: (value: DataRecord) => (SourceEntry | SkippedRow)[],
): AsyncGenerator<RecordChunk> {
  for await (const chunk of readJsonRecords(text, part, settings, (document) => [document])) {
    yield {
      ...chunk,
      unit: "record",
      records: chunk.records.flatMap((value) => (isRecord(value) ? expand(value) : [value])),
    };
  }
}

/** The objects of a JSON array; none if `value` is anything else. */
export const listObjects = (value: unknown): DataRecord[] =>
  Array.isArray(value) ? value.filter(isRecord) : [];

export const asText = (value: unknown): string => (typeof value === "string" ? value.trim() : "");

const NAME_SEPARATOR = /\s[-–—]\s/g;

/** The id that a song gets from its names. */
export const joinNames = (artist: string, title: string): string =>
  artist && title ? `${artist} - ${title}` : title;

/** "Artist - Title" in two, or with `isArtistLast` "Title - Artist". With no dash, it is all title. */
export function splitNames(text: string, isArtistLast = false): { artist: string; title: string } {
  // Titles hold a dash more often than artists do, so the artist gets the shortest part.
  const dash = [...text.matchAll(NAME_SEPARATOR)].at(isArtistLast ? -1 : 0);
  if (!dash) return { artist: "", title: text };
  const before = text.slice(0, dash.index).trim();
  const after = text.slice(dash.index + dash[0].length).trim();
  return isArtistLast ? { artist: after, title: before } : { artist: before, title: after };
}

/** A playlist that is a file of its own is named after it. */
export const namePlaylist = (file: string): string =>
  basename(file).replace(/(\.(m3u8?|csv|txt|gz|zst))+$/i, "");

/** The columns of an export whose first rows are all left out. */
export const BLANK_ENTRY = { item: "", artist: "", title: "" };

export const hasColumns = ({ names }: Table, ...wanted: string[]): boolean =>
  wanted.every((each) => names.some((name) => normalizeName(name) === normalizeName(each)));

/** Translates a table row by row. `get` gives the first of the named fields that holds anything. */
export function mapRows(
  table: Table,
  about: Pick<Table, "format" | "holds">,
  translate: (get: (...names: string[]) => string, file: string, line: number) => SourceEntry | SkippedRow,
): Table {
  const plainNames = table.names.map(normalizeName);
  const columns = new Map<string, number>();
  const createGetter =
    (getText: (column: number) => string) =>
    (...names: string[]): string => {
      for (const name of names) {
        const column = columns.get(name) ?? plainNames.indexOf(normalizeName(name));
        columns.set(name, column);
        const text = column < 0 ? "" : getText(column);
        if (text !== "") return text;
      }
      return "";
    };
  const first = table.sample
    .map((cells, row): unknown =>
      translate(
        createGetter((column) => cells[column] ?? ""),
        table.source,
        row,
      ),
    )
    .filter(isRecord);
  const blank = translate(() => "", table.source, 0);
  const schema = inferSchema(first.length > 0 ? first : [isRecord(blank) ? blank : BLANK_ENTRY]);
  const all = table.names.map((_, at) => ({ at }));
  const translated = createRecordTable(
    first,
    async function* (log) {
      for await (const batch of table.batches(all, log)) {
        const { file, unit, rows } = batch;
        const lines = Array.from(rows, (row) => batch.lines[row]);
        const records = Array.from(rows, (row, at) =>
          translate(
            createGetter((column) => batch.text(row, column)),
            file,
            lines[at],
          ),
        );
        // The rows are counted again as they are written.
        log.seen -= rows.length;
        yield { file, unit, records, lines };
      }
    },
    schema,
  );
  return { source: table.source, ...about, ...translated };
}
