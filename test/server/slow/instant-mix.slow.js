import { beforeEach, expect, test, vi } from "vitest";
import { scratchFolder } from "../../support/files.js";
import { startSubsonic, SUBSONIC_PASSWORD } from "../../support/subsonic.js";
import { startServer, toneWav } from "../support.js";

beforeEach(() => {
  vi.stubEnv("EARMARK_CACHE", scratchFolder());
  vi.stubEnv("EARMARK_MUSICNN", undefined);
  vi.stubEnv("EARMARK_SUBSONIC_PASSWORD", SUBSONIC_PASSWORD);
  return () => vi.unstubAllEnvs();
});

/** Four artists with three tones each. The first two play low tones, and the others high ones. */
const songs = Array.from({ length: 12 }, (_, at) => {
  const artist = Math.floor(at / 3);
  return {
    id: `song${at}`,
    title: `Tone ${at}`,
    artist: `Band ${artist}`,
    artistId: `artist${artist}`,
    album: `Album ${artist}`,
    bytes: toneWav(at < 6 ? 110 + 8 * at : 1500 + 90 * at),
  };
});
const key = { authorization: "Bearer secret" };

async function serveSubsonic() {
  const subsonic = await startSubsonic({ songs });
  return { subsonic, server: await startServer([], { audio: subsonic.address, apiKey: "secret" }) };
}

test("the Instant Mix routes answer with the Subsonic server's ids, to a client that has the key", async () => {
  const { server } = await serveSubsonic();
  const get = async (path) => (await server.get(`/api/${path}&unknown=1`, key)).body;

  const similar = await get("similar_tracks?item_id=song0&n=3");
  expect(similar).toHaveLength(3);
  for (const { item_id, ...track } of similar) {
    const { title, artist, album } = songs.slice(1, 6).find(({ id }) => id === item_id);
    expect(track).toEqual({ title, author: artist, album, distance: expect.any(Number) });
  }
  const distances = (await get("similar_tracks?item_id=song0&n=5000")).map(({ distance }) => distance);
  expect(distances).toEqual(distances.toSorted((a, b) => a - b));
  expect([distances[0] >= 0, distances.at(-1) <= 1, distances[0] < distances.at(-1)]).not.toContain(false);

  const { path } = await get("find_path?start_song_id=song0&end_song_id=song11&max_steps=5");
  expect([path.length, path[0].item_id, path.at(-1).item_id]).toEqual([5, "song0", "song11"]);

  const [nearest] = await get("similar_artists?artist=artist0&n=2&include_component_matches=true");
  expect(nearest).toMatchObject({ artist: "Band 1", artist_id: "artist1" });
  const [match] = nearest.component_matches;
  expect(match.artist1_representative_songs).toContainEqual({ item_id: "song0", title: "Tone 0" });
  expect(match.artist2_representative_songs).toContainEqual({ item_id: "song3", title: "Tone 3" });

  expect((await server.get("/api/similar_tracks?item_id=song0")).status).toBe(401);
  for (const unknown of ["similar_tracks?item_id=gone", "similar_artists?artist=gone"])
    expect((await get(unknown)).error.code).toBe("not_found");
});

test("a Subsonic server's songs are streamed through, and no answer shows how to sign in to it", async () => {
  const { server, subsonic } = await serveSubsonic();
  const get = (range) => server.get("/v1/songs/song1/audio", { ...key, ...(range && { range }) });
  const { bytes } = songs[1];
  const answers = [await get(), await get("bytes=8-11"), await get("bytes=999999-")];
  expect(answers[0].bytes.equals(bytes)).toBe(true);
  expect(answers.slice(1)).toMatchObject([
    { status: 206, body: "WAVE", headers: { "content-range": `bytes 8-11/${bytes.length}` } },
    { status: 416, headers: { "content-range": `bytes */${bytes.length}` } },
  ]);

  subsonic.intercept = (call, response) => response.writeHead(500).end(call.url);
  answers.push(await get());
  expect(answers.at(-1).status).toBe(503);
  answers.push(await server.get("/v1/info", key), await server.get("/v1/songs/song1", key));
  const shown = JSON.stringify([answers.map(({ headers, body }) => [headers, body]), server.notices]);
  for (const secret of [SUBSONIC_PASSWORD, subsonic.calls.at(-1).t]) expect(shown).not.toContain(secret);
});
