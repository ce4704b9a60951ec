import { spawnSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { describeTable } from "../../src/io/readers/describe-table.js";
import { readLines, readTextColumns } from "../../src/io/readers/columns.js";
import { readItems } from "../../src/io/readers/items.js";
import { readPlays } from "../../src/io/readers/plays.js";
import { scratchFolder } from "../support/files.js";
import { zipOf } from "../support/zip.js";
import { fileOf, goodLines, textsOf, tripletsOf } from "./support.js";

const refusal = (message) => ({ name: "InputError", message: expect.stringMatching(message) });
const flipped = (bytes, at) => Buffer.from(bytes).fill(bytes[at] ^ 1, at, at + 1);
const lines = goodLines(30_000);

test.each([
  ["a gzip cut in the middle", () => gzipSync(lines).subarray(0, 70_000)],
  ["a gzip without its last byte", () => gzipSync(lines).subarray(0, -1)],
  ["a zip cut short", () => zipOf({ a: lines }).subarray(0, -30)],
  ["a zip with a changed byte", () => flipped(zipOf({ a: lines }), 60_000)],
  ["a zip with an entry outside it", () => zipOf({ "../a.csv": "u,s,1\n" })],
  ["a JSON array cut short", () => '[{"user":1,"item":2},{"user":1,"item":3}'],
  ["a Parquet file cut short", () => "PAR1\x15\x04\x15"],
])("%s is an error, not a shorter table", async (_, content) => {
  await expect(readPlays(fileOf(content()))).rejects.toMatchObject(refusal(/cut short or damaged/));
});

test.each([
  ["nothing", () => "", /no rows/],
  ["only a header", () => "user,item\n", /no rows/],
  ["a web page", () => "<!DOCTYPE html><p>Gone, sorry</p>", /web page/],
  ["a workbook", () => zipOf({ "[Content_Types].xml": "<a/>" }), /Save the sheet as CSV/],
  ["binary data", () => Buffer.from([1, 2, 3, 0, 0, 9, 0, 1, 200]), /binary/],
  ["an endless line", () => gzipSync("a".repeat(17e6)), /line or record of over 16.0 MB/],
  ["deep nesting", () => `[{"a":${"[".repeat(70)}${"]".repeat(70)}}]`, /more than 64 deep/],
  ["too many columns", () => `${"1,".repeat(200_000)}1\n`, /limit is 200,000/],
  [
    "a decompression bomb",
    () => Buffer.concat(Array(70).fill(gzipSync(`u,${"s".repeat(9995)},1\n`.repeat(100)))),
    /500 times its size/,
  ],
])("a file with %s is refused with the cause", async (_, content, message) => {
  await expect(readPlays(fileOf(content()))).rejects.toMatchObject(refusal(message));
});

test("a missing file is named", async () => {
  await expect(readPlays("no/such.csv")).rejects.toMatchObject(refusal(/no\/such.csv: it does not exist/));
});

const movieLens = {
  "ml/ratings.csv": "userId,movieId,rating\n1,2,3\n",
  "ml/tags.csv": "userId,movieId,tag\n1,5,fun\n",
  "ml/movies.csv": "movieId,title,genres\n2,Heat,Crime\n",
};

test.each([
  ["folder", scratchFolder],
  ["zip", (files) => fileOf(zipOf(files))],
])("a %s of several tables gives each reader its own", async (_, pack) => {
  const path = pack(movieLens);
  expect(tripletsOf(await readPlays(path))).toEqual([["1", "2", 3]]);
  expect(textsOf((await readItems(path)).titles)).toEqual(["Heat"]);
  expect(tripletsOf(await readPlays(join(path, "ml", "tags.csv")))).toEqual([["1", "5", 1]]);
});

test.each([
  [{ "train.csv": "user,item\nu,s\n", "test.csv": "user,item\nu,t\n" }, /more than one kind of file/],
  [{ "part-0": "user,item\nu,s\n", "part-1": "item,user\nt,u\n" }, /part-1 does not have the columns/],
])("files that are not parts of one table are not joined: %j", async (files, message) => {
  await expect(readPlays(scratchFolder(files))).rejects.toThrow(message);
});

test("standard input is read, and its copy removed", () => {
  const temporary = scratchFolder();
  const script = `import { readPlays } from "${new URL("../../dist/io/readers/plays.js", import.meta.url)}";
    console.log((await readPlays("-")).user.length)`;
  const options = { input: gzipSync(lines), env: { TMPDIR: temporary }, encoding: "utf8" };
  const { stdout } = spawnSync(process.execPath, ["--input-type=module", "-e", script], options);
  expect([stdout, readdirSync(temporary)]).toEqual(["30000\n", []]);
});

test("a reading reports its progress and stops on the signal", async () => {
  const controller = new AbortController();
  const onProgress = () => controller.abort(new Error("enough"));
  await expect(readPlays(fileOf(lines), { signal: controller.signal, onProgress })).rejects.toThrow("enough");
});

test.each([
  ["plays", "u1\ts1\t3\nu1\ts2\t1\n"],
  ["features", "id,tempo,energy,genre\na,1.5,2,Rap\nb,1,3,Pop\n"],
  ["plays", "playlist_id,track_id,genre\np,a,Rap\np,b,Pop\n"],
  ["plays", "playlist_id,track_id,tempo,energy,valence\np,a,1.5,0.2,0.1\np,b,1.1,0.3,0.4\n"],
  ["plays", "msno,song_id,source_type,target\nu,a,radio,1\nu,b,radio,0\n"],
  [
    "features",
    "track_id,playlist_id,playlist_genre,tempo,energy,valence\na,p,rap,1.5,0.2,0.1\nb,p,pop,1.1,0.3,0.4\n",
  ],
  ["labels", "TRA\tRap\nTRB\tJazz\tVocal\n"],
  ["items", "song_id,title,year\na,Help,1965\nb,SOS,1975\n"],
  ["history", "artist,track,uts\nA,S,1615732200\nB,T,1615732900\n"],
])("a table of %s is described as one", async (kind, text) => {
  expect(await describeTable(fileOf(text))).toMatchObject({ kind, rows: 2, bytes: text.length });
});

test("any columns and lines can be read as text", async () => {
  const path = fileOf(
    gzipSync('TR1<SEP>SO1<SEP>"Weird Al" Yankovic<SEP>Eat It\r\nTR2<SEP>SO1<SEP>Abba<SEP>'),
  );
  const { columns } = await readTextColumns(path, ["artist", 4]);
  expect(columns.map(textsOf)).toEqual([
    ['"Weird Al" Yankovic', "Abba"],
    ["Eat It", undefined],
  ]);
  const ends = [];
  for await (const line of readLines(path)) ends.push(line.slice(-5));
  expect(ends).toEqual(["at It", "<SEP>"]);
});
