import type { z } from "zod";
import type { Control } from "../../core/control.js";
import { ColumnPicker, type InferredType } from "../columns/profile.js";
import { openTable, scanTable } from "./open-table.js";
import { type Source, tableReadOptions } from "../options.js";
import { parseReadOptions } from "./common.js";
import { detectTableKind } from "./table-kind.js";
import type { TableKind } from "../formats/table.js";
import type { Origin } from "../tables.js";

export type { TableKind };

/** What a table is, as plain data. */
export interface TableDescription extends Origin {
  /** Its size on disk; 0 for records. */
  bytes: number;
  /** Its well-formed rows; null where they were not counted. */
  rows: number | null;
  /** The types are judged from the first rows. */
  columns: { name: string; type: InferredType }[];
  /** What it seems to hold, if it is anything that Earmark reads. */
  kind: TableKind | undefined;
}

export type DescribeOptions = z.input<typeof tableReadOptions> & Control & { countRows?: boolean };

/** Describes any table. With `countRows: false` only its first rows are read. */
export async function describeTable(
  source: Source,
  { countRows = true, ...options }: DescribeOptions = {},
): Promise<TableDescription> {
  const [settings, control] = parseReadOptions(tableReadOptions, options, "a table");
  const table = await openTable(source, settings, control);
  const columns = new ColumnPicker(table).remaining.map(({ name, type }) => ({ name, type }));
  let rows = 0;
  const origin = countRows
    ? await scanTable(table, [], settings, control, (batch) => void (rows += batch.rows.length))
    : { source: table.source, format: table.format, skipped: {} };
  return {
    ...origin,
    bytes: table.bytes ?? 0,
    rows: countRows ? rows : null,
    columns,
    kind: detectTableKind(table),
  };
}
