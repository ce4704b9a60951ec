import { setTimeout } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { Random } from "../../../dist/compute/random.js";
import { publishModel } from "../../../dist/server/index.js";
import { startPostgres } from "../../support/postgres.js";
import { countsOf, plays, readState, spawnServer, trainRecs, waitFor } from "../support.js";

const KILLS = Number(process.env.EARMARK_KILLS ?? 100);
const INSTANCES = 3;
const WRITERS = 3;
const MAX_ATTEMPTS = 5000;

test(`three instances lose nothing, repeat nothing and bring nothing back over ${KILLS} SIGKILLs`, async () => {
  const postgres = await startPostgres();
  onTestFinished(() => postgres.stop());
  const database = postgres.url;
  // Every trained model holds the users who will be deleted, and the songs that will be taken down.
  const doomed = Array.from({ length: KILLS }, (_, at) => ({
    user: `leaver${at}`,
    item: `gone${at}`,
    value: 1,
  }));
  const rows = [
    ...plays,
    ...doomed.flatMap((play) => [play, { ...play, user: "u1" }, { ...play, item: "a1" }]),
  ];
  const folder = await trainRecs({ rows, reg: 0.1 });
  const start = () => spawnServer([folder, "--database", database, "--update-every", "1"]);
  const servers = await Promise.all(Array.from({ length: INSTANCES }, start));

  const random = new Random(1);
  const acknowledged = [];
  const [deleted, removed] = [[], []];
  const counts = { plays: 0, retries: 0, crashes: 0, killsInUpdates: 0, updates: 0, publications: 0 };
  let isWriting = true;
  onTestFinished(() => void (isWriting = false));

  /** Sends a write to one instance after another, as a client behind a load balancer would, until one takes it. */
  async function insist(write) {
    for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
      const answer = await write(servers[random.below(INSTANCES)]).catch(() => undefined);
      if (answer && answer.status !== 503) return expect([200, 204]).toContain(answer.status);
      counts.retries++;
      await setTimeout(50);
    }
    throw new Error("No instance took the write.");
  }

  async function writePlays() {
    for (let count = 0; isWriting && count < 1e6; count++) {
      const batch = Array.from({ length: 1 + random.below(8) }, () => ({
        user: `w${random.below(20)}`,
        item: random.below(4) === 0 ? `gone${random.below(KILLS)}` : `s${random.below(40)}`,
        id: `p${counts.plays++}`,
      }));
      await insist((server) => server.post("/v1/plays", batch));
      acknowledged.push(...batch);
      await setTimeout(random.below(200));
    }
  }

  async function forget({ user, item }) {
    await insist((server) => server.post("/v1/plays", [{ user, item: "s1" }]));
    await insist((server) => server.delete(`/v1/songs/${item}`));
    removed.push(item);
    await insist((server) => server.delete(`/v1/users/${user}`));
    deleted.push(user);
  }

  async function expectForgotten(server, users, songs) {
    const listed = (await server.list("a stranger", "?k=1000")).map(({ item }) => item);
    expect(listed.filter((item) => songs.includes(item))).toEqual([]);
    for (const user of users) expect((await server.list(user))[0].source).toBe("popular");
  }

  async function crashDatabase() {
    await postgres.crash();
    for (const server of servers) {
      expect((await server.post("/v1/plays", [{ user: "refused", item: "s1" }])).status).toBe(503);
      expect(await server.list("u0")).toHaveLength(10);
    }
    await postgres.start();
    counts.crashes++;
  }

  const writing = Promise.all(Array.from({ length: WRITERS }, writePlays));
  const forgetting = [];
  for (let kill = 0; kill < KILLS; kill++) {
    if (kill % 4 === 0) forgetting.push(forget(doomed[kill]));
    await setTimeout(random.below(500));
    if (kill % 10 === 2) await crashDatabase();
    if (kill % 25 === 3) {
      await publishModel(await trainRecs({ rows, reg: 0.1, seed: kill }), { database, threads: 1 });
      counts.publications++;
    }
    // The instance that is updating has the most to lose. If none is, any will do.
    const updating = await Promise.all(servers.map((server) => server.metric("earmark_updating")));
    const victim = updating.includes(1) && kill % 3 !== 1 ? updating.indexOf(1) : random.below(INSTANCES);
    counts.killsInUpdates += updating[victim];
    expect(await servers[victim].stop("SIGKILL")).toBe("SIGKILL");
    counts.updates += servers[victim].log().match(/folded in/g)?.length ?? 0;
    expect(servers[victim].log()).not.toMatch(/damaged|failed|gone back/);
    const [users, songs] = [[...deleted], [...removed]];
    servers[victim] = await start();
    // A new instance has read the whole log. The others may not have seen the very latest change yet.
    await expectForgotten(servers[victim], users, songs);
    for (const server of servers)
      await expectForgotten(server, users.slice(0, -1).slice(-3), songs.slice(0, -1));
  }
  isWriting = false;
  await Promise.all([writing, ...forgetting]);

  const { model, plays: logged } = await waitFor(async () => {
    for (const server of servers) expect(await server.metric("earmark_pending_plays")).toBe(0);
    const state = await readState({ database });
    expect(state.publication.seq).toBeGreaterThanOrEqual(state.plays.at(-1).seq);
    return state;
  });
  const idsOf = (some) => some.map(({ id }) => id).sort();
  expect(idsOf(logged)).toEqual(idsOf(acknowledged));
  const expected = {};
  for (const { user, item } of acknowledged) (expected[user] ??= {})[item] = (expected[user][item] ?? 0) + 1;
  const whole = model.changeCatalogue({ restore: removed });
  for (const [user, ofUser] of Object.entries(expected)) expect(countsOf(whole, user)).toEqual(ofUser);
  expect(deleted.filter((user) => model.hasUser(user))).toEqual([]);
  for (const server of servers) {
    await expectForgotten(server, deleted, removed);
    await waitFor(async () => expect(await server.list("w0")).toEqual(model.recommend({ user: "w0" })));
    expect(await server.stop("SIGTERM")).toBe(0);
  }
  console.log({ ...counts, deleted: deleted.length, removed: removed.length });
});
