// DuckDB reads and writes Parquet. It is loaded only here, on first use, and downloads nothing.
import { resolve } from "node:path";
import type { DuckDBConnection, DuckDBValue } from "@duckdb/node-api";
import { type Control, threadCount } from "../../core/control.js";

/** Lends `use` a connection to an empty database. Paths and values go in as parameters, never as SQL. */
export async function withDuckDb<Result>(
  control: Control,
  use: (connection: DuckDBConnection) => Promise<Result>,
): Promise<Result> {
  const { DuckDBInstance } = await import("@duckdb/node-api");
  const instance = await DuckDBInstance.create(":memory:", {
    autoinstall_known_extensions: "false",
    autoload_known_extensions: "false",
    temp_directory: "",
    threads: String(threadCount(control)),
  });
  const connection = await instance.connect();
  const interrupt = (): void => connection.interrupt();
  control.signal?.addEventListener("abort", interrupt);
  try {
    control.signal?.throwIfAborted();
    return await use(connection);
  } catch (error) {
    control.signal?.throwIfAborted();
    throw error;
  } finally {
    control.signal?.removeEventListener("abort", interrupt);
    connection.closeSync();
    instance.closeSync();
  }
}

/** A path that DuckDB takes for that one local file, and not for a pattern or an address. */
export const literalPath = (path: string): string => resolve(path).replace(/[*?[]/g, "[$&]");

/** Runs a query, and hands over its result some rows at a time, as an array for each column. */
export async function* columnsOfQuery(
  connection: DuckDBConnection,
  sql: string,
  parameters: string[],
): AsyncGenerator<DuckDBValue[][]> {
  const result = await connection.stream(sql, parameters);
  for (let chunk; (chunk = await result.fetchChunk())?.rowCount;) yield chunk.getColumns();
}
