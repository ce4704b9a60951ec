// Lists for known users over HTTP on loopback, beside `implicit` behind FastAPI and uvicorn on the same factors.
// It needs wrk and Linux. wrk shares the machine's cores with the server, on both sides.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { availableParallelism, tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { formatCount } from "../../dist/core/text.js";
import { trainRecommender } from "../../dist/index.js";
import { getEngine, loadRecommender } from "../../dist/recs/recommender.js";

const CONNECTIONS = 64;
const FACTORS = 64;
const SECONDS = 8;
const TRIAL_SECONDS = 2;

const pathOf = (relative) => fileURLToPath(new URL(relative, import.meta.url));

async function waitUntil(check) {
  for (let tries = 0; tries < 6000; tries++) {
    if (await check().catch(() => false)) return;
    await setTimeout(20);
  }
  throw new Error("The server did not get there in two minutes.");
}

async function findFreePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}

/** The peak memory of a process and its children. */
function measurePeak(pid) {
  const children = readFileSync(`/proc/${pid}/task/${pid}/children`, "utf8").split(" ").filter(Boolean);
  const own = 1024 * Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))[1]);
  return children.reduce((total, child) => total + measurePeak(child), own);
}

/** Starts the server that `command` names for a port, and stops it after `use`. */
async function withServer(command, env, use) {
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
    return { ...(await use(url)), peakBytes: measurePeak(server.pid) };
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
  const headers = { "content-type": "application/json" };
  await fetch(`${url}/v1/plays`, { method: "POST", headers, body: JSON.stringify(plays) });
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

export async function earmarkSide(input) {
  const state = mkdtempSync(join(tmpdir(), "earmark-bench-"));
  const flags = ["--state", state, "--update-every", "0"];
  const command = (port) => [
    process.execPath,
    pathOf("../../dist/cli/main.js"),
    "serve",
    input.model,
    ...flags,
    "--port",
    port,
  ];
  try {
    return await withServer(command, {}, (url) =>
      (input.isUpdating ? measureDuringUpdate : measureLists)(url, input),
    );
  } finally {
    rmSync(state, { recursive: true });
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
  });
}
