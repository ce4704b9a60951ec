import stringWidth from "string-width";
import { formatCount, pluralize } from "../../core/text.js";
import { escapeControls } from "./escape.js";

export type Cell = string | number | boolean | null | undefined;

/** Whole numbers get separators; others four decimals, or an exponent where those would mislead. */
function formatCell(cell: Cell): string {
  if (typeof cell !== "number") return escapeControls(String(cell ?? ""));
  const size = Math.abs(cell);
  if (!Number.isFinite(cell)) return "n/a";
  if (Number.isInteger(cell) && size < 1e12) return formatCount(cell);
  return size < 1e-4 || size >= 1e7 ? cell.toExponential(2) : cell.toFixed(4);
}

// Measuring graphemes is slow, and most cells are ASCII.
const measureWidth = (text: string): number => (/^[ -~]*$/.test(text) ? text.length : stringWidth(text));

const looksNumeric = (cell: Cell): boolean =>
  typeof cell !== "string" ||
  /^(n\/a|-?[\d,.]+(e[+-]\d+)?( ?(%|s|min|h|[kMGT]?B)| ± .*| [[(].*)?|)$/.test(cell);

/** Lays out rows in columns that fit `header` and `sample`. Figures are aligned right. */
export function layOutTable(
  header: readonly string[],
  sample: readonly (readonly Cell[])[],
): { heading: string; line: (row: readonly Cell[]) => string } {
  const columns = header.map((name, at) => ({
    width: sample.reduce(
      (most, row) => Math.max(most, measureWidth(formatCell(row[at]))),
      measureWidth(escapeControls(name)),
    ),
    isNumeric: sample.every((row) => looksNumeric(row[at])),
  }));
  const line = (row: readonly Cell[]): string =>
    columns
      .map(({ width, isNumeric }, at) => {
        const text = formatCell(row[at]);
        const padding = " ".repeat(Math.max(0, width - measureWidth(text)));
        return isNumeric ? padding + text : text + padding;
      })
      .join("  ")
      .trimEnd();
  return { heading: `${line(header)}\n${columns.map(({ width }) => "─".repeat(width)).join("  ")}`, line };
}

/** A table as it was handed to `formatTable`. */
export interface PrintedTable {
  name: string;
  header: readonly string[];
  rows: readonly (readonly Cell[])[];
}

/** While `collectTables` runs: each table and title that has been formatted, with its text. */
let formatted: { text: string; content: PrintedTable | string }[] | undefined;

/**
 * `name` is for the table's file, where the option `tables` asks for one. That file has `header` in full, even
 * where `shortHeader` is printed in its place.
 */
export function formatTable(
  header: readonly string[],
  rows: readonly (readonly Cell[])[],
  name = header[0],
  shortHeader = header,
): string {
  const { heading, line } = layOutTable(shortHeader, rows);
  const text = [heading, ...rows.map(line)].join("\n");
  formatted?.push({ text, content: { name, header, rows } });
  return text;
}

export function formatTitle(title: string): string {
  const text = `${escapeControls(title)}\n${"═".repeat(measureWidth(escapeControls(title)))}`;
  formatted?.push({ text, content: title });
  return text;
}

/**
 * The tables in the text that `format` builds, each with the last title before it. A title that opens the text is
 * that of the whole, and does not count. `format` is synchronous, so no other job's tables can get in.
 */
export function collectTables(format: () => string): (PrintedTable & { title?: string })[] {
  const parts: NonNullable<typeof formatted> = [];
  formatted = parts;
  try {
    const whole = format();
    const tables = [];
    let title: string | undefined;
    // A formatter may build a table and then leave it out.
    for (const { text, content } of parts.filter((part) => whole.includes(part.text))) {
      if (typeof content !== "string") tables.push({ ...content, title });
      else if (!whole.startsWith(text)) title = content;
    }
    return tables;
  } finally {
    formatted = undefined;
  }
}

/** Joins blocks of text with blank lines, leaving out the empty ones. */
export function joinParagraphs(...blocks: (string | false | undefined)[]): string {
  return blocks.filter(Boolean).join("\n\n");
}

/** The same, with no blank lines. */
export function joinLines(...texts: (string | false | undefined)[]): string {
  return texts.filter(Boolean).join("\n");
}

/** The line under a table that was cut short. */
export const formatMoreInJson = (count: number, what: string): string =>
  count > 0 ? `\n--format json has ${pluralize(count, `more ${what}`)}.` : "";

/** A result's text, and then where its files are. */
export function appendOutputPaths(
  text: string,
  { report, tables }: { report?: string; tables?: string },
  remark?: string,
): string {
  const paths = [tables && `The tables and charts are in ${tables}`, report && `The report is ${report}`];
  return joinParagraphs(text, joinLines(remark, ...paths.map((line) => line && escapeControls(line))));
}
