// The state in PostgreSQL, which any number of instances share.
//
// Invariants:
// - A writer takes its numbers from the one row of `state`, and holds that row's lock until it commits. So records
//   commit in the order of their numbers. With a sequence they would not, and a reader could pass over a play.
// - Plays are written by a single statement, so the lock is never held while the database waits for an instance.
// - The update's lock is an advisory lock of an open transaction, which ends with its instance. It only saves work.
//   If it is lost, the check in `publish` still keeps two updates from both taking effect.
import { hash } from "node:crypto";
import { InputError } from "../../../core/errors.js";
import {
  type Deletion,
  hashUser,
  type Logged,
  type LogPage,
  type NextPublication,
  PAGE_SIZE,
  type Play,
  type Publication,
  type PublishedModel,
  type SongChange,
  type StateStore,
} from "../store.js";
import { COMMIT_DURABLY, Database, type RunQuery, SILENCE_MS } from "./database.js";
import { ModelTable } from "./model-table.js";
import { LOCKS, openSchema } from "./schema.js";

/** Takes $1 numbers, which follow `head.seq`. */
const TAKE_NUMBERS = `WITH head AS (
  UPDATE earmark_state.state SET seq = seq + $1 RETURNING seq - $1 AS seq, ${COMMIT_DURABLY}
)`;
/** In its place, this keeps the numbers that records come with. */
const KEEP_NUMBERS = "WITH head AS (SELECT $1::bigint * 0 AS seq)";

/** These follow either of those. $2 is a JSON array of records, whose `seq` counts from `head.seq`. */
const INSERT = {
  plays: `INSERT INTO earmark_state.plays
    SELECT "user", item, value, to_timestamp(time / 1000), id, event, "msPlayed", list, head.seq + given.seq
    FROM head, json_to_recordset($2) AS given
      ("user" text, item text, value float8, time float8, id text, event text, "msPlayed" float8, list text, seq bigint)
    ON CONFLICT (id) DO NOTHING
    RETURNING (seq - (SELECT seq FROM head))::float8 AS place`,
  songs: `INSERT INTO earmark_state.song_changes
    SELECT change::json, head.seq + given.seq FROM head, json_to_recordset($2) AS given (change text, seq bigint)`,
  deletions: `INSERT INTO earmark_state.deletions
    SELECT hash, "isKnown", head.seq + given.seq
    FROM head, json_to_recordset($2) AS given (hash text, "isKnown" boolean, seq bigint)
    RETURNING seq::float8`,
};

const IN_RANGE = "WHERE seq > $1 AND seq <= $2";
const READ_PAGE = `SELECT
  (SELECT coalesce(json_strip_nulls(json_agg(play ORDER BY seq)), '[]') FROM (
    SELECT user_id AS "user", item_id AS item, value, round(extract(epoch FROM time) * 1000) AS time, id, event,
      ms_played AS "msPlayed", list, seq
    FROM earmark_state.plays ${IN_RANGE}) AS play) AS plays,
  (SELECT coalesce(json_agg(song ORDER BY seq), '[]') FROM earmark_state.song_changes AS song ${IN_RANGE}) AS songs,
  (SELECT coalesce(json_agg(json_build_object('hash', hash, 'isKnown', is_known, 'seq', seq) ORDER BY seq), '[]')
    FROM earmark_state.deletions ${IN_RANGE}) AS deletions`;

type PlayRow = Omit<Logged<Play>, "time"> & { time: number };
type SongRow = Logged<{ change: SongChange }>;

/** PostgreSQL's text cannot hold NUL or half a surrogate pair. A hash stands in, so that no batch fails over one. */
function toStorable(text: string | undefined): string | undefined {
  // eslint-disable-next-line no-control-regex
  return text !== undefined && /[\x00\p{Surrogate}]/u.test(text)
    ? hash("sha256", JSON.stringify(text))
    : text;
}

const toPlayRow = (play: Play, seq: number): PlayRow => ({
  ...play,
  time: Date.parse(play.time),
  id: toStorable(play.id),
  event: toStorable(play.event),
  list: toStorable(play.list),
  seq,
});

const toSongRow = (change: SongChange, seq: number): object => ({ change: JSON.stringify(change), seq });

const toValues = (rows: readonly object[]): unknown[] => [rows.length, JSON.stringify(rows)];

export class PostgresStore implements StateStore {
  readonly name: string;
  readonly #models: ModelTable;

  private constructor(
    private readonly database: Database,
    readonly salt: string,
  ) {
    this.name = database.name;
    this.#models = new ModelTable(database);
  }

  /** Connects, and unless `readOnly`, creates the tables if the database has none. */
  static async open(address: string, { readOnly = false } = {}): Promise<PostgresStore> {
    const database = await Database.open(address);
    try {
      return new PostgresStore(database, await openSchema(database, !readOnly));
    } catch (error) {
      await database.close();
      throw error;
    }
  }

  async status(): Promise<{ seq: number; publication?: Publication }> {
    const [{ seq, publication }] = await this.database.query<{
      seq: number;
      publication: Publication | null;
    }>("SELECT seq::float8, publication FROM earmark_state.state, earmark_state.model");
    return { seq, publication: publication ?? undefined };
  }

  async *read(after: number, through: number): AsyncGenerator<LogPage> {
    for (let start = after; start < through; start += PAGE_SIZE) {
      const [page] = await this.database.query<
        Pick<LogPage, "deletions"> & { plays: PlayRow[]; songs: SongRow[] }
      >(READ_PAGE, [start, Math.min(start + PAGE_SIZE, through)]);
      yield {
        plays: page.plays.map((play) => ({ ...play, time: new Date(play.time).toISOString() })),
        songs: page.songs.map(({ change, seq }) => ({ ...change, seq })),
        deletions: page.deletions,
      };
    }
  }

  async addPlays(plays: readonly Play[]): Promise<boolean[]> {
    const values = toValues(plays.map((play, at) => toPlayRow(play, at + 1)));
    const areNew = plays.map(() => false);
    const inserted = await this.database.query<{ place: number }>(`${TAKE_NUMBERS} ${INSERT.plays}`, values);
    for (const { place } of inserted) areNew[place - 1] = true;
    return areNew;
  }

  async changeSongs(changes: readonly SongChange[]): Promise<void> {
    const values = toValues(changes.map((change, at) => toSongRow(change, at + 1)));
    await this.database.query(`${TAKE_NUMBERS} ${INSERT.songs}`, values);
  }

  deleteUser(user: string, isInModel: boolean): Promise<Logged<Deletion>> {
    return this.database.transact(async (query) => {
      // A statement sees only what was committed before it began, so the lock must come first.
      await query("SELECT FROM earmark_state.state FOR UPDATE");
      const [{ isInLog }] = await query<{ isInLog: boolean }>(
        `WITH erased AS (DELETE FROM earmark_state.plays WHERE user_id = $1 RETURNING 1)
        SELECT count(*) > 0 AS "isInLog" FROM erased`,
        [toStorable(user)],
      );
      const deletion = { hash: hashUser(this.salt, user), isKnown: isInModel || isInLog };
      const values = toValues([{ ...deletion, seq: 1 }]);
      const [{ seq }] = await query<{ seq: number }>(`${TAKE_NUMBERS} ${INSERT.deletions}`, values);
      return { ...deletion, seq };
    });
  }

  loadModel(): Promise<PublishedModel | undefined> {
    return this.#models.load();
  }

  whileUpdating(update: () => Promise<void>): Promise<boolean> {
    let isDone = false;
    const hold = async (query: RunQuery): Promise<boolean> => {
      const [{ isFree }] = await query<{ isFree: boolean }>(
        `SELECT pg_try_advisory_xact_lock(${LOCKS.update}) AS "isFree"`,
      );
      if (!isFree) return false;
      const heartbeat = setInterval(() => void query("SELECT 1").catch(() => undefined), SILENCE_MS / 5);
      await update().finally(() => clearInterval(heartbeat));
      return (isDone = true);
    };
    return this.database.transact(hold).catch((error: unknown) => {
      // The update stands even if the connection that held the lock was lost.
      if (isDone) return true;
      throw error;
    });
  }

  /** A deletion removes the user's plays in its own transaction. */
  erase(): Promise<void> {
    return Promise.resolve();
  }

  publish(next: NextPublication, previous?: Publication): Promise<Publication> {
    return this.database.transact((query) => this.#models.write(query, next, previous));
  }

  /** Copies another state into this empty one, whole or not at all. The store must be opened again afterwards. */
  copyFrom(from: StateStore, published: PublishedModel, onPage: (page: LogPage) => void): Promise<void> {
    return this.database.transact(async (query) => {
      const { seq } = await from.status();
      const taken = await query(
        `UPDATE earmark_state.state SET seq = $1, salt = $2
        WHERE seq = 0 AND (SELECT publication IS NULL FROM earmark_state.model) RETURNING 1`,
        [seq, from.salt],
      );
      if (taken.length === 0) {
        throw new InputError(
          `${this.name} already holds a state, which was left alone. Use an empty database.`,
        );
      }
      for await (const page of from.read(0, seq)) {
        onPage(page);
        const rows = {
          plays: page.plays.map((play) => toPlayRow(play, play.seq)),
          songs: page.songs.map(({ seq, ...change }) => toSongRow(change, seq)),
          deletions: page.deletions,
        };
        for (const kind of ["plays", "songs", "deletions"] as const) {
          if (rows[kind].length > 0) await query(`${KEEP_NUMBERS} ${INSERT[kind]}`, toValues(rows[kind]));
        }
      }
      await this.#models.write(query, { ...published.publication, model: published.model });
    });
  }

  close(): Promise<void> {
    return this.database.close();
  }
}
