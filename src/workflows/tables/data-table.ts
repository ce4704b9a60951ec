// A table of a job's own rows, and its file: CSV, or Parquet where CSV would be too large to use.
import { writeFile } from "node:fs/promises";
import type { ParquetWriter } from "hyparquet-writer";
import { type Control, yieldOrAbort } from "../../core/control.js";
import { formatRows, shortenFloat32 } from "../text/rows.js";
import type { Cell } from "../text/table.js";

const parquetTypes = {
  text: { type: "BYTE_ARRAY", converted_type: "UTF8" },
  integer: { type: "INT32" },
  float32: { type: "FLOAT" },
  float64: { type: "DOUBLE" },
  boolean: { type: "BOOLEAN" },
} as const;

export type Column = readonly [name: string, type: keyof typeof parquetTypes];

export interface DataTable {
  name: string;
  columns: Column[];
  rowCount: number;
  /** The rows are made as they are written, so a table costs nothing until then. A missing value is null. */
  batches(): Iterable<Cell[][]> | AsyncIterable<Cell[][]>;
}

/** A spreadsheet holds 1,048,576 rows. A wide table's CSV grows to hundreds of megabytes with far fewer. */
const CSV_LIMITS = { rows: 1e6, cells: 2e7 };
const CELLS_PER_BATCH = 2 ** 15;
const ROW_GROUP = { cells: 2 ** 20, leastRows: 2 ** 13 };

export function* batchRows(rows: Iterable<Cell[]>): Generator<Cell[][]> {
  let batch: Cell[][] = [];
  for (const row of rows) {
    if (batch.push(row) * row.length < CELLS_PER_BATCH) continue;
    yield batch;
    batch = [];
  }
  yield batch;
}

/** Gives a function that returns a name as it is the first time, and with a number after that. */
export function createNameMaker(): (name: string) => string {
  const taken = new Set<string>();
  return (name) => {
    let unique = name;
    for (let count = 2; taken.has(unique); count++) unique = `${name}-${count}`;
    taken.add(unique);
    return unique;
  };
}

async function* watchBatches(table: DataTable, control: Control): AsyncGenerator<Cell[][]> {
  let done = 0;
  for await (const batch of table.batches()) {
    yield batch;
    done += batch.length;
    control.onProgress?.({ step: `Writing ${table.name}`, done, total: table.rowCount });
    await yieldOrAbort(control);
  }
}

async function writeCsv(file: string, columns: Column[], batches: AsyncIterable<Cell[][]>): Promise<void> {
  const shortenCell = (cell: Cell, at: number): Cell =>
    typeof cell === "number" && columns[at][1] === "float32" ? shortenFloat32(cell) : cell;
  async function* shortened(): AsyncGenerator<Cell[][]> {
    for await (const batch of batches) yield batch.map((row) => row.map(shortenCell));
  }
  await writeFile(file, formatRows({ columns: columns.map(([name]) => name), batches: shortened() }, "csv"));
}

async function writeParquet(
  file: string,
  columns: Column[],
  batches: AsyncIterable<Cell[][]>,
): Promise<void> {
  const parquet = await import("hyparquet-writer");
  const schema: ParquetWriter["schema"] = [
    { name: "root", num_children: columns.length },
    ...columns.map(([name, type]) => ({ name, repetition_type: "OPTIONAL" as const, ...parquetTypes[type] })),
  ];
  const writer = new parquet.ParquetWriter({ writer: parquet.fileWriter(file), schema });
  const columnData = columns.map(([name]) => ({ name, data: [] as Cell[] }));
  const rowsPerGroup = Math.max(ROW_GROUP.leastRows, ROW_GROUP.cells / columns.length);
  async function writeGroup(): Promise<void> {
    await writer.write({ columnData, rowGroupSize: columnData[0].data.length });
    for (const column of columnData) column.data = [];
  }
  for await (const batch of batches) {
    columnData.forEach(({ data }, at) => batch.forEach((row) => data.push(row[at])));
    if (columnData[0].data.length >= rowsPerGroup) await writeGroup();
  }
  if (columnData[0].data.length > 0) await writeGroup();
  await writer.finish();
}

/** Writes `table` at `path`, with the extension of the format that its size calls for. */
export async function writeDataTable(table: DataTable, path: string, control: Control): Promise<void> {
  // A feature or a genre may have the name of another column.
  const makeName = createNameMaker();
  const columns = table.columns.map(([name, type]): Column => [makeName(name), type]);
  const batches = watchBatches(table, control);
  const isLarge = table.rowCount > CSV_LIMITS.rows || table.rowCount * columns.length > CSV_LIMITS.cells;
  await (isLarge
    ? writeParquet(`${path}.parquet`, columns, batches)
    : writeCsv(`${path}.csv`, columns, batches));
}
