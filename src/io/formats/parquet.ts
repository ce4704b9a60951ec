// DuckDB writes the wanted columns to a temporary text file. That is several times as fast as fetching
// its strings one by one, and the rows then take the same path as any others.
import { createWriteStream } from "node:fs";
import { stat } from "node:fs/promises";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import type { DuckDBConnection } from "@duckdb/node-api";
import type { Control } from "../../core/control.js";
import { EarmarkError, errorMessage, InputError } from "../../core/errors.js";
import { withTemporaryFolder } from "../../core/temporary.js";
import { defaultColumnName, type Table } from "./table.js";
import { readText } from "../bytes/decode.js";
import { readBytes, damagedError, filePart, detectCompression, type Part } from "../bytes/part.js";
import { createTemporaryFolder } from "../bytes/spool.js";
import { columnsOfQuery, literalPath, withDuckDb } from "./duckdb.js";
import { SAMPLE_ROWS } from "../limits.js";
import { readDelimitedBatches } from "./delimited.js";
import { differentColumnsError, type TableInput } from "./input.js";

const FROM = "FROM read_parquet($1, hive_partitioning = false, binary_as_string = true)";
const UNIT_SEPARATOR = "\x1f";
const SAMPLE_FIELDS = 50_000;

/** Lends `use` a connection, the names of the part's columns, and the parameter that stands for the part. */
async function withPart<Result>(
  part: Part,
  folder: string,
  control: Control,
  use: (connection: DuckDBConnection, names: string[], file: string) => Promise<Result>,
): Promise<Result> {
  const isInPlace = part.path !== undefined && !(await detectCompression(part));
  const path = isInPlace ? String(part.path) : join(folder, "unpacked.parquet");
  if (!isInPlace) await pipeline(readBytes(part, {}), createWriteStream(path));
  return withDuckDb(control, async (connection) => {
    try {
      const file = literalPath(path);
      return await use(
        connection,
        (await connection.run(`SELECT * ${FROM} LIMIT 0`, [file])).columnNames(),
        file,
      );
    } catch (error) {
      if (error instanceof EarmarkError) throw error;
      const cause = errorMessage(error).split("\n")[0].replaceAll(path, part.name);
      if (!cause.includes("Could not write")) throw damagedError(part.name, cause);
      throw new InputError(
        `Reading ${part.name} needs room for a temporary file (${cause}). Set TMPDIR to a larger disk.`,
      );
    }
  });
}

async function firstRows(connection: DuckDBConnection, width: number, file: string): Promise<string[][]> {
  const limit = Math.min(SAMPLE_ROWS, Math.max(30, Math.floor(SAMPLE_FIELDS / width)));
  const rows: string[][] = [];
  for await (const columns of columnsOfQuery(
    connection,
    `SELECT COLUMNS(*)::VARCHAR ${FROM} LIMIT ${limit}`,
    [file],
  )) {
    columns[0].forEach((_, row) => rows.push(columns.map((values) => String(values[row] ?? "").trim())));
  }
  return rows;
}

export async function openParquet({ source, parts }: TableInput, control: Control): Promise<Table> {
  let names: string[] = [];
  let sample: string[][] = [];
  // Spark leaves parts that have columns but no rows.
  for (let at = 0; at < parts.length && sample.length === 0; at++) {
    [names, sample] = await withTemporaryFolder((folder) =>
      withPart(
        parts[at],
        folder,
        control,
        async (connection, own, file) => [own, await firstRows(connection, own.length, file)] as const,
      ),
    );
  }
  const width = names.length;
  const layout = { delimiter: UNIT_SEPARATOR, quotes: '"', width, leastWidth: width, linesAbove: 0 };
  return {
    source,
    format: "Parquet",
    names: names.map((name, at) => name.trim() || defaultColumnName(at)),
    isNamed: true,
    sample,
    async *batches(wanted, log) {
      const isWanted = new Set(wanted.map(({ at }) => at));
      const { folder, remove } = await createTemporaryFolder();
      const text = join(folder, "rows.txt");
      try {
        for (const [done, part] of parts.entries()) {
          await withPart(part, folder, log.control, async (connection, own, file) => {
            if (own.toSorted().join() !== names.toSorted().join())
              throw differentColumnsError(part, parts[0]);
            // Columns go by number, so that no name enters the SQL. The 0 keeps a row of nulls from being blank.
            const list = names.map(
              (name, at) => `${isWanted.has(at) ? `#${own.indexOf(name) + 1}` : 0} AS c${at}`,
            );
            await connection.run(
              `COPY (SELECT ${list.join()} ${FROM}) TO $2 (FORMAT csv, HEADER false, DELIMITER '${UNIT_SEPARATOR}')`,
              [file, text],
            );
          });
          const rows = readText(filePart(text, (await stat(text)).size, part.name), undefined, {});
          yield* readDelimitedBatches(rows, part.name, { ...layout, unit: "record" }, log);
          log.control.onProgress?.({ step: `Reading ${source}`, done: done + 1, total: parts.length });
        }
      } finally {
        await remove();
      }
    },
  };
}
