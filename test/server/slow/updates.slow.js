import { renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import Fastify from "fastify";
import { expect, onTestFinished, test } from "vitest";
import { loadRecommender } from "../../../dist/index.js";
import { earmarkPlugin } from "../../../dist/server/index.js";
import { scratchFolder } from "../../support/files.js";
import {
  countsOf,
  plays,
  readFiles,
  readLog,
  send,
  startServer,
  trainGenre,
  trainRecs,
  waitFor,
} from "../support.js";

const loadPublished = (folder) => loadRecommender(`${folder}.state/model`);
const event = (name) => `earmark_model_events_total{event="${name}"}`;

test("plays and new songs enter the model while requests go on, and two replicas follow", async () => {
  const folder = await trainRecs();
  const before = readFiles(folder);
  const writer = await startServer(folder, { updateEvery: 0 });
  const replicas = [
    await startServer(`${folder}.state/model`, { readOnly: true }),
    await startServer(folder, { readOnly: true, state: `${folder}.state` }),
  ];
  const posted = ["u0", "u2", "new"].flatMap((user) => ["a1", "fresh"].map((item) => ({ user, item })));
  await writer.post("/v1/plays", [...posted, { user: "skipper", item: "unloved", value: -1 }]);
  const statuses = new Set();
  await waitFor(async () => {
    const servers = [writer, ...replicas];
    for (const server of servers) statuses.add((await server.get("/v1/users/u0/recommendations")).status);
    for (const server of servers) expect((await server.get("/v1/songs/fresh/similar")).status).toBe(200);
  });
  expect([...statuses]).toEqual([200]);

  const published = await loadPublished(folder);
  expect(countsOf(published, "new")).toEqual({ a1: 1, fresh: 1 });
  for (const server of [writer, ...replicas]) {
    expect(await server.list("new")).toEqual(published.recommend({ user: "new" }));
  }
  expect((await replicas[0].post("/v1/plays", posted)).body.error.code).toBe("read_only");
  expect((await replicas[1].delete("/v1/users/u0")).body.error.code).toBe("read_only");
  expect(readFiles(folder)).toEqual(before);
  expect([writer.notices, (await writer.get("/metrics")).body].join()).not.toMatch(/u0|fresh|skipper/);
});

test("a deleted user leaves the answers and the disk, and a retrained model does not bring them back", async () => {
  const user = "person-to-forget";
  const rows = [...plays, ...["a1", "a2"].map((item) => ({ user, item, value: 1 }))];
  const folder = await trainRecs({ rows });
  const server = await startServer(folder);
  await server.post("/v1/plays", [
    { user, item: "their-own-song", id: "x" },
    { user: "other", item: "b1" },
  ]);

  const deletion = server.delete(`/v1/users/${user}`);
  await waitFor(async () => expect((await server.list(user))[0].source).toBe("popular"));
  await server.post("/v1/plays", [{ user: "other", item: "b2" }]);
  expect((await deletion).status).toBe(204);
  expect(JSON.stringify(readFiles(`${folder}.state`))).not.toMatch(/person-to-forget|their-own-song/);
  expect(readLog(`${folder}.state`).map(({ item }) => item)).toEqual(["b1", "b2"]);

  expect((await server.post("/v1/plays", [{ user, item: "b5", id: "x" }])).body).toEqual({ accepted: 1 });
  // The new model has the log's first play, and lacks the others.
  await trainRecs({
    rows: [...rows, { user: "other", item: "b1", value: 1 }],
    model: "item-knn",
    out: folder,
  });
  await waitFor(async () => expect((await loadPublished(folder)).name).toBe("item-knn"));
  const published = await loadPublished(folder);
  expect([countsOf(published, user), countsOf(published, "other")]).toEqual([{ b5: 1 }, { b1: 1, b2: 1 }]);
  expect(await server.list("other")).toEqual(published.recommend({ user: "other" }));
});

test("a deleted user who returned keeps their new plays when the log is moved out and trained on", async () => {
  const folder = await trainRecs();
  const server = await startServer(folder, { updateEvery: 0 });
  await server.delete("/v1/users/u0");
  const ids = ["b5", "\u00a0", "'quoted'"];
  await server.post(
    "/v1/plays",
    ids.map((item) => ({ user: "u0", item })),
  );
  await waitFor(async () => expect(await server.metric("earmark_pending_plays")).toBe(0));
  const moved = scratchFolder();
  renameSync(`${folder}.state/plays.jsonl`, join(moved, "plays.jsonl"));
  await server.post("/v1/plays", [{ user: "u0", item: "b5" }]);

  await trainRecs({ rows: [...plays, ...readLog(moved)], model: "item-knn", out: folder });
  await waitFor(async () => expect((await loadPublished(folder)).name).toBe("item-knn"));
  expect(countsOf(await loadPublished(folder), "u0")).toEqual({ b5: 2, [ids[1]]: 1, [ids[2]]: 1 });
  expect(Object.keys(readFiles(`${folder}.state`))).not.toContain("carried.jsonl");
});

test("a deletion that outlasts the connection's idle timeout is still answered", async () => {
  const app = Fastify();
  onTestFinished(() => app.close());
  app.addHook("preHandler", async ({ socket }) => void socket.setTimeout(5));
  await app.register(earmarkPlugin, { models: [await trainRecs()] });
  const url = await app.listen({ host: "127.0.0.1", port: 0 });
  expect((await send(url, "DELETE", "/v1/users/u0")).status).toBe(204);
});

test("a damaged model, or one of the other kind, is refused while the earlier one serves", async () => {
  const [recs, genre] = [await trainRecs(), await trainGenre()];
  const server = await startServer([recs, genre]);
  const before = await server.list("u0");
  writeFileSync(join(recs, "arrays.bin"), "damaged");
  await trainRecs({ out: genre });
  await waitFor(async () => expect(await server.metric(event("refused"))).toBe(2));
  expect(server.notices.join()).toMatch(/Still serving.*damaged/);
  expect(await server.list("u0")).toEqual(before);

  await trainGenre(genre, { folk: 20, punk: 20 });
  await waitFor(async () =>
    expect((await server.get("/v1/info")).body.classifier.classes).toEqual(["folk", "punk"]),
  );
});
