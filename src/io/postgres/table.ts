// A table or view of PostgreSQL as a `Table`. Each reading has its own connection and read-only transaction, and
// asks only for the columns that are wanted. No connection outlives a reading, however that ends.
import type pg from "pg";
import type { Control } from "../../core/control.js";
import { UsageError } from "../../core/errors.js";
import { hidePassword } from "../../core/passwords.js";
import { parseJson } from "../formats/json.js";
import {
  countSampleRows,
  type DataRecord,
  formatSample,
  inferSchema,
  type RecordChunk,
  writeRecords,
} from "../formats/records.js";
import type { RowLog } from "../formats/row-log.js";
import { type Batch, type ColumnRequest, EmptyTableError, type Table } from "../formats/table.js";
import { connect, explainDatabaseError, parseAddress } from "./connection.js";
import { copyBatches, CopyParser } from "./copy.js";
import { findRelation, type Relation, type RelationColumn } from "./relation.js";

/**
 * Shared and parallel scans would give the rows in another order each time, and so another split for the same seed.
 * The settings are local to the transaction, which is what PgBouncer allows.
 */
const BEGIN = `
  BEGIN READ ONLY;
  SET LOCAL synchronize_seqscans = off; SET LOCAL max_parallel_workers_per_gather = 0;
  SET LOCAL datestyle = ISO; SET LOCAL timezone = UTC; SET LOCAL extra_float_digits = 3`;

interface Location {
  /** The address of the database, with any password. */
  database: URL;
  name: string;
  /** The address of the table, with no password. */
  source: string;
}

function locate(address: string | URL): Location {
  const source = hidePassword(String(address));
  const database = parseAddress(address);
  const [, databaseName = "", ...names] = database.pathname.replace(/\/$/, "").split("/");
  database.pathname = `/${databaseName}`;
  try {
    return { database, source, name: names.map(decodeURIComponent).join(".") };
  } catch {
    throw new UsageError(`The name of the table in ${source} is not UTF-8. Write each % in it as %25.`);
  }
}

async function* inTransaction<Item>(
  { database, source }: Location,
  { signal }: Control,
  read: (client: pg.Client) => AsyncIterable<Item>,
): AsyncGenerator<Item> {
  const client = await connect(database, signal);
  try {
    await client.query(BEGIN);
    yield* read(client);
  } catch (error) {
    signal?.throwIfAborted();
    throw explainDatabaseError(error, "read", source);
  } finally {
    // In the middle of a COPY the socket is not being read, so a polite goodbye would wait for ever.
    const closing = client.end();
    client.connection.stream.destroy();
    await closing;
  }
}

/** A column of the relation, and where and how a batch is to hold it. */
type Field = ColumnRequest & { column: RelationColumn };

function writeSelect({ sql }: Relation, fields: readonly Field[]): string {
  const values = fields.map(({ column, asNumber }) => (asNumber ? column.numberSql : column.textSql));
  return `SELECT ${values.join(", ")} FROM ${sql}`;
}

const listTextFields = ({ columns }: Relation): Field[] => columns.map((column, at) => ({ column, at }));

/** Rows with nested columns are records, so that they become columns or rows just as they do in JSON and Parquet. */
function toRecords(batch: Batch, { columns }: Relation): DataRecord[] {
  return Array.from(batch.rows, (row) => {
    const values = columns.map(({ name, isNested }, at): [string, unknown] => {
      const text = batch.text(row, at);
      return [name, text === "" ? null : isNested ? parseJson(text) : text];
    });
    return Object.fromEntries(values);
  });
}

async function* copyFields(
  location: Location,
  relation: Relation,
  { fields, width }: { fields: readonly Field[]; width: number },
  { control }: RowLog,
): AsyncGenerator<Batch> {
  const parser = new CopyParser(location.source, width, fields);
  const select = writeSelect(relation, fields);
  const step = `Reading ${location.source}`;
  for await (const batch of inTransaction(location, control, (client) =>
    copyBatches(client, select, parser),
  )) {
    const done = parser.rowCount;
    if (done < relation.estimatedRows) control.onProgress?.({ step, done, total: relation.estimatedRows });
    yield batch;
  }
  control.onProgress?.({ step, done: parser.rowCount, total: parser.rowCount });
}

async function readStart(location: Location, control: Control): Promise<[Relation, DataRecord[]]> {
  const { name, source } = location;
  const chunks = inTransaction(location, control, async function* (client) {
    const relation = await findRelation(client, name, source);
    const fields = listTextFields(relation);
    const select = `${writeSelect(relation, fields)} LIMIT ${countSampleRows(fields.length)}`;
    const records: DataRecord[] = [];
    for await (const batch of copyBatches(client, select, new CopyParser(source, fields.length, fields)))
      records.push(...toRecords(batch, relation));
    if (records.length > 0 && fields.length > 0) yield [relation, records] as [Relation, DataRecord[]];
  });
  for await (const start of chunks) return start;
  throw new EmptyTableError(source);
}

/** Opens `postgres://USER@HOST/DATABASE/TABLE`. */
export async function openPostgresTable(address: string | URL, control: Control): Promise<Table> {
  const location = locate(address);
  const { source } = location;
  const [relation, first] = await readStart(location, control);
  const columnByName = new Map(relation.columns.map((column) => [column.name, column]));
  const schema = inferSchema(first);
  // An object lists keys such as "10" before all others, so the table's own order is put back.
  const names = [...columnByName.keys()];
  const order = [...schema.paths.keys()].sort(
    (a, b) => names.indexOf(schema.paths[a][0]) - names.indexOf(schema.paths[b][0]),
  );
  schema.names = order.map((at) => schema.names[at]);
  schema.paths = order.map((at) => schema.paths[at]);

  async function* readRecords(log: RowLog): AsyncGenerator<RecordChunk> {
    const fields = listTextFields(relation);
    for await (const batch of copyFields(location, relation, { fields, width: fields.length }, log))
      yield { file: source, unit: "record", records: toRecords(batch, relation) };
  }

  async function* batches(wanted: readonly ColumnRequest[], log: RowLog): AsyncGenerator<Batch> {
    const fields = wanted.flatMap(({ at, asNumber }): Field[] => {
      const column = columnByName.get(schema.paths[at][0]);
      return column?.isNested === false ? [{ column, at, asNumber: asNumber && !!column.numberSql }] : [];
    });
    if (fields.length < wanted.length || schema.exploded.length > 0) {
      yield* writeRecords(readRecords(log), schema, wanted, log);
      return;
    }
    for await (const batch of copyFields(location, relation, { fields, width: schema.names.length }, log)) {
      log.seen += batch.rows.length;
      yield batch;
    }
  }

  return {
    source,
    format: `a PostgreSQL ${relation.isView ? "view" : "table"}`,
    names: schema.names,
    isNamed: true,
    isVerbatim: true,
    sample: formatSample(first, schema),
    bytes: relation.bytes,
    batches,
  };
}
