// Finds where the table starts in a delimited file, and how wide it is.
import { isNumber } from "../columns/number-text.js";
import { isKnownName } from "../columns/names.js";
import { SAMPLE_ROWS } from "../limits.js";
import type { DelimitedLayout } from "./delimited.js";
import { countTopComments, detectDelimiter, createDialect, isComment, findModalWidth } from "./delimiter.js";
import { type ParsedRow, parseRows } from "./fields.js";
import { isHeader } from "./header.js";
import type { TableInput } from "./input.js";

const MAX_TITLE_ROWS = 30;

const toCells = (rows: ParsedRow[]): string[][] => rows.map(({ cells }) => cells);
const filledCount = ({ cells }: ParsedRow): number => cells.filter(Boolean).length;
const knownCount = ({ cells }: ParsedRow): number => cells.filter(isKnownName).length;

/** The number of cells up to the last that holds anything. */
export const filledWidth = (cells: string[]): number => cells.findLastIndex(Boolean) + 1;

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

/** A layout with the rows that it was judged from. */
export interface DetectedLayout extends DelimitedLayout {
  sample: string[][];
  /** The first of the lines above the table that is neither blank nor a comment. */
  title?: string;
}

export function selectSample(rows: ParsedRow[], { width, leastWidth }: DelimitedLayout): string[][] {
  return toCells(rows).filter((cells) => cells.length >= leastWidth && filledWidth(cells) <= width);
}

/** The layout of the file that starts with the lines in `head`; undefined if they hold no row. */
export function detectLayout(
  head: Buffer,
  { settings, isNameGiven }: TableInput,
): DetectedLayout | undefined {
  const dialect = createDialect(detectDelimiter(head, settings));
  const sepLines = Number(/^"?sep=/i.test(head.toString("utf8", 0, 5)));
  const all = parseRows(head, dialect, SAMPLE_ROWS).slice(sepLines);
  if (all.every((row) => isComment(row) && row.cells.length === 1)) return undefined;
  const width = findModalWidth(all.slice(countTopComments(all)));
  const first = findFirstTableRow(all, width);
  const [top, ...below] = all.slice(first);
  const header = padRowNamesHeader(top, below);
  const hasHeader = settings.header
    ? settings.header === "yes"
    : header.some(isNameGiven) || isHeader(header, toCells(below));
  const rows = hasHeader ? below : [top, ...below];

  let layout: DelimitedLayout = {
    ...dialect,
    width,
    leastWidth: width,
    linesAbove: all[first - 1]?.line ?? sepLines,
  };
  if (hasHeader) {
    const linesAbove = top.line - 1 + header.join().split("\n").length;
    layout = { ...dialect, header, width: header.length, leastWidth: filledWidth(header), linesAbove };
  } else if (hasOptionalThird(rows, dialect.delimiter)) layout = { ...layout, width: 3, leastWidth: 2 };
  const title = all.slice(0, first).find((row) => !isComment(row));
  return {
    ...layout,
    sample: selectSample(rows, layout),
    title: title?.cells.filter(Boolean).join(dialect.delimiter),
  };
}
