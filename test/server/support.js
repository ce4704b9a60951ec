// Small generated models, and servers on loopback that end with the running test.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, openSync, readdirSync, readFileSync, statSync } from "node:fs";
import { request } from "node:http";
import { join } from "node:path";
import { onTestFinished, vi } from "vitest";
import { parseOptions } from "../../dist/core/options.js";
import { trainClassifier, trainRecommender } from "../../dist/index.js";
import { serve } from "../../dist/server/index.js";
import { pluginOptions } from "../../dist/server/options.js";
import { openServices } from "../../dist/server/services.js";
import { FolderStore } from "../../dist/server/state/folder/store.js";
import { PostgresStore } from "../../dist/server/state/postgres/store.js";
import { tracks } from "../genre/tracks.js";
import { twoCamps } from "../recs/plays.js";
import { earmarkPath } from "../support/cli.js";
import { scratchFolder } from "../support/files.js";

/** Even users play the songs a0 to a14, and odd users b0 to b14. */
export const plays = twoCamps().map(([user, item, value]) => ({ user, item, value }));

export const songs = [...new Set(plays.map(({ item }) => item))].map((item) => ({
  item,
  title: `Song ${item}`,
  artist: `Artist ${item[0]}${item.slice(1) % 5}`,
  genre: item[0] === "a" ? "Jazz" : "Rock",
}));

/** Trains into `out`, or into a new folder, and gives that folder. */
export async function trainRecs({ rows = plays, out = join(scratchFolder(), "recs"), ...options } = {}) {
  const model = options.model ? {} : { model: "als", factors: 4 };
  await trainRecommender(rows, { ...model, holdout: 0, items: songs, threads: 1, ...options, out });
  return out;
}

export async function trainGenre(out = join(scratchFolder(), "genre"), sizes = { jazz: 30, rock: 30 }) {
  await trainClassifier(tracks(sizes), { model: "logistic", holdout: 0, threads: 1, out });
  return out;
}

/** Unlike `fetch`, this sends any header and leaves the path as it is. Objects go as JSON. */
export function send(url, method, path, { body, headers } = {}) {
  const isJson = body !== undefined && typeof body !== "string" && !Buffer.isBuffer(body);
  const all = { ...(isJson && { "content-type": "application/json" }), ...headers };
  return new Promise((resolve, reject) => {
    request(url, { method, path, headers: all }, (response) => {
      response.toArray().then((pieces) => {
        const bytes = Buffer.concat(pieces);
        const hasJson = bytes.length > 0 && response.headers["content-type"]?.includes("json");
        const answer = hasJson ? JSON.parse(bytes) : bytes.toString();
        resolve({ status: response.statusCode, headers: response.headers, body: answer, bytes });
      }, reject);
    })
      .on("error", reject)
      .end(isJson ? JSON.stringify(body) : body);
  });
}

function createClient(url) {
  const get = (path, headers) => send(url, "GET", path, { headers });
  return {
    url,
    get,
    post: (path, body, headers) => send(url, "POST", path, { body, headers }),
    delete: (path) => send(url, "DELETE", path),
    list: async (user, query = "") =>
      (await get(`/v1/users/${encodeURIComponent(user)}/recommendations${query}`)).body.items,
    async metric(name) {
      const line = (await get("/metrics")).body.split("\n").find((each) => each.startsWith(`${name} `));
      return Number(line.slice(name.length));
    },
  };
}

/** The release check sets this to the command of Node for Windows under Wine, which then runs every server. */
export const otherNode = process.env.EARMARK_SERVER_NODE && JSON.parse(process.env.EARMARK_SERVER_NODE);

/** A server in this process. It folds plays in only when a test passes `updateEvery`. */
export async function startServer(models, options = {}) {
  if (otherNode) {
    const flags = Object.entries({ updateEvery: 3600, ...options }).flatMap(([name, value]) => [
      `--${name.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`)}`,
      ...(value === true ? [] : [String(value)]),
    ]);
    const server = await spawnServer([models, flags].flat());
    const close = () => server.stop("SIGKILL");
    return Object.defineProperty({ ...server, close }, "notices", { get: () => server.log().split("\n") });
  }
  const notices = [];
  const onNotice = (message) => notices.push(message);
  const server = await serve({ models: [models].flat(), port: 0, updateEvery: 3600, onNotice, ...options });
  onTestFinished(() => server.close());
  return { ...createClient(server.url), notices, close: server.close };
}

/** What the routes of such a server call, without the routes. */
export async function openWriter(folder, options) {
  const settings = parseOptions(pluginOptions, { models: [folder], updateEvery: 3600, ...options });
  const services = await openServices(settings, { threads: 1 });
  onTestFinished(() => services.close());
  return services;
}

/** `earmark serve` as a process, perhaps started through the command `wrapper`. */
export async function spawnServer(args, { wrapper = [], env } = {}) {
  const [program, ...rest] = [
    ...wrapper,
    ...(otherNode || [process.execPath]),
    earmarkPath,
    "serve",
    ...args,
  ];
  // Node cannot write to a pipe under Wine.
  const path = join(scratchFolder(), "output");
  const output = openSync(path, "a");
  const child = spawn(program, [...rest, "--port", "0"], {
    env: { ...process.env, ...env },
    stdio: ["ignore", output, output],
  });
  closeSync(output);
  const exited = once(child, "close").then(([code, signal]) => code ?? signal);
  const stop = (signal) => (child.kill(signal), exited);
  onTestFinished(() => stop("SIGKILL"));
  const log = () => readFileSync(path, "utf8");
  const findUrl = () => /Listening on (\S+)\r?\n/.exec(log())?.[1];
  await vi.waitUntil(() => findUrl() ?? (child.exitCode ?? child.signalCode) !== null, {
    timeout: 300_000,
    interval: 20,
  });
  if (!findUrl()) throw new Error(`The server exited with ${await exited}:\n${log()}`);
  return { ...createClient(findUrl()), pid: child.pid, stop, log };
}

/** Under Wine, a thread takes many times as long to start. */
export const waitFor = (check) => vi.waitFor(check, { timeout: otherNode ? 600_000 : 120_000, interval: 50 });

export const readLog = (state) =>
  readFileSync(join(state, "plays.jsonl"), "utf8")
    .split("\n")
    .slice(0, -1)
    .map((line) => JSON.parse(line));

/** The store that a server's option `state` or `database` names. */
export const openStore = ({ state, database }) =>
  database ? PostgresStore.open(database) : FolderStore.open(state, {});

export async function readRecords(store, after = 0, through = undefined) {
  const log = { plays: [], songs: [], deletions: [] };
  for await (const page of store.read(after, through ?? (await store.status()).seq)) {
    for (const kind of Object.keys(log)) log[kind].push(...page[kind]);
  }
  return log;
}

/** The whole log and the published model. A folder's server must have stopped. */
export async function readState(state) {
  const store = await openStore(state);
  try {
    return { ...(await store.loadModel()), ...(await readRecords(store)) };
  } finally {
    await store.close();
  }
}

/** The bytes of every file under `folder`, as text by path. */
export function readFiles(folder) {
  const names = readdirSync(folder, { recursive: true }).filter((name) =>
    statSync(join(folder, name)).isFile(),
  );
  return Object.fromEntries(names.map((name) => [name, readFileSync(join(folder, name), "latin1")]));
}

/** A user's counts in a model, by song. */
export const countsOf = (model, user) =>
  Object.fromEntries(model.userHistory(user).map(({ item, value }) => [item, value]));

/** A 16-bit mono WAV file of a tone with two overtones. */
export function toneWav(hertz, seconds = 1, rate = 22_050) {
  const samples = Int16Array.from({ length: seconds * rate }, (_, at) =>
    [1, 2, 3].reduce((sum, n) => sum + (8000 / n) * Math.sin((2 * Math.PI * n * hertz * at) / rate), 0),
  );
  const header = Buffer.from("RIFF....WAVEfmt ....................data....");
  const fields = { 4: 36 + samples.byteLength, 16: 16, 20: 0x10001, 24: rate, 28: 2 * rate, 32: 0x100002 };
  for (const [at, value] of Object.entries({ ...fields, 40: samples.byteLength }))
    header.writeUInt32LE(value, +at);
  return Buffer.concat([header, Buffer.from(samples.buffer)]);
}

/** A folder with six low tones under low/ and six high ones under high/, named after the songs a0… and b0…. */
export function toneFolder(more = {}, seconds = 1) {
  const files = [0, 1, 2, 3, 4, 5].flatMap((at) => [
    [`low/a${at}.wav`, toneWav(110 + 8 * at, seconds)],
    [`high/b${at}.wav`, toneWav(2000 + 90 * at, seconds)],
  ]);
  return scratchFolder({ ...Object.fromEntries(files), ...more });
}
