// The catalogue by itself: its types, conditions, changes and search. The songs are made up.
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { Catalogue } from "../../src/catalogue/catalogue.js";
import { EMPTY_CATALOGUE, tabulateSongs } from "../../src/catalogue/columns.js";
import { IdIndex } from "../../src/core/id-index.js";
import { InputError, OptionError, readItems } from "../../src/index.js";
import { scratchFile } from "../support/files.js";

const empty = (weights) => new Catalogue(new IdIndex(), EMPTY_CATALOGUE, { weights });
const put = (catalogue, rows) => catalogue.change({ songs: tabulateSongs(rows, "the rows") });
const idsOf = (catalogue, songs) => songs.map((song) => catalogue.idAt(song));
const select = (catalogue, where) => {
  const mask = catalogue.select(where);
  return [...catalogue.ids].filter((_, song) => mask?.[song] !== 0);
};

describe("a table's columns", () => {
  const read = async (column, cells, notices = []) => {
    const text = [`id\ttitle\t${column}`, ...cells.map((cell, at) => `s${at}\tSong ${at}\t${cell}`)].join(
      "\n",
    );
    const songs = await readItems(scratchFile("songs.tsv", text), {
      onNotice: (notice) => notices.push(notice),
    });
    const catalogue = empty().change({ songs });
    const { name, type } = catalogue.columnTypes[1];
    return [type, cells.map((_, song) => catalogue.detailsAt(song)[name])];
  };

  test.each([
    ["bpm", ["120", "", "98.5"], "number", [120, undefined, 98.5]],
    ["bpm", ["120,5", "98,25"], "number", [120.5, 98.25]],
    ["explicit", ["TRUE", "false", ""], "switch", [true, false, undefined]],
    ["explicit", ["Yes", "no"], "switch", [true, false]],
    ["released", ["1975", "2015-06-30", "1999-12"], "date", ["1975", "2015-06-30", "1999-12"]],
    ["released", ["30/06/2015", "01/02/2020"], "date", ["2015-06-30", "2020-02-01"]],
    ["added", ["2020-01-01T23:30:00-02:00"], "date", ["2020-01-02T01:30:00Z"]],
    ["released", ["01/02/2020", "03/04/2021"], "text", ["01/02/2020", "03/04/2021"]],
    ["regions", ["DE|FR", "US"], "list", [["DE", "FR"], ["US"]]],
    ["regions", ["DE,FR", "US"], "list", [["DE", "FR"], ["US"]]],
    ["regions", ["DE FR", "US"], "list", [["DE", "FR"], ["US"]]],
    ["regions", ["['DE', 'FR']", "[]"], "list", [["DE", "FR"], undefined]],
    [
      "moods",
      ["calm; sad", "sad; calm"],
      "list",
      [
        ["calm", "sad"],
        ["sad", "calm"],
      ],
    ],
    ["company", ["Acme, Inc.", "Zed, Inc."], "text", ["Acme, Inc.", "Zed, Inc."]],
    ["album_name", ["1989", "21"], "text", ["1989", "21"]],
    ["upc", ["0042", "0107"], "text", ["0042", "0107"]],
  ])("%s of %j is of type %s", async (column, cells, type, values) => {
    expect(await read(column, cells)).toEqual([type, values]);
  });

  test("a few odd values are left blank, and counted", async () => {
    const notices = [];
    const years = Array.from({ length: 20 }, (_, at) => String(1990 + at));
    const [type, values] = await read("year", [...years, "unknown"], notices);
    expect([type, values[20]]).toEqual(["number", undefined]);
    expect(notices.join()).toMatch(/"year".*1 song with something else, such as "unknown"/);
  });

  test.each(["regions\ns0,DE|FR", "released\ns0,2015-06-30", "album\ns0,Arrival"])(
    "the only column beside the ids is not taken for the titles: %j",
    async (text) =>
      expect((await readItems(scratchFile("songs.csv", `id,${text}\n`))).titles).toBeUndefined(),
  );
});

describe("conditions", () => {
  const songs = put(empty(), [
    {
      item: "a",
      artist: "Queen",
      genre: "Rock",
      explicit: false,
      released: "1975",
      regions: ["DE", "FR"],
      bpm: 72,
    },
    {
      item: "b",
      artist: "Queen feat. David Bowie",
      genres: ["Rock", "Pop"],
      released: "2015-06-30",
      bpm: 114,
    },
    { item: "c", artist: "Earth, Wind & Fire", genre: "Soul", explicit: true, regions: ["US"] },
    { item: "d", artist: "Earth", released: new Date("2016-01-01T10:00:00Z"), explicit: false },
    { item: "e" },
  ]);

  test.each([
    [{ explicit: false }, "explicit=false", "ad"],
    [{ explicit: { not: true } }, "explicit!=yes", "ad"],
    [{ genre: ["pop", "SOUL"] }, "genre=pop, SOUL", "bc"],
    [{ artist: "david bowie" }, "artists=David Bowie", "b"],
    [{ artist: { not: "Queen" } }, "artist!=Queen", "cd"],
    [{ artist: "Earth, Wind & Fire" }, "artist=Earth, Wind and Fire", "c"],
    [{ artist: ["Earth, Wind & Fire", "Queen"] }, 'artist="Earth, Wind & Fire",Queen', "abc"],
    [{ regions: "DE" }, "region=de", "a"],
    [{ regions: { not: "DE" } }, "regions!=DE", "c"],
    [{ released: { gte: 2015 } }, "released>=2015", "bd"],
    [{ released: { gt: 2015 } }, "released > 2015", "d"],
    [{ released: { lte: 2015 } }, "released<=2015", "ab"],
    [{ released: 2015 }, "released=2015-06", "b"],
    [{ released: { lt: new Date("1975-01-02") } }, "released<1975-01-02", "a"],
    [{ bpm: { gt: 70, lt: 114 } }, ["bpm>70", "bpm<114"], "a"],
    [{ bpm: { not: 72 } }, "bpm!=72", "b"],
    [{ genre: [] }, "genre=polka", ""],
  ])("%j and %j", (object, text, expected) => {
    expect([object, text].map((where) => select(songs, where).join(""))).toEqual([expected, expected]);
  });

  test.each([
    [{ explict: false }, /"explict".*Did you mean "explicit"/],
    [{ colour: "red" }, /Its columns are "artist"/],
    [{ bpm: "fast" }, /"bpm" with "fast", but it holds numbers/],
    [{ explicit: "maybe" }, /true or false/],
    [{ artist: { gt: "A" } }, /more or less of "artist"/],
    [{ bpm: { above: 3 } }, /Choose not, gt/],
    [{ bpm: null }, /must compare "bpm"/],
    ["released", /put quotes round/],
    ["bpm>1,2", /one value/],
  ])("%j is refused", (where, message) => {
    expect(() => songs.select(where)).toThrow(OptionError);
    expect(() => songs.select(where)).toThrow(message);
  });
});

test("after any changes, a catalogue holds and selects what plain objects would", () => {
  const cell = (values) => fc.constantFrom(undefined, null, ...values);
  const item = fc.constantFrom("a", "b", "c", "d");
  const row = fc.record({
    item,
    title: cell(["Rain", "Déjà Vu", "rain (Live)"]),
    year: cell([1980, 1999.5]),
    regions: cell([["DE"], ["DE", "FR"], ["US"]]),
    ["__proto__"]: cell([true, false]),
  });
  const change = fc.record({
    rows: fc.array(row, { maxLength: 3 }),
    remove: fc.array(item, { maxLength: 1 }),
    restore: fc.array(item, { maxLength: 1 }),
  });
  const property = fc.property(fc.array(change, { maxLength: 8 }), (changes) => {
    let catalogue = put(empty(), [{ item: "z", title: "Z", year: 1, regions: ["JP"] }]);
    const plain = new Map([
      [
        "z",
        new Map([
          ["title", "Z"],
          ["year", 1],
          ["regions", ["JP"]],
        ]),
      ],
    ]);
    const removed = new Set();
    for (const { rows, remove, restore } of changes) {
      catalogue = catalogue.change({ songs: tabulateSongs(rows, "the rows"), remove, restore });
      for (const { item, ...values } of rows) {
        const song = plain.get(item) ?? plain.set(item, new Map()).get(item);
        for (const [name, value] of Object.entries(values)) {
          if (value === null) song.delete(name);
          else if (value !== undefined) song.set(name, value);
        }
      }
      for (const id of remove) removed.add(id);
      for (const id of restore) removed.delete(id);
      const kept = (test) =>
        [...plain].filter(([id, song]) => !removed.has(id) && test(song)).map(([id]) => id);
      expect(select(catalogue, { regions: "DE" })).toEqual(
        kept((song) => song.get("regions")?.includes("DE")),
      );
      expect(select(catalogue, "year<1990")).toEqual(kept((song) => song.get("year") < 1990));
      expect(idsOf(catalogue, catalogue.search("rain", 9)).sort()).toEqual(
        kept((song) => /rain/i.test(song.get("title") ?? "")).sort(),
      );
    }
    expect([...plain.keys()].map((_, song) => new Map(Object.entries(catalogue.detailsAt(song))))).toEqual(
      [...plain].map(([id, song]) => new Map([["item", id], ...song])),
    );
  });
  fc.assert(property, { seed: 1, numRuns: 60 });
});

test("a column keeps its type, except that years widen to dates and text to lists", () => {
  const first = put(empty(), [{ item: "a", released: 1975, regions: "DE", explicit: false }]);
  const second = put(first, [{ item: "b", released: "2015-06-30", regions: ["FR", "DE"], explicit: 1 }]);
  expect([0, 1].map((song) => second.detailsAt(song))).toEqual([
    { item: "a", released: "1975", regions: ["DE"], explicit: false },
    { item: "b", released: "2015-06-30", regions: ["FR", "DE"], explicit: true },
  ]);
  expect(first.detailsAt(0).released).toBe(1975);
  const wrong = () => put(second, [{ item: "b", explicit: "clean" }]);
  expect(wrong).toThrow(InputError);
  expect(wrong).toThrow(/"b" has "clean" as its "explicit".*true or false/);
});

describe("names", () => {
  const rows = [
    { item: "album1", title: "Let's Go Crazy", artist: "Prince", album: "Purple Rain" },
    { item: "live", title: "Purple Rain (Live)", artist: "Prince" },
    { item: "rainbow", title: "Purple Rainbow", artist: "Other" },
    { item: "song", title: "Purple Rain", artist: "Prince", album: "Purple Rain" },
    { item: "stop", title: "Don’t Stop", artist: "Fleetwood Mac" },
    { item: "eple", title: "Eple", artist: "Røyksopp" },
    { item: "kanji", title: "上を向いて歩こう", artist: "坂本九" },
    { item: "dancing", title: "Dancing Queen", artist: "ABBA" },
    { item: "innuendo", title: "Innuendo - Remastered", artist: "Queen" },
  ];
  const songs = put(empty(Float32Array.from(rows, (_, at) => 100 - at)), rows);

  test.each([
    ["purple rain", ["song", "live", "rainbow", "album1"]],
    ["rain prince purple", ["live", "song", "album1"]],
    ["Prince - Purple Rain", ["song", "live", "album1"]],
    ["dont stop", ["stop"]],
    ["DON'T", ["stop"]],
    ["royksopp", ["eple"]],
    ["向いて", ["kanji"]],
    ["queen", ["innuendo", "dancing"]],
    ["live", ["live"]],
    ["BUM1", ["album1"]],
    ["nothing", []],
  ])("a search for %j", (text, expected) => {
    expect(idsOf(songs, songs.search(text, 10))).toEqual(expected);
    expect(idsOf(songs, songs.search(text, 2))).toEqual(expected.slice(0, 2));
  });

  test("a song is found by its id, its names or one text, and its own edition wins", () => {
    const wanted = [
      { item: "eple" },
      { item: "dont stop" },
      { item: "Queen - Innuendo - Remastered" },
      { artist: "prince", title: "Purple Rain" },
      { artist: "Queen feat. Someone", title: "Innuendo" },
      { item: "Prince" },
      { artist: "ABBA", title: "Eple" },
    ];
    expect(songs.find(wanted)).toEqual([5, 4, 8, 3, 8, -1, -1]);
  });

  test("an index that was made on the pool, or extended, finds what a fresh one does", async () => {
    const many = Array.from({ length: 3000 }, (_, at) => ({
      item: `n${at}`,
      title: `Tüne ${at}`,
      artist: "X",
    }));
    const grown = put(songs, many);
    await grown.prepare({ threads: 1 });
    const reloaded = new Catalogue(grown.ids, structuredClone(grown.data));
    await reloaded.prepare({}, grown);
    const edited = put(reloaded, [{ item: "n7", title: "Purple Haze" }]);
    const fresh = new Catalogue(edited.ids, edited.data);
    for (const text of ["purple", "tune 7", "tune 2999"])
      expect(edited.search(text, 20)).toEqual(fresh.search(text, 20));
    expect(idsOf(edited, edited.search("haze", 5))).toEqual(["n7"]);
  });
});
