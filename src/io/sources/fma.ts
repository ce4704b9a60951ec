// The Free Music Archive's tables, and any other that pandas saved with a header of several rows.
import { isNumber } from "../columns/number-text.js";
import type { ParsedRow } from "../formats/fields.js";

const MAX_LEVELS = 4;

/**
 * Joins a header of several rows into names such as `mfcc.mean.01`; undefined if `rows` starts with none. Each
 * level has a row, and a named index adds one more that holds only its name.
 */
export function joinHeaderRows(rows: ParsedRow[]): { names: string[]; rowCount: number } | undefined {
  const top = rows[0].cells.slice(1, rows[0].cells.findLastIndex(Boolean) + 1);
  const isTopLevel =
    top.length >= 2 && new Set(top).size < top.length && top.every((cell) => cell !== "" && !isNumber(cell));
  if (!isTopLevel) return undefined;
  const near = rows.slice(0, MAX_LEVELS + 1).map(({ cells }) => cells);
  const indexRow = near.findIndex(
    ([first, ...others]) => first !== "" && !isNumber(first) && others.every((cell) => cell === ""),
  );
  const levels = near.slice(
    0,
    Math.max(0, indexRow >= 0 ? indexRow : near.findIndex(([first]) => first !== "")),
  );
  if (levels.length < 2 || levels.some(({ length }) => length <= top.length)) return undefined;
  const names = top.map((_, at) =>
    levels
      .map((cells) => cells[at + 1])
      .filter(Boolean)
      .join("."),
  );
  if (new Set(names).size < names.length) return undefined;
  return { names: [near[indexRow]?.[0] ?? "", ...names], rowCount: levels.length + Number(indexRow >= 0) };
}
