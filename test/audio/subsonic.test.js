import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { setTimeout } from "node:timers/promises";
import { inspect } from "node:util";
import { beforeEach, describe, expect, test, vi } from "vitest";
import { connectSubsonic, openStream, publishPlaylist } from "../../src/audio/subsonic/index.js";
import { extractFeatures, listTracks } from "../../src/index.js";
import { describeOnRealData, realData, scratchFolder } from "../support/files.js";
import { startSubsonic, SUBSONIC_PASSWORD } from "../support/subsonic.js";
import { song, sweep, useScratchCache, wav } from "./support.js";

useScratchCache();
beforeEach(() => void vi.stubEnv("EARMARK_SUBSONIC_PASSWORD", SUBSONIC_PASSWORD));

const makeSongs = (count) =>
  Array.from({ length: count }, (_, at) => ({
    id: `s${at}`,
    title: `Song ${at}`,
    bytes: song(200 + 50 * at),
  }));
const listDownloads = ({ calls }) => calls.filter(({ route }) => route === "download").map(({ id }) => id);
const beBusy = (response) => response.writeHead(503, { "retry-after": "0" }).end();

describe("listing", () => {
  test("songs keep the server's ids, with their tags, play counts and stars, and none is fetched", async () => {
    const first = {
      id: "a",
      title: 1999,
      artist: "UP/DOWN & Co",
      artists: [{ name: "UP/DOWN" }, { name: "Co" }],
      artistId: "r1",
      genre: "Jazz",
      genres: [{ name: "Jazz" }, { name: "Funk" }],
      year: 1984,
      track: 3,
      playCount: 7,
      starred: "2026-01-02T03:04:05Z",
      path: "made/up.mp3",
    };
    const server = await startSubsonic({
      songs: [first, { id: 7, album: "" }, { id: "film", isVideo: true }],
    });
    expect(await listTracks(server.address)).toEqual([
      { id: "7", playCount: 0, starred: false },
      {
        id: "a",
        title: "1999",
        artist: "UP/DOWN & Co",
        artists: ["UP/DOWN", "Co"],
        artistId: "r1",
        genre: "Jazz",
        genres: ["Jazz", "Funk"],
        year: 1984,
        trackNumber: 3,
        playCount: 7,
        starred: true,
      },
    ]);
    expect(listDownloads(server)).toEqual([]);
  });

  test.each([{ pageLimit: 2 }, { pageLimit: 2, isOld: true }, { lacksTokens: true }])(
    "is whole with %j",
    async (habits) => {
      const songs = [0, 1, 2, 3, 4].map((at) => ({ id: `s${at}`, albumId: `album${at % 3}` }));
      const { address } = await startSubsonic({ songs, ...habits });
      expect((await listTracks(`${address}/app/`)).map(({ id }) => id)).toEqual(songs.map(({ id }) => id));
    },
  );
});

describe("analysis", () => {
  test.each([{}, { ignoresRanges: true }, { forbidsDownloads: true }])(
    "equals that of the file with %j",
    async (habits) => {
      const bytes = wav(sweep(6, 16000), { rate: 16000 });
      const { address } = await startSubsonic({ songs: [{ id: "a", bytes }], ...habits });
      expect((await extractFeatures(address)).columns).toEqual((await extractFeatures(bytes)).columns);
    },
  );

  test("makes few requests at a time", async () => {
    const server = await startSubsonic({ songs: makeSongs(9) });
    server.intercept = () => setTimeout(20);
    expect((await extractFeatures(server.address, { threads: 3 })).tracks).toHaveLength(9);
    expect(server.mostAtOnce).toBeGreaterThan(1);
    expect(server.mostAtOnce).toBeLessThanOrEqual(4);
  });

  test("outlasts a dropped connection, and counts a song that is gone or always fails", async () => {
    const long = { id: "long", bytes: wav(sweep(6, 16000), { rate: 16000 }) };
    const server = await startSubsonic({ songs: [...makeSongs(2), long, { id: "gone" }] });
    let drops = 1;
    server.intercept = ({ id, range }, response) =>
      (id === "s0" && beBusy(response)) ||
      (id === "long" && !range.includes("=0-") && drops-- > 0 && response.destroy());
    const { tracks, skipped } = await extractFeatures(server.address);
    expect(tracks.map(({ id }) => id)).toEqual(["long", "s1"]);
    expect(skipped).toEqual({ unreadable: 2 });
    server.intercept = undefined;
    expect((await extractFeatures(server.address)).skipped).toEqual({ unreadable: 1 });
  });

  test("stops when the server fails, then resumes, and fetches again only a song that changed", async () => {
    const server = await startSubsonic({ songs: makeSongs(6) });
    server.intercept = (_, response) => listDownloads(server).length > 3 && beBusy(response);
    await expect(extractFeatures(server.address, { threads: 1 })).rejects.toThrow(
      /Cannot read the songs of.*503/,
    );
    server.intercept = undefined;
    server.calls = [];
    expect((await extractFeatures(server.address)).tracks).toHaveLength(6);
    expect(listDownloads(server)).toHaveLength(3);
    server.calls = [];
    server.songs[0].playCount = 5;
    server.songs[1].bytes = wav(sweep(2, 8000));
    expect((await extractFeatures(server.address)).tracks[0].playCount).toBe(5);
    expect(listDownloads(server)).toEqual(["s1"]);
  });

  test("stops at once when asked, even if the server hangs", async () => {
    const server = await startSubsonic({
      songs: [{ id: "a", bytes: wav(sweep(6, 16000), { rate: 16000 }) }],
    });
    const controller = new AbortController();
    server.intercept = ({ range = "=0-" }) =>
      !range.includes("=0-") && !controller.abort(new Error("enough"));
    await expect(extractFeatures(server.address, { signal: controller.signal })).rejects.toThrow("enough");
  });
});

describe("playlists and streams", () => {
  test.each([{}, { isOld: true }])("publishing twice leaves one playlist with %j", async (habits) => {
    const server = await startSubsonic({ songs: [], ...habits });
    server.playlists.push({ id: "theirs", name: "Mix & more", owner: "bob", songs: ["x"] });
    const session = await connectSubsonic(server.address);
    const many = Array.from({ length: 2000 }, (_, at) => `a-long-song-id-${at}`);
    expect(await publishPlaylist(session, "Mix & more", many)).toEqual({
      id: "list1",
      name: "Mix & more",
      isReplaced: false,
    });
    expect(server.playlists[1].songs).toEqual(many);
    expect(await publishPlaylist(session, "Mix & more", ["b", "a"])).toMatchObject({
      id: "list1",
      isReplaced: true,
    });
    expect(server.playlists.map(({ songs }) => songs)).toEqual([["x"], ["b", "a"]]);
  });

  test("a lost answer makes no second playlist", async () => {
    const server = await startSubsonic({ songs: [] });
    server.intercept = ({ route, name }, response) =>
      route === "createPlaylist" && name && server.playlists.push({ id: "made", name }) && response.destroy();
    await publishPlaylist(await connectSubsonic(server.address), "Mix", ["a"]);
    expect(server.playlists).toEqual([{ id: "made", name: "Mix", songs: ["a"] }]);
  });

  test("a stream gives the range asked for, and never an error as sound", async () => {
    const server = await startSubsonic({ songs: makeSongs(1) });
    const session = await connectSubsonic(server.address);
    expect(await buffer(await openStream(session, "s0", "bytes=10-19"))).toEqual(
      server.songs[0].bytes.subarray(10, 20),
    );
    await expect(openStream(session, "none")).rejects.toMatchObject({ refusalCode: 70 });
  });
});

describe("the password", () => {
  const secrets = new RegExp(`s3cret|${Buffer.from("s3cret").toString("hex")}`);
  const fail = (address) =>
    listTracks(address).then(expect.unreachable, (error) => inspect(error, { depth: 9 }));

  test.each([{}, { lacksTokens: true }])("is in no URL, notice, result or cache with %j", async (habits) => {
    const server = await startSubsonic({ songs: makeSongs(2), ...habits });
    const cache = scratchFolder();
    vi.stubEnv("EARMARK_CACHE", cache);
    const notices = [];
    const result = await extractFeatures(server.address, { onNotice: (message) => notices.push(message) });
    const files = readdirSync(cache, { recursive: true, withFileTypes: true }).filter((entry) =>
      entry.isFile(),
    );
    const stored = files.map(({ parentPath, name }) => name + readFileSync(join(parentPath, name), "latin1"));
    expect(stored).not.toEqual([]);
    const seen = [notices, result.tracks, result.source, stored, await connectSubsonic(server.address)];
    expect(
      inspect([seen, server.calls.map(({ url }) => url)], { depth: 9, maxStringLength: null }),
    ).not.toMatch(secrets);
  });

  test("is asked for when it is absent, wrong or in the address", async () => {
    const { address } = await startSubsonic({ songs: [] });
    for (const written of ["ann:s3cret@", "ann:s3/cr et@s3cret@"]) {
      const message = await fail(address.replace("ann@", written));
      expect(message).toMatch(/Put it in EARMARK_SUBSONIC_PASSWORD/);
      expect(message).not.toMatch(secrets);
    }
    expect(await fail(address.replace("ann@", ""))).toMatch(/has the form/);
    vi.stubEnv("EARMARK_SUBSONIC_PASSWORD", "wrong");
    expect(await fail(address)).toMatch(/Cannot sign in to subsonic\+http:\/\/ann@127.*password is wrong/);
    vi.stubEnv("EARMARK_SUBSONIC_PASSWORD", "");
    expect(await fail(address)).toMatch(/needs a password/);
  });

  test("is not repeated from a server's error, nor taken along to another server", async () => {
    const server = await startSubsonic({ songs: [], lacksTokens: true });
    const other = await startSubsonic({ songs: [] });
    const error = { code: 0, message: `bad login ${SUBSONIC_PASSWORD}` };
    server.intercept = (_, response) =>
      response.end(JSON.stringify({ "subsonic-response": { status: "failed", error } }));
    expect(await fail(server.address)).toMatch(/bad login …/);
    const location = `http://${other.address.split("@")[1]}/rest/ping`;
    server.intercept = ({ t }, response) => !t && response.writeHead(307, { location }).end();
    expect(await fail(server.address)).toMatch(/not safe to follow/);
    expect(other.calls).toEqual([]);
  });

  test("is not sent as itself to what is no Subsonic server", async () => {
    const server = await startSubsonic({ songs: [] });
    server.intercept = (_, response) => response.end("<html>Welcome</html>");
    expect(await fail(server.address)).toMatch(/does not answer as a Subsonic server/);
    expect(server.calls).toHaveLength(1);
  });
});

describeOnRealData("an answer of Navidrome's", () => {
  test("gives each song, with its tags, plays and star", async () => {
    const answer = JSON.parse(readFileSync(realData("navidrome-search3.json"), "utf8"));
    const songs = answer["subsonic-response"].searchResult3.song;
    const tracks = await listTracks((await startSubsonic({ songs })).address);
    expect(tracks).toHaveLength(songs.length);
    const track = tracks.find(({ id }) => id === songs[0].id);
    expect(track).toMatchObject({
      artist: "UP/DOWN",
      genre: "Jazz",
      year: 1984,
      playCount: 1,
      starred: true,
    });
    expect(track).not.toHaveProperty("bpm");
  });
});
