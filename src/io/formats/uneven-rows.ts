// Rows that are not like the others may be damage, or the way in which a program writes its tables. The first rows of
// a file show which: a habit of the writer recurs, and leaves each value under the column where it belongs.
import { isMissing, normalizeName } from "../columns/names.js";
import { isNumber } from "../columns/number-text.js";
import { type InferredType, inferType } from "../columns/profile.js";
import { isTime } from "../columns/time-text.js";
import { MAX_MALFORMED_SHARE } from "../limits.js";
import { filledWidth } from "./fields.js";

const TYPED_ROWS = 100;

function inferTypes(rows: string[][], width: number): InferredType[] {
  const some = rows.slice(0, TYPED_ROWS);
  return Array.from({ length: width }, (_, at) =>
    inferType(some.map((cells) => cells[at] ?? "").filter((cell) => !isMissing(cell))),
  );
}

const fitsType = (cell: string, type: InferredType): boolean =>
  isMissing(cell) || (type === "number" ? isNumber(cell) : type !== "time" || isTime(cell));

/** The fewest fields that a row may have under a header of `width` names. Some programs leave out empty last fields. */
export function findLeastWidth(rows: string[][], width: number): number {
  const short = rows.filter(({ length }) => length > 1 && length < width);
  const full = rows.filter(({ length }) => length >= width);
  if (short.length === 0 || full.some((cells) => cells[width - 1] === "")) return width;
  const types = inferTypes(full, width);
  const aligned = short.filter((cells) => cells.every((cell, at) => fitsType(cell, types[at])));
  // A row that lacks a number may as well have lost one in its middle, so a few of those are no evidence.
  const least = types[width - 1] === "number" ? Math.max(2, MAX_MALFORMED_SHARE * rows.length + 1) : 1;
  if (aligned.length < Math.max(least, 0.9 * short.length)) return width;
  // With no full row, a header of many more names than fields is more likely a misreading.
  const shortest = Math.min(...aligned.map(({ length }) => length));
  return full.length > 0 || 2 * shortest > width ? shortest : width;
}

export const namesGenres = (name: string): boolean =>
  /(genre|tag|label|style|mood)s?$|^categor(y|ies)$|^class(es)?$/.test(normalizeName(name));

/**
 * Whether the fields from the `width`th on are one list, as in a table with a field for each genre. An unquoted comma
 * also gives an extra field, but then pushes into the last column a word that no other row ends with.
 */
export function endsInList(rows: string[][], width: number): boolean {
  const long = rows.filter((cells) => filledWidth(cells) > width);
  const members = new Set(
    rows.flatMap((cells) => cells.slice(filledWidth(cells) > width ? width : width - 1)),
  );
  const isMember = (cell: string): boolean => !isNumber(cell) && (members.has(cell) || cell.includes("---"));
  return long.length > 0 && 2 * long.filter((cells) => isMember(cells[width - 1])).length > long.length;
}

/** A unit, or the type that some programs write in its place. */
const UNIT =
  /^(\(.*\)|\[.*\]|%|#|units?|[mµk]?(s|secs?|hz)|(milli)?seconds|min(ute)?s?|db\w*|lufs|bpm|kbps|count|plays|stars|ratio|0\s?[-–]\s?\d+|utc|(yyyy|dd|mm)\W.*|text|str(ing)?|int(eger)?\d*|float\d*|numeric|continuous|discrete)$/i;

/** Whether `cells`, the row below a header, gives the units of the columns of `body`. */
export function isRowOfUnits(cells: string[], body: string[][]): boolean {
  if (cells.some((cell) => isNumber(cell) || isTime(cell))) return false;
  // A dash is the unit of a plain number.
  if (cells.length > 1 && cells.every((cell) => /^[-–—]*$/.test(cell))) return true;
  const types = inferTypes(body, cells.length);
  const isMeasure = (at: number): boolean => types[at] === "number" || types[at] === "time";
  const filled = [...cells.keys()].filter((at) => !isMissing(cells[at]));
  const measures = filled.filter(isMeasure);
  const areUnits = (places: number[]): boolean => places.every((at) => UNIT.test(cells[at]));
  // A row of data has an id or a name, and a row of units has nothing there.
  const lacksNames = types.includes("text") && areUnits(filled.filter((at) => !isMeasure(at)));
  return (
    measures.length > 0 && (lacksNames || areUnits(filled) || (measures.length > 1 && areUnits(measures)))
  );
}
