import type { z } from "zod";
import { sequence } from "../../core/memory.js";
import { typeSongColumn } from "../columns/song-columns.js";
import { findColumn } from "../../catalogue/columns.js";
import type { Control } from "../../core/control.js";
import { IdIndex } from "../../core/id-index.js";
import { joinGenreColumns } from "../columns/genre-columns.js";
import { parseBracketed } from "../columns/genre-sets.js";
import { requireRows } from "../columns/growable.js";
import { type Column, ColumnPicker, describeRoles } from "../columns/profile.js";
import { cleanIds, dropRepeated, dropTotals, reportMergeableNames, TextBuilder } from "../columns/texts.js";
import { isIdName, isMissingName, normalizeName } from "../columns/names.js";
import { openTable, scanTable } from "./open-table.js";
import { columnOption, mergeNamesOption, type Source, tableReadOptions } from "../options.js";
import { nameColumnOptions } from "./plays/options.js";
import { holdsAudioPaths } from "./plays/roles.js";
import { announceFormat, isAlreadyRead, parseReadOptions } from "./common.js";
import type { Items } from "../tables.js";

export const itemsReadOptions = tableReadOptions.extend({
  itemIdColumn: columnOption("column of ids in the table of items, by name or number (default: detected)"),
  ...nameColumnOptions,
  genreColumn: columnOption("column of genres in the table of items (default: detected)"),
  mergeNames: mergeNamesOption,
});
/** The options of {@link readItems}. Whatever is not given is detected. */
export type ItemsReadOptions = z.input<typeof itemsReadOptions> & Control;
export type ItemsSource = Source | Items;

type ItemRoles = { id: Column; title?: Column; artist?: Column; genre?: Column; file?: Column };

type KnownColumns = readonly { name: string }[];

const ALBUM_NAMES = "album albumname albumtitle trackalbumname release releasename".split(" ");

const findAlbum = (picker: ColumnPicker): Column | undefined =>
  ALBUM_NAMES.flatMap((name) =>
    picker.remaining.filter(
      (column) => normalizeName(column.name) === name && (name !== "release" || column.type === "text"),
    ),
  )[0];

/** Where no header says so, the one column of plain text holds the titles, and a second one of lists the genres. */
function guessNameColumns(picker: ColumnPicker, known: KnownColumns): (Column | undefined)[] {
  const { source, isNamed } = picker.table;
  const isPlain = ({ name, values }: Column): boolean => {
    const names = IdIndex.of(values);
    return typeSongColumn(name, { names, codes: sequence(names.size) }, source, {}).type === "text";
  };
  const texts = picker.remaining.filter(
    (column) => column.type === "text" && column !== findAlbum(picker) && !findColumn(known, column.name),
  );
  const listsGenres = texts.length === 2 && texts[1].values.some((value) => value.includes("|"));
  if ((texts.length === 1 || listsGenres) && (!isNamed || isPlain(texts[0])))
    return texts.map((column) => picker.take(column));
  if (isNamed && picker.remaining.length > 0 && (known.length > 0 || texts.filter(isPlain).length < 2))
    return [];
  throw picker.error(
    "has no column that is plainly titles, artists or genres",
    "Pass `titleColumn`, `artistColumn` or `genreColumn`.",
  );
}

function detectItemRoles(
  picker: ColumnPicker,
  settings: z.output<typeof itemsReadOptions>,
  known: KnownColumns,
): ItemRoles {
  let id = picker.takeChosen(settings.itemIdColumn, "itemIdColumn");
  let title = picker.takeChosen(settings.titleColumn, "titleColumn");
  let artist = picker.takeChosen(settings.artistColumn, "artistColumn");
  let genre =
    picker.takeChosen(settings.genreColumn, "genreColumn") ??
    picker.takeNamed(
      ["genres", "genre"],
      ({ values }) => !/^\[\d/.test(values.find((value) => value !== "[]") ?? ""),
    );
  // Plays use song ids, so those win over the track ids beside them.
  id ??= picker.takeNamed("item") ?? picker.takeNamed("id") ?? picker.takeNamed("artistId");
  title ??= picker.takeNamed("title", ({ at }) => id !== undefined || at > 0) ?? picker.takeNamed(["name"]);
  artist ??= picker.takeNamed("artist");
  genre ??= picker.takeNamed(["genretop", "trackgenre", "style", "category", "categories"]);
  if (picker.remaining.length > 1) picker.takeRowNumbers();
  id ??= picker.take(picker.remaining.at(0));
  if (!id) throw picker.error("has no column of ids", "Name it with `itemIdColumn`.");
  const file = picker.takeNamed("file", holdsAudioPaths);
  if (!title && !artist && !genre && !file) [title, genre] = guessNameColumns(picker, known);
  return { id, title, artist, genre, file };
}

/** The genres in a cell, joined by "|". */
function parseGenres(text: string): string {
  if (text === "(no genres listed)") return "";
  const names = parseBracketed(text) ?? text.split(/[|;]/);
  return names
    .map((name) => name.trim())
    .filter(Boolean)
    .join("|");
}

/**
 * Reads what a table says about songs: their titles, artists, genres and files, and every other column, typed.
 *
 * @param source - A path, records, an object of columns, an Arrow table or a data frame.
 * @returns A row for each song. A repeated id keeps its first row, and is counted in `skipped`.
 * @throws {@link InputError} if the data cannot be read, or has nothing but ids.
 * @example
 * const items = await readItems([{ song_id: "S1", title: "SOS", artist: "Abba" }]);
 * console.log(items.ids.size); // 1
 */
export function readItems(source: ItemsSource, options: ItemsReadOptions = {}): Promise<Items> {
  return readItemsFor([], source, options);
}

/** Reads songs for a catalogue that has the `known` columns already. None of those is taken for the titles. */
export async function readItemsFor(
  known: KnownColumns,
  source: ItemsSource,
  options: ItemsReadOptions,
): Promise<Items> {
  const [settings, control] = parseReadOptions(itemsReadOptions, options, "items");
  if (isAlreadyRead<Items>(source, "ids")) return source;
  const table = await openTable(source, settings, control, "items");
  const picker = new ColumnPicker(
    settings.genreColumn === undefined ? joinGenreColumns(table, "named") : table,
  );
  const roles = detectItemRoles(picker, settings, known);
  const { id, title, artist, genre, file } = roles;
  announceFormat(picker.table, describeRoles(roles), control);

  const album = findAlbum(picker);
  const others = (picker.table.isNamed ? picker.remaining : []).map((column) => ({
    column,
    texts: new TextBuilder(false, isMissingName),
  }));

  const ids = new IdIndex();
  const titles = new TextBuilder(false, isMissingName);
  const artists = new TextBuilder(settings.mergeNames, isMissingName);
  const files = new TextBuilder(false, isMissingName);
  const genres = genre && new TextBuilder(settings.mergeNames);
  const origin = await scanTable(
    picker.table,
    [...Object.values(roles), ...others.map(({ column }) => column)],
    settings,
    control,
    (batch, log) => {
      log.skip("no id", cleanIds(batch, id));
      if (!batch.isVerbatim && isIdName(id.name)) log.skip("row of totals", dropTotals(batch, id));
      log.skip("repeated id", dropRepeated(batch, id, ids));
      if (title) titles.append(batch, title);
      if (artist) artists.append(batch, artist);
      if (file) files.append(batch, file);
      for (const { column, texts } of others) texts.append(batch, column);
      if (genre) for (const row of batch.rows) genres?.push(parseGenres(batch.text(row, genre.at)));
    },
  );
  requireRows(ids.size, origin);
  if (!settings.mergeNames) reportMergeableNames(artists.column.names, "artists", origin.source, control);
  const taken = [...Object.entries({ title, artist, genres, file }), ["album", album] as const].flatMap(
    ([name, column]) => (column ? [{ name }] : []),
  );
  const columns = others.map(({ column, texts }) => {
    // Two columns may differ only in spelling, as a second "Artists" does beside "artist".
    const isClash = findColumn(taken, column.name) !== undefined;
    const name = column === album ? "album" : isClash ? `${column.name} ${column.at + 1}` : column.name;
    taken.push({ name });
    return typeSongColumn(name, texts.column, origin.source, control);
  });
  return {
    ...origin,
    ids,
    ...(columns.length > 0 && { columns }),
    titles: title && titles.column,
    artists: artist && artists.column,
    genres: genres?.column,
    ...(file && { files: files.column }),
  };
}
