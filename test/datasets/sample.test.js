import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { buildCatalogue, TRACK } from "../../src/datasets/sample/catalogue.js";
import { writeSample } from "../../src/datasets/sample/index.js";
import { LineWriter } from "../../src/datasets/sample/line-writer.js";
import { artistName } from "../../src/datasets/sample/names.js";
import { isGenerated } from "../../src/io/sources/msd/sample-marker.js";
import { readMismatches } from "../../src/io/sources/msd/mismatches.js";
import { scratchFolder } from "../support/files.js";

const TINY = { scale: 0.001 };

function rowsIn(path, separator) {
  const parts = statSync(path).isDirectory()
    ? readdirSync(path).map((name) => gunzipSync(readFileSync(join(path, name))))
    : [readFileSync(path)];
  return String(Buffer.concat(parts))
    .trimEnd()
    .split("\n")
    .map((line) => line.split(separator));
}

function tally(values) {
  const counts = new Map();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  return counts;
}

describe("writeSample", () => {
  it("writes what it reports, with ids that join", async () => {
    const { counts, paths } = await writeSample(scratchFolder(), { scale: 0.002, width: 5 });
    const [features, labels] = [rowsIn(paths.features, ","), rowsIn(paths.labels, "\t")];
    const [triplets, tracks] = [rowsIn(paths.triplets, "\t"), rowsIn(paths.tracks, "<SEP>")];
    const listeners = tally(triplets.map(([, song]) => song));
    expect(counts).toEqual({
      tracks: new Set(tracks.map(([track]) => track)).size,
      features: features.length,
      labels: labels.length,
      triplets: new Set(triplets.map(([user, song]) => user + song)).size,
      users: new Set(triplets.map(([user]) => user)).size,
      songs: listeners.size,
      mismatches: rowsIn(paths.mismatches).length,
      accepted: rowsIn(paths.accepted).length / 2,
    });
    expect([counts.users, counts.songs, triplets.length]).toEqual([2039, 769, counts.triplets]);
    expect(rowsIn(paths.attributes, ",")).toHaveLength(6);
    expect(features.filter((row) => !/^(\d+\.\d+,){5}'TR[A-Z]{5}[0-9A-F]{11}'$/.test(row.join()))).toEqual(
      [],
    );
    expect(triplets.filter((row) => !/^[0-9a-f]{40},SO\w{16},[1-9]\d*$/.test(row.join()))).toEqual([]);
    expect(tally(labels.map(([, genre]) => genre)).size).toBe(21);
    const named = new Set(tracks.map(([, song]) => song));
    expect([...listeners.keys()].filter((song) => !named.has(song))).toEqual([]);
    const mismatched = await readMismatches(paths.mismatches, paths.accepted);
    expect(mismatched.size).toBe(counts.mismatches - counts.accepted);
    expect([...mismatched].some((song) => listeners.has(song))).toBe(true);

    const popularity = [...listeners.values()].sort((a, b) => a - b);
    expect(counts.triplets / counts.users).toBeCloseTo(47.5, -1);
    expect(counts.triplets / counts.songs).toBeGreaterThan(1.8 * popularity[popularity.length >> 1]);
  });

  it("has MAGD's class counts exactly, in proportion", () => {
    const { flags, genre } = buildCatalogue(0.1, 1);
    const joined = TRACK.features | TRACK.label;
    const counts = tally(genre.filter((_, track) => (flags[track] & joined) === joined));
    expect([0, 2, 20].map((code) => counts.get(code))).toEqual([23_765, 2_090, 20]);
  });

  it("depends on the seed alone, not on the threads or on the other half", async () => {
    const contents = async (options) => {
      const { paths } = await writeSample(scratchFolder(), { ...TINY, ...options });
      return [paths.features, paths.triplets].map((path) => path && rowsIn(path).join());
    };
    const [features, plays] = await contents({ threads: 2 });
    expect(await contents({ threads: 1, only: "features" })).toEqual([features, undefined]);
    expect(await contents({ threads: 1, only: "plays" })).toEqual([undefined, plays]);
    expect((await contents({ seed: 2 })).map((text) => [features, plays].includes(text))).toEqual([
      false,
      false,
    ]);
  });

  it("replaces a sample, and nothing else", async () => {
    const folder = scratchFolder();
    const first = await writeSample(folder, TINY);
    await writeSample(folder, { ...TINY, only: "features" });
    expect(existsSync(first.paths.triplets)).toBe(false);
    const mine = join(folder, "genre", "mine.tsv");
    writeFileSync(mine, "mine");
    expect([folder, first.paths.labels, mine].map(isGenerated)).toEqual([true, true, false]);
    await expect(writeSample(folder, TINY)).rejects.toThrow(/left alone/);
    await expect(writeSample(scratchFolder({ "unique_tracks.txt": "" }), TINY)).rejects.toThrow(/left alone/);
    expect(readFileSync(mine, "utf8")).toBe("mine");
  });

  it("leaves nothing when it is stopped", async () => {
    const parent = scratchFolder();
    const controller = new AbortController();
    const control = { signal: controller.signal, onProgress: () => controller.abort(new Error("enough")) };
    await expect(writeSample(join(parent, "sample"), { ...TINY, ...control })).rejects.toThrow("enough");
    expect(readdirSync(parent)).toEqual([]);
  });
});

it("names every artist differently", () => {
  expect(new Set(Array.from({ length: 45_000 }, (_, artist) => artistName(artist))).size).toBe(45_000);
});

it("writes decimals as toFixed does", () => {
  fc.assert(
    fc.property(fc.nat(2 ** 31 - 1), fc.nat(6), (units, decimals) => {
      const line = new LineWriter();
      line.decimal(units, decimals);
      expect(line.bytes.toString("latin1", 0, line.length)).toBe((units / 10 ** decimals).toFixed(decimals));
    }),
  );
});
