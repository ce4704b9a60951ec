// What the rows of a feature table are called.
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
