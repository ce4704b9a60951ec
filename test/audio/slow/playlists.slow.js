// Playlists from audio files to a player: as M3U files, on a Subsonic server, and from Earmark's own server.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeEach, expect, test, vi } from "vitest";
import { createMixes, createPlaylist } from "../../../dist/index.js";
import { startServer } from "../../server/support.js";
import { earmark, earmarkJson } from "../../support/cli.js";
import { describeOnRealData, realData, scratchFolder } from "../../support/files.js";
import { startSubsonic, SUBSONIC_PASSWORD } from "../../support/subsonic.js";
import { ffmpeg, hasFfmpeg, sweep, useScratchCache, wav } from "../support.js";

const weights = process.env.EARMARK_MUSICNN;

useScratchCache();
beforeEach(() => {
  vi.stubEnv("EARMARK_MUSICNN", undefined);
  vi.stubEnv("EARMARK_SUBSONIC_PASSWORD", SUBSONIC_PASSWORD);
});

const songs = [0.01, 0.9].flatMap((noise) =>
  [0, 1, 2, 3].map((at) => {
    const genre = noise < 0.5 ? "Tone" : "Hiss";
    const tags = { genre, artist: `../${genre}: "${at}"?`, title: `Song ${at}` };
    const samples = sweep(1.25, 8000, { from: 300 + 40 * at, noise, seed: at + 1 + 1000 * noise });
    return { id: `${genre}${at}`, ...tags, bytes: wav(samples, tags) };
  }),
);
const createFolder = () =>
  scratchFolder(Object.fromEntries(songs.map(({ id, bytes }) => [`${id}.wav`, bytes])));
const listIds = (tracks) => tracks.map(({ id }) => id);
const listFiles = (m3u) => m3u.split("\n").filter((line) => /^[^#]/.test(line));

test("the commands write playlists whose files exist, and read one back as a history", () => {
  const [music, out] = [createFolder(), join(scratchFolder(), "new", "mixes")];
  const rows = earmarkJson(["audio", "mixes", music, "--mixes", "2", "--out", out]);
  const written = readdirSync(out).map((name) => listFiles(readFileSync(join(out, name), "utf8")));
  expect(written).toEqual(
    [1, 2].map((at) => rows.filter(({ mix }) => mix === at).map(({ id }) => join(music, id))),
  );
  expect(written.flat().filter(existsSync)).toHaveLength(8);

  const history = join(scratchFolder(), "tones.m3u");
  earmarkJson([
    "audio",
    "playlist",
    music,
    "--words",
    "tone",
    "--where",
    "title!=Song 3",
    "-k",
    "3",
    "--out",
    history,
  ]);
  const { stdout } = earmark([
    "audio",
    "playlist",
    music,
    "--history",
    history,
    "-k",
    "1",
    "--variety",
    "0",
    "--format",
    "m3u",
  ]);
  expect(listFiles(stdout)).toEqual([join(music, "Tone3.wav")]);
  const alike = earmarkJson([
    "audio",
    "similar",
    music,
    "--to",
    "Tone0.wav",
    "--where",
    "loudness<0",
    "--where",
    "genre=hiss",
  ]);
  expect(listIds(alike).sort()).toEqual([0, 1, 2, 3].map((at) => `Hiss${at}.wav`));
});

test("a mistake is refused before any analysis, and an empty playlist replaces no file", async () => {
  const music = createFolder();
  const onProgress = vi.fn();
  for (const [options, message] of [
    [{ publish: "Mix" }, /needs one Subsonic server/],
    [{ where: "tempo" }, /takes a column/],
    [{ k: 0 }, /k must be at least 1/],
    [{ to: "Tone0.wav" }, /song to start from/],
    [{ history: join(music, "absent.csv") }, /absent.csv/],
  ]) {
    await expect(createPlaylist(music, { ...options, onProgress })).rejects.toThrow(message);
  }
  expect(onProgress).not.toHaveBeenCalled();
  const out = join(scratchFolder({ "old.m3u": "kept" }), "old.m3u");
  await expect(createPlaylist(music, { where: "year=1999", out })).rejects.toThrow(/nothing was saved/);
  expect(readFileSync(out, "utf8")).toBe("kept");
});

test("a Subsonic server's plays make playlists, which are saved there once however often they are made", async () => {
  const server = await startSubsonic({
    songs: songs.map((song) => ({ ...song, playCount: song.id === "Hiss1" ? 5 : undefined })),
  });
  for (const isReplaced of [false, true]) {
    const { tracks, published } = await createPlaylist(server.address, { k: 4, variety: 0, publish: "Mine" });
    expect([listIds(tracks).sort(), published]).toMatchObject([
      ["Hiss0", "Hiss1", "Hiss2", "Hiss3"],
      { isReplaced },
    ]);
    expect(server.playlists).toMatchObject([{ name: "Mine", songs: listIds(tracks) }]);
  }
  await createMixes(server.address, { history: ["Tone0", "Hiss0"], mixes: 2, publish: "Mix" });
  expect(server.playlists.map(({ name, songs: ids }) => [name, ids.length])).toEqual([
    ["Mine", 4],
    ["Mix 1", 3],
    ["Mix 2", 3],
  ]);
  await expect(createPlaylist(server.address, { out: "x.m3u" })).rejects.toThrow(/`publish`/);

  const served = await startServer([], { audio: server.address });
  const { items } = (await served.post("/v1/radio", { items: ["Tone0"], only: ["Hiss2", "Hiss3"] })).body;
  expect(items.map(({ item }) => item).sort()).toEqual(["Hiss2", "Hiss3"]);
});

describeOnRealData("on real recordings", () => {
  const findClips = (genre, count) => {
    const folder = realData("audio", "gtzan-30s", genre);
    return readdirSync(folder)
      .sort()
      .slice(0, count)
      .map((name) => join(folder, name));
  };

  test.skipIf(!hasFfmpeg)("a copy in another format, under other tags, is not played", async () => {
    const clips = findClips("rock", 3);
    const copy = join(scratchFolder(), "copy.ogg");
    ffmpeg(["-i", clips[0], "-af", "volume=0.5", "-metadata", "title=Other", copy]);
    expect(listIds((await createPlaylist([...clips, copy], { like: clips[0] })).tracks).sort()).toEqual(
      clips.slice(1),
    );
    expect((await createPlaylist([...clips, copy])).tracks).toHaveLength(3);
    expect(listIds((await createPlaylist(clips, { like: copy })).tracks).sort()).toEqual(clips.slice(1));
  });

  test.skipIf(!weights)("words tell calm music from loud (needs EARMARK_MUSICNN)", async () => {
    const [classical, metal] = [findClips("classical", 2), findClips("metal", 2)];
    for (const [words, expected] of [
      ["calm classical, no drums", classical],
      ["aggressive guitar", metal],
    ]) {
      const { tracks } = await createPlaylist([...classical, ...metal], { words, k: 2, weights });
      expect(listIds(tracks).sort()).toEqual(expected);
    }
  });
});
