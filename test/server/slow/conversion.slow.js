// GET /v1/songs/{item}/audio, where it does more than send a file: converting, and passing on from a server.
import { chmodSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { request } from "node:http";
import { join } from "node:path";
import { afterEach, expect, test, vi } from "vitest";
import { ffmpeg } from "../../audio/support.js";
import { scratchFile, scratchFolder } from "../../support/files.js";
import { startSubsonic, SUBSONIC_PASSWORD } from "../../support/subsonic.js";
import { startServer, toneWav, trainRecs, waitFor } from "../support.js";

afterEach(() => vi.unstubAllEnvs());

const tone = toneWav(440, 1, 44_100);
const convertedPath = (item) => `/v1/songs/${item}/audio?format=flac`;
const decode = (bytes) => ffmpeg(["-i", "pipe:0", "-f", "s16le", "pipe:1"], bytes);

/** A server whose temporary files go in a folder of their own. */
async function serveFolder(audio) {
  const server = await startServer(await trainRecs({ model: "popular" }), { audio, readOnly: true });
  const temporary = scratchFolder();
  vi.stubEnv("TMPDIR", temporary);
  return { ...server, listTemporary: () => readdirSync(temporary) };
}

test("AIFF and ALAC come back sample for sample, and WMA at its length, whatever their paths", async () => {
  const audio = join(scratchFolder({ "-i 'x' $(y);%d|z/a3.wav": tone }), "-i 'x' $(y);%d|z");
  const codecs = { "a0.aiff": "pcm_s16be", "a1.m4a": "alac", "a2.wma": "wmav2" };
  for (const [name, codec] of Object.entries(codecs))
    ffmpeg(["-i", "pipe:0", "-c:a", codec, `file:${join(audio, name)}`], tone);
  const server = await serveFolder(audio);

  for (const item of ["a0", "a1"]) {
    const { headers, bytes } = await server.get(convertedPath(item));
    expect(headers).toMatchObject({ "content-type": "audio/flac", "content-length": `${bytes.length}` });
    expect(decode(bytes).equals(tone.subarray(44))).toBe(true);
  }
  expect(decode((await server.get(convertedPath("a2"))).bytes).length / 2 / 44_100).toBeCloseTo(1, 0);

  // A playlist in a song's place must not make ffmpeg open the file that it names.
  writeFileSync(join(audio, "a2.wma"), "ffconcat version 1.0\nfile a3.wav\n");
  expect((await server.get(convertedPath("a2"))).status).toBe(422);
  expect((await server.get(convertedPath("a9"))).status).toBe(404);
  expect((await server.get("/v1/songs/a0/audio?format=mp3")).status).toBe(400);

  vi.stubEnv("EARMARK_FFMPEG", join(audio, "absent"));
  expect(await server.get(convertedPath("a0"))).toMatchObject({
    status: 422,
    body: { error: { message: expect.stringContaining("Install ffmpeg") } },
  });
  await waitFor(() => expect(server.listTemporary()).toEqual([]));
});

test("four conversions run at once, and each ends when its client leaves", async () => {
  const log = scratchFile("started", "");
  const stalling = scratchFile("ffmpeg", `#!/bin/sh\necho $$ >> '${log}'\nexec sleep 170\n`);
  chmodSync(stalling, 0o755);
  const server = await serveFolder(scratchFolder({ "a0.wav": tone }));
  const listStarted = () => readFileSync(log, "utf8").split("\n").filter(Boolean).map(Number);

  vi.stubEnv("EARMARK_FFMPEG", stalling);
  const clients = [1, 2, 3, 4].map(() =>
    request(server.url + convertedPath("a0"))
      .on("error", () => {})
      .end(),
  );
  await waitFor(() => expect(listStarted()).toHaveLength(4));
  expect((await server.get(convertedPath("a0"))).status).toBe(503);
  expect((await server.get("/v1/songs/a0/audio")).status).toBe(200);

  for (const client of clients) client.destroy();
  await vi.waitFor(() => expect(server.listTemporary()).toEqual([]), { timeout: 60_000 });
  for (const pid of listStarted()) expect(() => process.kill(pid, 0)).toThrow("ESRCH");
  vi.stubEnv("EARMARK_FFMPEG", undefined);
  await waitFor(async () => expect((await server.get(convertedPath("a0"))).status).toBe(200));
  expect(server.notices.filter((notice) => notice.includes("failed"))).toEqual([]);
});

test("a Subsonic server's songs are passed on whole, by range and converted", async () => {
  vi.stubEnv("EARMARK_SUBSONIC_PASSWORD", SUBSONIC_PASSWORD);
  vi.stubEnv("EARMARK_CACHE", scratchFolder());
  const song = { id: "s0", title: "Song a0", artist: "Artist a0", bytes: tone };
  const subsonic = await startSubsonic({ songs: [song] });
  const server = await serveFolder(subsonic.address);
  const path = "/v1/songs/a0/audio";

  expect((await server.get(path)).bytes.equals(tone)).toBe(true);
  expect(await server.get(path, { range: "bytes=8-11" })).toMatchObject({
    status: 206,
    body: "WAVE",
    headers: { "content-range": `bytes 8-11/${tone.length}` },
  });
  expect((await server.get(path, { range: "bytes=999999-" })).status).toBe(416);
  expect(decode((await server.get(convertedPath("a0"))).bytes).equals(tone.subarray(44))).toBe(true);

  subsonic.intercept = (_, response) =>
    response.writeHead(200, { "content-type": "image/svg+xml" }).end("<svg/>");
  expect((await server.get(path)).headers["content-type"]).not.toContain("svg");
  subsonic.intercept = (_, response) => response.writeHead(500).end();
  expect((await server.get(path)).status).toBe(503);
  subsonic.intercept = (_, response) =>
    response.writeHead(200, { "content-length": 99 }).write("RIFF", () => response.destroy()) || true;
  expect((await server.get(convertedPath("a0"))).status).toBe(503);
  subsonic.intercept = undefined;
  delete song.bytes;
  for (const each of [path, convertedPath("a0")]) expect((await server.get(each)).status).toBe(404);
  await waitFor(() => expect(server.listTemporary()).toEqual([]));
});
