// A pool of connections. Nothing here outlives a transaction: no session lock, setting, prepared statement or LISTEN.
// So it works behind PgBouncer in transaction mode, where each transaction may get another session.
import type pg from "pg";
import { errorCode } from "../../../core/errors.js";
import { hidePassword } from "../../../core/passwords.js";
import { createClientConfig, explainDatabaseError, loadPg } from "../../../io/postgres/connection.js";

export type RunQuery = <Row = unknown>(text: string, values?: unknown[]) => Promise<Row[]>;

/** One each for writes, reading the log, the update's lock and its model, and two to spare. */
const MAX_CONNECTIONS = 6;
const QUERY_TIMEOUT_MS = 20_000;
/** The database ends the transaction of an instance that is silent for this long, which frees its locks. */
export const SILENCE_MS = 15_000;
const SERIALIZATION_FAILURE = "40001";

/** An expression that makes this transaction's commit wait for the disk, in a database that is set not to. */
export const COMMIT_DURABLY = `set_config('synchronous_commit',
  replace(current_setting('synchronous_commit'), 'off', 'on'), true)`;

export class Database {
  /** The address, without its password. */
  readonly name: string;

  private constructor(
    private readonly pool: pg.Pool,
    address: string,
  ) {
    this.name = hidePassword(address);
  }

  static async open(address: string): Promise<Database> {
    const config = { ...createClientConfig(address), max: MAX_CONNECTIONS, query_timeout: QUERY_TIMEOUT_MS };
    const pool = new (await loadPg()).Pool(config);
    // A lost connection also fails the query that meets it. With no listener it would end the process.
    pool.on("error", () => {}).on("connect", (client) => client.on("error", () => {}));
    return new Database(pool, address);
  }

  #explain<Result>(attempt: Promise<Result>): Promise<Result> {
    return attempt.catch((error: unknown) => {
      throw explainDatabaseError(error, "use", this.name);
    });
  }

  #bind(client: pg.Pool | pg.PoolClient): RunQuery {
    return async <Row>(text: string, values?: unknown[]) =>
      (await this.#explain(client.query(text, values))).rows as Row[];
  }

  /** Runs one statement as a transaction of its own, in one round trip. */
  readonly query: RunQuery = async <Row>(text: string, values?: unknown[]) => {
    try {
      return await this.#bind(this.pool)<Row>(text, values);
    } catch (error) {
      // Where the database's default is a stricter isolation, a writer that had to wait for another fails.
      if (errorCode(error) !== SERIALIZATION_FAILURE) throw error;
      return this.transact((query) => query<Row>(text, values));
    }
  };

  async transact<Result>(
    work: (query: RunQuery) => Promise<Result>,
    isolation: "READ COMMITTED" | "REPEATABLE READ" = "READ COMMITTED",
  ): Promise<Result> {
    const client = await this.#explain(this.pool.connect());
    const query = this.#bind(client);
    try {
      await query(`BEGIN ISOLATION LEVEL ${isolation};
        SET LOCAL idle_in_transaction_session_timeout = ${SILENCE_MS};
        SELECT ${COMMIT_DURABLY}`);
      const result = await work(query);
      await query("COMMIT");
      client.release();
      return result;
    } catch (error) {
      // Closing the connection rolls back, and needs no answer from a database that may be gone.
      client.release(true);
      throw error;
    }
  }

  close(): Promise<void> {
    return this.pool.end();
  }
}
