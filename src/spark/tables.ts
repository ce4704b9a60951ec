// Tells the cluster how to read a table. Its first lines go through the local readers' own detection.
import { mkdir, writeFile } from "node:fs/promises";
import { basename, dirname, join, posix } from "node:path";
import { InputError } from "../core/errors.js";
import { formatCount, quote } from "../core/text.js";
import { EmptyTableError, type Table } from "../io/formats/table.js";
import { detectDecimalMark } from "../io/columns/number-text.js";
import { type Column, ColumnPicker } from "../io/columns/profile.js";
import { detectLayout } from "../io/formats/layout.js";
import { MAX_MALFORMED_SHARE } from "../io/limits.js";
import { openTable } from "../io/readers/open-table.js";
import { tableReadOptions, type TableSettings } from "../io/options.js";
import { formatSkipped } from "../io/readers/skipped.js";
import { mergeSkipped, type Skipped } from "../io/tables.js";
import type { SparkSession } from "./session.js";

export const supportedReadOptions = tableReadOptions.pick({ delimiter: true, header: true, strict: true });

/** `Table` in job/cluster_tables.py. */
interface ClusterTable {
  address: string;
  format: "parquet" | "json" | "delimited";
  names: string[];
  delimiter?: string;
  quote?: string;
  leastWidth?: number;
  preamble?: string[];
  comment?: string;
}

interface DescribedTable {
  table: ClusterTable;
  picker: ColumnPicker;
}

type Peek = { lines: string[] } | { names: string[]; rows: (string | null)[][] } | null;

const MALFORMED = ["too many fields", "too few fields", "not UTF-8", "not a number", "not valid JSON"];

export function unreadable(address: string, fault: string): InputError {
  return new InputError(
    `${address} ${fault}, which the Spark engine does not read. ` +
      `Save it as Parquet or as plain UTF-8 CSV, or use \`engine: "local"\`.`,
  );
}

function requirePlainText(address: string, lines: string[]): void {
  if (lines[0]?.startsWith("PK\x03\x04")) throw unreadable(address, "is a zip");
  if (lines.some((line) => /[\0\ufffd]/u.test(line))) throw unreadable(address, "is not UTF-8 text");
  if (!lines.some((line) => line.trim() !== "")) throw new EmptyTableError(address);
  if (/^\s*(\[|\{\s*$)/.test(lines[0])) throw unreadable(address, "is one JSON document, not JSON Lines");
}

/** Lays the lines out as a file here, beside the attribute file that names an MSD feature set's columns. */
async function copyFirstLines(session: SparkSession, address: string, lines: string[]): Promise<string> {
  const name = basename(address).replace(/\.(gz|bz2|zst)$/, "");
  const path = join(session.scratch(), "top", name);
  await mkdir(dirname(path), { recursive: true });
  await writeFile(path, `${lines.join("\n")}\n`);
  const attributes = `${name.replace(/(\.(csv|tsv))+$/, "")}.attributes.csv`;
  for (const place of ["../attributes", "."]) {
    const beside = `${posix.dirname(address)}/${place}/${attributes}`;
    if (await session.call<boolean>("files.copy", beside, join(dirname(path), attributes))) break;
  }
  return path;
}

function describeLayout(
  opened: Table,
  lines: string[],
  settings: TableSettings,
): Omit<ClusterTable, "address" | "names"> {
  if (opened.format === "ARFF") {
    const preamble = lines.filter((line) => /^\s+@/.test(line));
    return {
      format: "delimited",
      delimiter: ",",
      quote: "'",
      leastWidth: opened.names.length,
      preamble,
      comment: "^[@%]",
    };
  }
  if (opened.delimiter === undefined) return { format: "json" };
  const isNameGiven = (name: string): boolean => opened.isNamed && opened.names.includes(name);
  const layout = detectLayout(Buffer.from(`${lines.join("\n")}\n`), {
    source: opened.source,
    parts: [],
    settings,
    isNameGiven,
  });
  const preamble = lines.slice(0, layout?.linesAbove ?? 0);
  return {
    format: "delimited",
    delimiter: opened.delimiter,
    quote: layout?.quotes ?? "",
    leastWidth: layout?.leastWidth ?? 1,
    preamble,
    comment: "^# ",
  };
}

export async function describeTable(
  session: SparkSession,
  address: string,
  settings: TableSettings,
): Promise<DescribedTable> {
  const peek = await session.call<Peek>("files.peek", address);
  if (!peek) throw new InputError(`Cannot read ${address}: Spark finds nothing there. Check the path.`);
  const quiet = { signal: session.control.signal };
  if ("names" in peek) {
    if (peek.rows.length === 0) throw new EmptyTableError(address);
    const { names } = peek;
    const sample = peek.rows.map((row) => row.map((cell) => cell ?? ""));
    const opened = { source: address, format: "Parquet", names, isNamed: true, sample, batches: () => [] };
    return { table: { address, format: "parquet", names }, picker: new ColumnPicker(opened) };
  }
  const lines = peek.lines.map((line) => line.replace(/^\ufeff/, ""));
  requirePlainText(address, lines);
  const opened = await openTable(await copyFirstLines(session, address, lines), settings, quiet);
  const table = { address, names: opened.names, ...describeLayout(opened, lines, settings) };
  return { table, picker: new ColumnPicker({ ...opened, source: address }) };
}

/** The cluster reads numbers as programs write them, and must never misread one written another way. */
export function requirePlainNumbers(address: string, columns: Column[]): void {
  const odd = columns.find(({ values }) =>
    values.some((value) => value.includes(",") && detectDecimalMark(value)),
  );
  if (odd) throw unreadable(address, `has numbers with commas in ${quote(odd.name)}`);
}

/** Holds the cluster's count of rows by reason, "" for those kept, to the limits of the local readers. */
export function checkSkippedRows(
  { "": kept = 0, ...reasons }: Skipped,
  address: string,
  { strict }: Pick<TableSettings, "strict">,
): Skipped {
  const skipped = mergeSkipped(reasons);
  const sum = (keys: string[]): number => keys.reduce((total, key) => total + (skipped[key] ?? 0), 0);
  const all = kept + sum(Object.keys(skipped));
  if (all === 0) throw new EmptyTableError(address);
  if (kept > 0 && sum(MALFORMED) <= (strict ? 0 : Math.max(1, MAX_MALFORMED_SHARE * all))) return skipped;
  throw new InputError(
    `Of the ${formatCount(all)} rows of ${address}, these cannot be used: ${formatSkipped(skipped)}. ` +
      `Mend them, or check the delimiter and the columns.${strict ? " Without `strict`, a few are skipped." : ""}`,
  );
}
