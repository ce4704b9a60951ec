import pg from "pg";
import { startTimer } from "../../dist/core/control.js";
import { readPlays } from "../../dist/io/readers/plays.js";
import { query, startPostgres } from "../../test/support/postgres.js";

async function timeReading(read) {
  const elapsed = startTimer();
  const { user, users, items, value } = await read();
  const seconds = elapsed();
  const plays = value.reduce((sum, each) => sum + each, 0);
  return {
    seconds,
    quality: { "rows a second": user.length / seconds, users: users.size, songs: items.size, plays },
  };
}

export const addressSide = ({ url, name }) => timeReading(() => readPlays(`${url}/${name}`));

async function* fetchPages(url, name) {
  const client = new pg.Client(url);
  await client.connect();
  await client.query(`BEGIN; DECLARE page CURSOR FOR SELECT * FROM ${name}`);
  for (let rows; (rows = (await client.query("FETCH 10000 page")).rows).length > 0;) yield rows;
  await client.end();
}

export const cursorSide = ({ url, name }) => timeReading(() => readPlays(fetchPages(url, name)));

export const arraySide = ({ url, name }) =>
  timeReading(async () => readPlays(await query(url, `SELECT * FROM ${name}`)));

export default async function (bench) {
  const rows = Math.ceil(5e6 * bench.scale);
  const server = await startPostgres();
  try {
    // Ids of 32 and 18 characters, in no order, as a service would log them.
    await query(
      server.url,
      `CREATE UNLOGGED TABLE plays AS SELECT md5((hashint4(i) % ${Math.ceil(rows / 100)})::text) AS user_id,
         'SO' || left(md5((hashint4(-i) % ${Math.ceil(rows / 200)})::text), 16) AS song_id, 1 + i % 7 AS plays,
         timestamptz '2024-01-01' + i * interval '1 second' AS played_at
       FROM generate_series(1, ${rows}) i;
       CREATE VIEW repeated AS SELECT * FROM plays WHERE plays > 1`,
    );
    await query(server.url, "VACUUM ANALYZE plays");
    for (const [kind, name] of Object.entries({ table: "plays", view: "repeated" })) {
      const input = { url: server.url, name };
      bench.compare(`A ${kind} over ${rows.toLocaleString("en")} plays in PostgreSQL, generated`, {
        Earmark: bench.node(import.meta.url, addressSide, input),
        "a cursor of pg, as an async iterable": bench.node(import.meta.url, cursorSide, input),
        "pg, into an array of records": bench.node(import.meta.url, arraySide, input),
      });
    }
  } finally {
    await server.stop();
  }
}
