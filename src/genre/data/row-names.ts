// What the rows of a feature table are called.
import { joinArtistTitle } from "../../catalogue/names.js";
import { matchFileIds } from "../../catalogue/paths.js";
import { InputError } from "../../core/errors.js";
import { IdIndex } from "../../core/id-index.js";
import { sharedFrom } from "../../core/memory.js";
import { quote } from "../../core/text.js";
import { textAt } from "../../io/columns/texts.js";
import type { FeatureRows } from "../../io/readers/features.js";
import { findArtistColumn, findTitleColumn } from "../../io/readers/track-ids.js";

/** A track's id, with its title and artist where the table or the file's tags have them. */
export interface RowName {
  id: string;
  title?: string;
  artist?: string;
}

export function getRowId({ ids, rowIds }: FeatureRows, row: number): string {
  return rowIds ? (textAt(rowIds, row) ?? "") : ids.idAt(row);
}

export function describeRow(table: FeatureRows, row: number): RowName {
  const names = [...table.text.keys()];
  const read = (name?: string): string | undefined =>
    name === undefined ? undefined : textAt(table.text.get(name), row);
  const title = read(findTitleColumn(names));
  const artist = read(findArtistColumn(names));
  return { id: getRowId(table, row), ...(title && { title }), ...(artist && { artist }) };
}

/** "Artist - Title (id)", or the id alone. */
export function formatRowName({ id, title, artist }: RowName): string {
  const name = joinArtistTitle({ artist, title });
  return name && name !== id ? `${name} (${id})` : id;
}

/** The rows that have these ids, in the ids' order. An audio file may be named by the end of its path. */
export function findRows(table: FeatureRows, ids: string[]): Int32Array {
  const wanted = IdIndex.of(ids);
  const known = table.rowIds?.names ?? table.ids;
  const positions = table.format === "audio" ? matchFileIds([...known], wanted) : known.positionsIn(wanted);
  const rowsById = Array.from(wanted, (): number[] => []);
  for (let row = 0; row < table.ids.size; row++) {
    const position = positions[table.rowIds?.codes[row] ?? row];
    if (position >= 0) rowsById[position].push(row);
  }
  const missing = rowsById.findIndex(({ length }) => length === 0);
  if (missing < 0) return sharedFrom(Int32Array, rowsById.flat());
  throw new InputError(
    `${quote(wanted.idAt(missing))} is not the id of a track in ${table.source}. ` +
      `Give a whole id, such as ${quote(getRowId(table, 0))}.`,
  );
}
