// Reads the folders of Parquet that Spark writes.
import type { DuckDBListValue, DuckDBValue } from "@duckdb/node-api";
import type { Control } from "../core/control.js";
import { errorMessage, InputError } from "../core/errors.js";
import { columnsOfQuery, literalPath, withDuckDb } from "../io/formats/duckdb.js";

/** Calls `visit` with each batch of columns that `sql` gives. In it, `parts` is the folder's table. */
export async function scanParquet(
  folder: string,
  sql: string,
  control: Control,
  visit: (columns: DuckDBValue[][]) => void,
): Promise<void> {
  const query = `with parts as (from read_parquet($1, hive_partitioning = false)) ${sql}`;
  try {
    await withDuckDb(control, async (connection) => {
      for await (const columns of columnsOfQuery(connection, query, [`${literalPath(folder)}/*.parquet`])) {
        visit(columns);
      }
    });
  } catch (error) {
    if (error instanceof InputError || control.signal?.aborted) throw error;
    const [cause] = errorMessage(error).split("\n");
    throw new InputError(`Cannot read Spark's Parquet in ${folder}: ${cause}. Restore it from a copy.`);
  }
}

export async function countRows(folder: string, control: Control): Promise<number> {
  let count = 0;
  await scanParquet(folder, "select count(*) from parts", control, ([[rows]]) => (count = Number(rows)));
  return count;
}

export const numbersIn = (list: DuckDBValue): readonly number[] =>
  ((list as DuckDBListValue | null)?.items ?? []) as readonly number[];
