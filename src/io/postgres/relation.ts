// Finds the table or view that an address names. The name reaches the server only as a parameter, and the names
// in later statements are those that the server itself quoted.
import type pg from "pg";
import { InputError } from "../../core/errors.js";
import { findNearMiss } from "../../core/spelling.js";
import { formatList, quote } from "../../core/text.js";

export interface RelationColumn {
  name: string;
  /** An expression for its value as text. That of a nested column gives JSON. */
  textSql: string;
  /** An expression for its value as a float8, if it is a number, a switch or a time. */
  numberSql?: string;
  /** Whether it holds arrays, rows or JSON. */
  isNested: boolean;
}

export interface Relation {
  /** Its quoted name, with its schema. */
  sql: string;
  isView: boolean;
  bytes: number;
  /** The planner's estimate, which is not above 0 for a view or a table that was never analysed. */
  estimatedRows: number;
  columns: RelationColumn[];
}

/** Tables, partitioned and foreign tables, and views of both kinds. A name needs its schema unless it is on the search path. */
const RELATIONS = `
  SELECT c.oid, c.relkind, c.reltuples, c.relispartition, nspname, format('%I.%I', nspname, relname) AS sql,
    nspname || '.' || relname AS qualified,
    CASE WHEN pg_table_is_visible(c.oid) THEN relname::text ELSE nspname || '.' || relname END AS name
  FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
  WHERE relkind IN ('r', 'p', 'f', 'v', 'm')`;

/** As in SQL, Plays also finds plays. */
const FIND = `
  SELECT oid, sql, relkind IN ('v', 'm') AS "isView", reltuples AS "estimatedRows",
    coalesce(pg_table_size(oid), 0)::float8 AS bytes
  FROM (${RELATIONS}) r WHERE name IN ($1, lower($1)) OR qualified IN ($1, lower($1))
  ORDER BY name = $1 DESC, qualified = $1 DESC LIMIT 1`;

const LIST = `
  SELECT name FROM (${RELATIONS}) r
  WHERE nspname !~ '^(pg_|information_schema$)' AND NOT relispartition ORDER BY name`;

/** A domain counts as the type that it restricts. */
const COLUMNS = `
  SELECT attname AS name, quote_ident(attname) AS sql, coalesce(base.typname, t.typname) AS type,
    t.typcategory AS category
  FROM pg_attribute JOIN pg_type t ON t.oid = atttypid LEFT JOIN pg_type base ON base.oid = t.typbasetype
  WHERE attrelid = $1 AND attnum > 0 AND NOT attisdropped ORDER BY attnum`;

type ColumnRow = Record<"name" | "sql" | "type" | "category", string>;

function writeNumberSql({ sql, type }: ColumnRow): string | undefined {
  if (/^(int[248]|float[48]|numeric)$/.test(type)) return `${sql}::float8`;
  if (/^(date|timestamp|timestamptz)$/.test(type)) return `date_part('epoch', ${sql})`;
  return type === "bool" ? `${sql}::int::float8` : undefined;
}

function describeColumn(column: ColumnRow): RelationColumn {
  const { name, sql, type, category } = column;
  // Categories A and C are arrays and rows. The text of pgvector's types is already JSON.
  if (category === "A" || category === "C") return { name, textSql: `to_json(${sql})::text`, isNested: true };
  const isNested = /^(jsonb?|vector|halfvec)$/.test(type);
  return { name, textSql: `${sql}::text`, numberSql: writeNumberSql(column), isNested };
}

async function explainMissing(client: pg.Client, name: string, source: string): Promise<InputError> {
  const names = (await client.query<{ name: string }>(LIST)).rows.map((row) => row.name);
  const fault = name === "" ? "names no table" : "is not a table or view";
  const meant = name && findNearMiss(name, names);
  const held = names.length === 0 ? "none" : formatList(names.map(quote), "and", 12);
  const hint = meant ? `Did you mean ${quote(meant)}?` : `The database has ${held}.`;
  return new InputError(`${source} ${fault}. The address must end in /DATABASE/TABLE. ${hint}`);
}

/** `name` is TABLE or SCHEMA.TABLE, and `source` is what messages call it. */
export async function findRelation(client: pg.Client, name: string, source: string): Promise<Relation> {
  const found = (await client.query<Omit<Relation, "columns"> & { oid: number }>(FIND, [name])).rows.at(0);
  if (!found) throw await explainMissing(client, name, source);
  const { rows } = await client.query<ColumnRow>(COLUMNS, [found.oid]);
  return { ...found, columns: rows.map(describeColumn) };
}
