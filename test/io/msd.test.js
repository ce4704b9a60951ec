import { join, relative } from "node:path";
import { gzipSync } from "node:zlib";
import { describe, expect, it } from "vitest";
import { IdIndex } from "../../src/core/id-index.js";
import { chooseFeatureSet, findMsdFiles, findNamedSet } from "../../src/io/sources/msd/folder.js";
import { readMismatches } from "../../src/io/sources/msd/mismatches.js";
import { readTrackSongs, findTrackSource, mapSongsToTracks } from "../../src/io/sources/msd/tracks.js";
import { scratchFile, scratchFolder } from "../support/files.js";
import { zipOf } from "../support/zip.js";

const track = (number) => `TR${String(number).padStart(16, "A")}`;
const song = (number) => `SO${String(number).padStart(16, "A")}`;
const mismatch = (number) => `ERROR: <${song(number)} ${track(number)}> A  -  <B>  !=  C  -  D\n`;
const featureRows = (width) => [1, 2].map((row) => `${`${row}.5,`.repeat(width)}'${track(row)}'\n`).join("");
const labels = `${track(1)}\tRap\n`;
const triplets = `${"f".repeat(40)}\t${song(1)}\t3\n`;

async function pathsIn(files) {
  const folder = scratchFolder(files);
  const found = Object.entries(await findMsdFiles(folder)).filter(([, each]) => each.length > 0);
  return Object.fromEntries(
    found.map(([role, each]) => [role, each.map(({ path }) => relative(folder, path))]),
  );
}

describe("findMsdFiles", () => {
  it("finds the course layout, with MAGD first", async () => {
    const expected = {
      features: ["audio/features/set.csv"],
      labels: ["MAGD-genre", "topMAGD-genre", "MASD-style"].map((name) => `genre/msd-${name}Assignment.tsv`),
      triplets: ["tasteprofile/triplets.tsv"],
      mismatches: ["tasteprofile/mismatches/sid_mismatches.txt"],
      acceptedMatches: ["tasteprofile/mismatches/sid_matches_manually_accepted.txt"],
      analysis: ["main/summary/analysis.csv.gz"],
      metadata: ["main/summary/metadata.csv.gz"],
    };
    const files = {
      "audio/attributes/set.attributes.csv": "a,real\n",
      "audio/features/set.csv/part-00000.csv.gz": gzipSync(featureRows(2)),
      ...Object.fromEntries(expected.labels.map((path) => [path, labels])),
      "tasteprofile/triplets.tsv/part-00000.tsv.gz": gzipSync(triplets),
      [expected.mismatches]: mismatch(1),
      [expected.acceptedMatches]: `9d8\n< ${mismatch(1)}`,
      [expected.analysis]: gzipSync("track_id\n"),
      [expected.metadata]: gzipSync("song_id\n"),
    };
    expect(await pathsIn(files)).toEqual(expected);
  });

  it("knows downloads by their content, and takes an unpacked copy for its zip", async () => {
    const files = {
      a: gzipSync("% a comment\n@RELATION x\n"),
      b: `# tagtraum\n${track(1)}\tRap\tRnB\n`,
      c: mismatch(1),
      d: `${track(1)}<SEP>${song(1)}<SEP>A<SEP>B\n`,
      "partition.cls": `${track(1)}\tTRAIN\n`,
      "README.txt": "Triplets look like this.\n",
      "part-00000.tsv": triplets,
      "train_triplets.txt": triplets,
      "train_triplets.txt.zip": zipOf({ "train_triplets.txt": triplets }),
    };
    const expected = { features: ["a"], labels: ["b"], mismatches: ["c"], tracks: ["d"] };
    expect(await pathsIn(files)).toEqual({ ...expected, triplets: ["train_triplets.txt"] });
  });

  it("does not pass over a damaged file of a known name", async () => {
    expect(await pathsIn({ "sid_mismatches.txt": "<html>" })).toEqual({ mismatches: ["sid_mismatches.txt"] });
  });

  it("defaults to the study's feature set, or else the narrowest, and finds one by part of its name", async () => {
    const sets = {
      "audio/features/a-wide.csv": featureRows(5),
      "audio/features/b-narrow.csv": featureRows(2),
    };
    const { features } = await findMsdFiles(scratchFolder(sets));
    const usual = await findMsdFiles(
      scratchFolder({ ...sets, "msd-jmir-spectral-all-all-v1.0.arff.gz": "" }),
    );
    expect((await chooseFeatureSet(features, {})).name).toBe("b-narrow");
    expect((await chooseFeatureSet(usual.features, {})).name).toBe("msd-jmir-spectral-all-all-v1.0");
    expect(findNamedSet(features, "WIDE", "featureSet").name).toBe("a-wide");
    expect(() => findNamedSet(features, "-", "featureSet")).toThrow(/Choose a-wide or b-narrow/);
  });
});

describe("readMismatches", () => {
  const list = mismatch(1) + mismatch(2) + mismatch(2) + mismatch(3);

  it.each([
    ["plain", list],
    ["gzipped", gzipSync(list)],
    ["UTF-16 with CRLF", Buffer.from(`\ufeff${list.replaceAll("\n", "\r\n")}`, "utf16le")],
  ])("leaves out the accepted matches: %s", async (_, content) => {
    const accepted = scratchFile("accepted.txt", `9d8\n< ${mismatch(3)}12,13d10\n< ${mismatch(4)}`);
    expect([...(await readMismatches(scratchFile("list", content), accepted))]).toEqual([song(1), song(2)]);
  });

  it("refuses another kind of file", async () => {
    await expect(readMismatches(scratchFile("list", mismatch(1) + triplets))).rejects.toThrow(/^Line 2 of/);
  });
});

describe("readTrackSongs", () => {
  const pairs = [
    [1, 7],
    [2, 7],
    [3, 8],
    [4, 9],
  ];
  const main = {
    "main/analysis.csv": `tempo,track_id\n${pairs.map(([each]) => `90,${track(each)}\n`).join("")}`,
    "main/metadata.csv": `song_id,title\n${pairs.map(([, each]) => `${song(each)},"a, b"\n`).join("")}`,
  };
  const list = {
    "unique_tracks.txt": pairs.map(([a, b]) => `${track(a)}<SEP>${song(b)}<SEP>A<SEP>B\n`).join(""),
  };

  it.each([list, main])("joins tracks to songs without the mismatched ones", async (files) => {
    const bridge = await readTrackSongs(
      findTrackSource(await findMsdFiles(scratchFolder(files))),
      IdIndex.of([song(8)]),
    );
    expect(bridge.skipped).toEqual({ "mismatched song": 1 });
    expect([...bridge.songs]).toEqual([7, 8, 9].map(song));
    expect([...mapSongsToTracks(bridge, IdIndex.of([5, 3, 2, 1].map(track)))]).toEqual([2, -1, -1]);
  });

  it("refuses main files of different lengths", async () => {
    const folder = scratchFolder({ ...main, "main/metadata.csv": `song_id,title\n${song(7)},a\n` });
    const [analysis, metadata] = Object.keys(main).map((path) => join(folder, path));
    await expect(readTrackSongs({ analysis, metadata })).rejects.toThrow(/row for row/);
  });
});
