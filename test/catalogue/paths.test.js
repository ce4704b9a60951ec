// How a path, or a key in a name, finds its song. The songs are made up.
import { expect, test } from "vitest";
import { Catalogue } from "../../src/catalogue/catalogue.js";
import { EMPTY_CATALOGUE, tabulateSongs } from "../../src/catalogue/columns.js";
import { IdIndex } from "../../src/core/id-index.js";

const create = (rows) =>
  new Catalogue(new IdIndex(), EMPTY_CATALOGUE).change({ songs: tabulateSongs(rows, "the rows") });
const findId = (catalogue, song) => [...catalogue.ids][catalogue.find([song])[0]];

const folder = create(
  ["jazz/01.wav", "rock/01.wav", "rock/Jóga.flac", "pop/hit.flac", "pop/hit.mp3", "Mac - Dreams.mp3"].map(
    (item) => ({
      item,
      file: `/music/${item}`,
      artist: item.startsWith("pop") ? "Star" : undefined,
      title: item.replace(/^.*\/|\.\w+$/g, ""),
    }),
  ),
);

test.each([
  [{ item: "/music/pop/hit.mp3" }, "pop/hit.mp3"],
  [{ item: "/mnt/nas/rock/01.wav", title: "01" }, "rock/01.wav"],
  [{ item: "D:\\Music\\rock\\01.mp3" }, "rock/01.wav"],
  [{ item: "../rock/Jóga.flac".normalize("NFD") }, "rock/Jóga.flac"],
  [{ item: "rock/01" }, "rock/01.wav"],
  [{ item: "SO123", file: "Jóga.ogg", artist: "Björk", title: "Yoga" }, "rock/Jóga.flac"],
  [{ artist: "mac", title: "Dreams" }, "Mac - Dreams.mp3"],
  [{ item: "01.wav" }, undefined],
  [{ item: "/music/folk/01.wav" }, undefined],
])("in a folder, %j is %s", (song, expected) => {
  expect(findId(folder, song)).toBe(expected);
});

test("a song with an id of its own is found by its file, but not by another id", () => {
  const catalogue = create([{ item: "s1", file: "/music/jazz/7.mp3" }]);
  expect([{ item: "jazz/7.mp3" }, { item: "7" }].map((song) => findId(catalogue, song))).toEqual([
    "s1",
    undefined,
  ]);
});

test("a sharp or a flat makes another key", () => {
  const catalogue = create(["C minor", "C# minor", "Eb major", "E major"].map((key) => ({ item: key, key })));
  const select = (key) => [...catalogue.ids].filter((_, song) => catalogue.select({ key })[song]);
  expect(["c minor", "C♯ minor", "c sharp minor", "E♭ major"].map(select)).toEqual([
    ["C minor"],
    ["C# minor"],
    ["C# minor"],
    ["Eb major"],
  ]);
});
