// Changes to a catalogue's data. Nothing is changed in place, and a column's texts only grow at their end, so
// that the index of the earlier texts can be kept. Only dropping songs, or many edits, makes a column compact.
import type { Control } from "../core/control.js";
import { InputError } from "../core/errors.js";
import { concatIds, IdIndex, type PackedIds } from "../core/id-index.js";
import { gather, resizeArray, sharedArray } from "../core/memory.js";
import { formatCount, pluralize, quote } from "../core/text.js";
import {
  type CatalogueData,
  CLEARED,
  type CodedColumn,
  type Column,
  type ColumnType,
  countTexts,
  createColumn,
  findColumn,
  listTableColumns,
  type NumberColumn,
  parseValue,
  readText,
  type SongTable,
  TYPE_DESCRIPTIONS,
} from "./columns.js";

/** Song `songs[n]` takes its values from row `rows[n]` of a table. The catalogue has `size` songs in all. */
type Join = { songs: number[]; rows: number[]; size: number; conflicts: "replace" | "keep" };

const countSongs = (column: Column): number =>
  (column.type === "number" ? column.values : column.codes).length;

const isCleared = (column: Column, song: number): boolean =>
  column.type === "number" ? column.values[song] === CLEARED.number : column.codes[song] === CLEARED.code;

/** A copy of a column with room for `size` songs. */
function copyColumn<Kind extends Column>(column: Kind, size: number): Kind {
  if (column.type === "number") {
    const values = sharedArray(Float64Array, size).fill(NaN, column.values.length);
    values.set(column.values);
    return { ...column, values };
  }
  const codes = sharedArray(Int32Array, size).fill(-1, column.codes.length);
  codes.set(column.codes);
  return { ...column, codes };
}

/** The column as another type, or else the first song whose value is not of that type. */
function convertColumn(column: Column, type: ColumnType): Column | number {
  if (column.type === type) return column;
  const cells: (string | null | undefined)[] = [];
  for (let song = 0; song < countSongs(column); song++) {
    const text = readText(column, song);
    const cell = text === undefined ? undefined : parseValue(type, text);
    if (text !== undefined && cell === undefined) return song;
    cells.push(isCleared(column, song) ? null : cell);
  }
  return createColumn(column.name, type, cells);
}

/** A column keeps its type, except that text may turn out to be lists, and years to be dates. */
function unifyTypes(earlier: Column, given: Column, table: SongTable): [Column, Column] {
  if (earlier.type === "text" && given.type === "list") return [{ ...earlier, type: "list" }, given];
  const converted = convertColumn(given, earlier.type);
  if (typeof converted !== "number") return [earlier, converted];
  const widened = given.type === "date" ? convertColumn(earlier, "date") : 0;
  if (typeof widened !== "number") return [widened, given];
  throw new InputError(
    `In ${table.source}, the song ${quote(table.ids.idAt(converted))} has ${quote(readText(given, converted) ?? "")} ` +
      `as its ${quote(given.name)}, but that column of the catalogue holds ${TYPE_DESCRIPTIONS[earlier.type]}. ` +
      "Correct the value, or give the column another name.",
  );
}

/** The code in `known` of each of `wanted`, or −1. Hashing all of `known` would take too long for one edit. */
function locateTexts(known: PackedIds, wanted: IdIndex): Int32Array {
  const summarise = ({ bytes, offsets }: PackedIds, code: number): number =>
    ((offsets[code + 1] - offsets[code]) * 961 + bytes[offsets[code]] * 31 + bytes[offsets[code + 1] - 1]) &
    0xffff;
  const mayBeWanted = new Uint8Array(2 ** 16);
  const packed = wanted.pack();
  for (let code = 0; code < wanted.size; code++) mayBeWanted[summarise(packed, code)] = 1;
  const found = new Int32Array(wanted.size).fill(-1);
  for (let code = 0; code < countTexts(known); code++) {
    if (!mayBeWanted[summarise(known, code)]) continue;
    const place = wanted.indexOfBytes(known.bytes, known.offsets[code], known.offsets[code + 1]);
    if (place >= 0) found[place] = code;
  }
  return found;
}

/** Drops the texts that no song has. */
function compactColumn(column: CodedColumn): CodedColumn {
  const used: number[] = [];
  const renumbered = new Int32Array(countTexts(column.texts)).fill(-1);
  const codes = sharedArray(Int32Array, column.codes.length).fill(-1);
  column.codes.forEach((code, song) => {
    if (code < 0) return;
    if (renumbered[code] < 0) renumbered[code] = used.push(code) - 1;
    codes[song] = renumbered[code];
  });
  return { ...column, texts: IdIndex.unpack(column.texts).select(used).pack(), codes };
}

function joinTexts(earlier: CodedColumn, given: CodedColumn, join: Join): CodedColumn {
  const { codes } = copyColumn(earlier, join.size);
  const places = locateTexts(earlier.texts, IdIndex.unpack(given.texts));
  const added: number[] = [];
  join.songs.forEach((song, at) => {
    const code = given.codes[join.rows[at]];
    if (code === -1 || (join.conflicts === "keep" && codes[song] >= 0)) return;
    if (code >= 0 && places[code] < 0) places[code] = countTexts(earlier.texts) + added.push(code) - 1;
    codes[song] = code >= 0 ? places[code] : -1;
  });
  const texts =
    added.length === 0
      ? earlier.texts
      : concatIds([earlier.texts, IdIndex.unpack(given.texts).select(added).pack()]);
  const joined = { ...earlier, texts, codes };
  return countTexts(texts) > 2 * join.size ? compactColumn(joined) : joined;
}

function joinNumbers(earlier: NumberColumn, given: NumberColumn, join: Join): NumberColumn {
  const joined = copyColumn(earlier, join.size);
  join.songs.forEach((song, at) => {
    const value = given.values[join.rows[at]];
    if (Number.isNaN(value) || (join.conflicts === "keep" && !Number.isNaN(joined.values[song]))) return;
    joined.values[song] = value === CLEARED.number ? NaN : value;
  });
  return joined;
}

const hasValues = (column: Column): boolean =>
  column.type === "number" ? column.values.some(Number.isFinite) : column.codes.some((code) => code >= 0);

function joinColumn(earlier: Column | undefined, given: Column, table: SongTable, join: Join): Column {
  const [own, theirs] = unifyTypes(earlier ?? createColumn(given.name, given.type, []), given, table);
  return own.type === "number"
    ? joinNumbers(own, theirs as NumberColumn, join)
    : joinTexts(own, theirs as CodedColumn, join);
}

/** The same data with room for `size` songs. */
export function growSongs(data: CatalogueData, size: number): CatalogueData {
  const columns = data.columns.map((column) =>
    countSongs(column) < size ? copyColumn(column, size) : column,
  );
  const [predictedGenres, soundClusters] = [data.predictedGenres, data.soundClusters].map(
    (bytes) => bytes && resizeArray(bytes, size),
  );
  return {
    ...data,
    columns,
    ...(predictedGenres && { predictedGenres }),
    ...(soundClusters && { soundClusters }),
  };
}

/** Adds what `table` says about `songs`. Where both have a value, `conflicts` says whether the table's wins. */
export function joinSongs(
  data: CatalogueData,
  songs: IdIndex,
  table: SongTable,
  control: Control = {},
  conflicts: Join["conflicts"] = "replace",
): CatalogueData {
  const join: Join = { songs: [], rows: [], size: songs.size, conflicts };
  table.ids.positionsIn(songs).forEach((song, row) => {
    if (song < 0) return;
    join.songs.push(song);
    join.rows.push(row);
  });
  const found = join.songs.length;
  if (found === 0) {
    control.onNotice?.(
      `No song id in ${table.source} is among the model's, so it names none. ` +
        `Check that the ids are of the same kind, or name their column with \`itemIdColumn\`.`,
    );
  } else if (found < songs.size) {
    control.onNotice?.(`${table.source} names ${formatCount(found)} of ${pluralize(songs.size, "song")}.`);
  }

  const joined = growSongs(data, songs.size);
  for (const given of listTableColumns(table)) {
    const earlier = findColumn(data.columns, given.name);
    const column = joinColumn(earlier, given, table, join);
    if (earlier) joined.columns[data.columns.indexOf(earlier)] = column;
    else if (hasValues(column)) joined.columns.push(column);
    if (column.name !== "genres" || given.type === "number" || conflicts === "keep") continue;
    join.songs.forEach((song, at) => {
      if (joined.predictedGenres && given.codes[join.rows[at]] !== -1) joined.predictedGenres[song] = 0;
    });
  }
  return joined;
}

/** The values at `origins`, and none where that is −1. */
export function selectColumn(column: Column, origins: Int32Array, dropsSongs = false): Column {
  if (column.type === "number") {
    const values = sharedArray(Float64Array, origins.length);
    for (let song = 0; song < origins.length; song++) values[song] = column.values[origins[song]] ?? NaN;
    return { ...column, values };
  }
  const codes = sharedArray(Int32Array, origins.length);
  for (let song = 0; song < origins.length; song++) codes[song] = column.codes[origins[song]] ?? -1;
  return dropsSongs ? compactColumn({ ...column, codes }) : { ...column, codes };
}

/** The data of the songs at `origins`, where −1 is a new song. Nothing is kept of a song that is left out. */
export function selectSongs(data: CatalogueData, origins: Int32Array): CatalogueData {
  const kept = origins.reduce((count, origin) => count + Number(origin >= 0), 0);
  return {
    ...data,
    columns: data.columns.map((column) => selectColumn(column, origins, kept < countSongs(column))),
    predictedGenres: data.predictedGenres && gather(data.predictedGenres, origins),
    ...(data.soundClusters && { soundClusters: gather(data.soundClusters, origins) }),
  };
}

/** Takes songs down, and then puts others back. */
export function changeRemoved(
  data: CatalogueData,
  remove: readonly string[],
  restore: readonly string[],
): CatalogueData {
  if (remove.length + restore.length === 0) return data;
  let removed = data.removed ? IdIndex.unpack(data.removed).copy() : new IdIndex();
  for (const id of remove) removed.add(id);
  const restored = new Set(restore.map((id) => removed.indexOf(id)));
  if (restored.size > 0)
    removed = removed.select([...Array(removed.size).keys()].filter((at) => !restored.has(at)));
  return { ...data, removed: removed.size > 0 ? removed.pack() : undefined };
}

type Version1Column = { names: PackedIds; codes: Int32Array };

/** What a model of format version 1 knows of its songs. */
export type Version1Names = { [Field in "titles" | "artists" | "genres" | "files"]?: Version1Column } & {
  predictedGenres?: Uint8Array;
};

export function migrateNames({ predictedGenres, ...named }: Version1Names): CatalogueData {
  const unpacked = Object.entries(named).map(
    ([field, column]) => [field, column && { ...column, names: IdIndex.unpack(column.names) }] as const,
  );
  return { columns: listTableColumns(Object.fromEntries(unpacked)), predictedGenres };
}
