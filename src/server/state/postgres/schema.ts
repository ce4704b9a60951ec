// The tables of the state. A released step is never edited: a change is a new step, and a new fixture.
import { randomBytes } from "node:crypto";
import { InputError } from "../../../core/errors.js";
import { version } from "../../../core/version.js";
import type { Database, RunQuery } from "./database.js";

// The schema is not called "earmark". A user of that name would find its tables before their own.
const steps = [
  `CREATE TABLE earmark_state.state (
    only_row boolean PRIMARY KEY DEFAULT true CHECK (only_row),
    format_version integer NOT NULL,
    salt text NOT NULL,
    seq bigint NOT NULL DEFAULT 0
  );
  CREATE TABLE earmark_state.plays (
    user_id text NOT NULL,
    item_id text NOT NULL,
    value double precision NOT NULL,
    time timestamptz NOT NULL,
    id text UNIQUE,
    event text,
    ms_played double precision,
    list text,
    seq bigint PRIMARY KEY
  );
  CREATE INDEX ON earmark_state.plays (user_id);
  CREATE TABLE earmark_state.song_changes (
    change json NOT NULL,
    seq bigint PRIMARY KEY
  );
  CREATE TABLE earmark_state.deletions (
    hash text NOT NULL,
    is_known boolean NOT NULL,
    seq bigint PRIMARY KEY
  );
  CREATE TABLE earmark_state.model (
    only_row boolean PRIMARY KEY DEFAULT true CHECK (only_row),
    publication json,
    manifest text,
    pieces text[]
  );
  INSERT INTO earmark_state.model DEFAULT VALUES;
  CREATE TABLE earmark_state.model_pieces (
    hash text PRIMARY KEY,
    bytes bytea NOT NULL
  );
  ALTER TABLE earmark_state.model_pieces ALTER bytes SET STORAGE EXTERNAL;`,
];

/** Keys of advisory locks. The first number spells "earm", to keep clear of other programs' locks. */
export const LOCKS = { schema: "1700885101, 1", update: "1700885101, 2" };

interface Found {
  hasSchema: boolean;
  formatVersion: number;
  salt: string;
}

async function inspect(query: RunQuery, name: string): Promise<Found> {
  const [{ hasSchema, hasTables, encoding }] = await query<{
    hasSchema: boolean;
    hasTables: boolean;
    encoding: string;
  }>(
    `SELECT EXISTS (SELECT FROM pg_namespace WHERE nspname = 'earmark_state') AS "hasSchema",
      EXISTS (SELECT FROM pg_tables WHERE schemaname = 'earmark_state' AND tablename = 'state') AS "hasTables",
      current_setting('server_encoding') AS encoding`,
  );
  if (!["UTF8", "SQL_ASCII"].includes(encoding)) {
    throw new InputError(
      `${name} has the encoding ${encoding}, which cannot hold every id. Use a database in UTF8.`,
    );
  }
  if (!hasTables) return { hasSchema, formatVersion: 0, salt: randomBytes(16).toString("hex") };
  const [found] = await query<Omit<Found, "hasSchema">>(
    `SELECT format_version AS "formatVersion", salt FROM earmark_state.state`,
  );
  if (!found) throw new InputError(`The state in ${name} is damaged. Restore it from a backup.`);
  if (found.formatVersion <= steps.length) return { hasSchema, ...found };
  throw new InputError(
    `The state in ${name} has format version ${found.formatVersion}, and Earmark ${version} reads versions up to ` +
      `${steps.length}. Upgrade Earmark to open it.`,
  );
}

/** Creates the tables or brings them up to date, if `mayWrite`. Gives the salt of deleted users' hashes. */
export async function openSchema(database: Database, mayWrite: boolean): Promise<string> {
  const { name } = database;
  const current = await inspect(database.query, name);
  if (current.formatVersion === steps.length) return current.salt;
  if (!mayWrite) {
    throw new InputError(`${name} holds no state of this version. Run "earmark publish MODEL" on it first.`);
  }
  return database.transact(async (query) => {
    // Instances that start together take turns, and the later ones find the work done.
    await query(`SELECT pg_advisory_xact_lock(${LOCKS.schema})`);
    const { hasSchema, formatVersion, salt } = await inspect(query, name);
    // IF NOT EXISTS would ask for the right to create a schema even where an administrator has made this one.
    if (!hasSchema) await query("CREATE SCHEMA earmark_state");
    for (const step of steps.slice(formatVersion)) await query(step);
    await query(
      `INSERT INTO earmark_state.state (format_version, salt) VALUES ($1, $2)
      ON CONFLICT (only_row) DO UPDATE SET format_version = $1`,
      [steps.length, salt],
    );
    return salt;
  });
}
