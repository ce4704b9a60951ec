import { execFile, execFileSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { createServer } from "node:http";
import { createServer as createSecureServer } from "node:https";
import { connect } from "node:net";
import { basename, join } from "node:path";
import { promisify } from "node:util";
import { gzipSync } from "node:zlib";
import { afterEach, beforeEach, describe, expect, it, onTestFinished, vi } from "vitest";
import { InputError, UsageError } from "../../src/core/errors.js";
import { fetchDataset } from "../../src/datasets/fetch/index.js";
import { earmarkPath } from "../support/cli.js";
import { scratchFolder } from "../support/files.js";
import { zipOf } from "../support/zip.js";

const FEATURES = "msd-jmir-spectral-all-all-v1.0.arff.gz";
const LABELS = "msd-MAGD-genreAssignment.cls";
const labels = Buffer.from(Array.from({ length: 2000 }, (_, at) => `TR${at}\tRap\n`).join(""));
const films = {
  "ml/ratings.csv": "userId,movieId,rating\n1,2,4\n",
  "ml/movies.csv": "m",
  "ml/README.txt": "r",
};
const originals = {
  [FEATURES]: gzipSync("@relation r\n"),
  [LABELS]: labels,
  "ml-latest-small.zip": zipOf(films),
};

// Whatever proxy the machine has, these tests talk only to their own servers.
beforeEach(() => {
  for (const name of Object.keys(process.env)) if (/_proxy$/i.test(name)) vi.stubEnv(name, undefined);
});
afterEach(() => vi.unstubAllEnvs());

async function listen(server) {
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => server.close().closeAllConnections());
  return `127.0.0.1:${server.address().port}`;
}

/** Answers as a file server that honours ranges. With `dropAfter`, it hangs up after that many bytes. */
function sendFile(request, response, body, { dropAfter = Infinity, ranges = true, etag = '"1"' } = {}) {
  const asked = /^bytes=(\d+)-$/.exec(request.headers.range ?? "");
  const isPartial = ranges && asked && (request.headers["if-range"] ?? etag) === etag;
  const rest = body.subarray(isPartial ? Number(asked[1]) : 0);
  response.writeHead(isPartial ? 206 : 200, {
    "content-length": rest.length,
    ...(etag && { etag }),
    ...(isPartial && { "content-range": `bytes ${asked[1]}-${body.length - 1}/${body.length}` }),
  });
  if (dropAfter >= rest.length) response.end(rest);
  else response.write(rest.subarray(0, dropAfter), () => response.socket.end());
}

/** A loopback mirror. `quirks[name](request, response, nth)` answers in place of the plain file. */
async function startMirror(quirks = {}) {
  const requests = [];
  const server = createServer((request, response) => {
    const name = basename(request.url);
    requests.push({ name, range: request.headers.range });
    const nth = requests.filter((each) => each.name === name).length;
    if (quirks[name]) quirks[name](request, response, nth);
    else if (originals[name]) sendFile(request, response, originals[name]);
    else response.writeHead(404).end();
  });
  const mirror = `http://${await listen(server)}/files/`;
  const out = join(scratchFolder(), "out");
  return {
    mirror,
    out,
    requests,
    fetch: (name, options) => fetchDataset(name, { mirror, out, ...options }),
    rangesFor: (name) => requests.filter((each) => each.name === name).map(({ range }) => range),
    read: (name) => readFileSync(join(out, name)),
    visible: () => readdirSync(out).filter((name) => !name.startsWith(".")),
  };
}

describe("fetchDataset", () => {
  it("downloads a set with progress, and leaves nothing else behind", async () => {
    const { fetch, out, read } = await startMirror();
    const progress = [];
    const { files, sources } = await fetch("msd-genre", { onProgress: (each) => progress.push(each) });
    expect(readdirSync(out).sort()).toEqual([LABELS, FEATURES]);
    expect(read(LABELS)).toEqual(labels);
    expect(files[1]).toMatchObject({ path: join(out, LABELS), bytes: labels.length, downloaded: true });
    expect(sources).toHaveLength(1);
    expect(progress).toContainEqual({
      step: `Downloading ${LABELS}`,
      done: labels.length,
      total: labels.length,
    });
  });

  it("keeps files that are already there", async () => {
    const { fetch, requests } = await startMirror();
    const out = scratchFolder({ [LABELS]: "mine", "ratings.csv": "mine too" });
    const { files } = await fetch("msd-genre", { out });
    await fetch("movielens", { out });
    expect(files.map(({ downloaded }) => downloaded)).toEqual([true, false]);
    expect(requests.map(({ name }) => name)).not.toContain(LABELS);
    expect([LABELS, "ratings.csv"].map((name) => readFileSync(join(out, name), "utf8"))).toEqual([
      "mine",
      "mine too",
    ]);
    expect(existsSync(join(out, ".earmark-fetch"))).toBe(false);
  });

  it("follows redirects", async () => {
    const { fetch, read } = await startMirror({
      [LABELS]: (_, response) => response.writeHead(302, { location: "/elsewhere/copy" }).end(),
      copy: (request, response) => sendFile(request, response, labels),
    });
    await fetch("msd-genre");
    expect(read(LABELS)).toEqual(labels);
  });

  it.each([
    [LABELS, /more than 10 times/],
    ["ftp://127.0.0.1/labels", /not safe to follow/],
  ])("gives up on a redirect to %s", async (location, message) => {
    const { fetch } = await startMirror({
      [LABELS]: (_, response) => response.writeHead(301, { location }).end(),
    });
    await expect(fetch("msd-genre")).rejects.toThrow(message);
  });

  it("resumes after each dropped connection, however many, while they gain ground", async () => {
    const { fetch, read, rangesFor } = await startMirror({
      [LABELS]: (request, response) => sendFile(request, response, labels, { dropAfter: 6000 }),
    });
    await fetch("msd-genre", { retries: 1 });
    expect(read(LABELS)).toEqual(labels);
    expect(rangesFor(LABELS)).toEqual([undefined, "bytes=6000-", "bytes=12000-", "bytes=18000-"]);
  });

  it("shows no file until all are whole, and resumes in a later run", async () => {
    const { fetch, read, rangesFor, visible } = await startMirror({
      [LABELS]: (request, response, nth) =>
        sendFile(request, response, labels, nth === 1 ? { dropAfter: 5000 } : {}),
    });
    await expect(fetch("msd-genre", { retries: 0 })).rejects.toThrow(
      /connection dropped.*resume from 5.0 kB/,
    );
    expect(visible()).toEqual([]);
    await fetch("msd-genre");
    expect(read(LABELS)).toEqual(labels);
    expect([rangesFor(FEATURES), rangesFor(LABELS)]).toEqual([[undefined], [undefined, "bytes=5000-"]]);
  });

  const changed = Buffer.from(String(labels).replaceAll("Rap", "Jazz"));
  it.each([
    ["has no ranges", {}, labels, { ranges: false }],
    ["has a new edition", {}, changed, { etag: '"2"' }],
    ["has a new edition and no validator", { etag: "" }, changed, { etag: "" }],
  ])("starts afresh when the server %s", async (_, first, body, later) => {
    const { fetch, read } = await startMirror({
      [LABELS]: (request, response, nth) =>
        nth === 1
          ? sendFile(request, response, labels, { ...first, dropAfter: 5000 })
          : sendFile(request, response, body, later),
    });
    await fetch("msd-genre");
    expect(read(LABELS).equals(body)).toBe(true);
  });

  it("retries a busy server as often as asked, and a missing file never", async () => {
    const { fetch, rangesFor } = await startMirror({
      [LABELS]: (_, response) => response.writeHead(503, { "retry-after": 0 }).end(),
    });
    await expect(fetch("msd-genre", { retries: 2 })).rejects.toThrow(/answered 503/);
    await expect(fetch("lastfm")).rejects.toThrow(/answered 404/);
    expect([rangesFor(LABELS).length, rangesFor("hetrec2011-lastfm-2k.zip").length]).toEqual([3, 1]);
  });

  it("gives up on a silent server", async () => {
    const { fetch } = await startMirror({ [FEATURES]: () => {} });
    await expect(fetch("msd-genre", { retries: 0, timeout: 0.05 })).rejects.toThrow(/silent for 0.05 s/);
  });

  it("refuses a web page sent as a success, without losing progress", async () => {
    const { fetch, read, rangesFor } = await startMirror({
      [LABELS]: (request, response, nth) =>
        nth === 2
          ? response.end("\n<!DOCTYPE html><title>Sign in</title>")
          : sendFile(request, response, labels, nth === 1 ? { dropAfter: 5000 } : {}),
    });
    await expect(fetch("msd-genre")).rejects.toThrow(/web page in place of the data/);
    await fetch("msd-genre");
    expect(read(LABELS)).toEqual(labels);
    expect(rangesFor(LABELS).at(-1)).toBe("bytes=5000-");
  });

  it("stores a gzip file as it is when the server calls it an encoding", async () => {
    const { fetch, read } = await startMirror({
      [FEATURES]: (_, response) =>
        response.writeHead(200, { "content-encoding": "gzip" }).end(originals[FEATURES]),
    });
    await fetch("msd-genre");
    expect(read(FEATURES)).toEqual(originals[FEATURES]);
  });

  it("stops on the signal and keeps what it has", async () => {
    const { fetch, rangesFor } = await startMirror({
      [LABELS]: (request, response, nth) =>
        nth === 1
          ? response
              .writeHead(200, { "content-length": labels.length, etag: '"1"' })
              .write(labels.subarray(0, 900))
          : sendFile(request, response, labels),
    });
    const controller = new AbortController();
    const onProgress = ({ done }) => done === 900 && controller.abort(new Error("enough"));
    await expect(fetch("msd-genre", { signal: controller.signal, onProgress })).rejects.toThrow("enough");
    await fetch("msd-genre");
    expect(rangesFor(LABELS)).toEqual([undefined, "bytes=900-"]);
  });

  it("extracts only the wanted entries of an archive", async () => {
    const { fetch, out, read } = await startMirror({
      "ml-latest-small.zip": (_, response) => response.end(zipOf({ ...films, "ml/tags.csv": "t" })),
    });
    await fetch("movielens");
    expect(readdirSync(out).sort()).toEqual(["README.txt", "movies.csv", "ratings.csv"]);
    expect(String(read("ratings.csv"))).toBe(films["ml/ratings.csv"]);
  });

  const flipChecksum = (zip) => {
    zip[zip.indexOf("PK\x01\x02") + 16] ^= 1;
    return zip;
  };
  it.each([
    ["an entry that climbs out", "movielens", zipOf({ "../../ratings.csv": "x", ...films })],
    ["a wrong checksum", "movielens", flipChecksum(zipOf(films))],
    ["a missing entry", "movielens", zipOf({ "ml/ratings.csv": "x" })],
    [
      "an entry that expands without reason",
      "movielens",
      zipOf({ ...films, "ml/movies.csv": Buffer.alloc(66e6) }),
    ],
    ["a truncated zip", "movielens", zipOf(films).subarray(0, 200)],
    ["a truncated gzip", "msd-genre", originals[FEATURES].subarray(0, 20)],
  ])("discards a download with %s", async (_, name, body) => {
    const send = (_request, response) => response.end(body);
    const { fetch, out } = await startMirror({ "ml-latest-small.zip": send, [FEATURES]: send });
    const error = await fetch(name).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(InputError);
    expect(error.message).toMatch(/was discarded/);
    expect(readdirSync(join(out, ".."), { recursive: true })).toEqual(["out"]);
  });

  it("refuses an unknown set, a bad mirror and a sample's folder before it connects", async () => {
    const { fetch, requests } = await startMirror();
    await expect(fetch("constructor")).rejects.toThrow(UsageError);
    await expect(fetch("msd", { mirror: "somewhere" })).rejects.toThrow(/must be an http or https address/);
    const out = scratchFolder({ "earmark-sample.json": '{"entries":[]}' });
    await expect(fetch("msd", { out })).rejects.toThrow(/generated sample/);
    expect(requests).toEqual([]);
  });
});

describe("a download with no stated length", () => {
  const lineEnd = labels.indexOf("\n", 5000) + 1;
  const sendUnsized = (response, body) => response.write(body, () => response.end());

  it.each([
    ["mid-line, by a server with ranges", 5003, true],
    ["at a line's end, by a server with ranges", lineEnd, true],
    ["at a line's end, by a server that never states a length", lineEnd, false],
  ])("is completed when it was cut %s", async (_, cut, ranges) => {
    const { fetch, read } = await startMirror({
      [LABELS]: (request, response, nth) => {
        if (nth === 1) sendUnsized(response, labels.subarray(0, cut));
        else if (ranges) sendFile(request, response, labels);
        else sendUnsized(response, labels);
      },
    });
    await fetch("msd-genre");
    expect(read(LABELS).equals(labels)).toBe(true);
  });

  it("is discarded when it is always cut mid-line", async () => {
    const { fetch, visible } = await startMirror({
      [LABELS]: (_, response) => sendUnsized(response, labels.subarray(0, lineEnd + 3)),
    });
    await expect(fetch("msd-genre")).rejects.toThrow(/cut short.*discarded.*by hand/);
    expect(visible()).toEqual([]);
  });
});

describe.each([LABELS, FEATURES])("an error in the place of %s", (name) => {
  const errors = ['{"message":"slow down"}', "Rate limit exceeded\n", "404: Not Found", "Access Denied"];

  it.each([...errors, "Come back tomorrow\n"])("is never kept: %j", async (body) => {
    const { fetch, visible } = await startMirror({ [name]: (_, response) => response.end(body) });
    await expect(fetch("msd-genre")).rejects.toThrow(/not the published data.*discarded/);
    expect(visible()).toEqual([]);
  });

  it.each([...errors, "", originals[name].subarray(0, 20)])(
    "is repaired by the next run (%#)",
    async (body) => {
      const { fetch } = await startMirror();
      const out = scratchFolder({ [name]: body });
      await fetch("msd-genre", { out });
      expect(readFileSync(join(out, name)).equals(originals[name])).toBe(true);
    },
  );
});

describe("over HTTPS", () => {
  /** A mirror with a certificate of its own making, and a proxy that tunnels only to that mirror. */
  async function startSecureMirror({ isExpired = false } = {}) {
    const cwd = scratchFolder();
    const subject = "-subj /CN=test -addext subjectAltName=IP:127.0.0.1";
    const request = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key -out cert ${subject}`;
    execFileSync("openssl", request.split(" "), { cwd, stdio: "ignore" });
    if (isExpired)
      execFileSync("openssl", "x509 -in cert -signkey key -days -1 -out expired".split(" "), {
        cwd,
        stdio: "ignore",
      });
    const [key, cert] = ["key", isExpired ? "expired" : "cert"].map((name) => readFileSync(join(cwd, name)));
    const server = createSecureServer({ key, cert }, (asked, response) =>
      sendFile(asked, response, originals[basename(asked.url)]),
    );
    const seen = { connections: 0, tunnels: [] };
    server.on("connection", () => seen.connections++);
    const host = await listen(server);
    const proxy = createServer().on("connect", ({ url }, client) => {
      seen.tunnels.push(url);
      const onward = connect(server.address().port, "127.0.0.1");
      client.write("HTTP/1.1 200 OK\r\n\r\n");
      for (const socket of [client, onward]) socket.on("error", () => undefined);
      client.pipe(onward).pipe(client);
    });
    const args = [earmarkPath, "fetch", "movielens", "--mirror", `https://${host}`];
    const run = (env) =>
      promisify(execFile)(process.execPath, args, {
        cwd: scratchFolder(),
        env: { ...process.env, NODE_EXTRA_CA_CERTS: join(cwd, isExpired ? "expired" : "cert"), ...env },
      });
    return { host, proxy: await listen(proxy), seen, run };
  }

  it("fails at once on a bad certificate, and says how to download by hand", async () => {
    const { host, seen } = await startSecureMirror();
    await expect(
      fetchDataset("movielens", { mirror: `https://${host}`, out: scratchFolder() }),
    ).rejects.toThrow(/certificate cannot be trusted.*NODE_EXTRA_CA_CERTS.*by hand.*unzip ratings.csv/);
    expect(seen.connections).toBe(1);
  });

  it("does not advise trusting a certificate that has expired", async () => {
    const { run } = await startSecureMirror({ isExpired: true });
    const { stderr } = await run({ NO_PROXY: "127.0.0.1" }).catch((error) => error);
    expect(stderr).toMatch(/expired.*renew/s);
    expect(stderr).not.toContain("NODE_EXTRA_CA_CERTS");
  });

  it("goes through HTTPS_PROXY, with or without a scheme, unless NO_PROXY lists the host", async () => {
    const { host, proxy, seen, run } = await startSecureMirror();
    await run({ HTTPS_PROXY: `http://${proxy}` });
    await run({ https_proxy: proxy });
    await run({ HTTPS_PROXY: `http://${proxy}`, NO_PROXY: "localhost,127.0.0.1" });
    expect(seen).toEqual({ connections: 3, tunnels: [host, host] });
  });

  it("gives up on a proxy that never opens the tunnel", async () => {
    const proxy = createServer().on("connect", (_, client) => client.resume().on("end", () => client.end()));
    const host = await listen(proxy);
    vi.stubEnv("HTTPS_PROXY", `http://${host}`);
    const options = { mirror: `https://${host}`, out: scratchFolder(), retries: 0, timeout: 0.2 };
    await expect(fetchDataset("movielens", options)).rejects.toThrow(/silent for 0.2 s/);
  });
});

it("earmark fetch prints the credit and terms", async () => {
  const { mirror } = await startMirror();
  const cwd = scratchFolder();
  const args = [earmarkPath, "fetch", "movielens", "--mirror", mirror];
  const { stdout } = await promisify(execFile)(process.execPath, args, { cwd });
  expect(stdout).toMatch(/Credit: GroupLens.*\n +Terms: +Research use/);
  expect(existsSync(join(cwd, "data/movielens/ratings.csv"))).toBe(true);
});
