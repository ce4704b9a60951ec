// The typed columns of a catalogue, as the plain data that is saved and sent to threads.
import { UsageError } from "../core/errors.js";
import { decodeText, IdIndex, type PackedIds } from "../core/id-index.js";
import { sharedArray } from "../core/memory.js";
import { quote } from "../core/text.js";
import { normaliseName } from "./names.js";

/** What a column of the catalogue holds. */
export type ColumnType = "text" | "list" | "number" | "date" | "switch";

/** What a song has in a column. A date is ISO text, which may end after its year or its month. */
export type ColumnValue = string | number | boolean | string[];

/**
 * Song `s` has the text numbered `codes[s]`, or none where that is negative. Each text is held once. A list's
 * members are joined by "|", and a switch is "true" or "false".
 */
export type CodedColumn = {
  name: string;
  type: Exclude<ColumnType, "number">;
  texts: PackedIds;
  codes: Int32Array;
};

/** A song with no number has NaN. */
export type NumberColumn = { name: string; type: "number"; values: Float64Array };

export type Column = CodedColumn | NumberColumn;

/** Everything that a catalogue knows besides its ids. Each column has a place for every song. */
export type CatalogueData = {
  columns: Column[];
  /** 1 for each song whose genre is a genre model's prediction. */
  predictedGenres?: Uint8Array;
  /** Each song's cluster of songs that sound alike, counted from 1. It is 0 for a song with no audio features. */
  soundClusters?: Uint8Array;
  /** The songs that were taken down. They are kept by id, so that one stays down even if it arrives later. */
  removed?: PackedIds;
};

export const EMPTY_CATALOGUE: CatalogueData = { columns: [] };

/** The columns that Earmark gives a meaning to, and their types. */
export const KNOWN_COLUMNS = {
  title: "text",
  artist: "text",
  genres: "list",
  file: "text",
  album: "text",
} as const;

/** In a table of changes, a blank cell keeps the song's value. These stand for a cell that takes it away. */
export const CLEARED = { code: -2, number: -Infinity };

type CodedTexts = { names: IdIndex; codes: Int32Array };

/** Songs to add to a catalogue, or to describe: song `ids.idAt(r)` is row `r` of each column. */
export interface SongTable {
  source: string;
  ids: IdIndex;
  titles?: CodedTexts;
  artists?: CodedTexts;
  genres?: CodedTexts;
  files?: CodedTexts;
  columns?: Column[];
}

/** A song's id and its values. In a change, `null` takes a value away. */
export type SongRow = { item: string | number | bigint } & Record<string, unknown>;

const TABLE_FIELDS = { titles: "title", artists: "artist", genres: "genres", files: "file" } as const;

export function listTableColumns(table: Omit<SongTable, "source" | "ids">): Column[] {
  const named = Object.entries(TABLE_FIELDS).flatMap(([field, name]) => {
    const column = table[field as keyof typeof TABLE_FIELDS];
    return column
      ? [{ name, type: KNOWN_COLUMNS[name], texts: column.names.pack(), codes: column.codes }]
      : [];
  });
  return [...named, ...(table.columns ?? [])];
}

/** A column's name without case, spacing or a plural ending: `genre` and `Genres` are one column. */
export const toColumnKey = (name: string): string =>
  normaliseName(name)
    .replaceAll(" ", "")
    .replace(/(?<=...)s$/, "");

/** The column with this very name, or else with another spelling of it. */
export function findColumn<Named extends { name: string }>(
  columns: readonly Named[],
  name: string,
): Named | undefined {
  const exact = columns.find((column) => column.name === name);
  return exact ?? columns.find((column) => toColumnKey(column.name) === toColumnKey(name));
}

export const countTexts = ({ offsets }: PackedIds): number => offsets.length - 1;

/** A song's value as text, or undefined if it has none. */
export function readText(column: Column | undefined, song: number): string | undefined {
  if (!column) return undefined;
  if (column.type === "number")
    return Number.isFinite(column.values[song]) ? String(column.values[song]) : undefined;
  return column.codes[song] >= 0 ? decodeText(column.texts, column.codes[song]) : undefined;
}

export function readValue(column: Column, song: number): ColumnValue | undefined {
  const text = readText(column, song);
  if (text === undefined || column.type === "text" || column.type === "date") return text;
  if (column.type === "list") return text.split("|");
  return column.type === "number" ? Number(text) : text === "true";
}

const ISO_DATE = /^[12]\d{3}(-(0[1-9]|1[0-2])(-(0[1-9]|[12]\d|3[01])(T\d\d:\d\d.*)?)?)?$/;

/** A moment as a date column holds it: the day alone at midnight, and otherwise to the second in UTC. */
export function formatDate(milliseconds: number): string | undefined {
  const date = new Date(milliseconds);
  if (Number.isNaN(date.getTime())) return undefined;
  return date.toISOString().replace(/T00:00:00\.000Z$|\.\d+(?=Z$)/, "");
}

const parsers: Record<ColumnType, (text: string) => string | undefined> = {
  text: (text) => text,
  list: (text) =>
    text
      .split(text.includes("|") ? "|" : /[;,]/)
      .map((member) => member.trim())
      .filter(Boolean)
      .join("|") || undefined,
  number(text) {
    const number = /^(true|false)$/i.test(text) ? Number(/^t/i.test(text)) : Number(text);
    return text.trim() !== "" && Number.isFinite(number) ? String(number) : undefined;
  },
  date(text) {
    if (!ISO_DATE.test(text)) return undefined;
    // JavaScript takes a time with no zone for local time, which would differ from machine to machine.
    const hasZone = /(Z|[-+]\d\d:?\d\d)$/.test(text);
    return text.includes("T") ? formatDate(Date.parse(hasZone ? text : `${text}Z`)) : text;
  },
  switch(text) {
    if (/^(true|t|yes|y|1)$/i.test(text)) return "true";
    return /^(false|f|no|n|0)$/i.test(text) ? "false" : undefined;
  },
};

/** `text` as a column of this type holds it, or undefined if it is no such value. */
export const parseValue = (type: ColumnType, text: string): string | undefined => parsers[type](text);

export const TYPE_DESCRIPTIONS: Record<ColumnType, string> = {
  text: "text",
  list: "lists",
  number: "numbers",
  date: "dates such as 2015 or 2015-06-30",
  switch: "true or false",
};

/** A column from each song's value in the form that `parseValue` gives. Null marks a cleared cell. */
export function createColumn(
  name: string,
  type: ColumnType,
  cells: readonly (string | null | undefined)[],
): Column {
  if (type === "number") {
    const values = sharedArray(Float64Array, cells.length);
    cells.forEach((cell, song) => (values[song] = cell === null ? CLEARED.number : Number(cell)));
    return { name, type, values };
  }
  const texts = new IdIndex();
  const codes = sharedArray(Int32Array, cells.length);
  cells.forEach((cell, song) => {
    if (typeof cell === "string") codes[song] = texts.add(cell);
    else codes[song] = cell === null ? CLEARED.code : -1;
  });
  return { name, type, texts: texts.pack(), codes };
}

/** A JavaScript value as text, with the type that it suggests. Undefined if no column can hold it. */
export function describeValue(value: unknown): { type: ColumnType; text: string } | undefined {
  if (typeof value === "string") {
    const date = value.includes("-") ? parseValue("date", value) : undefined;
    return { type: date ? "date" : "text", text: value };
  }
  if (typeof value === "boolean") return { type: "switch", text: String(value) };
  if (typeof value === "bigint" || Number.isFinite(value)) return { type: "number", text: String(value) };
  if (value instanceof Date) {
    const text = formatDate(value.getTime());
    return text === undefined ? undefined : { type: "date", text };
  }
  if (!Array.isArray(value)) return undefined;
  const members = value.map((member) => (Array.isArray(member) ? undefined : describeValue(member)?.text));
  return members.includes(undefined) ? undefined : { type: "list", text: members.join("|") };
}

function tabulateColumn(name: string, values: unknown[], ids: IdIndex): Column {
  const cells = values.map((value, song) => {
    if (value === undefined || value === null) return value;
    const cell = describeValue(value);
    if (cell) return cell.text.trim() === "" ? null : cell;
    throw new UsageError(
      `The ${quote(name)} of the song ${quote(ids.idAt(song))} cannot go in a catalogue. ` +
        "Pass text, a finite number, a date, true or false, or a list of those.",
    );
  });
  const suggested = (["list", "switch", "date", "number"] as const).filter((type) =>
    cells.some((cell) => cell?.type === type),
  );
  const fits = (type: ColumnType): boolean =>
    cells.every((cell) => !cell || parseValue(type, cell.text) !== undefined);
  const type = Object.hasOwn(KNOWN_COLUMNS, name)
    ? KNOWN_COLUMNS[name as keyof typeof KNOWN_COLUMNS]
    : (suggested.find(fits) ?? "text");
  // The members of a real list, and genres, may hold commas.
  const isWhole = (cell: { type: ColumnType }): boolean =>
    type === "list" && (cell.type === "list" || name === "genres");
  return createColumn(
    name,
    type,
    cells.map((cell) => cell && (isWhole(cell) ? cell.text : parseValue(type, cell.text))),
  );
}

/** Rows as a table, typed by their JavaScript values. Of two rows for one song, the later one's values win. */
export function tabulateSongs(rows: readonly SongRow[], source: string): SongTable {
  const ids = new IdIndex();
  const knownNames = Object.keys(KNOWN_COLUMNS).map((name) => ({ name }));
  const gathered: { name: string; values: unknown[] }[] = [];
  const byKey = new Map<string, unknown[]>();
  function findValues(key: string): unknown[] {
    const name = findColumn(knownNames, key)?.name ?? key;
    const column = findColumn(gathered, name) ?? gathered[gathered.push({ name, values: [] }) - 1];
    byKey.set(key, column.values);
    return column.values;
  }
  rows.forEach((row, at) => {
    const { item, ...values } = row ?? {};
    const id = typeof item === "object" || typeof item === "boolean" ? undefined : describeValue(item)?.text;
    if (!id) throw new UsageError(`Row ${at + 1} of ${source} has no \`item\`. Give each song its id.`);
    const song = ids.add(id);
    for (const [key, value] of Object.entries(values)) {
      if (value !== undefined) (byKey.get(key) ?? findValues(key))[song] = value;
    }
  });
  const columns = gathered.map(({ name, values }) =>
    tabulateColumn(
      name,
      Array.from({ length: ids.size }, (_, song) => values[song]),
      ids,
    ),
  );
  return { source, ids, columns };
}
