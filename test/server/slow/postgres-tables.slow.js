// Reading tables from Debian's PostgreSQL. The same rows as records are the oracle.
import { mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import fc from "fast-check";
import { afterAll, beforeAll, expect, test } from "vitest";
import { inspect, readFeatures, readHistory, readItems, readLabels, readPlays } from "../../../dist/index.js";
import { earmark } from "../../support/cli.js";
import { findFreePort, PASSWORD, query, startPgBouncer, startPostgres } from "../../support/postgres.js";

const TABLES = `
  CREATE TABLE plays AS SELECT i % 211 AS user_id, 'song ' || (i::int8 * i % 97) AS song_id, 1 + i % 5 AS plays,
    timestamptz '2024-01-01 00:00:00.25+02' + i * interval '1 minute' AS played_at, '{"app": "web"}'::jsonb AS context
    FROM generate_series(1, 9000) i;
  CREATE VIEW later AS SELECT user_id, 'song ' || (user_id % 97) AS song_id, plays, played_at FROM plays LIMIT 200;
  CREATE SCHEMA music;
  CREATE TABLE music.songs AS SELECT 'song ' || i AS song_id, 'Title ' || i AS title, 'Björk ' || i % 9 AS artist,
    ARRAY['pop', 'art pop'] AS genres FROM generate_series(0, 96) i;
  CREATE VIEW features AS SELECT 'T' || i AS track_id, (i % 2 + sin(i) / 4)::real AS loudness,
    round(cos(i)::numeric, 3) AS tempo, ARRAY[sin(2 * i), cos(3 * i)] AS embedding FROM generate_series(1, 200) i;
  CREATE MATERIALIZED VIEW labels AS SELECT 'T' || i AS track_id, (ARRAY['jazz', 'rock'])[1 + i % 2] AS genre
    FROM generate_series(1, 200) i;
  CREATE VIEW endless AS SELECT i AS user_id, i % 9 AS song_id FROM (SELECT generate_series(1, 50000000) i) s;
  CREATE VIEW failing AS SELECT i AS user_id, 7 / (i - 30000) AS song_id FROM generate_series(1, 40000) i;
  CREATE TABLE empty (user_id text, song_id text);
  CREATE ROLE guest LOGIN PASSWORD '${PASSWORD}';
  ALTER DATABASE postgres SET datestyle = German; ALTER DATABASE postgres SET timezone = 'Asia/Kolkata'`;

let server;
let folder;
const at = (name, url = server.url) => `${url}/${encodeURIComponent(name)}`;
const listRows = ({ users, items, user, item, value, time }) =>
  Array.from(user, (_, row) => [users.idAt(user[row]), items.idAt(item[row]), value?.[row], time?.[row]]);
const READERS = "FROM pg_stat_activity WHERE application_name = 'earmark'";
const countConnections = async () => (await query(server.url, `SELECT pid ${READERS}`)).length;

beforeAll(async () => {
  folder = mkdtempSync(join(tmpdir(), "earmark-test-"));
  server = await startPostgres();
  await query(server.url, TABLES);
});

afterAll(async () => {
  await server.stop();
  rmSync(folder, { recursive: true });
});

test("plays arrive whole and in order, also through PgBouncer and as a URL", async () => {
  const start = Date.parse("2024-01-01T00:00:00.25+02:00") / 1000;
  const expected = Array.from({ length: 9000 }, (_, row) => row + 1).map((i) => [
    String(i % 211),
    `song ${(i * i) % 97}`,
    1 + (i % 5),
    start + 60 * i,
  ]);
  const bouncer = await startPgBouncer(server.url);
  try {
    for (const source of [at("plays"), new URL(at("public.Plays")), at("plays", bouncer.url)])
      expect(listRows(await readPlays(source))).toEqual(expected);
  } finally {
    await bouncer.stop();
  }
});

test("any text and any nulls read as the same records do", async () => {
  const id = fc.oneof(
    fc.string({ unit: "grapheme" }),
    fc.constantFrom("a\tb", "a\nb", '"', "\\N", "\\.", null),
  );
  const row = fc.record({
    user: id.filter((text) => !text?.includes("\0")),
    item: fc.bigInt(0n, 2n ** 63n - 1n).map(String),
    plays: fc.option(fc.integer({ min: 1, max: 99 })),
  });
  await query(server.url, 'CREATE TABLE odd ("user" text, item int8, plays int2)');
  const check = async (drawn) => {
    const rows = [...Array(8).fill({ user: "x".repeat(70_000), item: "1", plays: 1 }), ...drawn];
    await query(server.url, "TRUNCATE odd");
    const insert = "INSERT INTO odd SELECT * FROM json_populate_recordset(NULL::odd, $1)";
    await query(server.url, insert, [JSON.stringify(rows)]);
    const [read, expected] = await Promise.all([readPlays(at("odd")), readPlays(rows)]);
    expect([listRows(read), read.skipped]).toEqual([listRows(expected), expected.skipped]);
  };
  await fc.assert(fc.asyncProperty(fc.array(row, { maxLength: 40, size: "max" }), check), {
    seed: 1,
    numRuns: 20,
  });
});

test("every reader takes a table, with arrays as lists, columns or rows", async () => {
  const features = await readFeatures(at("features"));
  expect(features.names).toEqual(["loudness", "tempo", "embedding.0", "embedding.1"]);
  const last = [Math.sin(200) / 4, 0.487, Math.sin(400), Math.cos(600)];
  features.columns.forEach((column, j) => expect(column[199]).toBeCloseTo(last[j], 6));
  expect((await readLabels(at("labels"))).ids.size).toBe(200);
  const songs = await query(server.url, "SELECT * FROM music.songs");
  const { source, format } = await readItems(songs);
  expect({ ...(await readItems(at("music.songs"))), source, format }).toEqual(await readItems(songs));

  await query(
    server.url,
    `CREATE TABLE lists AS SELECT 'ann' AS user_id, ARRAY[9007199254740993, 2] AS song_ids;
     CREATE TABLE wide AS SELECT 'ann' AS who, 5 AS "20", 3 AS "10"`,
  );
  expect([...(await readPlays(at("lists"))).items]).toEqual(["9007199254740993", "2"]);
  expect([...(await readHistory(at("lists"))).ids]).toEqual(["9007199254740993", "2"]);
  expect(listRows(await readPlays(at("wide"), { tableShape: "wide" }))).toEqual([
    ["ann", "20", 5, undefined],
    ["ann", "10", 3, undefined],
  ]);
  expect(await inspect(at("music.songs"))).toMatchObject({ rows: 97, format: "a PostgreSQL table" });
});

test.each([`x"; DROP TABLE plays; --`, "it's", "a.b/c", "100% $1", "Плейлист", "select"])(
  "the name %s is only a name, for a table or a column",
  async (name) => {
    const quoted = `"${name.replaceAll('"', '""')}"`;
    await expect(readPlays(at(name))).rejects.toThrow("is not a table or view");
    await query(server.url, `CREATE TABLE ${quoted} AS SELECT 'ann' AS ${quoted}, 'SOS' AS song`);
    expect([...(await readPlays(at(name), { userColumn: name })).users]).toEqual(["ann"]);
  },
);

test("a fault names its cause, and never the password", async () => {
  const cases = [
    [at("plyas"), 'Did you mean "plays"?'],
    [server.url, "names no table"],
    [at("empty"), "There are no rows"],
    [at("failing"), "division by zero"],
    [at("plays").replace("/postgres/", "/shop/"), 'database "shop" does not exist'],
    [at("plays").replace("earmark", "guest"), "permission denied"],
    [at("plays").replace(PASSWORD, `${PASSWORD}x`), "password was refused"],
    [at("plays").replace(`:${PASSWORD}`, ""), "asks for a password"],
    [at("plays").replace(PASSWORD, `1/${PASSWORD}`), "is not of the form"],
    [`${at("plays")}?sslmode=require`, "does not support SSL"],
    [at("plays").replace(`:${server.port}`, `:${await findFreePort()}`), "connection was refused"],
  ];
  for (const [address, cause] of cases) {
    const error = await readPlays(address).catch((thrown) => thrown);
    expect(error.message).toContain(cause);
    expect(`${error.stack} ${error.cause}`).not.toContain(PASSWORD);
  }
  await expect.poll(countConnections, { timeout: 30_000 }).toBe(0);
});

test("an abort or a lost connection in mid-stream fails the reading, and leaves no connection", async () => {
  const copying = `${READERS} AND query LIKE 'COPY%endless) TO%'`;
  const awaitCopy = () =>
    expect.poll(() => query(server.url, `SELECT pid ${copying}`), { timeout: 60_000 }).toHaveLength(1);
  const stopper = new AbortController();
  const aborted = readPlays(at("endless"), { signal: stopper.signal }).catch((error) => error);
  await awaitCopy();
  stopper.abort(new Error("Stopped."));
  expect((await aborted).message).toBe("Stopped.");
  await expect.poll(countConnections, { timeout: 30_000 }).toBe(0);

  for (const cut of [() => query(server.url, `SELECT pg_terminate_backend(pid) ${copying}`), server.crash]) {
    const lost = readPlays(at("endless")).catch((error) => error);
    await awaitCopy();
    await cut();
    expect((await lost).message).toMatch(/^Cannot read postgres:.*endless: /);
  }
  await server.start();
});

test("the commands take tables, and no output or file holds the password", () => {
  const items = `${at("music.songs").replace(`:${PASSWORD}`, "")}?password=${PASSWORD}`;
  const labelled = [at("features"), "--labels", at("labels")];
  const commands = [
    [
      "recs",
      "train",
      at("plays"),
      "--items",
      items,
      "--model",
      "item-knn",
      "--out",
      "recs",
      "--report",
      "r.html",
    ],
    ["recs", "evaluate", "recs", at("later"), "--format", "json"],
    ["recs", "update", "recs", at("later")],
    ["genre", "train", ...labelled, "--model", "logistic", "--out", "genre", "--report", "g.html"],
    ["genre", "evaluate", "genre", ...labelled, "--format", "json"],
    ["genre", "predict", "genre", at("features")],
    ["inspect", at("plays"), "--report", "i.html", "--format", "json"],
  ];
  const mistakes = [
    ["recs", "train", "x", `--itme=${at("plays")}`],
    ["recs", "train", at("plays"), "--engine", "spark"],
    ["recs", "train", at("plays"), "--out", at("model")],
    ["recs", "train", at("plays").replace("postgres:", "mysql:")],
    ["recs", "recommend", at("plays"), "--user", "1"],
    ["run", at("plays")],
  ];
  for (const args of [...commands, ...mistakes]) {
    const { status, stdout, stderr } = earmark([...args, "--threads", "1"], {
      cwd: folder,
      env: { EARMARK_DEBUG: "1" },
    });
    expect(status === 0, stderr).toBe(commands.includes(args));
    expect(stdout + stderr).not.toContain(PASSWORD);
  }
  const files = readdirSync(folder, { recursive: true, withFileTypes: true }).filter((entry) =>
    entry.isFile(),
  );
  for (const { parentPath, name } of files)
    expect(readFileSync(join(parentPath, name), "latin1").includes(PASSWORD), name).toBe(false);
  expect(readFileSync(join(folder, "r.html"), "utf8")).toContain(
    `postgres://earmark@127.0.0.1:${server.port}`,
  );
});
