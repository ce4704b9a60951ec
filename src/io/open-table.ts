import { fileURLToPath } from "node:url";
import { checkpoint, type Control } from "../core/control.js";
import { UsageError } from "../core/errors.js";
import { type Batch, EmptyTableError, type Table } from "./batch.js";
import { locateParts } from "./bytes/locate.js";
import { plainName } from "./columns/vocabulary.js";
import { headOf } from "./formats/opening.js";
import { isDataFrame, openFrame, openRecords } from "./formats/records.js";
import { openDelimited } from "./formats/text-table.js";
import type { Source, TableSettings } from "./options.js";
import { RowLog } from "./row-log.js";
import type { Origin } from "./tables.js";

export type TableKind = "plays" | "features" | "labels" | "items" | "history";

export async function openTable(source: Source, settings: TableSettings, _kind?: TableKind): Promise<Table> {
  if (Array.isArray(source)) return openRecords(source, "the given records", "records");
  if (isDataFrame(source)) return openFrame(source, "the given data frame", "a data frame");
  const path = source instanceof URL ? fileURLToPath(source) : source;
  if (typeof path !== "string")
    throw new UsageError("The data must be a path, an array of records or a DataFrame.");
  const given = Object.entries(settings).flatMap(([name, value]) =>
    name.endsWith("Column") && typeof value === "string" && !/^\d+$/.test(value) ? [plainName(value)] : [],
  );
  const parts = await locateParts(path);
  const opening = {
    source: path,
    parts,
    settings,
    isNameGiven: (name: string) => given.includes(plainName(name)),
  };
  const table = parts.length > 0 && (await openDelimited(await headOf(parts[0], settings), opening));
  if (!table) throw new EmptyTableError(path);
  return table;
}

export async function scanTable(
  table: Table,
  wanted: readonly ({ at: number } | undefined)[],
  settings: Pick<TableSettings, "strict">,
  control: Control,
  take: (batch: Batch, log: RowLog) => void,
): Promise<Origin> {
  const log = new RowLog(table.source, settings.strict, control);
  const columns = [...new Set(wanted.flatMap((column) => (column ? [column.at] : [])))];
  for await (const batch of table.batches(columns, log)) {
    take(batch, log);
    log.endBatch();
    await checkpoint(control);
  }
  log.finish();
  return { source: table.source, format: table.format, skipped: log.skipped };
}
