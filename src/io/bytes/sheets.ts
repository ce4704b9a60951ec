// Excel sheets and SQLite tables are rendered as CSV, so that titles, headers and columns are detected as in any file.
import { copyFile, symlink } from "node:fs/promises";
import { join, resolve } from "node:path";
import { Readable } from "node:stream";
import type { Database } from "node-sqlite3-wasm";
import { EarmarkError, errorCode, errorMessage, explainFileError, InputError } from "../../core/errors.js";
import { checkExpansion, damagedError, type Part, readFirstBytes } from "./part.js";
import { createTemporaryFolder, makePlainFiles, withPlainFiles } from "./spool.js";
import { listZipParts } from "./zip.js";

function formatCell(value: unknown): string {
  if (typeof value === "string") return `"${value.replaceAll('"', '""')}"`;
  if (value instanceof Date) return Number.isNaN(value.getTime()) ? "" : value.toISOString();
  if (value instanceof Uint8Array) return Buffer.from(value).toString("hex");
  return typeof value === "number" || typeof value === "bigint" || typeof value === "boolean"
    ? String(value)
    : "";
}

function* renderCsv(rows: Iterable<readonly unknown[]>, chunkBytes: number): Generator<Buffer> {
  let text = "";
  for (const row of rows) {
    text += `${row.map(formatCell).join()}\n`;
    if (text.length < chunkBytes) continue;
    yield Buffer.from(text);
    text = "";
  }
  yield Buffer.from(text);
}

/** The sheets that hold anything, each called `<workbook>/<sheet>`; undefined if the zip is no xlsx workbook. */
export function listSheets(workbook: Part): Promise<Part[] | undefined> {
  return withPlainFiles([workbook], async ([path]) => {
    const entries = await listZipParts(path, workbook.name);
    if (!entries.some(({ name }) => name.endsWith("/xl/workbook.xml"))) return undefined;
    // The library unpacks a workbook whole, so the entries are first unpacked here, under the limit.
    let unpacked = 0;
    for (const entry of entries) {
      for await (const { length } of entry.open(2 ** 16))
        checkExpansion(workbook.name, (unpacked += length), workbook.size);
    }
    const { default: readWorkbook } = await import("read-excel-file/node");
    // Numbers keep their digits, since a long one may be an id.
    const sheets = await readWorkbook(path, { parseNumber: (digits) => digits }).catch((error: unknown) => {
      // Every entry has passed its checksum, so the file is whole.
      throw new InputError(
        `${workbook.name} is a workbook that Earmark cannot read (${errorMessage(error)}). Save the sheet as CSV.`,
      );
    });
    // A chart or a dialog is a sheet with no data at all.
    const filled = sheets.filter(({ data }) => Array.isArray(data) && data.length > 0);
    const size = Math.ceil(workbook.size / filled.length);
    return filled.map(({ sheet, data }): Part => ({
      name: `${workbook.name}/${sheet}`,
      size,
      diskBytes: size,
      renderedFrom: "Excel",
      open: (chunkBytes) => Readable.from(renderCsv(data, chunkBytes)),
    }));
  }).catch((error: unknown) => {
    throw explainDamage(error, workbook);
  });
}

const explainDamage = (error: unknown, { name }: Part): unknown =>
  error instanceof EarmarkError ? error : damagedError(name, error);

export const isSqlite = (head: Buffer): boolean => head.toString("latin1", 0, 16) === "SQLite format 3\0";

/** The header's byte for the file format, which is 2 in a database with a write-ahead log. */
const WRITE_VERSION_AT = 18;

/** Opens a database through a temporary folder, because even a reader makes a lock beside the file. */
async function openDatabase(part: Part): Promise<{ database: Database; close: () => Promise<void> }> {
  const { default: sqlite } = await import("node-sqlite3-wasm");
  const hasLog = (await readFirstBytes(part))[WRITE_VERSION_AT] === 2;
  const plain = await makePlainFiles([part]);
  const { folder, remove } = await createTemporaryFolder();
  const [path, link] = [resolve(plain.paths[0]), join(folder, "database")];
  let database: Database | undefined;
  const close = async (): Promise<void> => {
    database?.close();
    await Promise.all([remove(), plain.remove()]);
  };
  try {
    // Recent rows may be only in the log, and replaying it writes, so such a database is copied.
    await (hasLog ? copyFile(path, link) : symlink(path, link).catch(() => copyFile(path, link)));
    await copyFile(`${path}-wal`, `${link}-wal`).catch((error: unknown) => {
      if (errorCode(error) !== "ENOENT") throw error;
    });
    database = new sqlite.Database(link, { fileMustExist: true, readOnly: !hasLog });
    database.exec("PRAGMA locking_mode = EXCLUSIVE");
    return { database, close };
  } catch (error) {
    await close();
    throw explainDamage(explainFileError(error, "write", folder), part);
  }
}

const quoteName = (name: string): string => `"${name.replaceAll('"', '""')}"`;

/** A whole database may still need a function or a collation that only the program that made it has. */
const needsExtension = (error: unknown): boolean =>
  /no such (function|collation|module)|unknown function|no query solution/.test(errorMessage(error));

/** The first row that `sql` gives: null if there is none, and undefined if it needs an extension. */
function tryQuery(database: Database, sql: string): object | null | undefined {
  try {
    return database.get(`${sql} LIMIT 1`);
  } catch (error) {
    if (needsExtension(error)) return undefined;
    throw error;
  }
}

function* selectRows(database: Database, table: string): Generator<unknown[]> {
  // Unlike table_info, table_xinfo lists generated columns.
  const all = database.all("SELECT name FROM pragma_table_xinfo(?)", table).map(({ name }) => name as string);
  const names = all.filter((name) =>
    tryQuery(database, `SELECT ${quoteName(name)} FROM ${quoteName(table)} NOT INDEXED`),
  );
  yield names;
  // Columns go by number, since an object would reorder names such as "10".
  const columns = names.map((name, at) => `${quoteName(name)} AS c${at}`);
  const statement = database.prepare(`SELECT ${columns.join()} FROM ${quoteName(table)} NOT INDEXED`);
  try {
    for (const row of statement.iterate()) yield Object.values(row);
  } finally {
    statement.finalize();
  }
}

async function* renderTable(part: Part, table: string, chunkBytes: number): AsyncGenerator<Buffer> {
  const { database, close } = await openDatabase(part);
  try {
    yield* renderCsv(selectRows(database, table), chunkBytes);
  } catch (error) {
    throw explainDamage(error, part);
  } finally {
    await close();
  }
}

const ORDINARY_TABLES = `SELECT name FROM pragma_table_list
  WHERE schema = 'main' AND type = 'table' AND name NOT LIKE 'sqlite!_%' ESCAPE '!'`;

/** The tables that have rows which can be read, each called `<database>/<table>`. */
export async function listDatabaseTables(part: Part): Promise<Part[]> {
  const { database, close } = await openDatabase(part);
  try {
    const tables = database
      .all(ORDINARY_TABLES)
      .map(({ name }) => name as string)
      .filter((name) => tryQuery(database, `SELECT 1 FROM ${quoteName(name)} NOT INDEXED`));
    const size = Math.ceil(part.size / tables.length);
    return tables.map((table) => ({
      name: `${part.name}/${table}`,
      size,
      diskBytes: size,
      renderedFrom: "SQLite",
      open: (chunkBytes) => renderTable(part, table, chunkBytes),
    }));
  } catch (error) {
    throw explainDamage(error, part);
  } finally {
    await close();
  }
}
