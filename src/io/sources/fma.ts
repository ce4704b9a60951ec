// The Free Music Archive's tables, and any other that pandas saved with a header of several rows.
import { isIdName } from "../columns/names.js";
import { isNumber } from "../columns/number-text.js";
import { filledWidth, type ParsedRow } from "../formats/fields.js";

const MAX_LEVELS = 4;

/** pandas writes this for a level that it once read as empty. */
const dropPlaceholder = (cell: string): string => (/^Unnamed: \d+_level_\d+$/.test(cell) ? "" : cell);

/** Whether `cells` holds only the name of the index, and those of any columns that were added beside it. */
function isIndexRow(cells: string[]): boolean {
  const filled = cells.filter(Boolean);
  if (filled.length === 0 || filled.some(isNumber)) return false;
  return filled.length === 1 && cells[0] !== ""
    ? true
    : filled.some(isIdName) && 2 * filled.length <= cells.length;
}

/**
 * Joins a header of several rows into names such as `mfcc.mean.01`; undefined if `rows` starts with none. Each
 * level has a row, and a named index adds one more that holds only its name. The index may be in any column.
 */
export function joinHeaderRows(rows: ParsedRow[]): { names: string[]; rowCount: number } | undefined {
  const near = rows.slice(0, MAX_LEVELS + 1).map(({ cells }) => cells.map(dropPlaceholder));
  const top = near[0].filter(Boolean);
  if (top.length < 2 || top.some(isNumber)) return undefined;
  const indexRow = near.findIndex(isIndexRow);
  const index = near[indexRow] ?? [];
  if (new Set(top).size === top.length && !index.some(isIdName)) return undefined;
  // With no row for the index, the header ends where the column of ids or row numbers starts to fill.
  const key = Math.max(0, near[0].findIndex(isIdName));
  const firstRow = near.findIndex((cells, at) => cells[key] !== "" && (at > 0 || !isIdName(cells[key])));
  const levels = near.slice(0, Math.max(0, indexRow >= 0 ? indexRow : firstRow));
  const width = Math.max(...[...levels, index].map(filledWidth));
  if (levels.length < 2 || levels.some(({ length }) => length < filledWidth(near[0]))) return undefined;
  const names = Array.from(
    { length: width },
    (_, at) => index[at] || levels.flatMap((cells) => cells[at] || []).join("."),
  );
  const named = names.filter(Boolean);
  return new Set(named).size < named.length
    ? undefined
    : { names, rowCount: levels.length + Number(indexRow >= 0) };
}
