import { setTimeout } from "node:timers/promises";
import { expect, test } from "vitest";
import { Random } from "../../../dist/compute/random.js";
import { loadRecommender } from "../../../dist/index.js";
import { countsOf, otherNode, readFiles, readLog, spawnServer, trainRecs, waitFor } from "../support.js";

const KILLS = Number(process.env.EARMARK_KILLS ?? 100);
const WRITERS = 4;

test(`over ${KILLS} SIGKILLs under write load, no acknowledged play is lost and none counts twice`, async () => {
  const folder = await trainRecs();
  const state = `${folder}.state`;
  const random = new Random(1);
  const start = () => spawnServer([folder, "--update-every", "0"]);
  const acknowledged = [];
  /** Each writer's unanswered request, which it sends again after the restart. */
  const unanswered = Array(WRITERS).fill(undefined);
  let [made, killsInUpdates, updates] = [0, 0, 0];
  const makePlay = () => ({ user: `w${random.below(20)}`, item: `s${random.below(40)}`, id: `p${made++}` });

  async function write(server, writer) {
    unanswered[writer] ??= Array.from({ length: 1 + random.below(8) }, makePlay);
    const answer = await server.post("/v1/plays", unanswered[writer]).catch(() => undefined);
    if (!answer) return false;
    expect(answer.status).toBe(200);
    acknowledged.push(...unanswered[writer]);
    unanswered[writer] = undefined;
    return true;
  }

  async function writeUntilKilled(server, writer) {
    for (let count = 0; count < 10_000 && (await write(server, writer)); count++)
      await setTimeout(random.below(20));
  }

  for (let kill = 0; kill < KILLS; kill++) {
    const server = await start();
    const writing = unanswered.map((_, writer) => writeUntilKilled(server, writer));
    let deletion;
    if (kill % 10 === 5) {
      await server.post("/v1/plays", [{ user: `leaver-${kill}`, item: "s1" }]);
      deletion = server.delete(`/v1/users/leaver-${kill}`).catch(() => undefined);
      await waitFor(async () => expect((await server.list(`leaver-${kill}`))[0].source).toBe("popular"));
    }
    // However slow the machine, some servers live to swap a model in, and die soon after.
    if (kill % 10 === 0) await waitFor(() => expect(server.log()).toMatch(/folded in/));
    await setTimeout(random.below(kill % 10 === 0 ? 20 : 700));
    killsInUpdates += await server.metric("earmark_updating");
    expect(await server.stop("SIGKILL")).toBe("SIGKILL");
    await Promise.all([...writing, deletion]);
    updates += server.log().match(/folded in/g)?.length ?? 0;
    expect(server.log()).not.toMatch(/Cannot|damaged|failed/);
  }

  const server = await start();
  for (const writer of unanswered.keys()) expect(await write(server, writer)).toBe(true);
  await waitFor(async () => expect(await server.metric("earmark_pending_plays")).toBe(0));
  // Windows has no SIGTERM.
  expect(await server.stop(otherNode ? "SIGKILL" : "SIGTERM")).toBe(otherNode ? "SIGKILL" : 0);

  const idsOf = (plays) => plays.map(({ id }) => id).sort();
  expect(idsOf(readLog(state))).toEqual(idsOf(acknowledged));
  const expected = {};
  for (const { user, item } of acknowledged) (expected[user] ??= {})[item] = (expected[user][item] ?? 0) + 1;
  const model = await loadRecommender(`${state}/model`);
  for (const [user, counts] of Object.entries(expected)) expect(countsOf(model, user)).toEqual(counts);
  expect(JSON.stringify(readFiles(state))).not.toMatch(/leaver/);
  expect(killsInUpdates).toBeGreaterThan(0);
  console.log(`${acknowledged.length} plays, ${updates} updates, ${killsInUpdates} kills during an update`);
});
