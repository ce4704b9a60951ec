// Tells a row that names the columns from the first row of data.
import { isNumber } from "../columns/number-text.js";
import { type ColumnType, inferType } from "../columns/profile.js";
import { isTime } from "../columns/time-text.js";
import { isKnownName, isMissing } from "../columns/names.js";

const SAMPLED_ROWS = 100;

/** A cell of the row in question, with what lies below it. */
interface HeaderCell {
  cell: string;
  below: string[];
  type: ColumnType;
}

const hasDigit = (text: string): boolean => /\d/.test(text);

/** pandas leaves the name above its row numbers empty, and numbers the columns that have none. */
function isNumberedByPandas(tops: HeaderCell[], rowCount: number): boolean {
  const cells = tops.map(({ cell }) => cell);
  if (cells.every((cell, at) => cell === String(at))) return tops.some(({ type }) => type === "text");
  const isCorner = cells[0] === "" && rowCount > 0 && tops[0].below.length === rowCount;
  const isNumbered =
    cells.slice(1).every((cell) => /^\d+$/.test(cell)) && new Set(cells).size === cells.length;
  return isCorner && isNumbered && (cells[1] === "0" || cells.length > 4);
}

/** Whether `cells` names the columns of `body`. */
export function isHeader(cells: string[], body: string[][]): boolean {
  const rows = body.slice(0, SAMPLED_ROWS);
  const tops = cells.map((cell, at): HeaderCell => {
    const below = rows.map((row) => row[at] ?? "").filter((value) => !isMissing(value));
    return { cell, below, type: inferType(below) };
  });
  const known = tops.filter(({ cell, below }) => isKnownName(cell) && !below.includes(cell));
  const typed = tops.filter(({ cell, type }) => (type === "number" || type === "time") && !isMissing(cell));
  const values = typed.filter(({ cell }) => isNumber(cell) || isTime(cell));

  if (known.length >= 2 || (known.length === 1 && values.length === 0)) return true;
  // A wide table whose items have numbers for names.
  if (known[0] === tops[0] && cells.length > 2) return true;
  if (isNumberedByPandas(tops, rows.length)) return true;
  if (typed.length > 0) return 2 * values.length < typed.length;
  // Among columns of text, a header shows only as a word above ids.
  const standsOut = ({ below }: HeaderCell): boolean => below.length >= 3 && below.every(hasDigit);
  return !cells.some(hasDigit) && tops.some(standsOut);
}

/** Whether the first of `rows`, though not plainly a header, is words that never come again. */
export function couldBeHeader([first, ...rest]: string[][]): boolean {
  const comesAgain = (cell: string, at: number): boolean => rest.some((row) => row[at] === cell);
  return first?.length > 1 && !first.some(hasDigit) && !first.some(comesAgain);
}
