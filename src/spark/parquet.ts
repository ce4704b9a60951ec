// Reads the folders of Parquet that Spark writes.
import { readdir } from "node:fs/promises";
import { join } from "node:path";
import { type Control, yieldOrAbort } from "../core/control.js";
import { errorMessage, InputError } from "../core/errors.js";
import { TextBuffer } from "../io/formats/batch-writer.js";
import type { ParquetFile } from "../io/formats/parquet/file.js";

function unreadableError(folder: string, error: unknown): InputError {
  const cause = errorMessage((error as Error).cause ?? error);
  return new InputError(`Cannot read Spark's Parquet in ${folder}: ${cause}. Restore it from a copy.`);
}

/** What `read` gives for each file of `folder`, in order of name. */
async function* scanFiles<Chunk>(
  folder: string,
  control: Control,
  read: (file: ParquetFile) => AsyncIterable<Chunk>,
): AsyncGenerator<Chunk> {
  const { openParquetFile } = await import("../io/formats/parquet/file.js");
  try {
    const names = (await readdir(folder)).filter((name) => /^[^._].*\.parquet$/.test(name)).sort();
    if (names.length === 0) throw new Error("it has no Parquet file");
    for (const name of names) {
      for await (const chunk of read(await openParquetFile(join(folder, name)))) {
        yield chunk;
        await yieldOrAbort(control);
      }
    }
  } catch (error) {
    throw control.signal?.aborted ? error : unreadableError(folder, error);
  }
}

/** The rows of `folder` with only `columns`, a row group at a time. */
export async function* scanRows<Row>(
  folder: string,
  columns: (keyof Row & string)[],
  control: Control,
): AsyncGenerator<Row[]> {
  const { readObjects } = await import("../io/formats/parquet/file.js");
  yield* scanFiles(folder, control, (file) => readObjects(file, columns) as AsyncIterable<Row[]>);
}

/** All rows of `folder`, in order of the first of `columns`. */
export async function readSortedRows<Row>(
  folder: string,
  columns: (keyof Row & string)[],
  control: Control,
): Promise<Row[]> {
  const groups: Row[][] = [];
  for await (const rows of scanRows<Row>(folder, columns, control)) groups.push(rows);
  const [key] = columns;
  return groups.flat().sort((a, b) => (a[key] < b[key] ? -1 : Number(a[key] > b[key])));
}

/** Numeric `columns` of `folder` as typed arrays, a row group at a time. */
export async function* scanNumbers(
  folder: string,
  columns: string[],
  control: Control,
): AsyncGenerator<Float64Array[]> {
  const { findFlatColumn, readFlatColumn } = await import("../io/formats/parquet/columns.js");
  const text = new TextBuffer();
  yield* scanFiles(folder, control, async function* (file) {
    for (const group of file.metadata.row_groups.filter(({ num_rows }) => num_rows > 0)) {
      const values: Float64Array[] = [];
      for (const name of columns) {
        const nodes = findFlatColumn(file.schema, [name]);
        const column = nodes && (await readFlatColumn(file, group, { nodes, asNumber: true }, text));
        if (!(column instanceof Float64Array)) throw new Error(`it has no column of numbers called ${name}`);
        values.push(column);
      }
      yield values;
    }
  });
}
