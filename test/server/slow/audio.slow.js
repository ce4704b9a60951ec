import { once } from "node:events";
import { readFileSync, rmSync, symlinkSync } from "node:fs";
import { request } from "node:http";
import { join } from "node:path";
import { beforeEach, expect, test, vi } from "vitest";
import { loadClassifier, openAudioLibrary, tagAudio, trainClassifier } from "../../../dist/index.js";
import { featuresBody } from "../../../dist/server/schemas.js";
import { scratchFile, scratchFolder } from "../../support/files.js";
import { startServer, toneFolder, toneWav, trainRecs, waitFor } from "../support.js";

const weights = process.env.EARMARK_MUSICNN;

// With a cache folder of its own, the server finds no weights and uses the standard features.
beforeEach(() => {
  vi.stubEnv("EARMARK_CACHE", scratchFolder());
  vi.stubEnv("EARMARK_MUSICNN", undefined);
  return () => vi.unstubAllEnvs();
});

const audioPath = (item) => `/v1/songs/${encodeURIComponent(item)}/audio`;
const itemsOf = ({ body }) => body.items.map(({ item }) => item);

test("an upload gets the library's genre, within the limits on size and number", async () => {
  const out = join(scratchFolder(), "genre");
  await trainClassifier(toneFolder(), { model: "logistic", holdout: 0, out });
  const server = await startServer(out, { maxUploads: 1, maxUploadSize: 0.1 });
  const tone = toneWav(2100);
  const [{ probabilities }] = await (await loadClassifier(out)).predict(tone);
  for (const type of [
    {},
    { "content-type": "audio/wav" },
    { "content-type": "application/x-www-form-urlencoded" },
  ]) {
    expect((await server.post("/v1/genres", tone, type)).body).toEqual({ genre: "high", probabilities });
  }
  expect((await server.post("/v1/genres", Buffer.from("not audio"))).status).toBe(422);
  const tooLarge = { "content-type": "audio/wav", "content-length": 100_001 };
  expect(await server.post("/v1/genres", undefined, tooLarge)).toMatchObject({
    status: 413,
    body: { error: { message: expect.stringMatching(/0\.1 MB.*--max-upload-size/) } },
  });
  const chunked = { "transfer-encoding": "chunked" };
  expect((await server.post("/v1/genres", tone, chunked)).body).toEqual({ genre: "high", probabilities });
  expect((await server.post("/v1/genres", Buffer.alloc(100_001), chunked)).status).toBe(413);
  expect((await server.post("/v1/tags", tone)).body.error.message).toMatch(/weights/);

  const headers = { "content-type": "audio/wav", "content-length": 999, expect: "100-continue" };
  const stalled = request(`${server.url}/v1/genres`, { method: "POST", headers }).on("error", () => {});
  await once(stalled, "continue");
  expect(await server.post("/v1/genres", tone)).toMatchObject({
    status: 503,
    headers: { "retry-after": "1" },
  });
  stalled.destroy();
  await waitFor(async () => expect((await server.post("/v1/genres", tone)).status).toBe(200));
});

test("no schema looks at an upload's bytes", async () => {
  const out = join(scratchFolder(), "genre");
  await trainClassifier(toneFolder(), { model: "logistic", holdout: 0, out });
  const server = await startServer(out);
  const check = vi.spyOn(featuresBody._zod, "run");
  expect((await server.post("/v1/genres", toneWav(2100))).status).toBe(200);
  expect(check).not.toHaveBeenCalled();
  await server.post("/v1/genres", { features: {} });
  expect(check).toHaveBeenCalled();
  check.mockRestore();
});

test("a folder alone gives search, sound-alikes and radio", async () => {
  const audio = toneFolder();
  const [server, library] = [await startServer([], { audio }), await openAudioLibrary(audio)];
  expect(itemsOf(await server.get("/v1/songs?q=HIGH+b3"))).toEqual(["high/b3.wav"]);
  const seed = "low/a2.wav";
  const expected = (await library.similar(seed, { k: 5 })).map(({ id, score }) => ({ item: id, score }));
  expect((await server.get(`/v1/songs/${encodeURIComponent(seed)}/similar?k=5`)).body.items).toMatchObject(
    expected,
  );

  const ask = { history: [seed], exclude: [expected[0].item], k: 4, explain: true };
  const answer = await server.post("/v1/recommendations", ask);
  expect(answer.body.items).toMatchObject(
    expected.slice(1).map((row) => ({ ...row, because: [{ item: seed }] })),
  );
  const skipping = await server.post("/v1/recommendations", {
    history: [seed],
    skips: ["low/a5.wav"],
    only: ["low/a4.wav", "low/a5.wav"],
  });
  expect(itemsOf(skipping)).toEqual(["low/a4.wav"]);
  expect(skipping.body.items[0].score).toBeLessThan(expected.find(({ item }) => item === "low/a4.wav").score);

  const { mixes, model } = (await server.post("/v1/mixes", { k: 3, mixes: 2 })).body;
  const folders = mixes.map(({ items }) => [...new Set(items.map(({ item }) => item.split("/")[0]))].join());
  expect([model, folders.sort()]).toEqual(["audio", ["high", "low"]]);
  const { words } = (await server.get("/v1/words")).body;
  expect((await server.post("/v1/radio", { words: words[0].word, k: 2 })).body.items).toHaveLength(2);
  expect((await server.post("/v1/radio", { words: "xyzzy" })).status).toBe(422);
  expect((await server.get("/v1/songs/nothing/similar")).status).toBe(404);
  expect(JSON.stringify((await server.get("/v1/songs/low%2Fa2.wav")).body)).not.toContain(audio);

  const radio = await server.post("/v1/radio", { items: [seed], k: 4, seed: 7 });
  expect(itemsOf(radio)).toEqual(library.radio([seed], { k: 4, seed: 7 }).map(({ id }) => id));
});

test("only the folder's own audio files are sent, whole or by range", async () => {
  const odd = "100% <é> #1?.wav";
  const audio = toneFolder({ "notes.txt": "private", ".hidden.wav": toneWav(300), [odd]: toneWav(400) });
  const outside = scratchFile("outside.wav", toneWav(500));
  symlinkSync(outside, join(audio, "link.wav"));
  const server = await startServer([], { audio });

  const whole = await server.get(audioPath(odd));
  expect([whole.headers["content-type"], whole.bytes.equals(readFileSync(join(audio, odd)))]).toEqual([
    expect.stringMatching(/^audio\//),
    true,
  ]);
  expect(await server.get(audioPath(odd), { range: "bytes=8-11" })).toMatchObject({
    status: 206,
    body: "WAVE",
  });
  expect(await server.get(audioPath(odd), { range: "bytes=999999-" })).toMatchObject({
    status: 416,
    headers: { "content-range": `bytes */${whole.bytes.length}` },
  });
  for (const [headers, status] of [
    [{ "if-match": whole.headers.etag }, 200],
    [{ "if-match": '"another"' }, 412],
    [{ "if-unmodified-since": new Date(0).toUTCString() }, 412],
    [{ "if-none-match": whole.headers.etag }, 304],
  ]) {
    expect((await server.get(audioPath(odd), headers)).status, JSON.stringify(headers)).toBe(status);
  }

  rmSync(join(audio, "low/a0.wav"));
  symlinkSync(outside, join(audio, "low/a0.wav"));
  for (const item of [
    "notes.txt",
    ".hidden.wav",
    "link.wav",
    "low/a0.wav",
    "low",
    "low/../notes.txt",
    outside,
  ]) {
    expect((await server.get(audioPath(item))).status, item).toBe(404);
  }
});

test("a model's songs are playable where the folder has a file of their name", async () => {
  const server = await startServer(await trainRecs(), { audio: toneFolder(), readOnly: true });
  const list = await server.list("stranger", "?only=a1,a9");
  expect(Object.fromEntries(list.map(({ item, playable }) => [item, playable]))).toEqual({ a1: true });
  expect((await server.get(audioPath("a1"))).bytes.equals(toneWav(118))).toBe(true);
  expect((await server.get(audioPath("a9"))).status).toBe(404);
});

test("with musicnn's weights, uploads and the folder's songs get the library's tags", async ({ skip }) => {
  skip(!weights, "EARMARK_MUSICNN is not set");
  const tone = toneWav(440, 4);
  const server = await startServer([], { audio: scratchFolder({ "tone.wav": tone }), weights });
  const [{ tags }] = await tagAudio(tone, { k: 3, weights });
  expect((await server.post("/v1/tags?k=3", tone)).body).toEqual({ tags });
  expect((await server.get("/v1/songs/tone.wav/tags?k=3")).body).toEqual({ tags });
});
