import { chmodSync, mkdirSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test, vi } from "vitest";
import { holdsAudio } from "../../src/audio/folder.js";
import { runWatched } from "../../dist/audio/watchdog.js";
import { decodeAudio, listTracks, openAudioLibrary } from "../../dist/workflows/audio.js";
import { scratchFile, scratchFolder } from "../support/files.js";
import { extract } from "./extract.js";
import { misbehave } from "./misbehaving-task.js";
import {
  describeWithFfmpeg,
  ffmpeg,
  largestDifference,
  sine,
  song,
  sweep,
  useScratchCache,
  wav,
} from "./support.js";

useScratchCache();

const listIds = (tracks) => tracks.map(({ id }) => id);
const M4A_START = Buffer.from("\0\0\0\x18ftypM4A \0\0\0\0", "latin1");

describe("a folder", () => {
  test("covers, hidden files, links and odd names do no harm", async () => {
    const odd = ["-y.wav", "a/b c/Jóga 🎵.WAV", "no extension", "...And Justice/x.wav"];
    const clutter = ["cover.jpg", "album.cue", "._x.wav", ".git/x.wav", "__MACOSX/x.wav", "README"];
    const folder = scratchFolder(
      Object.fromEntries([...odd.map((name) => [name, song(300)]), ...clutter.map((name) => [name, "text"])]),
    );
    symlinkSync(folder, join(folder, "a", "loop"), "junction");
    symlinkSync(join(folder, "a"), join(folder, "0 shortcut"), "junction");
    expect(listIds(await listTracks(folder))).toEqual(odd.toSorted());
  });

  test("albums whose names start with a dot are read, and what is hidden is named", async () => {
    const albums = [".38 Special/1.wav", ".5 The Chapter/1.wav", ".hack Sign/1.wav", ".44.wav"];
    const hidden = [".Trash-1000/1.wav", ".draft.wav", "._1.wav", ".DS_Store"];
    const folder = scratchFolder(Object.fromEntries([...albums, ...hidden].map((name) => [name, song(300)])));
    const { tracks, notices } = await extract(folder);
    expect(listIds(tracks)).toEqual(albums.toSorted());
    expect(notices.join(" ")).toMatch(
      /2 other files.*2 hidden files or folders \(".Trash-1000" and ".draft.wav"\)/,
    );
  });

  test.runIf(process.platform === "linux")(
    "a name that is not UTF-8 is read, and a link to nothing is counted",
    async () => {
      const folder = scratchFolder();
      writeFileSync(Buffer.from(`${folder}/caf\xe9.wav`, "latin1"), song(300, { title: "Cafe" }));
      symlinkSync(join(folder, "gone"), join(folder, "link.mp3"));
      const { tracks, skipped } = await extract(folder);
      expect([tracks, skipped]).toMatchObject([[{ id: "café.wav", title: "Cafe" }], { unreadable: 1 }]);
    },
  );

  test("each bad file is counted under its reason, and the rest are analysed", async () => {
    vi.stubEnv("EARMARK_FFMPEG", join(scratchFolder(), "absent"));
    const folder = scratchFolder({
      "good.wav": song(300),
      "half.wav": wav(sweep(4, 8000)).subarray(0, 30_000),
      "stub.wav": song(300).subarray(0, 1000),
      "empty.mp3": "",
      "page.mp3": "<html></html>",
      "zero.wav": wav(new Float32Array(8000)),
      "offset.wav": wav(new Float32Array(8000).fill(0.25)),
      "click.wav": wav([0.5, -0.5]),
      "noise.flac": Buffer.from("fLaC".padEnd(9000, "\0")),
      "a.m4a": M4A_START,
      "b.m4a": M4A_START,
    });
    const expected = {
      truncated: 1,
      empty: 1,
      "not audio": 1,
      silent: 2,
      "too short": 1,
      damaged: 1,
      "needs ffmpeg": 2,
    };
    const [first, second] = [await extract(folder), await extract(folder)];
    for (const { tracks, skipped, problems, columns, notices } of [first, second]) {
      expect([listIds(tracks), skipped]).toEqual([["good.wav", "half.wav"], expected]);
      expect(problems).toContainEqual({ id: "half.wav", reason: "truncated", isUsed: true });
      expect(columns.every((column) => column.every(Number.isFinite))).toBe(true);
      expect(notices.filter((text) => text.includes("ffmpeg"))).toEqual([expect.stringContaining("2 files")]);
    }
    // Only the files that ffmpeg might read are tried again.
    expect(second.analysed).toBe(2);
    await expect(extract(join(folder, "half.wav"), { strict: true })).rejects.toMatchObject({
      reason: "truncated",
    });
  });

  test("files of one name in two folders are both kept, and a file named twice only once", async () => {
    const root = scratchFolder({ "a/1.wav": song(300), "b/1.wav": song(400) });
    const tracks = await listTracks({ paths: [join(root, "a"), join(root, "b"), join(root, "a", "1.wav")] });
    expect(listIds(tracks)).toEqual(["1.wav", join(root, "b", "1.wav").replaceAll("\\", "/")]);
  });

  test.each([
    [true, ["a/x.mp3", "a/y.mp3", "labels.csv"]],
    [false, ["part-0.csv.gz", "part-1.csv.gz", "x.mp3"]],
    [false, ["notes.txt"]],
  ])("holds audio: %s for %j", async (expected, names) => {
    expect(await holdsAudio(scratchFolder(Object.fromEntries(names.map((name) => [name, ""]))))).toBe(
      expected,
    );
  });
});

describe("recordings given directly", () => {
  test("a path, its bytes and its samples give the same features, in order", async () => {
    const bytes = song(300);
    const { samples, sampleRate } = await decodeAudio(bytes);
    const path = scratchFile("a.wav", bytes);
    const { tracks, columns } = await extract([path, bytes, { samples, sampleRate }, path]);
    expect(listIds(tracks).slice(0, 3)).toEqual([path, "2", "3"]);
    expect(columns.map((column) => [...column])).toEqual(
      columns.map(([value]) => [value, value, value, value]),
    );
  });

  test("an unusable one is an error that names it", async () => {
    await expect(extract([song(300), wav(new Float32Array(8000))])).rejects.toMatchObject({
      reason: "silent",
      message: expect.stringContaining("recording 2"),
    });
    await expect(extract({ samples: [1], sampleRate: 8000 })).rejects.toThrow(/Float32Array/);
  });

  test("decodeAudio gives a stretch at another rate", async () => {
    const { samples, duration } = await decodeAudio(wav(sine(440, 3, 8000)), {
      offset: 1,
      duration: 1,
      sampleRate: 16000,
    });
    expect([samples.length, duration]).toEqual([16000, 3]);
    expect(largestDifference(samples.subarray(500, -500), sine(440, 1, 16000).subarray(500))).toBeLessThan(
      1e-4,
    );
  });
});

describe("a decoder that misbehaves costs one file", () => {
  const task = { module: new URL("misbehaving-task.js", import.meta.url).href, run: misbehave };

  test("when its thread hangs or dies, even while others wait their turn", async () => {
    const jobs = ["hang", "exit", "work"].map((how) =>
      runWatched(
        task,
        { how, recording: { bytes: new Uint8Array(0) }, timeout: how === "hang" ? 0.1 : 30 },
        { threads: 1 },
      ),
    );
    expect(await Promise.all(jobs)).toEqual([
      { fault: "timed out" },
      { fault: "decoder crashed" },
      { done: true },
    ]);
  });

  test.skipIf(process.platform === "win32").each([
    ["timed out", "exec sleep 20", 0.3],
    ["decoder crashed", "kill -SEGV $$", 30],
  ])("when ffmpeg has %s", async (reason, script, fileTimeout) => {
    const program = scratchFile("ffmpeg", `#!/bin/sh\nulimit -c 0\n${script}\n`);
    chmodSync(program, 0o755);
    vi.stubEnv("EARMARK_FFMPEG", program);
    await expect(decodeAudio(M4A_START, { fileTimeout })).rejects.toMatchObject({ reason });
  });
});

describeWithFfmpeg("ffmpeg", () => {
  test.skipIf(process.platform === "win32")("takes a file's name as text", async () => {
    const folder = scratchFolder();
    const bytes = ffmpeg(["-i", "-", "-f", "adts", "-"], song(300));
    const name = "-i concat:a|b $(x) %d 'q\".aac";
    writeFileSync(join(folder, name), bytes);
    const { tracks, problems } = await extract(folder);
    expect([listIds(tracks), problems]).toEqual([[name], []]);
  });
});

describe("songs that sound alike", () => {
  function createLibrary() {
    const folder = scratchFolder();
    mkdirSync(join(folder, "music"));
    for (const [kind, noise] of [
      ["tone", 0.01],
      ["hiss", 0.9],
    ]) {
      for (let at = 0; at < 5; at++) {
        const samples = sweep(1.25, 8000, { from: 300 + 5 * at, noise, seed: at + 1 + 1000 * noise });
        writeFileSync(
          join(folder, "music", `${kind}${at}.wav`),
          wav(samples, { artist: `${kind} ${at % 2}` }),
        );
      }
    }
    return join(folder, "music");
  }

  test("are of the same kind, by id, path or bytes, and a quieter copy finds its original", async () => {
    const folder = createLibrary();
    const library = await openAudioLibrary(folder);
    const byId = await library.similar("tone0.wav", { k: 4 });
    expect(listIds(byId).toSorted()).toEqual(["tone1.wav", "tone2.wav", "tone3.wav", "tone4.wav"]);
    expect(await library.similar(join(folder, "tone0.wav"), { k: 4 })).toEqual(byId);
    const { samples, sampleRate } = await decodeAudio(join(folder, "hiss3.wav"));
    rmSync(folder, { recursive: true });
    const [best] = await library.similar({ samples: samples.map((value) => value / 2), sampleRate });
    expect(best).toMatchObject({ id: "hiss3.wav", score: expect.closeTo(1, 3) });
  });

  test("a radio plays each song once, the same for the same seed, and parts an artist's songs", async () => {
    const library = await openAudioLibrary(createLibrary());
    const played = library.radio("tone0.wav", { k: 50, seed: 3 });
    expect(listIds(played).toSorted()).toEqual(listIds(library.tracks).filter((id) => id !== "tone0.wav"));
    expect(library.radio(["tone0.wav"], { k: 50, seed: 3 })).toEqual(played);
    expect(new Set(["tone 0", ...played.slice(0, 3).map(({ artist }) => artist)]).size).toBe(4);
    expect(() => library.radio("absent.wav")).toThrow(/no track "absent.wav"/);
  });
});
