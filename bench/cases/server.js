// Lists for known users over HTTP on loopback, beside `implicit` behind FastAPI and uvicorn on the same factors.
// Plays posted in batches, beside plain inserts into PostgreSQL.
// It needs wrk, PostgreSQL and Linux. wrk shares the machine's cores with the server, on both sides.
import { spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { availableParallelism, tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import pg from "pg";
import { Random } from "../../dist/compute/random.js";
import { mapConcurrently } from "../../dist/core/concurrency.js";
import { formatCount } from "../../dist/core/text.js";
import { trainRecommender } from "../../dist/index.js";
import { getEngine, loadRecommender } from "../../dist/recs/recommender.js";
import { findFreePort, startPostgres } from "../../test/support/postgres.js";

const CONNECTIONS = 64;
const FACTORS = 64;
const SECONDS = 8;
const TRIAL_SECONDS = 2;
const WRITES = { plays: 200_000, batch: 100, clients: 8 };

const pathOf = (relative) => fileURLToPath(new URL(relative, import.meta.url));

async function waitUntil(check) {
  for (let tries = 0; tries < 6000; tries++) {
    if (await check().catch(() => false)) return;
    await setTimeout(20);
  }
  throw new Error("The server did not get there in two minutes.");
}

/** The peak memory of a process and its children. */
function measurePeak(pid) {
  const children = readFileSync(`/proc/${pid}/task/${pid}/children`, "utf8").split(" ").filter(Boolean);
  const own = 1024 * Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))[1]);
  return children.reduce((total, child) => total + measurePeak(child), own);
}

/** Starts the server that `command` names for a port, and stops it after `use`. */
export async function withServer(command, env, use) {
  const port = await findFreePort();
  const url = `http://127.0.0.1:${port}`;
  const [program, ...args] = command(String(port));
  const server = spawn(program, args, {
    env: { ...process.env, ...env },
    stdio: ["ignore", "ignore", "inherit"],
  });
  const exited = once(server, "exit");
  try {
    await waitUntil(async () => (await fetch(`${url}/health`)).ok);
    return { ...(await use(url, server.pid)), peakBytes: measurePeak(server.pid) };
  } finally {
    server.kill();
    await exited;
  }
}

/** Asks for random users' lists for `seconds`, or until `until` resolves. */
async function runWrk(url, { users }, seconds, until) {
  const script = pathOf("../harness/random-users.lua");
  const wrk = spawn("wrk", ["-t1", `-c${CONNECTIONS}`, `-d${seconds}s`, "-s", script, url, "--", users]);
  until?.finally(() => wrk.kill("SIGINT"));
  const result = JSON.parse((await wrk.stdout.toArray()).join("").trim().split("\n").at(-1));
  if (result.failed > 0) throw new Error(`${result.failed} requests failed.`);
  const { requests, p50, p99 } = result;
  const rate = requests / result.seconds;
  return { seconds: 10_000 / rate, quality: { "requests/s": rate, "p50 ms": p50, "p99 ms": p99 } };
}

/** The mean score of some lists shows that both sides give the same ones. */
async function measureLists(url, input) {
  const scores = [];
  for (const user of readFileSync(input.users, "utf8").split("\n", 50)) {
    const { items } = await (await fetch(`${url}/v1/users/${user}/recommendations?k=10`)).json();
    scores.push(...items.map(({ score }) => score));
  }
  await runWrk(url, input, TRIAL_SECONDS);
  const { seconds, quality } = await runWrk(url, input, SECONDS);
  return { seconds, quality: { ...quality, "mean score": scores.reduce((a, b) => a + b) / scores.length } };
}

/** Posts plays, and measures from the start of the update that they cause to its end. */
async function measureDuringUpdate(url, input) {
  await runWrk(url, input, TRIAL_SECONDS);
  const [users, items] = [input.users, input.items].map((path) => readFileSync(path, "utf8").split("\n"));
  const plays = Array.from({ length: 5000 }, (_, at) => ({ user: users[at], item: items[at] }));
  await postPlays(url, plays);
  const reports = (line) => async () =>
    (await (await fetch(`${url}/metrics`)).text()).includes(`\n${line}\n`);
  await waitUntil(reports("earmark_updating 1"));
  const start = performance.now();
  const result = await runWrk(
    url,
    input,
    120,
    waitUntil(reports('earmark_model_events_total{event="updated"} 1')),
  );
  return { ...result, quality: { ...result.quality, "update s": (performance.now() - start) / 1000 } };
}

/** Hands the batches to `send`, several at a time. Each play has a random user and song of the model, and an id. */
async function measureWrites(input, send) {
  const [users, items] = [input.users, input.items].map((path) => readFileSync(path, "utf8").split("\n"));
  const random = new Random(1);
  const pick = (ids) => ids[random.below(ids.length)];
  const batches = Array.from({ length: input.plays / WRITES.batch }, () =>
    Array.from({ length: WRITES.batch }, () => ({ user: pick(users), item: pick(items), id: randomUUID() })),
  );
  const start = performance.now();
  await mapConcurrently([...batches.keys()], WRITES.clients, (at) => send(batches[at], at));
  const seconds = (performance.now() - start) / 1000;
  return { seconds, quality: { "plays/s": input.plays / seconds } };
}

async function postPlays(url, plays) {
  const request = {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: JSON.stringify(plays),
  };
  const { accepted } = await (await fetch(`${url}/v1/plays`, request)).json();
  if (accepted !== plays.length) throw new Error("Some plays were refused.");
}

/** The longest of ten waits, from a play's answer on the first instance to its effect on the last. */
async function measureDelay(urls, input) {
  const item = readFileSync(input.items, "utf8").split("\n", 1)[0];
  const delays = [];
  for (let round = 0; round < 10; round++) {
    const user = randomUUID();
    await postPlays(urls[0], [{ user, item }]);
    const start = performance.now();
    const getList = async () => (await fetch(`${urls.at(-1)}/v1/users/${user}/recommendations`)).json();
    await waitUntil(async () => (await getList()).items[0].source !== "popular");
    delays.push(performance.now() - start);
  }
  return Math.max(...delays);
}

async function measurePosts(urls, input) {
  const { seconds, quality } = await measureWrites(input, (plays, at) =>
    postPlays(urls[at % urls.length], plays),
  );
  if (urls.length > 1) quality["ms to another instance"] = await measureDelay(urls, input);
  return { seconds, quality };
}

export async function earmarkSide({ instances = 1, hasDatabase, ...input }) {
  const state = mkdtempSync(join(tmpdir(), "earmark-bench-"));
  const postgres = hasDatabase ? await startPostgres() : undefined;
  const flags = [
    ...(postgres ? ["--database", postgres.url] : ["--state", state]),
    ...(input.plays ? [] : ["--update-every", "0"]),
  ];
  const command = (port) => [
    process.execPath,
    pathOf("../../dist/cli/main.js"),
    "serve",
    input.model,
    ...flags,
    "--port",
    port,
  ];
  const measure = (urls) =>
    input.plays
      ? measurePosts(urls, input)
      : (input.isUpdating ? measureDuringUpdate : measureLists)(urls[0], input);
  const startMore = (urls) =>
    urls.length === instances ? measure(urls) : withServer(command, {}, (url) => startMore([...urls, url]));
  try {
    return await startMore([]);
  } finally {
    rmSync(state, { recursive: true });
    await postgres?.stop();
  }
}

/** What the database itself takes, with no HTTP and no model. */
export async function insertSide(input) {
  const postgres = await startPostgres();
  const pool = new pg.Pool({ connectionString: postgres.url });
  try {
    await pool.query(`CREATE TABLE plays (seq bigserial PRIMARY KEY, "user" text, item text, id text UNIQUE, time timestamptz DEFAULT now());
      CREATE INDEX ON plays ("user")`);
    const insert = `INSERT INTO plays ("user", item, id)
      SELECT * FROM json_to_recordset($1) AS given ("user" text, item text, id text) ON CONFLICT (id) DO NOTHING`;
    return await measureWrites(input, (plays) => pool.query(insert, [JSON.stringify(plays)]));
  } finally {
    await pool.end();
    await postgres.stop();
  }
}

/** Short trials choose the number of workers. */
export async function implicitSide({ peer, ...input }) {
  const serve = (workers, use) =>
    withServer((port) => [...peer.command, port, String(workers)], peer.env, use);
  const cores = availableParallelism();
  const trials = [];
  for (const workers of new Set([1, cores, cores + 1, 2 * cores])) {
    // The first run also waits for the slowest worker to start.
    const trial = (url) => runWrk(url, input, TRIAL_SECONDS).then(() => runWrk(url, input, TRIAL_SECONDS));
    trials.push({ workers, ...(await serve(workers, trial)) });
  }
  const [{ workers }] = trials.sort((a, b) => a.seconds - b.seconds);
  const result = await serve(workers, (url) => measureLists(url, input));
  return { ...result, quality: { ...result.quality, workers } };
}

export default async function (bench) {
  const plays = bench.realData("splits", "nowplaying-train.tsv.gz");
  if (!plays) return;
  const model = join(bench.cacheFolder, "model-nowplaying-served");
  if (!existsSync(model)) await trainRecommender(plays, { holdout: 0, factors: FACTORS, out: model });
  const loaded = await loadRecommender(model);
  const factors = await bench.arrays("factors-nowplaying-served", async () => {
    const { scorer, state } = getEngine(loaded);
    const { offsets, indices, values } = state.histories;
    return { users: scorer.factors.users, items: scorer.factors.items, offsets, indices, values };
  });
  const input = { model, factors, users: `${model}.users.txt`, items: `${model}.items.txt` };
  writeFileSync(input.users, [...loaded.users()].join("\n"));
  writeFileSync(input.items, [...loaded.items()].join("\n"));

  const work = `10,000 lists over HTTP, nowplaying, ${formatCount(loaded.itemCount)} songs, ${FACTORS} factors`;
  const peer = bench.python("implicit_server.py", input);
  bench.compare(work, {
    Earmark: bench.node(import.meta.url, earmarkSide, input),
    "implicit, FastAPI, uvicorn": bench.node(import.meta.url, implicitSide, { ...input, peer }),
    "Earmark, during an update": bench.node(import.meta.url, earmarkSide, { ...input, isUpdating: true }),
    "Earmark, on PostgreSQL": bench.node(import.meta.url, earmarkSide, { ...input, hasDatabase: true }),
  });

  const writes = { ...input, plays: WRITES.batch * Math.ceil((WRITES.plays * bench.scale) / WRITES.batch) };
  const post = (settings) => bench.node(import.meta.url, earmarkSide, { ...writes, ...settings });
  bench.compare(
    `${formatCount(writes.plays)} generated plays posted in batches of ${WRITES.batch}, nowplaying model`,
    {
      "Earmark, on PostgreSQL": post({ hasDatabase: true }),
      "Earmark, on PostgreSQL, three instances": post({ hasDatabase: true, instances: 3 }),
      "Earmark, in a folder": post({}),
      "node-postgres, plain inserts": bench.node(import.meta.url, insertSide, writes),
    },
  );
}
