// Tables for reading write their numbers as "1,841", "37.5%" or "0.91 [0.90, 0.92]". A CSV file needs plain ones.
import type { Rows } from "../text/rows.js";
import type { Cell } from "../text/table.js";
import { createNameMaker } from "./data-table.js";

/** A leading zero, or more digits than a number keeps, is the mark of an id. */
const NUMBER = String.raw`(-?(?:0|[1-9]\d{0,2}(?:,\d{3})+|[1-9]\d{0,14})(?:\.\d+)?(?:e[+-]\d+)?)`;

/** The ways to write a cell, with what each of its numbers adds to the column's name. A `#` is a number. */
const forms = Object.entries({
  "#": [""],
  "#%": [" (%)"],
  "# ± #": ["", " deviation"],
  "# [#, #]": ["", " low", " high"],
  "# (#%)": ["", " (%)"],
}).map(([form, suffixes]) => ({
  pattern: new RegExp(`^${form.replace(/[[\]()]/g, "\\$&").replaceAll("#", NUMBER)}$`),
  suffixes,
}));

const MISSING = new Set<Cell>([undefined, null, "", "n/a", "not used", NaN]);

/** The cell's numbers by their suffixes, or undefined if it is text. */
function readNumbers(cell: Cell): Map<string, number> | undefined {
  if (MISSING.has(cell)) return new Map();
  if (typeof cell === "number") return new Map([["", cell]]);
  for (const { pattern, suffixes } of forms) {
    const found = pattern.exec(String(cell));
    if (found)
      return new Map(suffixes.map((suffix, at) => [suffix, Number(found[at + 1].replaceAll(",", ""))]));
  }
  return undefined;
}

/** A column of numbers becomes one column for each number in its cells. Any other stays as it is. */
function splitColumn(heading: string, cells: Cell[]): { name: string; cells: Cell[] }[] {
  const numbers = cells.map(readNumbers);
  const suffixes = new Set(numbers.flatMap((each) => [...(each?.keys() ?? [])]));
  if (numbers.includes(undefined) || suffixes.size === 0) return [{ name: heading, cells }];
  return Array.from(suffixes, (suffix) => ({
    name: heading.replace(" [95%]", "") + suffix,
    cells: numbers.map((each) => each?.get(suffix)),
  }));
}

/** The first column names the rows, so it is left as text even where a genre is called "1.10". */
export function toPlainRows(header: readonly string[], rows: readonly (readonly Cell[])[]): Rows {
  const columns = header.flatMap((name, at) => {
    const cells = rows.map((row) => row[at]);
    return at === 0 ? [{ name, cells }] : splitColumn(name, cells);
  });
  const makeName = createNameMaker();
  return {
    columns: columns.map(({ name }) => makeName(name)),
    batches: [rows.map((_, row) => columns.map(({ cells }) => cells[row]))],
  };
}
