import { once } from "node:events";
import { escapeCsvField, escapeControlsInLines } from "./escape.js";
import { type Cell, layOutTable } from "./table.js";

export type OutputFormat = "text" | "json" | "csv" | "m3u";

/** Rows in batches, printed as they come. In JSON they are an array of objects keyed by `columns`. */
export interface Rows {
  columns: string[];
  batches: Iterable<Cell[][]> | AsyncIterable<Cell[][]>;
  /** What to show a reader in place of rows that are too wide. */
  text?(): string;
}

/** A result with a JSON form and a form for reading, and perhaps a table for `--format csv`. */
export interface PrintableResult {
  json: object;
  text(): string;
  csv?: Rows;
}

/** `m3u` gives the text for `--format m3u`. */
export type Output = (PrintableResult | Rows) & { m3u?(): string };

/** Rows from objects that have `columns` among their keys. */
export function toRows<Row>(columns: (keyof Row & string)[], records: readonly Row[]): Rows {
  return { columns, batches: [records.map((record) => columns.map((name) => record[name] as Cell))] };
}

async function write(text: string): Promise<void> {
  if (!process.stdout.write(text)) await once(process.stdout, "drain");
}

export async function printOutput(output: Output, format: OutputFormat): Promise<void> {
  if (format === "m3u" && output.m3u) return write(output.m3u());
  if (format === "text" && output.text) return write(`${escapeControlsInLines(output.text())}\n`);
  if ("columns" in output) return printRows(output, format);
  if (format === "csv" && output.csv) return printRows(output.csv, format);
  await write(
    `${escapeControlsInLines(format === "json" ? JSON.stringify(output.json, null, 2) : output.text())}\n`,
  );
}

interface RowPrinter {
  opening: string;
  line(row: Cell[], isFirst: boolean): string;
  closing: string;
}

function createRowPrinter(columns: string[], format: OutputFormat, firstBatch: Cell[][]): RowPrinter {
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
export async function* formatRows({ columns, batches }: Rows, format: OutputFormat): AsyncGenerator<string> {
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

async function printRows(rows: Rows, format: OutputFormat): Promise<void> {
  for await (const text of formatRows(rows, format)) await write(text);
}
