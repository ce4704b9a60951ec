// One odd part does not spoil a container, and a whole file is never called damaged.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { scaleDecimal } from "../../src/io/formats/batch-writer.js";
import { readHistory } from "../../src/io/readers/history.js";
import { readPlays } from "../../src/io/readers/plays.js";
import { buildInventory, findDataSets } from "../../src/workflows/inspect/inventory.js";
import { zipOf } from "../support/zip.js";
import { fileOf, fixture, textsOf, tripletsIn, tripletsOf } from "./support.js";

const bytesOf = (name) => readFileSync(fixture(name));
const LONG_IDS = ["100000000000000001", "100000000000000002", "100000000000000003"];
const PLAYS = "user,item,plays\nu,s,3\n";

test.each(["int", "bytes"])("DECIMAL ids stored as %s keep every digit", async (form) => {
  const { users, value } = await readPlays(fixture(`decimal-${form}.parquet`));
  expect([[...users], value]).toEqual([LONG_IDS, Float32Array.of(4.5, -0.3, 2)]);
});

test("DECIMAL ids in a list keep every digit", async () => {
  expect([...(await readPlays(fixture("decimal-lists.parquet"))).items]).toEqual(LONG_IDS);
});

test("a whole DECIMAL is written as its integer, at any size and scale", () => {
  const whole = fc.bigInt({ min: -(10n ** 27n), max: 10n ** 27n });
  const isKept = (value, scale) =>
    String(scaleDecimal(value * 10n ** BigInt(scale), scale)) === String(value);
  fc.assert(fc.property(whole, fc.nat(10), isKept), { seed: 1 });
});

test.each([
  ["an INTERVAL column in Parquet", () => bytesOf("interval.parquet"), 1],
  ["a chart among sheets", () => bytesOf("chart.xlsx"), 3],
  ["generated columns, and a function and a collation that SQLite lacks", () => bytesOf("odd.db"), 6],
  ["a zip whose names start with a slash", () => zipOf({ "/": "", "/plays.csv": PLAYS }), 3],
  ["a zip in a zip", () => zipOf({ "inner.zip": zipOf({ "plays.csv": PLAYS }) }), 3],
  ["broken JSON beside the table", () => zipOf({ "plays.csv": PLAYS, "settings.json": '{"a": [1' }), 3],
  ["XML beside the table", () => zipOf({ "plays.csv": PLAYS, "about.xml": "<a><b>1</b></a>" }), 3],
])("the plays are read despite %s", async (_, content, value) => {
  expect(await tripletsIn(content())).toEqual([["u", "s", value]]);
});

test("a damaged file that may be part of the table is still an error", async () => {
  const row = '{"user":"u","item":"s"}';
  const archive = zipOf({ "january.json": `[${row}]`, "february.json": `[${row},` });
  await expect(tripletsIn(archive)).rejects.toThrow(/february.json is cut short/);
});

test.each([
  ["a workbook", "book.xlsx", "Plays"],
  ["a database", "music.db", 'a "log"'],
])("each path printed for %s in a zip can be passed back", async (_, name, table) => {
  const path = fileOf(zipOf({ [`Set/${name}`]: bytesOf(name), "Set/ReadMe.txt": "About" }));
  const plays = await readPlays(path);
  expect(plays.source).toBe(`${path}/Set/${name}/${table}`);
  expect(tripletsOf(await readPlays(plays.source))).toEqual(tripletsOf(plays));
  const inventory = await buildInventory(path, await findDataSets(path, {}), {});
  expect(inventory.map(({ holds }) => holds).sort()).toEqual(["items", "plays"]);
  await expect(readPlays(join(path, "Set", name, "Other"))).rejects.toThrow(/has no Other. It holds/);
});

test.each([
  [
    "attributes",
    `<?xml version="1.0"?><LIBRARY><COLLECTION>
      <TRACK Name="R&amp;B" Artist="A" PlayCount="3" Rating="0"><TEMPO Bpm="1"/><TEMPO Bpm="2"/></TRACK>
      <TRACK Name="S" Artist="B" PlayCount="1" Rating="0"/><TRACK Name="T" Artist="B" PlayCount="0" Rating="0"/>
      </COLLECTION><PLAYLISTS>${'<NODE Name="Mix"/>'.repeat(5)}</PLAYLISTS></LIBRARY>`,
    [3, 1],
  ],
  [
    "elements",
    `<playlist xmlns="http://xspf.org/ns/0/"><title>Mix</title><trackList>
      <track><creator>A</creator><title><![CDATA[R&B]]></title></track>
      <track><creator>B</creator><title>S</title></track></trackList></playlist>`,
    [1, 1],
  ],
])("XML that lists songs by %s is a table", async (_, text, counts) => {
  const history = await readHistory(fileOf(text));
  expect([textsOf(history.artists), textsOf(history.titles), [...history.counts]]).toEqual([
    ["A", "B"],
    ["R&B", "S"],
    counts,
  ]);
});

test.each([
  ["<?xml version='1.0'?><settings><volume>3</volume></settings>", /is XML with no list of songs/],
  ["<html><body>Watched</body></html>", /is a web page.*Takeout/],
])("%s is refused for what it is", async (text, message) => {
  const error = await readHistory(fileOf(text)).catch((thrown) => thrown);
  expect(error.message).toMatch(message);
  expect(error.message).not.toMatch(/damaged|failed/);
});
