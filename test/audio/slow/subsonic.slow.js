import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { buffer } from "node:stream/consumers";
import { setTimeout } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { beforeEach, expect, onTestFinished, test, vi } from "vitest";
import { connectSubsonic, openStream, publishPlaylist } from "../../../src/audio/subsonic/index.js";
import { extractFeatures, listTracks } from "../../../src/index.js";
import { earmark } from "../../support/cli.js";
import { scratchFolder } from "../../support/files.js";
import { startSubsonic, SUBSONIC_PASSWORD } from "../../support/subsonic.js";
import { describeWithFfmpeg, sweep, useScratchCache, wav } from "../support.js";
import { encode, metadata } from "./mutagen.js";

useScratchCache();
beforeEach(() => void vi.stubEnv("EARMARK_SUBSONIC_PASSWORD", SUBSONIC_PASSWORD));

/** Debian's package is for Debian's own Python. */
const PYTHON = "/usr/bin/python3";

async function startSupysonic(music) {
  const state = scratchFolder();
  const script = fileURLToPath(new URL("start_supysonic.py", import.meta.url));
  const child = spawn(PYTHON, [script, state, music], { env: { ...process.env, TMPDIR: state } });
  onTestFinished(() => void child.kill("SIGKILL"));
  let log = "";
  child.stderr.on("data", (text) => (log += text));
  const failed = once(child, "close").then(() =>
    Promise.reject(new Error(`Supysonic did not start:\n${log}`)),
  );
  const [port] = await Promise.race([once(child.stdout, "data"), failed]);
  const query =
    "import sqlite3, sys; print(*sqlite3.connect(sys.argv[1]).execute('select sum(play_count) from track').fetchone())";
  return {
    address: `subsonic+http://ann@127.0.0.1:${Number(port)}`,
    readLog: () => log,
    countPlays: () => Number(execFileSync(PYTHON, ["-c", query, join(state, "supysonic.db")])),
  };
}

const getRow = ({ columns }, row) => columns.map((column) => column[row]);

describeWithFfmpeg("Subsonic servers", () => {
  test("Supysonic lists, is analysed, streams and keeps playlists, and logs no password and no play", async () => {
    const tagged = (title) =>
      metadata({ title, artist: "AC/DC", album: "Début", genre: "Rock", date: "1984" });
    const names = ["a.mp3", "b.flac", "c.ogg", "d.m4a"];
    const paths = encode(
      Object.fromEntries(names.map((name) => [name, tagged(name)])),
      wav(sweep(20, 22050), { rate: 22050 }),
    );
    const server = await startSupysonic(dirname(paths["a.mp3"]));
    const remote = await extractFeatures(server.address);
    const local = await extractFeatures(remote.tracks.map(({ title }) => paths[title]));
    expect(remote.tracks.map(({ title }) => title).sort()).toEqual(names);
    expect(remote.tracks[0]).toMatchObject({
      artist: "AC/DC",
      album: "Début",
      genre: "Rock",
      year: 1984,
      starred: false,
    });
    expect(remote.columns).toEqual(local.columns);

    const session = await connectSubsonic(server.address);
    const ask = (name, query) =>
      session.call(name, query, { safeParse: (data) => ({ success: true, data }) });
    const ids = remote.tracks.map(({ id }) => id);
    await ask("star", { id: ids[1] });
    expect((await listTracks(server.address)).map(({ starred }) => starred)).toEqual([
      false,
      true,
      false,
      false,
    ]);
    const first = await publishPlaylist(session, "Mix é", ids);
    expect(await publishPlaylist(session, "Mix é", [ids[2], ids[0]])).toEqual({ ...first, isReplaced: true });
    expect((await ask("getPlaylists", {})).playlists.playlist).toHaveLength(1);
    expect((await ask("getPlaylist", { id: first.id })).playlist.entry.map(({ id }) => id)).toEqual([
      ids[2],
      ids[0],
    ]);
    const file = readFileSync(paths[remote.tracks[0].title]);
    expect(await buffer(await openStream(session, ids[0], "bytes=100-199"))).toEqual(file.subarray(100, 200));

    const { status, stdout, stderr } = earmark(["audio", "similar", server.address, "--to", ids[1]]);
    expect([status, stderr]).toEqual([0, expect.stringContaining("4 of them cached")]);
    expect(stdout).toContain(ids[0]);
    expect(
      earmark(["audio", "features", server.address], { env: { EARMARK_SUBSONIC_PASSWORD: "x" } }).stderr,
    ).toMatch(/password is wrong/);
    expect(server.readLog()).toMatch(/download.view.* 206/);
    expect(server.readLog()).not.toMatch(/s3cret|[?&]p=/);
    expect(server.countPlays()).toBe(0);
  });

  test("a four-minute song is analysed from under a third of its bytes", async () => {
    const recipes = {
      "cbr.mp3": ["-b:a", "160k"],
      "bare.mp3": ["-b:a", "160k", "-write_xing", "0"],
      "vbr.mp3": ["-q:a", "0"],
      "a.flac": [],
      "a.ogg": ["-q:a", "9"],
      "a.wav": [],
    };
    const paths = encode(recipes, wav(sweep(240, 32000, { noise: 0.2 }), { rate: 32000 }));
    for (const [id, path] of Object.entries(paths)) {
      const bytes = readFileSync(path);
      const server = await startSubsonic({ songs: [{ id, bytes }] });
      const [remote, local] = [await extractFeatures(server.address), await extractFeatures(path)];
      expect(server.bytesSent / bytes.length, id).toBeLessThan(1 / 3);
      expect([remote.tracks[0].duration, remote.problems], id).toEqual([local.tracks[0].duration, []]);
      // Where the frames of a variable-rate MP3 lie can only be estimated.
      if (id !== "vbr.mp3") expect(getRow(remote, 0).slice(4), id).toEqual(getRow(local, 0).slice(4));
    }
  });

  test("waiting for a slow server does not count against a song's time limit", async () => {
    const server = await startSubsonic({
      songs: [{ id: "a", bytes: wav(sweep(3, 16000), { rate: 16000 }) }],
    });
    server.intercept = ({ range = "=0-" }) => !range.includes("=0-") && setTimeout(4000);
    expect((await extractFeatures(server.address, { fileTimeout: 3 })).problems).toEqual([]);
  });
});
