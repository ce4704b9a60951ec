// Sends every kind of legal request, each at its limits, to a server of a large catalogue, and reports the longest
// that a health check waited meanwhile. It needs Linux.
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { formatCount } from "../../dist/core/text.js";
import { loadRecommender, trainClassifier } from "../../dist/index.js";
import { createListId } from "../../dist/server/list-ids.js";
import { LIMITS } from "../../dist/server/options.js";
import { findGeneratedModel } from "./catalogue.js";
import { withServer } from "./server.js";

const UPLOAD_BYTES = 64e6;
const range = (length, make) => Array.from({ length }, (_, at) => make(at));

/** A stereo WAV file of a buzz. */
function createWav(bytes, period = 50) {
  const file = Buffer.alloc(bytes, Buffer.from(range(4 * period, (at) => at % 97)));
  file.write("RIFF....WAVEfmt ....................data");
  const fields = { 4: bytes - 8, 16: 16, 20: 0x20001, 24: 44_100, 28: 176_400, 32: 0x100004, 40: bytes - 44 };
  for (const [at, value] of Object.entries(fields)) file.writeUInt32LE(value, Number(at));
  return file;
}

/** Each is a line and perhaps a body. `songs` are spread over the catalogue. */
function listRequests(songs) {
  const ids = (count, from = 0) => range(count, (at) => songs[(from + at) % songs.length].item);
  const names = songs.slice(0, LIMITS.history).map(({ artist, title }) => ({ artist, title }));
  const page = `k=${LIMITS.k}&offset=${LIMITS.offset}`;
  const rejected = { skips: ids(LIMITS.costlyK, 1000), dislikes: ids(LIMITS.costlyK, 2000) };
  const playlist = { k: LIMITS.costlyK };
  const recommend = (body) => ["POST /v1/recommendations", { k: LIMITS.k, ...body }];
  const song = (at) => ({
    item: `new ${at}`,
    title: `Title ${at}`,
    artist: `Band ${at}`,
    released: "2020-01-01",
    explicit: false,
    album: `Album ${at >> 3}`,
    regions: ["DE", "FR", "US"],
  });
  const list = createListId({ route: "radio", version: "0123456789ab" });
  const time = new Date().toISOString();
  const play = (item, at) => ({
    user: 2,
    item,
    id: at,
    value: at % 50 ? 1 : -1,
    time,
    msPlayed: 60_000,
    list,
  });
  return {
    "plain list": ["GET /v1/users/1/recommendations?k=100"],
    "last page": [`GET /v1/users/1/recommendations?${page}&maxPerArtist=1`],
    search: [`GET /v1/songs?q=r+l&${page}`],
    "search with no match": ["GET /v1/songs?q=zzzzzzzz"],
    conditions: recommend({ user: 1, where: range(LIMITS.conditions, (at) => `title!=${names[at].title}`) }),
    filters: recommend({
      user: 1,
      only: ids(LIMITS.filter),
      exclude: range(LIMITS.filter, (at) => `x${at}`),
    }),
    "history by name": recommend({ history: names, explain: true }),
    "skips and dislikes": recommend({ user: 1, ...rejected }),
    "similar songs": [`GET /v1/songs/${songs[0].item}/similar?${page}`],
    "similar artists": [`GET /v1/artists/${encodeURIComponent(songs[0].artist)}/similar?k=${LIMITS.k}`],
    radio: ["POST /v1/radio", { ...playlist, items: ids(LIMITS.costlyK), user: 1, ...rejected }],
    path: ["POST /v1/radio", { ...playlist, items: ids(1), to: songs[1].item }],
    mixes: ["POST /v1/mixes", { ...playlist, history: ids(LIMITS.history), mixes: 50 }],
    "new songs": ["PUT /v1/songs", range(LIMITS.songsPerRequest, song)],
    "search after them": ["GET /v1/songs?q=band"],
    takedown: [`DELETE /v1/songs/${songs[2].item}`],
    plays: ["POST /v1/plays", ids(LIMITS.playsPerRequest).map(play)],
    "list with those pending": ["GET /v1/users/2/recommendations"],
    "deleting a user": ["DELETE /v1/users/3"],
    "search after the update": ["GET /v1/songs?q=love"],
    upload: ["POST /v1/genres", createWav(UPLOAD_BYTES)],
    "OpenAPI document": ["GET /openapi.json"],
  };
}

/** The time that a process's main thread has spent on a core, which other work on the machine does not lengthen. */
const readBusyMs = (pid) => parseInt(readFileSync(`/proc/${pid}/task/${pid}/schedstat`, "utf8")) / 1e6;

/** Checks the server's health without a pause, for as long as one request takes. */
async function measureWaits(url, pid, [line, body]) {
  const [method, path] = line.split(" ");
  const isJson = body !== undefined && !Buffer.isBuffer(body);
  const headers = { "content-type": isJson ? "application/json" : "audio/wav" };
  const sent = body && { headers, body: isJson ? JSON.stringify(body) : new Blob([body]) };
  const result = { wait: 0, busy: 0, seconds: undefined };
  const start = performance.now();
  const answering = fetch(url + path, { method, ...sent })
    .then(async (answer) => ({ ok: answer.ok, bytes: await answer.arrayBuffer() }))
    .finally(() => (result.seconds = (performance.now() - start) / 1000));
  for (let busy = readBusyMs(pid); result.seconds === undefined; await setTimeout(2)) {
    const asked = performance.now();
    await (await fetch(`${url}/health`)).text();
    result.wait = Math.max(result.wait, performance.now() - asked);
    const before = busy;
    busy = readBusyMs(pid);
    result.busy = Math.max(result.busy, busy - before);
  }
  const { ok, bytes } = await answering;
  if (!ok) throw new Error(`${line} was refused: ${Buffer.from(bytes)}`);
  return result;
}

/** Any classifier of audio will do, since only the upload is measured. */
async function trainOnBuzzes(scratch) {
  const music = join(scratch, "music");
  for (let at = 0; at < 10; at++) {
    const folder = join(music, at < 5 ? "high" : "low");
    mkdirSync(folder, { recursive: true });
    writeFileSync(join(folder, `${at}.wav`), createWav(200_000, 20 + 10 * at));
  }
  const out = join(scratch, "genre");
  await trainClassifier(music, { model: "logistic", extractor: "standard", holdout: 0, out });
  return out;
}

async function pickSongs(folder) {
  const model = await loadRecommender(folder);
  const items = [...model.items()];
  const step = Math.ceil(items.length / LIMITS.filter);
  return items.filter((_, at) => at % step === 0).map((item) => model.song(item));
}

export async function stallsSide({ folder }) {
  const scratch = mkdtempSync(join(tmpdir(), "earmark-bench-"));
  const classifier = await trainOnBuzzes(scratch);
  const requests = listRequests(await pickSongs(folder));
  const main = fileURLToPath(new URL("../../dist/cli/main.js", import.meta.url));
  const flags = ["--state", join(scratch, "state"), "--update-every", "3600"];
  const command = (port) => [process.execPath, main, "serve", folder, classifier, ...flags, "--port", port];
  async function measureAll(url, pid) {
    const results = {};
    for (const [name, request] of Object.entries(requests))
      results[name] = await measureWaits(url, pid, request);
    const longest = (key) => Math.max(...Object.values(results).map((result) => result[key]));
    const waits = Object.entries(results).map(([name, { wait }]) => [`${name}, ms`, wait]);
    return {
      seconds: longest("wait") / 1000,
      quality: { "longest use of the main thread, ms": longest("busy"), ...Object.fromEntries(waits) },
      results,
    };
  }
  return withServer(command, {}, measureAll).finally(() => rmSync(scratch, { recursive: true }));
}

export default async function (bench) {
  const { folder, songs } = await findGeneratedModel(bench);
  bench.compare(`The longest wait for a health check, ${formatCount(songs)} songs, generated`, {
    Earmark: bench.node(import.meta.url, stallsSide, { folder }),
  });
}
