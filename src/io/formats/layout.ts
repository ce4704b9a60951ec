// Finds where the table starts in a delimited file, and how wide it is.
import { isNumber } from "../columns/number-text.js";
import { isKnownName } from "../columns/vocabulary.js";
import { SAMPLE_ROWS } from "../limits.js";
import type { Layout } from "./delimited.js";
import { countTopComments, delimiterOf, dialectOf, isComment, usualWidth } from "./delimiter.js";
import { type HeadRow, rowsOf } from "./fields.js";
import { isHeader } from "./header.js";
import type { Opening } from "./opening.js";

const MOST_TITLE_ROWS = 30;

const cellsOf = (rows: HeadRow[]): string[][] => rows.map(({ cells }) => cells);
const filledCount = ({ cells }: HeadRow): number => cells.filter(Boolean).length;
const knownCount = ({ cells }: HeadRow): number => cells.filter(isKnownName).length;

/** The number of cells up to the last that holds anything. */
export const filledWidth = (cells: string[]): number => cells.findLastIndex(Boolean) + 1;

/** Whether the last of the top comments belongs to the table: "# user,item", or a row such as "#1 Dads,…". */
function isLastCommentARow(comment: HeadRow | undefined, next: HeadRow, width: number): boolean {
  if (width === 1 || comment?.cells.length !== width || knownCount(next) >= 2) return false;
  return knownCount(comment) >= 2 || !/^\W+\s/.test(comment.cells[0]);
}

/** The first row that belongs to the table, after any title or comments. */
function firstTableRow(rows: HeadRow[], width: number): number {
  const top = countTopComments(rows);
  if (isLastCommentARow(rows[top - 1], rows[top], width)) return top - 1;
  const near = rows.slice(top, top + MOST_TITLE_ROWS);
  const isHeaderBelowTitle = (row: HeadRow, at: number): boolean => {
    const above = near.slice(0, at);
    if (above.some((each) => filledCount(each) >= filledCount(row) && each.cells.length >= width))
      return false;
    if (knownCount(row) >= 2) return true;
    const isFull = filledCount(row) >= Math.max(2, width - 1);
    const holdsNames = isKnownName(row.cells[0]) || !row.cells.some(isNumber);
    return isFull && holdsNames && isHeader(row.cells, cellsOf(rows.slice(top + at + 1)));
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
function hasOptionalThird(rows: HeadRow[], delimiter: string): boolean {
  const hasGenres = ({ cells }: HeadRow): boolean => cells.length <= 3 && !cells.slice(1).some(isNumber);
  const isTrackAndGenre = ({ cells }: HeadRow): boolean => cells.length === 2 && /^'?TR/.test(cells[0]);
  return delimiter === "\t" && rows.every(hasGenres) && rows.some(isTrackAndGenre);
}

/** R writes no name above its row numbers, so its header is one cell short. */
function withRowNames(top: HeadRow, below: HeadRow[]): string[] {
  const isLonger = ({ cells }: HeadRow): boolean => filledWidth(cells) === top.cells.length + 1;
  return below.length > 0 && below.every(isLonger) && /^[01]$/.test(below[0].cells[0])
    ? ["", ...top.cells]
    : top.cells;
}

/** A layout with the rows that it was judged from. */
export interface Detected extends Layout {
  sample: string[][];
  /** The first of the lines above the table that is neither blank nor a comment. */
  title?: string;
}

export function sampleOf(rows: HeadRow[], { width, leastWidth }: Layout): string[][] {
  return cellsOf(rows).filter((cells) => cells.length >= leastWidth && filledWidth(cells) <= width);
}

/** The layout of the file that starts with the lines in `head`; undefined if they hold no row. */
export function detectLayout(head: Buffer, { settings, isNameGiven }: Opening): Detected | undefined {
  const dialect = dialectOf(delimiterOf(head, settings));
  const sepLines = Number(/^"?sep=/i.test(head.toString("utf8", 0, 5)));
  const all = rowsOf(head, dialect, SAMPLE_ROWS).slice(sepLines);
  if (all.every((row) => isComment(row) && row.cells.length === 1)) return undefined;
  const width = usualWidth(all.slice(countTopComments(all)));
  const first = firstTableRow(all, width);
  const [top, ...below] = all.slice(first);
  const header = withRowNames(top, below);
  const hasHeader = settings.header
    ? settings.header === "yes"
    : header.some(isNameGiven) || isHeader(header, cellsOf(below));
  const rows = hasHeader ? below : [top, ...below];

  let layout: Layout = { ...dialect, width, leastWidth: width, linesAbove: all[first - 1]?.line ?? sepLines };
  if (hasHeader) {
    const linesAbove = top.line - 1 + header.join().split("\n").length;
    layout = { ...dialect, header, width: header.length, leastWidth: filledWidth(header), linesAbove };
  } else if (hasOptionalThird(rows, dialect.delimiter)) layout = { ...layout, width: 3, leastWidth: 2 };
  const title = all.slice(0, first).find((row) => !isComment(row));
  return {
    ...layout,
    sample: sampleOf(rows, layout),
    title: title?.cells.filter(Boolean).join(dialect.delimiter),
  };
}
