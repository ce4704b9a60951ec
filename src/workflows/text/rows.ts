// Rows as text, JSON or CSV, a batch at a time, so that a long table is never held whole.
import { escapeCsvField, escapeControlsInLines } from "./escape.js";
import { type Cell, layOutTable } from "./table.js";

export type RowsFormat = "text" | "json" | "csv";

/** Rows in batches, printed as they come. In JSON they are an array of objects keyed by `columns`. */
export interface Rows {
  columns: string[];
  batches: Iterable<Cell[][]> | AsyncIterable<Cell[][]>;
  /** What to show a reader in place of rows that are too wide. */
  text?(): string;
}

/** Nine digits always restore a 32-bit float, and seven usually do. */
export function shortenFloat32(value: number): number {
  if (Number.isInteger(value) && Math.abs(value) < 1e7) return value;
  const short = Number(value.toPrecision(7));
  return Math.fround(short) === value ? short : Number(value.toPrecision(9));
}

interface RowPrinter {
  opening: string;
  line(row: Cell[], isFirst: boolean): string;
  closing: string;
}

function createRowPrinter(columns: string[], format: RowsFormat, firstBatch: Cell[][]): RowPrinter {
  if (format === "json") {
    const toObject = (row: Cell[]): object =>
      Object.fromEntries(columns.map((name, at) => [name, row[at] ?? null]));
    const line = (row: Cell[], isFirst: boolean): string =>
      `${isFirst ? "" : ","}\n  ${escapeControlsInLines(JSON.stringify(toObject(row)))}`;
    return { opening: "[", line, closing: "\n]\n" };
  }
  if (format === "csv") {
    const line = (row: Cell[]): string => `${row.map(escapeCsvField).join(",")}\n`;
    return { opening: line(columns), line, closing: "" };
  }
  const layout = layOutTable(columns, firstBatch);
  return { opening: `${layout.heading}\n`, line: (row) => `${layout.line(row)}\n`, closing: "" };
}

/** The text of `rows`, a batch at a time. */
export async function* formatRows({ columns, batches }: Rows, format: RowsFormat): AsyncGenerator<string> {
  let printer: RowPrinter | undefined;
  for await (const batch of batches) {
    if (batch.length === 0) continue;
    const isFirst = !printer;
    const current = (printer ??= createRowPrinter(columns, format, batch));
    const lines = batch.map((row, at) => current.line(row, isFirst && at === 0));
    yield (isFirst ? current.opening : "") + lines.join("");
  }
  const { opening, closing } = printer ?? createRowPrinter(columns, format, []);
  yield (printer ? "" : opening) + closing;
}
