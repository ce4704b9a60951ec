import fc from "fast-check";
import iconv from "iconv-lite";
import { expect, test } from "vitest";
import { findLabels } from "../../../src/audio/labels.js";
import { readTags } from "../../../src/audio/tags.js";
import { chunk, sine, wav } from "../support.js";
import { flac, id3, id3v1, mp3, MP3_FRAMES } from "./support.js";

const read = (...parts) => readTags({ bytes: Buffer.concat(parts) });

test("a name comes back whole from every form of ID3v2", async () => {
  const name = fc
    .string({ unit: fc.constantFrom(..."AC/D (é);ÿ\\Я周🎵"), minLength: 1, maxLength: 150 })
    .map((text) => text.trim())
    .filter(Boolean);
  const form = fc.record({
    version: fc.constantFrom(2, 3, 4),
    encoding: fc.constantFrom("utf16", "utf16be", "utf8"),
    padding: fc.nat(30),
    isUnsynchronised: fc.boolean(),
    isCompressed: fc.boolean(),
  });
  await fc.assert(
    fc.asyncProperty(name, name, form, async (artist, title, options) => {
      const frames = options.version === 2 ? { TP1: artist, TT2: title } : { TPE1: artist, TIT2: title };
      expect(await read(mp3(frames, options))).toEqual({ artist, title });
    }),
    { seed: 1, numRuns: 200 },
  );
});

test("ID3v2.4 with the frame sizes that old iTunes wrote", async () => {
  const frames = { TIT2: "x".repeat(200), TPE1: "AC/DC" };
  expect((await read(mp3(frames, { version: 4, sizeBits: 8 }))).artist).toBe("AC/DC");
});

test.each([
  ["Techno (Raw / Deep)", { genre: "Techno (Raw / Deep)" }],
  ["(Live) Jazz", { genre: "(Live) Jazz" }],
  ["((17) is a number", { genre: "(17) is a number" }],
  ["17", { genre: "Rock" }],
  ["(17)", { genre: "Rock" }],
  ["(17)Rock", { genre: "Rock" }],
  ["(189)", { genre: "Dubstep" }],
  ["1980", { genre: "1980" }],
  ["(255)", {}],
  ["(51)(39)", { genre: "Techno-Industrial", genres: ["Techno-Industrial", "Noise"] }],
  [["Pop", "17"], { genre: "Pop", genres: ["Pop", "Rock"] }],
  ["Pop; Rock", { genre: "Pop; Rock", genres: ["Pop", "Rock"] }],
])("the genre %j", async (TCON, expected) => {
  for (const version of [3, 4]) expect(await read(mp3({ TCON }, { version }))).toEqual(expected);
});

test("a track with several genres is labelled with all of them", async () => {
  const track = await read(mp3({ TCON: ["Rock", "Pop"] }, { version: 4 }));
  expect(findLabels([{ track, folders: [] }], "tags").labels).toEqual(["Pop|Rock"]);
});

test("the fields of a catalogue", async () => {
  const expected = {
    artist: "A",
    artists: ["A", "B"],
    albumArtist: "Various",
    date: "1984-06-25",
    year: 1984,
    trackNumber: 3,
    discNumber: 2,
    bpm: 127.5,
    key: "F#m",
    mood: "calm",
  };
  const frames = {
    TPE1: ["A", "B"],
    TPE2: "Various",
    TRCK: "03/12",
    TPOS: "2/2",
    TBPM: "127,5",
    TKEY: "F#m",
  };
  expect(await read(mp3({ ...frames, TYER: "1984", TDAT: "2506", TXXX: ["Mood", "calm"] }))).toEqual(
    expected,
  );
  expect(await read(mp3({ ...frames, TDRC: "1984-06-25T10:00", TMOO: "calm" }, { version: 4 }))).toEqual(
    expected,
  );
  const comments =
    "artist=A|ARTIST=B|Album Artist=Various|DATE=19840625|TRACKNUMBER=3|DISCNUMBER=2|BPM=127.5|INITIALKEY=F#m|MOOD=calm";
  expect(await read(flac(comments.split("|")))).toEqual(expected);
  expect(await read(mp3({ TYER: "0000", TBPM: "0", TRCK: "side A", TIT2: " " }))).toEqual({});
});

test("ID3v1 fills in what ID3v2 lacks, and may cut a character in two", async () => {
  const old = id3v1({ title: "Old", artist: "aЖЖЖЖЖЖЖЖЖЖЖЖЖЖЖ", year: "1999", track: 7, genre: 8 });
  expect(await read(mp3({ TIT2: "New" }), old)).toEqual({
    title: "New",
    artist: "aЖЖЖЖЖЖЖЖЖЖЖЖЖЖ",
    year: 1999,
    trackNumber: 7,
    genre: "Jazz",
  });
});

test.each([10, 5000, 300_000])("FLAC behind %i bytes of ID3", async (padding) => {
  const bytes = [id3({ TIT2: "Stale", TALB: "Kept" }, { padding }), flac(["TITLE=Lantern"])];
  expect(await read(...bytes)).toEqual({ title: "Lantern", album: "Kept" });
});

test("UTF-8 in WAV, and tags after the samples of RF64", async () => {
  const tags = { artist: "Björk", title: "Jóga" };
  expect(await read(wav(sine(440, 0.1, 8000), tags))).toEqual(tags);
  const sizes = Buffer.alloc(28);
  sizes.writeBigUInt64LE(100n, 8);
  const info = chunk("LIST", Buffer.concat([Buffer.from("INFO"), chunk("IART", Buffer.from("Björk\0"))]));
  const unknownSize = (id) => Buffer.from(`${id}\xff\xff\xff\xff`, "latin1");
  const head = [unknownSize("RF64"), Buffer.from("WAVE"), chunk("ds64", sizes), unknownSize("data")];
  expect(await read(...head, Buffer.alloc(100), info, chunk("id3 ", id3({ TIT2: "Jóga" })))).toEqual(tags);
});

test.each([
  ["windows-1251", "Кино", "Группа крови"],
  ["windows-1251", "ДДТ", "Best of"],
  ["windows-1251", "Океан Ельзи", "Обійми"],
  ["koi8-r", "Аквариум", "Город золотой"],
  ["gbk", "周杰伦", "七里香"],
  ["gbk", "王菲", "红豆"],
  ["big5", "鄧麗君", "月亮代表我的心"],
  ["shift_jis", "宇多田ヒカル", "First Love"],
  ["euc-kr", "아이유", "좋은 날"],
  ["windows-1253", "Χάρις Αλεξίου", "Οδός Νεφέλης"],
  ["windows-1250", "Czesław Niemen", "Płonąca stodoła"],
  ["windows-1252", "Björk", "Jóga"],
  ["windows-1252", "Sigur Rós", "Ágætis byrjun"],
  ["windows-1252", "Mötley Crüe", "Don’t Go Away Mad"],
  ["windows-1252", "Brel", "Valse à mille temps"],
  ["windows-1252", "Värttinä", "Äijö"],
  ["windows-1252", "Titãs", "Coração"],
  ["windows-1252", "Mina", "Lunedì"],
  ["utf8", "Кино", "Björk"],
])("%s under the name of Latin-1: %s", async (encoding, artist, title) => {
  const encode = (text) => iconv.encode(text, encoding);
  const frame = (text) => Buffer.concat([Buffer.of(0), encode(text)]);
  expect(await read(mp3({ TPE1: frame(artist), TIT2: frame(title) }))).toEqual({ artist, title });
  expect(await read(MP3_FRAMES, id3v1({ artist: encode(artist), title: encode(title) }))).toEqual({
    artist,
    title,
  });
});
