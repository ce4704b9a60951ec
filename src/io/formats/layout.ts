// Works out the delimiter, the header and the title lines of a delimited file from its first lines.
import { isNumber } from "../columns/number-text.js";
import { typeOf } from "../columns/profile.js";
import { isTime } from "../columns/time-text.js";
import { isKnownName, isMissing } from "../columns/vocabulary.js";
import { SAMPLE_ROWS } from "../limits.js";
import type { TableSettings } from "../options.js";
import type { Layout } from "./delimited.js";
import { type Dialect, type HeadRow, rowsOf } from "./fields.js";

/** Rarest in ordinary text first: of two that fit, the first is the delimiter and the second is content. */
const DELIMITERS = ["<SEP>", "::", "\t", ";", "|", ","];
const SPELLINGS = new Map([
  ["tab", "\t"],
  ["\\t", "\t"],
  ["space", " "],
  ["comma", ","],
  ["semicolon", ";"],
]);
const ROWS_JUDGED = 200;
const MOST_TITLE_ROWS = 30;

export const dialectOf = (delimiter: string): Dialect => ({
  delimiter,
  quotes: delimiter.length > 1 ? "" : '"',
});

const isComment = ({ cells }: HeadRow): boolean => /^(#|%|\/\/)/.test(cells[0]);
const filledCount = ({ cells }: HeadRow): number => cells.filter(Boolean).length;
const filledWidth = ({ cells }: HeadRow): number => cells.findLastIndex(Boolean) + 1;

/** The commonest number of fields; the larger on a tie. */
function usualWidth(rows: HeadRow[]): number {
  const counts = new Map<number, number>();
  for (const { cells } of rows) counts.set(cells.length, (counts.get(cells.length) ?? 0) + 1);
  return [...counts].sort((a, b) => b[1] - a[1] || b[0] - a[0])[0]?.[0] ?? 0;
}

function withoutTopComments(rows: HeadRow[]): HeadRow[] {
  return rows.slice(
    Math.max(
      0,
      rows.findIndex((row) => !isComment(row)),
    ),
  );
}

/** The share of rows that `delimiter` splits, with those that it splits unevenly counting for less. */
function fitOf(head: Buffer, delimiter: string): number {
  if (!head.includes(delimiter)) return 0;
  const rows = withoutTopComments(rowsOf(head, dialectOf(delimiter), ROWS_JUDGED));
  const split = rows.filter(({ cells }) => cells.length > 1);
  const width = usualWidth(split);
  const even = split.filter(({ cells }) => cells.length === width);
  if (delimiter === " " && 2 * split.filter(({ cells }) => cells.includes("-")).length > rows.length)
    return 0;
  const uneven = (split.length - even.length) * (delimiter === " " ? 0 : delimiter === "\t" ? 0.95 : 0.5);
  return (even.length + uneven) / Math.max(1, rows.length);
}

function delimiterOf(head: Buffer, { delimiter, inputFormat }: TableSettings): string {
  if (delimiter !== undefined) return SPELLINGS.get(delimiter) ?? delimiter;
  if (inputFormat === "tsv") return "\t";
  const declared = /^"?sep=(.)"?\r?\n/i.exec(head.toString("utf8", 0, 12));
  if (declared) return declared[1];
  const fits = DELIMITERS.map((each) => fitOf(head, each));
  const best = Math.max(...fits);
  // A header holds the delimiter but not what only the values hold, such as decimal commas.
  const found = DELIMITERS[fits.indexOf(best)];
  const rival = DELIMITERS.find((each, at) => each !== "|" && fits[at] >= Math.max(0.5, best - 0.3));
  if (best >= 0.5) return found === "," && rival && rival !== ";" ? rival : nearlyAsGood(fits, best);
  if (fitOf(head, " ") >= 0.6) return " ";
  return best > 0.25 ? found : "\t";
}

const nearlyAsGood = (fits: number[], best: number): string =>
  DELIMITERS[fits.findIndex((fit) => fit >= best - 0.001)];

/** Digits and letters reduced to their kinds, so that ids of one scheme look alike. */
const shapeOf = (text: string): string => (/\d/.test(text) ? "with digits" : "without");

/** Whether `cells` names the columns of `body`, as opposed to being its first row. */
export function isHeader(cells: string[], body: string[][]): boolean {
  const columns = cells.map((_, at) =>
    body
      .slice(0, 100)
      .map((row) => row[at] ?? "")
      .filter((value) => !isMissing(value)),
  );
  const isNew = (cell: string, at: number): boolean => !columns[at].includes(cell);
  const known = cells.filter((cell, at) => isKnownName(cell) && isNew(cell, at)).length;
  const types = columns.map(typeOf);
  const isValue = (cell: string): boolean => isNumber(cell) || isTime(cell);
  const typed = cells.filter((cell, at) => types[at] !== "text" && types[at] !== "empty" && !isMissing(cell));
  const values = typed.filter(isValue).length;
  if (known >= 2 || (known === 1 && (values === 0 || (isKnownName(cells[0]) && cells.length > 3))))
    return true;
  // What pandas writes: no name above the row numbers, and 0, 1, 2 … for columns that have none.
  const isUnique = new Set(cells).size === cells.length;
  if (
    cells[0] === "" &&
    isUnique &&
    body.length > 0 &&
    body.every((row) => row[0] !== "") &&
    (values === 0 || cells.slice(1).every((cell) => /^\d+$/.test(cell)))
  )
    return true;
  if (cells.every((cell, at) => cell === String(at)) && types.includes("text")) return true;
  if (typed.length > 0)
    return (
      values < typed.length &&
      (values === 0 ||
        (types[0] === "number" && !isValue(cells[0]) && cells.length > 4) ||
        2 * values < typed.length)
    );
  const isOddOneOut = (cell: string, at: number): boolean =>
    columns[at].length >= 3 &&
    shapeOf(cell) === "without" &&
    columns[at].every((value) => shapeOf(value) !== "without");
  return !cells.some((cell) => /\d/.test(cell)) && cells.some(isOddOneOut);
}

/** The first row that belongs to the table, after any title or comments. */
function firstTableRow(rows: HeadRow[], width: number): number {
  const namesColumns = (row: HeadRow): boolean => row.cells.filter(isKnownName).length >= 2;
  const top = rows.length - withoutTopComments(rows).length;
  const isCommentedHeader = (row?: HeadRow): boolean => row?.cells.length === width && width > 1;
  if (isCommentedHeader(rows[top - 1]) && !namesColumns(rows[top])) {
    if (namesColumns(rows[top - 1]) || !/^(#|%|\/\/)\s/.test(rows[top - 1].cells[0])) return top - 1;
  }
  const near = rows.slice(top, top + MOST_TITLE_ROWS);
  const named = near.findIndex(
    (row, at) =>
      namesColumns(row) && near.slice(0, at).every((above) => filledCount(above) < filledCount(row)),
  );
  if (named >= 0) return top + named;
  const belongs = (row: HeadRow): boolean => filledCount(row) >= Math.min(2, width);
  const header = near.findIndex(
    (row) => belongs(row) && row.cells.length >= width - 1 && (row.cells.length >= width || width > 3),
  );
  const body = rows.slice(top + header + 1).map(({ cells }) => cells);
  if (header > 0 && isHeader(near[header].cells, body)) return top + header;
  return top + Math.max(0, near.findIndex(belongs));
}

/** Track, tab, genre, and on some rows a second genre. */
function hasOptionalThird(rows: HeadRow[], delimiter: string): boolean {
  const hasGenres = ({ cells }: HeadRow): boolean => cells.length <= 3 && !cells.slice(1).some(isNumber);
  if (delimiter !== "\t" || !rows.every(hasGenres) || !rows.some(({ cells }) => cells.length === 2))
    return false;
  return rows.some(({ cells }) => /^'?TR/.test(cells[0]));
}

/** A layout with the rows that it was judged from. */
export interface Detected extends Layout {
  sample: string[][];
  /** The first of the lines above the table that is neither blank nor a comment. */
  title?: string;
}

export function sampleOf(rows: HeadRow[], { width, leastWidth }: Layout): string[][] {
  return rows
    .filter((row) => row.cells.length >= leastWidth && filledWidth(row) <= width)
    .map(({ cells }) => cells);
}

/** `head` is the first lines of a file. `isNameGiven` tells the column names that the user has mentioned. */
export function detectLayout(
  head: Buffer,
  settings: TableSettings,
  isNameGiven: (name: string) => boolean,
): Detected | undefined {
  const dialect = dialectOf(delimiterOf(head, settings));
  const all = rowsOf(head, dialect, SAMPLE_ROWS).filter(
    ({ line, cells }) => line > 1 || !/^sep=/i.test(cells[0]),
  );
  if (all.every(isComment) && !all.some(({ cells }) => cells.length > 1)) return undefined;
  const split = withoutTopComments(all).filter(({ cells }) => cells.length > 1);
  const usual = usualWidth(split) || 1;
  const first = firstTableRow(all, usual);
  const [top, ...below] = all.slice(first);
  // R writes no name above its row names.
  const lacksFirstName =
    top.cells.length === usual - 1 &&
    below.every((row) => filledWidth(row) === usual) &&
    /^[01]$/.test(below[0]?.cells[0]);
  const cells = lacksFirstName ? ["", ...top.cells] : top.cells;
  const hasHeader = settings.header
    ? settings.header === "yes"
    : cells.some(isNameGiven) ||
      isHeader(
        cells,
        below.map((row) => row.cells),
      );
  const rows = hasHeader ? below : [top, ...below];
  const layout: Layout = hasHeader
    ? {
        ...dialect,
        header: cells,
        width: cells.length,
        leastWidth: cells.findLastIndex(Boolean) + 1,
        linesAbove: top.line + cells.join().split("\n").length - 1,
      }
    : { ...dialect, width: usual, leastWidth: usual, linesAbove: top.line - 1 };
  if (!hasHeader && hasOptionalThird(rows, dialect.delimiter))
    Object.assign(layout, { width: 3, leastWidth: 2 });
  const title = all.slice(0, first).find((row) => !isComment(row));
  return {
    ...layout,
    sample: sampleOf(rows, layout),
    title: title?.cells.filter(Boolean).join(dialect.delimiter),
  };
}
