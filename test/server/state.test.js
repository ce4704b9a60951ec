import {
  appendFileSync,
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { Server } from "node:net";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import fc from "fast-check";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { loadRecommender, readPlays } from "../../dist/index.js";
import { IdSet } from "../../dist/server/state/folder/id-set.js";
import { lockFolder } from "../../dist/server/state/folder/lock.js";
import { thisProcess } from "../../dist/store/drafts.js";
import { scratchFolder } from "../support/files.js";
import { expectFixtureState, testStore } from "./stores.js";
import { countsOf, openStore, readFiles, readLog, readRecords, startServer, trainRecs } from "./support.js";

const fixture = (path) => fileURLToPath(new URL(`../fixtures/${path}`, import.meta.url));

describe("a folder", () => testStore(() => ({ state: join(scratchFolder(), "state") })));

test("the set of ids agrees with Set as it grows and shrinks", () => {
  const [ids, expected] = [new IdSet(), new Set()];
  for (const [number, isAdded] of fc.sample(fc.noBias(fc.tuple(fc.nat(9999), fc.boolean())), 20_000)) {
    for (const set of [ids, expected]) set[isAdded ? "add" : "delete"](`id${number}`);
  }
  const all = Array.from({ length: 10_000 }, (_, number) => `id${number}`);
  expect(all.filter((id) => ids.has(id))).toEqual(all.filter((id) => expected.has(id)));
});

test("a log that is cut at any byte keeps its whole lines, and takes the lost plays again", async () => {
  const plays = ["é", "b", "c"].map((id) => ({ user: "ü", item: "歌", value: 1, time: "2024-01-01", id }));
  const text = Buffer.from(plays.map((play, at) => `${JSON.stringify({ ...play, seq: at + 1 })}\n`).join(""));
  const property = fc.asyncProperty(fc.nat(text.length), async (length) => {
    const folder = scratchFolder();
    await (await openStore({ state: folder })).close();
    writeFileSync(join(folder, "plays.jsonl"), text.subarray(0, length));
    const log = await openStore({ state: folder });
    const lost = 4 - text.toString("utf8", 0, length).split("\n").length;
    expect((await log.addPlays(plays)).filter(Boolean)).toHaveLength(lost);
    await log.close();
    expect(readFileSync(join(folder, "plays.jsonl"))).toEqual(text);
  });
  await fc.assert(property, { numRuns: 25 });
});

test("the log is a table of plays, whatever the ids", async () => {
  const folder = await trainRecs();
  const server = await startServer(folder);
  const odd = [
    'a,"b"',
    "007",
    "1e3",
    "=SUM(A1)",
    "日本 語",
    "a\\nb",
    "\u2028x",
    "Total",
    "__proto__",
    "it's",
  ];
  const rows = odd.map((id, at) => ({ user: id, item: id, value: at - 1, time: 1.7e9 + at, id: at }));
  expect((await server.post("/v1/plays", rows)).body).toEqual({ accepted: odd.length });
  const table = await readPlays(`${folder}.state/plays.jsonl`);
  expect([[...table.users], [...table.items]]).toEqual([odd, odd]);
  expect([...table.value]).toEqual(rows.map(({ value }) => value));
  expect(table.time[1] - table.time[0]).toBeGreaterThan(0);
  expect(readLog(`${folder}.state`)[0].time).toBe("2023-11-14T22:13:20.000Z");
});

test("of writers that start together, at most one gets the lock, on a path of any length", async () => {
  const folder = join(scratchFolder(), "long".repeat(40));
  mkdirSync(folder);
  const attempts = await Promise.allSettled([1, 2, 3, 4].map(() => lockFolder(folder)));
  const locks = attempts.flatMap(({ value }) => value ?? []);
  expect(locks.length).toBeLessThanOrEqual(1);
  await locks[0]?.release();
  const lock = await lockFolder(folder);
  await expect(lockFolder(folder)).rejects.toThrow(/Another server is writing/);
  await lock.release();
});

test("where the file system has no sockets, a file is the lock", async () => {
  const listen = vi.spyOn(Server.prototype, "listen").mockImplementation(function () {
    process.nextTick(() => this.emit("error", Object.assign(new Error("listen"), { code: "ENOTSUP" })));
    return this;
  });
  onTestFinished(() => listen.mockRestore());
  // No process has this number, so its lock was left by a crash.
  const state = scratchFolder({ "writer-00000000.lock": thisProcess.replace(/\d+$/, "99999999") });
  const store = await openStore({ state });
  const locks = readdirSync(state).filter((name) => name.startsWith("writer-"));
  expect(locks).toEqual([expect.stringMatching(/^writer-(?!0{8})\w+\.lock$/)]);
  await expect(openStore({ state })).rejects.toThrow(/Another server is writing/);
  await store.addPlays([]);
  rmSync(join(state, locks[0]));
  await expect(store.addPlays([])).rejects.toThrow(/Another server is writing/);
  await store.close();
});

test.each([
  ["moved", (log) => renameSync(log, join(scratchFolder(), "old.jsonl"))],
  ["emptied", (log) => writeFileSync(log, "")],
])("a log that is %s under a running server loses no play that the model lacks", async (_how, rotate) => {
  const state = join(scratchFolder(), "state");
  const makePlay = (user) => ({ user, item: "a", value: 1, time: "2024-01-01T00:00:00.000Z", id: user });
  let store = await openStore({ state });
  await store.addPlays(["ann", "leaver"].map(makePlay));
  rotate(join(state, "plays.jsonl"));
  expect(await store.addPlays(["bob", "ann"].map(makePlay))).toEqual([true, false]);
  expect(readLog(state).map(({ user }) => user)).toEqual(["bob"]);

  store = await store.close().then(() => openStore({ state }));
  onTestFinished(() => store.close());
  await store.deleteUser("leaver", false);
  await store.whileUpdating(() => store.erase({}));
  expect((await readRecords(store)).plays).toMatchObject([{ user: "ann", seq: 1 }, { user: "bob" }]);
  expect(JSON.stringify(readFiles(state))).not.toMatch(/leaver/);
});

test("a state is refused, and left alone, if it is in use, foreign, damaged, newer or in the model", async () => {
  const folder = await trainRecs();
  await startServer(folder);
  await expect(startServer(folder)).rejects.toThrow(/Another server is writing/);
  await expect(startServer(`${folder}.state/model`)).rejects.toThrow(/readOnly/);
  await expect(startServer(folder, { state: join(folder, "state") })).rejects.toThrow(/never alters/);
  const cases = [
    [{ "notes.txt": "mine" }, /not a server's state/],
    [{ "state.json": "{" }, /damaged/],
    [{ "state.json": '{ "format": "earmark-state", "formatVersion": 3 }' }, /version 3.*Upgrade/],
  ];
  for (const [files, message] of cases) {
    const state = scratchFolder(files);
    await expect(startServer(folder, { state })).rejects.toThrow(message);
    expect(readFiles(state)).toEqual(files);
  }
});

// The fixture is never regenerated. In it "ann" is in the model, "bob" only in the log, and "user3" was deleted.
function copyFixture() {
  const state = join(scratchFolder(), "state");
  cpSync(fixture("server-state/version-1"), state, { recursive: true });
  return state;
}

async function expectFixtureAnswers(state) {
  const server = await startServer(fixture("models/recs-als"), { state });
  const sources = await Promise.all(
    ["ann", "bob", "user3"].map(async (user) => (await server.list(user))[0].source),
  );
  expect(sources.map((source) => source === "popular")).toEqual([false, false, true]);
  const repeats = ["p1", "p3"].map((id) => ({ user: "ann", item: "song1", id }));
  expect((await server.post("/v1/plays", repeats)).body).toEqual({ accepted: 0 });
  expect(countsOf(await loadRecommender(join(state, "model")), "ann")).toEqual({ song1: 2, "new song": 1 });
  return server;
}

test("a state of format version 1 opens, past a damaged line and a torn one", async () => {
  const state = copyFixture();
  appendFileSync(join(state, "plays.jsonl"), '\0\0\0\n{"user":"bob","it');
  const server = await expectFixtureAnswers(state);
  expect(await server.metric("earmark_pending_plays")).toBe(1);
  expect(server.notices.join("\n")).toMatch(/damaged lines.*: 1.\n.*unfinished last line/);
});

test("a state of format version 2 opens, with the plays that were carried over from a rotated log", async () => {
  const state = join(scratchFolder(), "state");
  cpSync(fixture("server-state/version-2"), state, { recursive: true });
  await expectFixtureState(fixture("models/recs-als"), { state });
});

test("a crash between the checkpoint and the swap is finished at the next start", async () => {
  const state = copyFixture();
  mkdirSync(join(state, ".drafts"), { recursive: true });
  renameSync(join(state, "model"), join(state, ".drafts/model"));
  writeFileSync(join(state, ".drafts/plays.jsonl"), "half a copy");
  expect((await expectFixtureAnswers(state)).notices.join()).not.toMatch(/rebuilt/);
  expect(existsSync(join(state, ".drafts/plays.jsonl"))).toBe(false);
});

test("a damaged published model is rebuilt from the trained one and the log", async () => {
  const state = copyFixture();
  writeFileSync(join(state, "model/arrays.bin"), "damaged");
  expect((await expectFixtureAnswers(state)).notices.join()).toMatch(/rebuilt/);
});
