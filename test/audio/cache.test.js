import { createHash } from "node:crypto";
import {
  appendFileSync,
  copyFileSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  realpathSync,
  renameSync,
  statSync,
  symlinkSync,
  truncateSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, test, vi } from "vitest";
import { CacheLog } from "../../src/audio/cache-log.js";
import { findCacheFolder } from "../../src/core/cache-folder.js";
import { openAudioLibrary } from "../../dist/workflows/audio.js";
import { scratchFile, scratchFolder } from "../support/files.js";
import { extract } from "./extract.js";
import { song, useScratchCache } from "./support.js";

useScratchCache();

const sha256 = (data) => createHash("sha256").update(data).digest();

describe("the cache", () => {
  const createFolder = () =>
    scratchFolder(Object.fromEntries([1, 2, 3, 4, 5, 6].map((at) => [`${at}.wav`, song(200 * at)])));

  test("gives the same features without decoding, until a sound or an entry changes", async () => {
    const folder = createFolder();
    const link = join(scratchFolder(), "link");
    symlinkSync(folder, link, "junction");
    const [first, second, linked] = [await extract(folder), await extract(folder), await extract(link)];
    expect([first.analysed, second.analysed, linked.analysed]).toEqual([6, 0, 0]);
    expect([second.columns, second.tracks]).toEqual([first.columns, first.tracks]);

    const entries = join(findCacheFolder(), "features", "sounds-1", "standard-1");
    const shard = join(entries, readdirSync(entries)[0]);
    truncateSync(shard, statSync(shard).size - 10);
    expect(await extract(folder)).toMatchObject({ analysed: 1, columns: first.columns });
    writeFileSync(join(folder, "1.wav"), song(200).fill(0, 9000, 9002));
    expect((await extract(folder)).analysed).toBe(1);
  });

  test("follows a sound that is moved, copied or tagged, and gives the new tags", async () => {
    const folder = createFolder();
    const before = await extract(folder);
    const moved = join(scratchFolder(), "moved");
    renameSync(folder, moved);
    writeFileSync(join(moved, "2.wav"), song(400, { title: "Tagged" }));
    copyFileSync(join(moved, "6.wav"), join(moved, "7.wav"));
    const { analysed, tracks, columns } = await extract(moved);
    expect([analysed, tracks[1].title]).toEqual([0, "Tagged"]);
    expect(columns.map((column) => [...column])).toEqual(
      before.columns.map((column) => [...column, column[5]]),
    );
  });

  test("analyses copies of one sound once", async () => {
    const { columns } = await extract(
      scratchFolder({ "a.wav": song(300), "b.wav": song(300), "c.wav": song(300) }),
    );
    const entries = join(findCacheFolder(), "features", "sounds-1", "standard-1");
    expect(columns[0]).toHaveLength(3);
    expect(statSync(join(entries, readdirSync(entries)[0])).size).toBeLessThan(2 * 4 * 364);
  });

  test("takes over an entry of release 0.1.0 while its file is unchanged", async () => {
    const folder = scratchFolder({ "a.wav": song(300), "b.wav": song(500) });
    for (const name of ["a.wav", "b.wav"]) {
      const path = realpathSync.native(join(folder, name));
      const { size, mtimeMs, ctimeMs } = statSync(path);
      const stamp = `1 ${size} ${mtimeMs} ${name === "a.wav" ? ctimeMs : 0}`;
      const about = { sampleRate: 8000, format: "WAV", duration: 99, tags: { title: "Stale" } };
      const body = Buffer.concat([Buffer.from(`${JSON.stringify([stamp, about])}\n`), Buffer.alloc(4 * 364)]);
      const key = sha256(path).toString("hex", 0, 16);
      const place = join(findCacheFolder(), "features", "standard-1", key[0]);
      mkdirSync(place, { recursive: true });
      writeFileSync(join(place, key.slice(1)), Buffer.concat([sha256(body), body]));
    }
    // A run with another extractor must not lose the entry.
    await extract(folder, { extractor: "gtzan" });
    const { tracks } = await openAudioLibrary(folder, { extractor: "standard" });
    expect(tracks.map(({ duration, title }) => [duration, title])).toEqual([
      [99, undefined],
      [1.25, undefined],
    ]);
  });

  test("lets an interrupted run resume", async () => {
    const [folder, controller] = [createFolder(), new AbortController()];
    const onProgress = ({ done, secondsLeft }) => done === 2 && secondsLeft > 0 && controller.abort();
    await expect(extract(folder, { onProgress, signal: controller.signal, threads: 1 })).rejects.toThrow(
      /aborted/,
    );
    // A third file may have been finished when the signal came.
    expect((await extract(folder)).analysed).toBeOneOf([3, 4]);
  });

  test("is left alone when turned off, and is not needed", async () => {
    const path = scratchFile("a.wav", song(300));
    await extract(path, { cache: false });
    expect(readdirSync(findCacheFolder())).toEqual([]);
    vi.stubEnv("EARMARK_CACHE", path);
    expect((await extract(path)).notices).toEqual([expect.stringContaining("not being cached")]);
  });

  test.each([
    ["linux", { XDG_CACHE_HOME: "x" }, join("x", "earmark")],
    ["win32", { LOCALAPPDATA: "x" }, join("x", "earmark", "Cache")],
    ["darwin", { EARMARK_CACHE: "x" }, "x"],
  ])("is where %s keeps caches", (platform, env, expected) => {
    expect(findCacheFolder(env, platform)).toBe(expected);
  });
});

describe("a cache's log", () => {
  const toKey = (number) => `00${number}`.padEnd(32, "0");

  test("keeps the last value of each key, whatever torn writes lie between, and when compacted", async () => {
    const writes = fc.array(fc.tuple(fc.nat(3), fc.uint8Array({ maxLength: 9 }), fc.nat(19)), {
      maxLength: 40,
      size: "max",
    });
    const check = async (steps) => {
      const folder = scratchFolder();
      const file = join(folder, "00");
      const expected = [undefined, undefined, undefined, undefined];
      for (const [key, value, torn] of steps) {
        new CacheLog(folder).set(toKey(key), value);
        appendFileSync(file, readFileSync(file).subarray(0, torn));
        expected[key] = Buffer.from(value);
      }
      const read = (log) => expected.map((_, key) => log.get(toKey(key)));
      const log = new CacheLog(folder);
      expect(read(log)).toEqual(expected);
      await log.compact();
      expect(read(new CacheLog(folder))).toEqual(expected);
      if (steps.length > 20) expect(statSync(file).size).toBeLessThanOrEqual(4 * 40);
    };
    await fc.assert(fc.asyncProperty(writes, check), { seed: 1, numRuns: 12 });
  });
});
