// Detects the layout of a delimited file from its first lines: the delimiter, any title, and the header.
import { isKnownName, isMissing } from "../columns/names.js";
import { isNumber } from "../columns/number-text.js";
import { type InferredType, inferType } from "../columns/profile.js";
import { isTime } from "../columns/time-text.js";
import { SAMPLE_ROWS } from "../limits.js";
import type { TableSettings } from "../options.js";
import { joinHeaderRows } from "../sources/fma.js";
import type { DelimitedLayout } from "./delimited.js";
import { type Dialect, filledWidth, type ParsedRow, parseRows } from "./fields.js";
import type { TableInput } from "./input.js";
import { endsInList, findLeastWidth, isRowOfUnits, namesGenres } from "./uneven-rows.js";

/** Rarest in ordinary text first: of two that fit equally, the first is the delimiter and the second is content. */
const DELIMITERS = ["<SEP>", "::", "\t", ";", "|", ","];
/** These are so rare in text that they need only fit most rows. */
const UNMISTAKABLE = ["<SEP>", "\t"];
const DELIMITER_ALIASES = new Map([
  ["tab", "\t"],
  ["\\t", "\t"],
  ["space", " "],
  ["comma", ","],
  ["semicolon", ";"],
]);
const DELIMITER_ROWS = 200;

const createDialect = (delimiter: string): Dialect => ({
  delimiter,
  quotes: delimiter.length > 1 ? "" : '"',
});

const isComment = ({ cells }: ParsedRow): boolean => /^(#|%|\/\/|```)/.test(cells[0]);

/** How many comment lines `rows` starts with. Where every row looks like one, none is. */
const countTopComments = (rows: ParsedRow[]): number =>
  Math.max(
    0,
    rows.findIndex((row) => !isComment(row)),
  );

/** The commonest number of fields above 1, the larger on a tie; 1 if no row has more. */
function findModalWidth(rows: ParsedRow[]): number {
  const counts = new Map<number, number>();
  for (const { cells } of rows)
    if (cells.length > 1) counts.set(cells.length, (counts.get(cells.length) ?? 0) + 1);
  return [...counts].sort((a, b) => b[1] - a[1] || b[0] - a[0])[0]?.[0] ?? 1;
}

/** The share of rows that `delimiter` splits, with those that it splits unevenly counting for `unevenWeight`. */
function scoreDelimiter(head: Buffer, delimiter: string, unevenWeight: number): number {
  if (!head.includes(delimiter)) return 0;
  let broken = 0;
  const all = parseRows(head, createDialect(delimiter), DELIMITER_ROWS, () => broken++);
  const rows = all.slice(countTopComments(all));
  const width = findModalWidth(rows);
  const weigh = ({ cells }: ParsedRow): number => {
    const isArtistAndTitle = delimiter === " " && cells.slice(1, -1).some((cell) => /^[-–—]$/.test(cell));
    if (cells.length === 1 || isArtistAndTitle) return 0;
    return cells.length === width ? 1 : unevenWeight;
  };
  return rows.reduce((sum, row) => sum + weigh(row), 0) / Math.max(1, rows.length + broken);
}

/** The delimiter of a file with one column: ASCII's unit separator, which it does not hold. */
const NO_DELIMITER = "\x1f";

/** Whether the lines are "Artist - Title", and too few of them hold `delimiter` for it to be more than punctuation. */
function isListOfNames(head: Buffer, delimiter: string): boolean {
  const lines = parseRows(head, createDialect(NO_DELIMITER), DELIMITER_ROWS).map(({ cells }) => cells[0]);
  const countLines = (fits: (line: string) => boolean): number => lines.filter(fits).length;
  return (
    countLines((line) => /\s[-–—]\s/.test(line)) >= 0.8 * lines.length &&
    countLines((line) => line.includes(delimiter)) <= 0.6 * lines.length
  );
}

function detectDelimiter(head: Buffer, { delimiter, inputFormat }: TableSettings): string {
  if (delimiter !== undefined) return DELIMITER_ALIASES.get(delimiter) ?? delimiter;
  if (inputFormat === "tsv") return "\t";
  const declared = /^"?sep=(.)"?\r?\n/i.exec(head.toString("utf8", 0, 12));
  if (declared) return declared[1];
  const fits = DELIMITERS.map((each) => scoreDelimiter(head, each, 0.5));
  const best = Math.max(...fits);
  const found = DELIMITERS.find(
    (each, at) => fits[at] === best || (UNMISTAKABLE.includes(each) && fits[at] > 0.6),
  );
  if (best < 0.5 && scoreDelimiter(head, " ", 0) >= 0.6) return " ";
  return found && best > 0.25 && (best === 1 || !isListOfNames(head, found)) ? found : NO_DELIMITER;
}

const HEADER_ROWS = 100;

/** A cell of a candidate header, with the values below it. */
interface HeaderCell {
  cell: string;
  below: string[];
  type: InferredType;
}

const hasDigit = (text: string): boolean => /\d/.test(text);

/** pandas leaves the name above its row numbers empty, and numbers the columns that have none. */
function isNumberedByPandas(columns: HeaderCell[], rowCount: number): boolean {
  const cells = columns.map(({ cell }) => cell);
  if (cells.every((cell, at) => cell === String(at))) return columns.some(({ type }) => type === "text");
  const isCorner = cells[0] === "" && rowCount > 0 && columns[0].below.length === rowCount;
  const isNumbered =
    cells.slice(1).every((cell) => /^\d+$/.test(cell)) && new Set(cells).size === cells.length;
  return isCorner && isNumbered && (cells[1] === "0" || cells.length > 4);
}

/** Whether `cells` names the columns of `body`. */
export function isHeader(cells: string[], body: string[][]): boolean {
  const rows = body.slice(0, HEADER_ROWS);
  const columns = cells.map((cell, at): HeaderCell => {
    const below = rows.map((row) => row[at] ?? "").filter((value) => !isMissing(value));
    return { cell, below, type: inferType(below) };
  });
  const known = columns.filter(({ cell, below }) => isKnownName(cell) && !below.includes(cell));
  const typed = columns.filter(
    ({ cell, type }) => (type === "number" || type === "time") && !isMissing(cell),
  );
  const values = typed.filter(({ cell }) => isNumber(cell) || isTime(cell));

  if (known.length >= 2 || (known.length === 1 && values.length === 0)) return true;
  // A wide table whose items have numbers for names.
  if (known[0] === columns[0] && cells.length > 2) return true;
  if (isNumberedByPandas(columns, rows.length)) return true;
  if (typed.length > 0) return 2 * values.length < typed.length;
  // Among columns of text, a header shows only as a word above ids.
  const isAboveIds = ({ below }: HeaderCell): boolean => below.length >= 3 && below.every(hasDigit);
  return !cells.some(hasDigit) && columns.some(isAboveIds);
}

/** Whether the first of `rows`, though not plainly a header, is words that never come again. */
export function couldBeHeader([first, ...rest]: string[][]): boolean {
  const comesAgain = (cell: string, at: number): boolean => rest.some((row) => row[at] === cell);
  return first?.length > 1 && !first.some(hasDigit) && !first.some(comesAgain);
}

const MAX_TITLE_ROWS = 30;

const toCells = (rows: ParsedRow[]): string[][] => rows.map(({ cells }) => cells);
const filledCount = ({ cells }: ParsedRow): number => cells.filter(Boolean).length;
const knownCount = ({ cells }: ParsedRow): number => cells.filter(isKnownName).length;

/** Whether the last of the top comments belongs to the table: "# user,item", or a row such as "#1 Dads,…". */
function isLastCommentARow(comment: ParsedRow | undefined, next: ParsedRow, width: number): boolean {
  if (width === 1 || comment?.cells.length !== width || knownCount(next) >= 2) return false;
  return knownCount(comment) >= 2 || !/^\W+\s/.test(comment.cells[0]);
}

/** The first row that belongs to the table, after any title or comments. */
function findFirstTableRow(rows: ParsedRow[], width: number): number {
  const top = countTopComments(rows);
  if (isLastCommentARow(rows[top - 1], rows[top], width)) return top - 1;
  const near = rows.slice(top, top + MAX_TITLE_ROWS);
  const isHeaderBelowTitle = (row: ParsedRow, at: number): boolean => {
    const above = near.slice(0, at);
    if (above.some((each) => filledCount(each) >= filledCount(row) && each.cells.length >= width))
      return false;
    if (knownCount(row) >= 2) return true;
    const isFull = filledCount(row) >= Math.max(2, width - 1);
    const holdsNames = isKnownName(row.cells[0]) || !row.cells.some(isNumber);
    return isFull && holdsNames && isHeader(row.cells, toCells(rows.slice(top + at + 1)));
  };
  const header = near.findIndex(isHeaderBelowTitle);
  if (header >= 0) return top + header;
  return (
    top +
    Math.max(
      0,
      near.findIndex((row) => filledCount(row) >= Math.min(2, width) || row.cells[0] === ""),
    )
  );
}

/** Track, tab, genre, and on some rows a second genre. */
function hasOptionalThird(rows: ParsedRow[], delimiter: string): boolean {
  const hasGenres = ({ cells }: ParsedRow): boolean => cells.length <= 3 && !cells.slice(1).some(isNumber);
  const isTrackAndGenre = ({ cells }: ParsedRow): boolean => cells.length === 2 && /^'?TR/.test(cells[0]);
  return delimiter === "\t" && rows.every(hasGenres) && rows.some(isTrackAndGenre);
}

/** R writes no name above its row numbers, so its header is one cell short. */
function padRowNamesHeader(top: ParsedRow, below: ParsedRow[]): string[] {
  const isLonger = ({ cells }: ParsedRow): boolean => filledWidth(cells) === top.cells.length + 1;
  return below.length > 0 && below.every(isLonger) && /^[01]$/.test(below[0].cells[0])
    ? ["", ...top.cells]
    : top.cells;
}

/** A layout with the rows that it was detected from. */
export interface DetectedLayout extends DelimitedLayout {
  sample: string[][];
  /** The first of the lines above the table that is neither blank nor a comment. */
  title?: string;
}

export function selectSample(
  rows: ParsedRow[],
  { width, leastWidth, hasOpenEnd }: DelimitedLayout,
): string[][] {
  const joinEnd = (cells: string[]): string[] =>
    hasOpenEnd && cells.length > width
      ? [
          ...cells.slice(0, width - 1),
          cells
            .slice(width - 1)
            .filter(Boolean)
            .join("|"),
        ]
      : cells;
  return toCells(rows)
    .map(joinEnd)
    .filter((cells) => cells.length >= leastWidth && filledWidth(cells) <= width);
}

/** The layout and the rows of a table whose `header` is the row `top`. */
function layOutBelowHeader(
  dialect: Dialect,
  header: string[],
  [top, ...below]: ParsedRow[],
): [DelimitedLayout, ParsedRow[]] {
  const hasUnits = below.length > 1 && isRowOfUnits(below[0].cells, toCells(below.slice(1)));
  const rows = below.slice(Number(hasUnits));
  const named = filledWidth(header);
  const hasOpenEnd = namesGenres(header[named - 1] ?? "") && endsInList(toCells(rows), named);
  const layout = {
    ...dialect,
    header: hasOpenEnd ? header.slice(0, named) : header,
    width: hasOpenEnd ? named : header.length,
    leastWidth: findLeastWidth(toCells(rows), named),
    linesAbove: hasUnits ? below[0].line : top.line - 1 + header.join().split("\n").length,
    hasUnits,
    hasOpenEnd,
  };
  return [layout, rows];
}

/** The layout of the file that starts with the lines in `head`; undefined if they hold no row. */
export function detectLayout(
  head: Buffer,
  { settings, isNameGiven, kind }: TableInput,
): DetectedLayout | undefined {
  const dialect = createDialect(detectDelimiter(head, settings));
  const sepLines = Number(/^"?sep=/i.test(head.toString("utf8", 0, 5)));
  const all = parseRows(head, dialect, SAMPLE_ROWS).slice(sepLines);
  if (all.every((row) => isComment(row) && row.cells.length === 1)) return undefined;
  const width = findModalWidth(all.slice(countTopComments(all)));
  const wide = all.slice(
    Math.max(
      0,
      all.findIndex((row) => filledCount(row) >= Math.min(width - 2, width / 2)),
    ),
  );
  const stacked = settings.header === "no" ? undefined : joinHeaderRows(wide);
  if (stacked) {
    const { names: header, rowCount } = stacked;
    const layout = {
      ...dialect,
      header,
      width: header.length,
      leastWidth: header.length,
      linesAbove: wide[rowCount - 1].line,
    };
    return { ...layout, sample: selectSample(wide.slice(rowCount), layout) };
  }
  const first = findFirstTableRow(all, width);
  const [top, ...below] = all.slice(first);
  const header = padRowNamesHeader(top, below);
  const hasHeader = settings.header
    ? settings.header === "yes"
    : header.some(isNameGiven) || isHeader(header, toCells(below));
  let rows = [top, ...below];
  let layout: DelimitedLayout = {
    ...dialect,
    width,
    leastWidth: width,
    linesAbove: all[first - 1]?.line ?? sepLines,
  };
  if (hasHeader) [layout, rows] = layOutBelowHeader(dialect, header, rows);
  else if (hasOptionalThird(rows, dialect.delimiter)) layout = { ...layout, width: 3, leastWidth: 2 };
  else if (kind === "labels" && rows.some(({ cells }) => cells.length === 2) && endsInList(toCells(rows), 2))
    layout = { ...layout, width: 2, leastWidth: 2, hasOpenEnd: true };
  const title = all.slice(0, first).find((row) => !isComment(row));
  return {
    ...layout,
    sample: selectSample(rows, layout),
    title: title?.cells.filter(Boolean).join(dialect.delimiter),
  };
}
