import { fileURLToPath } from "node:url";
import { yieldOrAbort, type Control } from "../../core/control.js";
import { UsageError } from "../../core/errors.js";
import { type Batch, EmptyTableError, type Table } from "../formats/table.js";
import { locateParts, STANDARD_INPUT } from "../bytes/locate.js";
import { chooseTable } from "./choose-table.js";
import { normalizeName } from "../columns/names.js";
import { isDataFrame, openFrame, openRecords } from "../formats/records.js";
import { isGenerated } from "../sources/msd/sample-marker.js";
import type { Source, TableSettings } from "../options.js";
import { RowLog } from "../formats/row-log.js";
import type { TableKind } from "./table-kind.js";
import type { Origin } from "../tables.js";

/** The names, as opposed to the numbers, that options such as `userColumn` give. */
function listRequestedNames(settings: object): string[] {
  return Object.entries(settings).flatMap(([option, value]: [string, unknown]) =>
    option.endsWith("Column") && typeof value === "string" && !/^(\d+|none)$/.test(value)
      ? [normalizeName(value)]
      : [],
  );
}

/** Finds the format and the columns of `source`. `kind` picks a table from a folder or zip that has several. */
export async function openTable(
  source: Source,
  settings: TableSettings,
  control: Control,
  kind?: TableKind,
): Promise<Table> {
  if (Array.isArray(source)) return openRecords(source, "the given records", "records");
  if (isDataFrame(source)) return openFrame(source, "the given data frame", "a data frame");
  const path = source instanceof URL ? fileURLToPath(source) : source;
  if (typeof path !== "string" || path === "") {
    throw new UsageError("The data must be a path, an array of records or a Danfo.js DataFrame.");
  }
  if (/^(https?|s3a?|hdfs|gs):\/\//.test(path))
    throw new UsageError(`${path} is not on this machine. Download it, and name the file.`);
  const given = listRequestedNames(settings);
  const opening = {
    source: path === "-" ? STANDARD_INPUT : path,
    parts: await locateParts(path, control.signal),
    settings,
    isNameGiven: (name: string) => given.includes(normalizeName(name)),
  };
  const table = await chooseTable(opening, kind, control);
  if (!table) throw new EmptyTableError(opening.source);
  return path !== "-" && isGenerated(path) ? { ...table, format: `generated ${table.format}` } : table;
}

/** Hands each batch of `table` to `take`, which drops the rows that it cannot use and counts them in the log. */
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
    await yieldOrAbort(control);
  }
  log.finish();
  return { source: table.source, format: table.format, skipped: log.skipped };
}
