import { copyFileSync, readdirSync, readFileSync } from "node:fs";
import { randomBytes } from "node:crypto";
import { join } from "node:path";
import { gunzipSync, gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { filePart, readBytes } from "../../src/io/bytes/part.js";
import { readFeatures } from "../../src/io/readers/features.js";
import { readItems } from "../../src/io/readers/items.js";
import { readPlays } from "../../src/io/readers/plays.js";
import { findMsdFiles } from "../../src/io/sources/msd/folder.js";
import { describeOnRealData, realData, scratchFolder } from "../support/files.js";
import { zipOf } from "../support/zip.js";
import { fileOf, fixture, textsOf, tripletsOf } from "./support.js";

const bytesOf = (name) => readFileSync(fixture(name));
const NEW_YEAR = Date.UTC(2024, 0) / 1000;

describe("Parquet", () => {
  const rows = Array.from({ length: 60 }, (_, n) => n).filter((n) => n % 13 !== 12);

  test.each(["snappy", "zstd-v2", "gzip-plain", "lz4-int96", "brotli-delta"])(
    "from pyarrow is read as %s",
    async (form) => {
      const plays = await readPlays(fixture(`plays-${form}.parquet`));
      expect(tripletsOf(plays)).toEqual(
        rows.map((n) => [`u${n % 7}`, String(2n ** 53n + BigInt(n % 11)), 1 + (n % 5)]),
      );
      expect([[...plays.time], plays.skipped]).toEqual([
        rows.map((n) => NEW_YEAR + 60 * n),
        { "no user": 4 },
      ]);
    },
  );

  test.each([
    [
      "structs",
      [
        ["ann", "A - S", 4.5],
        ["ben", "B - T", 2],
      ],
      { "no user": 1 },
    ],
    [
      "lists",
      [
        ["ann", "a", 1],
        ["ann", "b", 2],
        ["cy", "c", 3],
      ],
      { "no song": 1 },
    ],
    [
      "struct-lists",
      [
        ["7", "a", 1],
        ["7", "b", 1],
        ["8", "a", 1],
      ],
      {},
    ],
    ["binary", [["cfcd208495d565ef66e7dff9f98764da", "s1", 1]], {}],
  ])("with %s is flattened", async (name, triplets, skipped) => {
    const plays = await readPlays(fileOf(gzipSync(bytesOf(`${name}.parquet`))));
    expect([tripletsOf(plays), plays.skipped]).toEqual([triplets, skipped]);
  });

  test("gives a feature for each element of an embedding", async () => {
    const { names, columns } = await readFeatures(fixture("embedding.parquet"));
    expect([names, columns.map((column) => [...column])]).toEqual([
      ["vector.0", "vector.1"],
      [
        [0.5, 2],
        [1, NaN],
      ],
    ]);
  });

  const part = bytesOf("binary.parquet");

  test("takes ratings from the names of folders, but no count from a bucket", async () => {
    const readValues = async (files) => [...(await readPlays(scratchFolder(files))).value];
    expect(await readValues({ "rating=4.5/3fa.parquet": part, "rating=2/b7e1c.parquet": part })).toEqual([
      2, 4.5,
    ]);
    expect(await readValues({ "bucket=3/a.parquet": part })).toEqual([1]);
  });

  test("follows a Delta log, and refuses what it cannot follow", async () => {
    const commit = (version, ...actions) => ({
      [`_delta_log/${String(version).padStart(20, "0")}.json`]: actions
        .map((each) => JSON.stringify(each))
        .join("\n"),
    });
    const files = { "part-0 a.parquet": part, "part-1.parquet": part, "part-2.parquet": part };
    const first = commit(0, { add: { path: "part-1.parquet" } });
    const read = (last) => readPlays(scratchFolder({ ...files, ...first, ...last }));
    const plays = await read(
      commit(1, { remove: { path: "part-1.parquet" } }, { add: { path: "part-0%20a.parquet" } }),
    );
    expect(plays.user).toHaveLength(1);
    await expect(read(commit(1, { add: { path: "part-2.parquet", deletionVector: {} } }))).rejects.toThrow(
      /Delta table with deletion vectors/,
    );
    await expect(read(commit(1, { add: { path: "gone.parquet" } }))).rejects.toThrow(/lacks .*gone.parquet/);
    await expect(read(commit(5, { add: { path: "part-2.parquet" } }))).rejects.toThrow(/has gaps/);
  });
});

test("a workbook gives each reader its sheet", async () => {
  const path = fileOf(bytesOf("book.xlsx"));
  const plays = await readPlays(path);
  expect([tripletsOf(plays), plays.time[0]]).toEqual([
    [
      ["007", "12", 2.5],
      ['a "b", c', "13", 1],
    ],
    NEW_YEAR,
  ]);
  for (const source of [path, join(path, "Songs")])
    expect(textsOf((await readItems(source)).titles)).toEqual(["Two\nlines"]);
});

test.each(["music.db", "music-wal.db"])("%s gives each reader its table, and is left alone", async (name) => {
  const folder = scratchFolder({ data: bytesOf(name) });
  const plays = await readPlays(join(folder, "data"));
  expect([tripletsOf(plays), plays.skipped]).toEqual([
    [
      ["9007199254740993", "s1", 2],
      ["00ff", "s1", 0.5],
    ],
    { "no value": 1 },
  ]);
  expect(textsOf((await readItems(join(folder, "data", "songs"))).titles)).toEqual(['Jóga, "live"']);
  expect([readdirSync(folder), readFileSync(join(folder, "data")).equals(bytesOf(name))]).toEqual([
    ["data"],
    true,
  ]);
});

test("zstd is read, in one frame or several", async () => {
  const frame = bytesOf("plays.csv.zst");
  expect((await readPlays(fileOf(frame))).user).toHaveLength(30_000);
  expect((await readPlays(fileOf(Buffer.concat([frame, frame])))).user).toHaveLength(60_000);
});

test.each([
  ["gzipped", (bytes) => bytes],
  ["plain", gunzipSync],
])("a %s tar archive gives each reader its table", async (_, pack) => {
  const folder = scratchFolder({ "in/data": pack(bytesOf("tables.tar.gz")) });
  const path = join(folder, "in", "data");
  for (const source of [path, join(path, "ratings.csv")])
    expect(tripletsOf(await readPlays(source))).toEqual([["u", "s", 4]]);
  expect(readdirSync(folder)).toEqual(["in"]);
});

test("a copy in another form beside a table does not double its rows", async () => {
  const text = "user,song_id,plays,date\nu,s,1,2024-01-01\n";
  const folder = scratchFolder({
    "plays.csv": text,
    "plays.csv.gz": gzipSync(text),
    "plays.xlsx": bytesOf("book.xlsx"),
  });
  expect(tripletsOf(await readPlays(folder))).toEqual([["u", "s", 1]]);
});

test.each([
  ["plays.csv.zst", (bytes) => bytes.subarray(0, -9)],
  ["tables.tar.gz", (bytes) => gunzipSync(bytes).subarray(0, 2570)],
  ["book.xlsx", (bytes) => bytes.subarray(0, -99)],
  ["music.db", (bytes) => bytes.subarray(0, 700)],
  ["aggregate.h5", (bytes) => bytes.subarray(0, 3000)],
  ["plays-snappy.parquet", (bytes) => Buffer.concat([bytes.subarray(0, 99), bytes.subarray(700)])],
])("%s cut short is an error, not a shorter table", async (name, cut) => {
  await expect(readPlays(fileOf(cut(bytesOf(name))))).rejects.toMatchObject({
    name: "InputError",
    message: expect.stringMatching(/cut short or damaged/),
  });
});

test.each([
  [
    "gzip",
    () => Buffer.concat([...Array(100).fill(gzipSync(Buffer.alloc(1e6))), gzipSync(randomBytes(1e6))]),
  ],
  ["zstd", () => bytesOf("bomb.csv.zst")],
])("%s that grows too fast stops at 64 MB, however large the file is", async (_, create) => {
  const content = create();
  let unpacked = 0;
  const read = async () => {
    for await (const { length } of readBytes(filePart(fileOf(content), content.length), {}))
      unpacked += length;
  };
  await expect(read()).rejects.toThrow(/500 times its size/);
  expect(unpacked).toBeLessThanOrEqual(64e6);
});

describe("the Million Song Dataset's HDF5 files", () => {
  test("give numpy's means and covariances for each song of an aggregate file", async () => {
    const { ids, columns } = await readFeatures(fileOf(zipOf({ "songs.h5": bytesOf("aggregate.h5") })));
    const expected = JSON.parse(bytesOf("aggregate.json"));
    expect([ids.size, columns.length]).toEqual([3, 104]);
    expected.forEach((row, song) =>
      row.forEach((value, at) => expect(columns[at][song]).toBeCloseTo(value, 4)),
    );
  });

  test("give the study its features and titles, from an archive beside the labels", async () => {
    const labels = Array.from(
      { length: 40 },
      (_, n) => `TR${String(n).padStart(16, "0")}\t${n < 20 ? "Rap" : "Jazz"}\n`,
    );
    const folder = scratchFolder({ "msd-MAGD-genreAssignment.cls": labels.join("") });
    const archive = join(folder, "subset.tar.gz");
    copyFileSync(fixture("subset.tar.gz"), archive);
    for (const named of [folder, archive]) {
      const { features, tracks, labels } = await findMsdFiles(named);
      expect([features[0].path, tracks[0].path, labels[0].name]).toEqual([archive, archive, "MAGD"]);
    }
    const { ids, titles, artists } = await readItems(archive);
    expect([ids.size, ids.idAt(1), textsOf(titles)[1], textsOf(artists)[1]]).toEqual([
      40,
      "SO0000000000000002",
      "Song 2",
      "Björk – 坂本",
    ]);
  });
});

describeOnRealData("real HDF5 files", () => {
  test("give the published tempo, loudness and timbre", async () => {
    const { ids, columns } = await readFeatures(realData("msd-h5"));
    const row = ids.indexOf("TRAAABD128F429CF47");
    [121.274, -9.843, 43.071, -4.0354].forEach((value, at) => expect(columns[at][row]).toBeCloseTo(value, 3));
  });
});

describe("ARFF", () => {
  const header =
    "@relation r\n@attribute a numeric\n@attribute b real\n@attribute class {rock,'it\\'s 100\\% pop'}\n@data\n";

  test.each([
    ["comments", "0,1.5,rock % it's, {1}\n% 9,9,rock\n2,0,'it\\'s 100\\% pop'%\n"],
    ["weights", '0,1.5,rock,{2}\n2,0,"it\'s 100% pop", {0.5}\n'],
    ["sparse rows", "{1 1.5}\n{0 2, 2 'it\\'s 100\\% pop'}, {3} % note\n"],
    ["spaces", "0 1.5 rock {2}\n2 0 'it\\'s 100\\% pop'\n"],
  ])("with %s is read as Weka reads it", async (_, rows) => {
    const { columns, labels, skipped } = await readFeatures(fileOf(header + rows));
    expect([columns.map((column) => [...column]), textsOf(labels), skipped]).toEqual([
      [
        [0, 2],
        [1.5, 0],
      ],
      ["rock", "it's 100% pop"],
      {},
    ]);
  });

  test("counts a sparse row whose index is out of range as malformed", async () => {
    await expect(readFeatures(fileOf(`${header}{0 1}\n{0 1, 1 2, 7 1}\n`), { strict: true })).rejects.toThrow(
      /line 7/,
    );
  });
});
