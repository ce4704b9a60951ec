import { once } from "node:events";
import { escapeControlsInLines } from "../../workflows/text/escape.js";
import { formatRows, type Rows, type RowsFormat } from "../../workflows/text/rows.js";
import type { Cell } from "../../workflows/text/table.js";

export type OutputFormat = RowsFormat | "m3u";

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

async function printRows(rows: Rows, format: OutputFormat): Promise<void> {
  for await (const text of formatRows(rows, format === "m3u" ? "text" : format)) await write(text);
}
