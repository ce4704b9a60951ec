import { once } from "node:events";
import { csvField, printableLines } from "./escape.js";
import { type Cell, tableLayout } from "./table.js";

export type Format = "text" | "json" | "csv";

/** Rows in batches, printed as they come. In JSON they are an array of objects keyed by `columns`. */
export interface Rows {
  columns: string[];
  batches: Iterable<Cell[][]> | AsyncIterable<Cell[][]>;
}

/** A result with a JSON form and a form for reading, and perhaps a table for `--format csv`. */
export interface Result {
  json: object;
  text(): string;
  csv?: Rows;
}

export type Output = Result | Rows;

/** Rows from objects that have `columns` among their keys. */
export function rowsOf<Row>(columns: (keyof Row & string)[], records: readonly Row[]): Rows {
  return { columns, batches: [records.map((record) => columns.map((name) => record[name] as Cell))] };
}

async function write(text: string): Promise<void> {
  if (!process.stdout.write(text)) await once(process.stdout, "drain");
}

export async function printOutput(output: Output, format: Format): Promise<void> {
  if ("columns" in output) return printRows(output, format);
  if (format === "csv" && output.csv) return printRows(output.csv, format);
  await write(
    `${printableLines(format === "json" ? JSON.stringify(output.json, null, 2) : output.text())}\n`,
  );
}

interface RowPrinter {
  opening: string;
  line(row: Cell[], isFirst: boolean): string;
  closing: string;
}

function rowPrinter(columns: string[], format: Format, firstBatch: Cell[][]): RowPrinter {
  if (format === "json") {
    const objectOf = (row: Cell[]): object =>
      Object.fromEntries(columns.map((name, at) => [name, row[at] ?? null]));
    const line = (row: Cell[], isFirst: boolean): string =>
      `${isFirst ? "" : ","}\n  ${printableLines(JSON.stringify(objectOf(row)))}`;
    return { opening: "[", line, closing: "\n]\n" };
  }
  if (format === "csv") {
    const line = (row: Cell[]): string => `${row.map(csvField).join(",")}\n`;
    return { opening: line(columns), line, closing: "" };
  }
  const layout = tableLayout(columns, firstBatch);
  return { opening: `${layout.heading}\n`, line: (row) => `${layout.line(row)}\n`, closing: "" };
}

async function printRows({ columns, batches }: Rows, format: Format): Promise<void> {
  let printer: RowPrinter | undefined;
  for await (const batch of batches) {
    if (batch.length === 0) continue;
    const isFirst = !printer;
    const current = (printer ??= rowPrinter(columns, format, batch));
    const lines = batch.map((row, at) => current.line(row, isFirst && at === 0));
    await write((isFirst ? current.opening : "") + lines.join(""));
  }
  const { opening, closing } = printer ?? rowPrinter(columns, format, []);
  await write((printer ? "" : opening) + closing);
}
