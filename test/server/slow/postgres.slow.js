import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import pg from "pg";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { loadRecommender } from "../../../dist/index.js";
import { moveState, publishModel } from "../../../dist/server/index.js";
import { earmark } from "../../support/cli.js";
import { scratchFolder } from "../../support/files.js";
import { PASSWORD, query, startPgBouncer, startPostgres } from "../../support/postgres.js";
import { expectFixtureState, testStore } from "../stores.js";
import {
  countsOf,
  openStore,
  plays,
  readFiles,
  readRecords,
  readState,
  spawnServer,
  startServer,
  trainGenre,
  trainRecs,
  waitFor,
} from "../support.js";

const fixture = (path) => fileURLToPath(new URL(`../../fixtures/${path}`, import.meta.url));
const sourceOf = async (server, user) => (await server.list(user))[0].source;

let postgres, bouncer;
beforeAll(async () => {
  postgres = await startPostgres();
  bouncer = await startPgBouncer(postgres.url);
});
afterAll(() => Promise.all([bouncer?.stop(), postgres?.stop()]));

const throughBouncer = (url) => Object.assign(new URL(url), { port: new URL(bouncer.url).port }).href;

async function createStrictDatabase() {
  const url = await postgres.createDatabase();
  const name = new URL(url).pathname.slice(1);
  const settings = [
    "default_transaction_isolation = serializable",
    "synchronous_commit = off",
    "timezone = 'Asia/Kabul'",
  ];
  for (const setting of settings) await query(url, `ALTER DATABASE ${name} SET ${setting}`);
  return url;
}

describe.each([
  ["PostgreSQL", () => postgres.createDatabase()],
  [
    "PgBouncer, before a database with other defaults",
    async () => throughBouncer(await createStrictDatabase()),
  ],
])("%s", (_name, createDatabase) => {
  testStore(async () => ({ database: await createDatabase() }));

  test("instances that start together share one model, and each one's writes reach the others", async () => {
    const [folder, database] = [await trainRecs(), await createDatabase()];
    const [first, second] = await Promise.all([1, 2].map(() => startServer(folder, { database })));
    const replica = await startServer([], { database, readOnly: true });
    const servers = [first, second, replica];
    const model = await loadRecommender(folder);
    const posted = [{ user: "new", item: "b1", id: "once" }];
    const answers = await Promise.all([first, second].map((server) => server.post("/v1/plays", posted)));
    expect(answers.map(({ body }) => body.accepted).sort()).toEqual([0, 1]);
    expect((await replica.post("/v1/plays", posted)).status).toBe(403);
    for (const server of servers) {
      await waitFor(async () =>
        expect(await server.list("new")).toEqual(model.recommend({ history: ["b1"] })),
      );
    }

    const deletions = await Promise.all([first.delete("/v1/users/u0"), second.delete("/v1/users/u1")]);
    expect(deletions.map(({ status }) => status)).toEqual([204, 204]);
    const { model: published } = await readState({ database });
    expect([published.hasUser("u0"), published.hasUser("u1"), countsOf(published, "new")]).toEqual([
      false,
      false,
      { b1: 1 },
    ]);

    const rows = [...plays, { user: "new", item: "b1", value: 1 }];
    await second.post("/v1/plays", [{ user: "new", item: "b2" }]);
    expect(await publishModel(await trainRecs({ rows, model: "item-knn" }), { database })).toMatchObject({
      plays: 1,
    });
    const { model: retrained } = await readState({ database });
    expect([retrained.name, retrained.hasUser("u0"), countsOf(retrained, "new")]).toEqual([
      "item-knn",
      false,
      { b1: 1, b2: 1 },
    ]);
    const late = await startServer(folder, { database });
    expect(late.notices.join()).toMatch(/published in the database, and not/);
    for (const server of [...servers, late]) {
      await waitFor(async () =>
        expect(await server.list("new")).toEqual(retrained.recommend({ user: "new" })),
      );
      expect(await sourceOf(server, "u0")).toBe("popular");
    }
  });

  test("one instance at a time holds the update's lock", async () => {
    const database = await createDatabase();
    const [first, second] = [await openStore({ database }), await openStore({ database })];
    onTestFinished(() => Promise.all([first.close(), second.close()]));
    const nothing = async () => {};
    await first.whileUpdating(async () => expect(await second.whileUpdating(nothing)).toBe(false));
    await expect(first.whileUpdating(() => Promise.reject(new Error("failed")))).rejects.toThrow("failed");
    await waitFor(async () => expect(await second.whileUpdating(nothing)).toBe(true));
  });
});

test("a write that is slow to commit is not overtaken, so no reader passes over it", async () => {
  const database = await postgres.createDatabase();
  const store = await openStore({ database });
  const gate = new pg.Client(database);
  await gate.connect();
  onTestFinished(() => Promise.all([store.close(), gate.end()]));
  // The trigger stalls one writer after it has taken its numbers.
  await gate.query(`SELECT pg_advisory_lock(7);
    CREATE FUNCTION stall() RETURNS trigger AS 'BEGIN PERFORM pg_advisory_xact_lock(7); RETURN NEW; END' LANGUAGE plpgsql;
    CREATE TRIGGER stall AFTER INSERT ON earmark_state.plays FOR EACH ROW WHEN (NEW.user_id = 'slow') EXECUTE FUNCTION stall()`);
  const writes = [];
  for (const user of ["slow", "quick"]) {
    writes.push(store.addPlays([{ user, item: "a", value: 1, time: "2024-01-01T00:00:00.000Z" }]));
    await waitFor(async () =>
      expect(await query(database, "SELECT FROM pg_locks WHERE NOT granted")).toHaveLength(writes.length),
    );
  }
  expect((await store.status()).seq).toBe(0);
  await gate.query("SELECT pg_advisory_unlock(7)");
  await Promise.all(writes);
  expect((await readRecords(store)).plays.map(({ user }) => user)).toEqual(["slow", "quick"]);
});

test("while the database is down, lists go on and writes get 503, and no output has the password", async () => {
  const [folder, database] = [await trainRecs(), await postgres.createDatabase()];
  const server = await spawnServer([folder], { env: { EARMARK_DATABASE_URL: database } });
  await server.post("/v1/plays", [{ user: "new", item: "a1" }]);
  const before = await server.list("new");
  await postgres.crash();
  const refusals = [
    await server.post("/v1/plays", [{ user: "late", item: "a1" }]),
    await server.delete("/v1/users/u0"),
  ];
  const failed = earmark(["publish", folder, "--database", database]);
  await waitFor(async () => expect(await server.metric("earmark_state_up")).toBe(0));
  const [during, health] = [await server.list("new"), await server.get("/health")];
  await postgres.start();

  expect(refusals.map(({ status }) => status)).toEqual([503, 503]);
  expect([during, health.status]).toEqual([before, 200]);
  expect(failed).toMatchObject({ status: 1, stderr: expect.stringMatching(/connection was refused/) });
  expect((await server.post("/v1/plays", [{ user: "late", item: "a1" }])).body).toEqual({ accepted: 1 });
  expect(await server.stop("SIGTERM")).toBe(0);
  expect(JSON.stringify([server.log(), refusals, failed])).not.toContain(PASSWORD);
});

test("an instance follows a database that is restored from an earlier backup", async () => {
  const database = await postgres.createDatabase();
  const server = await startServer(await trainRecs(), { database });
  await server.post(
    "/v1/plays",
    [1, 2, 3].map(() => ({ user: "undone", item: "a1" })),
  );
  await query(database, "DELETE FROM earmark_state.plays; UPDATE earmark_state.state SET seq = 0");
  await server.post("/v1/plays", [{ user: "new", item: "a1" }]);
  expect([await sourceOf(server, "undone"), await sourceOf(server, "new")]).toEqual(["popular", "fold-in"]);
});

test("a database with no model, a damaged one or a newer schema is refused, with the remedy", async () => {
  const [folder, database] = [await trainRecs(), await postgres.createDatabase()];
  await expect(startServer(folder, { database, readOnly: true })).rejects.toThrow(/earmark publish/);
  await expect(startServer([], { database })).rejects.toThrow(/No model has been published.*earmark publish/);
  await expect(startServer(folder, { database, state: scratchFolder() })).rejects.toThrow(/Leave one out/);
  await expect(publishModel(await trainGenre(), { database })).rejects.toThrow(/only a recommender/);
  await publishModel(folder, { database });
  await query(
    database,
    "UPDATE earmark_state.model_pieces SET bytes = set_byte(bytes, 0, 255 - get_byte(bytes, 0))",
  );
  await expect(startServer([], { database })).rejects.toThrow(/damaged/);
  await publishModel(folder, { database });
  expect(await sourceOf(await startServer([], { database }), "u0")).toBe("model");
  await query(database, "UPDATE earmark_state.state SET format_version = 2");
  await expect(startServer([], { database })).rejects.toThrow(/format version 2.*Upgrade/);
});

test("a database of format version 1 opens", async () => {
  const database = await postgres.createDatabase();
  await query(database, readFileSync(fixture("server-state/postgres-1.sql"), "utf8"));
  await expectFixtureState(fixture("models/recs-als"), { database });
});

test("a folder's state moves whole, with its changes to songs", async () => {
  const [state, database] = [join(scratchFolder(), "state"), await postgres.createDatabase()];
  cpSync(fixture("server-state/version-2"), state, { recursive: true });
  expect(await moveState(state, { database })).toMatchObject({ songChanges: 2, deletions: 2 });
  await expectFixtureState(fixture("models/recs-als"), { database });
});

test("a folder's state moves into an empty database, and is itself left as it was", async () => {
  const [state, database] = [join(scratchFolder(), "state"), await postgres.createDatabase()];
  cpSync(fixture("server-state/version-1"), state, { recursive: true });
  const files = readFiles(state);
  const moved = earmark(["move-state", state, "--database", database, "--format", "json"]);
  expect(JSON.parse(moved.stdout)).toMatchObject({ plays: 3, deletions: 1, version: "d5d3225fb3a7" });
  expect(readFiles(state)).toMatchObject(files);
  const [from, to] = [await readState({ state }), await readState({ database })];
  expect([to.plays, to.deletions, to.publication.seq]).toEqual([from.plays, from.deletions, 4]);
  await expect(moveState(state, { database })).rejects.toThrow(/already holds a state/);
  await expect(moveState(fixture("models/recs-als"), { database })).rejects.toThrow(/not a server's state/);

  // The model that the state began with still has the deleted user.
  await publishModel(fixture("models/recs-als"), { database });
  const server = await startServer([], { database });
  expect([await sourceOf(server, "bob"), await sourceOf(server, "user3")]).toEqual(["model", "popular"]);
  expect((await server.post("/v1/plays", [{ user: "ann", item: "song1", id: "p1" }])).body).toEqual({
    accepted: 0,
  });
});
