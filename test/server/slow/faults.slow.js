import { spawnSync } from "node:child_process";
import { once } from "node:events";
import { rmSync, writeFileSync } from "node:fs";
import { request } from "node:http";
import { expect, test } from "vitest";
import { exportModel, loadRecommender } from "../../../dist/index.js";
import { earmark } from "../../support/cli.js";
import { scratchFolder } from "../../support/files.js";
import { countsOf, readLog, spawnServer, trainRecs, waitFor } from "../support.js";

const makeBatch = (batch) =>
  Array.from({ length: 30 }, (_, at) => ({ user: "listener", item: `a${at % 15}`, id: `${batch}-${at}` }));

/** Posts batches until one is refused for want of space, and counts those before it. */
async function postUntilFull(server) {
  for (let batch = 0; batch < 500; batch++) {
    const { status, body } = await server.post("/v1/plays", makeBatch(batch));
    if (status === 200) continue;
    expect([status, body.error.code]).toEqual([507, "disk_full"]);
    expect((await server.list("listener"))[0].source).toBe("fold-in");
    expect((await server.get("/health")).status).toBe(200);
    return batch;
  }
  throw new Error("The disk never filled.");
}

test("at a limit on file size, a refused batch leaves nothing behind", async () => {
  const folder = await trainRecs();
  const wrapper = ["sh", "-c", 'ulimit -f 100 && exec "$@"', "sh"];
  const limited = await spawnServer([folder, "--update-every", "3600"], { wrapper });
  const batches = await postUntilFull(limited);
  await limited.stop("SIGKILL");
  expect(readLog(`${folder}.state`)).toHaveLength(30 * batches);
  const server = await spawnServer([folder]);
  expect((await server.post("/v1/plays", makeBatch(batches))).body).toEqual({ accepted: 30 });
});

test("a full disk refuses writes, serves reads, and takes writes again once it has room", async ({
  skip,
}) => {
  const [folder, disk] = [await trainRecs(), scratchFolder()];
  // A small file system that only the server's process sees.
  const wrapper = ["unshare", "-rm", "sh", "-c", 'mount -t tmpfs -o size=512k none "$0" && exec "$@"', disk];
  skip(
    spawnSync(wrapper[0], [...wrapper.slice(1), "true"]).status !== 0,
    "this system has no user namespaces",
  );
  const server = await spawnServer([folder, "--state", disk, "--update-every", "0"], { wrapper });
  const state = `/proc/${server.pid}/root${disk}`;
  await server.post("/v1/plays", [{ user: "listener", item: "b1" }]);
  expect(() => writeFileSync(`${state}/filler`, Buffer.alloc(2 ** 20))).toThrow(/ENOSPC/);

  const batches = await postUntilFull(server);
  expect((await server.delete("/v1/users/u0")).status).toBe(507);
  await waitFor(() => expect(server.log()).toMatch(/Cannot update.*disk is full/));
  expect((await server.list("u0"))[0].source).toBe("model");

  rmSync(`${state}/filler`);
  expect((await server.post("/v1/plays", makeBatch(batches))).body).toEqual({ accepted: 30 });
  expect((await server.delete("/v1/users/u0")).status).toBe(204);
  expect(readLog(state)).toHaveLength(1 + 30 * (batches + 1));
  expect(countsOf(await loadRecommender(`${state}/model`), "listener").a1).toBe(2 * (batches + 1));
});

test("SIGTERM answers the request under way, refuses new ones and exits with 0", async () => {
  const folder = await trainRecs();
  const server = await spawnServer([folder], { env: { EARMARK_API_KEY: "the-secret" } });
  const authorization = "Bearer the-secret";
  expect(
    (await server.get("/v1/users/u7/recommendations", { authorization: "Bearer the-guess" })).status,
  ).toBe(401);
  const headers = { authorization, "content-type": "application/json", expect: "100-continue" };
  const slow = request(`${server.url}/v1/plays`, { method: "POST", headers });
  await once(slow, "continue");

  const exited = server.stop("SIGTERM");
  await waitFor(() => expect(server.get("/health")).rejects.toThrow(/ECONNREFUSED/));
  const [response] = await once(
    slow.end(JSON.stringify([{ user: "last-listener", item: "a1" }])),
    "response",
  );
  expect([response.resume().statusCode, await exited]).toEqual([200, 0]);
  expect(readLog(`${folder}.state`)).toHaveLength(1);
  expect(server.log()).not.toMatch(/the-secret|the-guess|last-listener|u7/);
});

test("the command refuses a second writer and a port in use", async () => {
  const folder = await trainRecs();
  const { port } = new URL((await spawnServer([folder])).url);
  const refusal = (message) => ({ status: 1, stdout: "", stderr: expect.stringMatching(message) });
  expect(earmark(["serve", folder, "--port", "0"])).toEqual(refusal(/Another server is writing/));
  expect(earmark(["serve", folder, "--read-only", "--port", port])).toEqual(
    refusal(/another program.*--port/),
  );
});

test("a writer that cannot update its model keeps the plays and hides deleted users", async () => {
  // In Spark's format a model has no histories, which an update needs.
  const folder = `${scratchFolder()}/spark`;
  await exportModel(await trainRecs(), { to: "spark", out: folder });
  const server = await spawnServer([folder, "--update-every", "0"]);
  await server.post("/v1/plays", [
    { user: "new", item: "a1" },
    { user: "u0", item: "a1" },
  ]);
  await waitFor(() => expect(server.log()).toMatch(/Cannot update.*no histories/));
  expect((await server.delete("/v1/users/u0")).body.error.message).toMatch(/gone from the answers/);
  await server.stop("SIGKILL");
  const restarted = await spawnServer([folder]);
  expect([(await restarted.list("new"))[0].source, (await restarted.list("u0"))[0].source]).toEqual([
    "fold-in",
    "popular",
  ]);
  expect(readLog(`${folder}.state`).map(({ user }) => user)).toEqual(["new"]);
});
