// A library's playlists, on generated features in place of analysed sound. Each style is a cloud of tracks.
import { rmSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { extractors } from "../../src/audio/features/table.js";
import { createAudioLibrary } from "../../src/audio/library.js";
import { musicnn, musicnnMtt } from "../../src/audio/musicnn/index.js";
import { LibraryLists } from "../../src/audio/playlists/lists.js";
import { LibraryScorer } from "../../src/audio/playlists/scorer.js";
import { TERMS } from "../../src/audio/playlists/vocabulary.js";
import { scratchFile, scratchFolder } from "../support/files.js";
import { uniforms } from "../support/uniforms.js";

const TAGS = [...musicnn.tags.map((tag) => `msd:${tag}`), ...musicnnMtt.tags.map((tag) => `mtt:${tag}`)];

/** Each row has a `style` (between two whole numbers it is a blend), perhaps a `sound` and `heard` tags, and its tags. */
function createLibrary(rows, { hasNetworks = true } = {}) {
  const draw = (seed, length) => Float32Array.from({ length }, uniforms(1 + 7919 * seed));
  const tracks = rows.map(({ style, sound, heard = [], tempo = 120, ...track }, at) => {
    const own = 100 + (sound ?? at);
    const share = style % 1;
    const [from, to] = [Math.floor(style), Math.ceil(style)].map((each) => draw(each, 200));
    const embedding = draw(own, 200).map((noise, j) => noise / 2 + (1 - share) * from[j] + share * to[j]);
    const tags = draw(own, 100).map((noise, j) => (heard.includes(TAGS[j]) ? 0.5 : 0.01) * (1 + noise));
    return {
      track: { duration: 200, ...track },
      values: [
        draw(own, extractors.standard.columns.length).map((value) => 100 * value),
        Float32Array.of(...embedding, ...tags.subarray(0, 50)),
        tags.subarray(50),
      ],
      measures: { tempo, key: at % 12, mode: 0, loudness: -10 },
    };
  });
  const used = hasNetworks ? [extractors.standard, musicnn, musicnnMtt] : [extractors.standard];
  const analysis = { source: "music", extractors: used, tracks, skipped: {}, problems: [] };
  return createAudioLibrary(new LibraryLists(new LibraryScorer(analysis, [used[1] ?? used[0]])), {});
}

const repeat = (count, create) => Array.from({ length: count }, (_, at) => create(at));
const listIds = (tracks) => tracks.map(({ id }) => id);
const countStyle = (tracks, name) => tracks.filter(({ id }) => id.startsWith(name)).length;

const STYLES = [
  { name: "piano", genre: "Classical", heard: ["mtt:piano", "mtt:slow", "mtt:soft", "mtt:quiet"], tempo: 70 },
  { name: "ragtime", genre: "Ragtime", heard: ["mtt:piano", "mtt:fast", "mtt:loud"], tempo: 160 },
  { name: "rock", genre: "Soft Rock", heard: ["msd:rock", "mtt:rock", "mtt:drums", "msd:80s"] },
  {
    name: "rap",
    genre: "Hip-Hop",
    heard: ["msd:Hip-Hop", "mtt:drums", "mtt:vocal", "mtt:vocals", "mtt:voice", "mtt:singing"],
  },
];
const rows = STYLES.flatMap(({ name, ...shared }, style) =>
  repeat(20, (at) => ({
    ...shared,
    id: `${name}/${at}.mp3`,
    style,
    title: `${name} song ${at}`,
    artist: `${name} artist ${at % 5}`,
    genre: at < 15 ? shared.genre : "Unknown",
    year: at < 10 ? 1975 + at : undefined,
  })),
);
const library = createLibrary(rows);

describe("a radio", () => {
  test("draws from what the filter allows, however little that is", async () => {
    const only = repeat(5, (at) => `rap/${at}.mp3`);
    expect(listIds(await library.playlist({ like: "piano/0.mp3", only, k: 5 })).sort()).toEqual(only);
  });

  test("leaves out a dislike, whether it is given by id, path or name", async () => {
    const dislikes = ["piano/1.mp3", "/elsewhere/piano/2.flac", "piano artist 3 - Piano Song 3"];
    const played = listIds(await library.playlist({ like: "piano/0.mp3", dislikes, k: 100 }));
    const left = listIds(library.tracks).filter((id) => !played.includes(id));
    expect(left).toEqual(repeat(4, (at) => `piano/${at}.mp3`));
  });

  test("goes on for as long as there are tracks, even of one artist and with numbers for titles", async () => {
    const tracks = repeat(300, (at) => ({
      id: `${at}`,
      style: at % 3,
      artist: "Bach",
      title: `Track ${at % 9}`,
    }));
    expect(new Set(listIds(await createLibrary(tracks).playlist({ like: "0", k: 400 }))).size).toBe(299);
  });

  test("plays one copy of a recording and one version of a song, but every movement", async () => {
    const copies = createLibrary([
      { id: "seed", style: 0, sound: 1000 },
      { id: "seed again", style: 0, sound: 1000, artist: "Various", title: "Other" },
      { id: "copy 1", style: 0, sound: 1001, artist: "A", title: "One" },
      { id: "copy 2", style: 0, sound: 1001, artist: "B", title: "Two" },
      { id: "version 1", style: 0, artist: "The Cs", title: "Help!" },
      { id: "version 2", style: 0, artist: "Cs", title: "Help! (Live)" },
      { id: "movement 1", style: 1, artist: "D", title: "Symphony - I. Allegro" },
      { id: "movement 2", style: 1, artist: "D", title: "Symphony - II. Andante" },
    ]);
    const listKinds = (tracks) => tracks.map(({ id }) => id.split(" ")[0]).sort();
    const others = ["copy", "movement", "movement", "version"];
    expect(listKinds(copies.radio("seed"))).toEqual(others);
    expect(listKinds(await copies.playlist({ words: "piano" }))).toEqual([...others, "seed"].sort());
    expect((await copies.similar("seed"))[0].id).toBe("seed again");
  });

  test("stays with a style that is all one artist's, and so does a path", async () => {
    const solo = createLibrary(rows.map((row) => (row.style === 0 ? { ...row, artist: "Satie" } : row)));
    expect(countStyle(await solo.playlist({ like: "piano/0.mp3", k: 19 }), "piano")).toBe(19);
    expect(countStyle(await solo.playlist({ like: "piano/0.mp3", to: "piano/1.mp3", k: 6 }), "piano")).toBe(
      6,
    );
    const artists = (await solo.playlist({ like: "rock/0.mp3", k: 4 })).map(({ artist }) => artist);
    expect(new Set(artists).size).toBe(4);
  });

  test("gives each of two distant seeds its places, and passes over an unknown one", async () => {
    const notices = [];
    const like = ["piano/0.mp3", "rap song 1", "absent.mp3"];
    const played = await library.playlist({ like, k: 10, onNotice: (each) => notices.push(each) });
    expect(Math.min(countStyle(played, "piano"), countStyle(played, "rap"))).toBeGreaterThanOrEqual(3);
    expect(notices).toEqual([expect.stringContaining('no track "absent.mp3"')]);
  });

  test("any playlist is full, repeats nothing and meets its conditions", async () => {
    const starts = [
      {},
      { words: "drums" },
      { like: "rock/1.mp3" },
      { history: ["rap/1.mp3", "piano/1.mp3"] },
    ];
    const options = fc.record({
      k: fc.integer({ min: 1, max: 50 }),
      seed: fc.nat(99),
      variety: fc.constantFrom(0, 1),
    });
    const property = fc.asyncProperty(fc.constantFrom(...starts), options, async (start, settings) => {
      const played = await library.playlist({ ...start, ...settings, where: "year>=1980" });
      expect(new Set(listIds(played)).size).toBe(Math.min(settings.k, 20));
      expect(played.filter(({ year }) => !(year >= 1980))).toEqual([]);
    });
    await fc.assert(property, { seed: 1, numRuns: 25 });
  });
});

test("a path holds its ends, and passes through what lies between them", async () => {
  const blends = createLibrary([
    ...repeat(11, (at) => ({ id: `${at}`, style: at / 10 })),
    ...repeat(11, (at) => ({ id: `far ${at}`, style: 2 })),
  ]);
  const steps = listIds(await blends.playlist({ like: "0", to: "10", k: 5 })).map(Number);
  expect(steps).toEqual([0, ...steps.slice(1, 4).sort((a, b) => a - b), 10]);
  const byWords = await library.playlist({ like: "rock/0.mp3", to: "rap/0.mp3", words: "piano", k: 5 });
  expect(listIds(byWords).join(" ")).toMatch(/^rock\/0.mp3 ((piano|ragtime)\S+ ){3}rap\/0.mp3$/);
});

describe("words", () => {
  test.each([
    ["calm piano", 20, /^piano/],
    ["Some RELAXING pianos!", 20, /^piano/],
    ["piano, not slow", 20, /^ragtime/],
    ["drums -vocals", 20, /^rock/],
    ["drums without piano or rap", 20, /^rock/],
    ["rock or ragtime", 30, /^(rock|ragtime)\/(\d|1[0-4])\./],
    ["hiphop", 15, /^rap\/(\d|1[0-4])\./],
    ["ragtime", 20, /^ragtime/],
    ["soft", 20, /^piano/],
    ["1970s piano", 10, /^(piano|ragtime)\/[0-4]\./],
    ["eighties", 30, /\/[5-9]\.|^rock\/1\d/],
    ["70s 80's", 40, /\/\d\./],
    ["1984", 4, /\/9\./],
  ])("%s", async (words, k, expected) => {
    const played = listIds(await library.playlist({ words, k }));
    expect([played.length, played.filter((id) => !expected.test(id))]).toEqual([k, []]);
  });

  test("a track's own tags rule it out, however long the playlist", async () => {
    const played = await library.playlist({ words: "80s, no rock", k: 100 });
    expect(played.filter(({ year, genre }) => year < 1980 || genre === "Soft Rock")).toEqual([]);
    expect(played.length).toBe(50);
  });

  test("they narrow a playlist from a song", async () => {
    expect(countStyle(await library.playlist({ like: "rap/0.mp3", words: "calm", k: 9 }), "piano")).toBe(9);
  });

  test.each([
    ["clam pianno", /"clam".*Did you mean "calm"/],
    ["ragtme", /Did you mean "Ragtime"/],
    ["zzz", /Try words such as "calm"/],
    ["unknown", /neither in the vocabulary/],
    ["music without", /must say what to play/],
    ["", /must say what to play/],
  ])("%j is refused", async (words, message) => {
    await expect(library.playlist({ words })).rejects.toThrow(message);
  });

  test("the vocabulary has every tag of both networks, and each of its words is understood", async () => {
    expect(new Set(TERMS.flatMap(({ tags }) => Object.keys(tags)))).toEqual(new Set(TAGS));
    const names = library.words.flatMap(({ word, synonyms }) => [word, ...synonyms]);
    expect([new Set(names).size, names.at(-1)]).toEqual([names.length, "Soft Rock"]);
    expect(await library.playlist({ words: names.slice(0, 40).join(" or "), k: 1 })).toHaveLength(1);
    for (const words of names.slice(40))
      expect(await library.playlist({ words, k: 1 }), words).toHaveLength(1);
  });

  test("without the networks, pace, genres and years are still understood", async () => {
    const plain = createLibrary(rows, { hasNetworks: false });
    expect(countStyle(await plain.playlist({ words: "fast", k: 20 }), "ragtime")).toBe(20);
    expect(listIds(await plain.playlist({ words: "rap 1975", k: 1 }))).toEqual(["rap/0.mp3"]);
    await expect(plain.playlist({ words: "piano" })).rejects.toThrow(/earmark fetch musicnn/);
  });
});

describe("a history", () => {
  test("needs no model, is read from a playlist of another machine, and says what it lacks", async () => {
    const paths = ["rock/1.mp3", "rock/2.mp3", "folk/3.mp3"].map((id) => `/mnt/music/${id}`);
    const notices = [];
    const history = scratchFile("liked.m3u", paths.join("\n"));
    const played = await library.playlist({
      history,
      k: 18,
      variety: 0,
      onNotice: (each) => notices.push(each),
    });
    expect(listIds(played).sort()).toEqual(
      listIds(rows)
        .filter((id) => /^rock\/(?![12]\.)/.test(id))
        .sort(),
    );
    expect(notices.at(-1)).toMatch(/Matched 2 of 3 songs.*Not in the library/);
    await expect(library.playlist({ history: ["absent"] })).rejects.toThrow(/none of the songs/);
  });

  test("a server's play counts and stars are one", async () => {
    const served = createLibrary(
      rows.map((row) => ({
        ...row,
        playCount: row.id === "rap/0.mp3" ? 9 : 0,
        starred: row.id === "piano/0.mp3",
      })),
    );
    const mixes = await served.mixes({ k: 5 });
    expect(mixes.map(({ because }) => listIds(because))).toEqual([["piano/0.mp3"], ["rap/0.mp3"]]);
    expect(listIds(await served.playlist({ where: { starred: true } }))).toEqual(["piano/0.mp3"]);
  });
});

test("a library's mixes are its styles, each under a name that describes it", async () => {
  const mixes = await library.mixes({ k: 30 });
  const styles = mixes.map(({ tracks }) => [...new Set(tracks.map(({ id }) => id.split("/")[0]))].join());
  expect(styles.toSorted()).toEqual(["piano", "ragtime", "rap", "rock"]);
  expect(mixes.map(({ tracks }) => tracks.length)).toEqual([20, 20, 20, 20]);
  expect(mixes[styles.indexOf("piano")].name).toMatch(/^Calm Classical: piano artist \d/);
});

test("a file that has gone is left out with a notice, or marked", async () => {
  const folder = scratchFolder(Object.fromEntries(repeat(6, (at) => [`${at}.mp3`, ""])));
  const onDisk = createLibrary(
    repeat(6, (at) => ({ id: `${at}.mp3`, path: join(folder, `${at}.mp3`), style: at % 2 })),
  );
  rmSync(join(folder, "2.mp3"));
  const notices = [];
  const onNotice = (each) => notices.push(each);
  const played = await onDisk.playlist({ like: "0.mp3", k: 4, onNotice });
  expect(listIds(played).sort()).toEqual(["1.mp3", "3.mp3", "4.mp3", "5.mp3"]);
  expect((await onDisk.mixes({ onNotice })).flatMap(({ tracks }) => listIds(tracks))).not.toContain("2.mp3");
  expect(notices).toEqual(repeat(2, () => expect.stringMatching(/Left out 1 track.*"2.mp3"/)));
  expect(listIds(onDisk.radio("0.mp3").filter(({ isMissing }) => isMissing))).toEqual(["2.mp3"]);
});

describe("its catalogue", () => {
  const path = "/music/x";
  const tagged = createLibrary([
    ...repeat(6, (at) => ({
      id: `Prince/Rain/${at}.mp3`,
      path,
      style: 0,
      title: `Other ${at}`,
      album: "Purple Rain",
    })),
    { id: "Prince/Rain/9.mp3", path, style: 0, title: "Purple Rain", album: "Purple Rain", bpm: 57 },
    { id: "a.mp3", path, style: 1, title: "Don’t Stop", artist: "Mac", artists: ["Mac", "Guest"] },
    { id: "loose/Jóga.flac", path, style: 1, genres: ["Pop", "Electronic"], year: 1997, date: "1997-09" },
  ]);

  test.each([
    ["purple rain", "Prince/Rain/9.mp3"],
    ["dont stop", "a.mp3"],
    ["loose joga", "loose/Jóga.flac"],
  ])("a search for %j finds %s first", (text, id) => {
    expect(tagged.findTracks(text)[0].id).toBe(id);
  });

  test.each([
    ["artist=guest", ["a.mp3"]],
    ["genre=electronic", ["loose/Jóga.flac"]],
    ["released>1997-08", ["loose/Jóga.flac"]],
    [["folder=Prince/Rain", "folder=rain", "tempo<60"], ["Prince/Rain/9.mp3"]],
    ["key=C# minor", ["Prince/Rain/1.mp3"]],
  ])("%j selects its tracks in every list", async (where, expected) => {
    const seed = "Prince/Rain/0.mp3";
    const lists = [
      await tagged.similar(seed, { where }),
      tagged.radio(seed, { where }),
      tagged.findTracks("", { where }),
    ];
    expect(lists.map(listIds)).toEqual([expected, expected, expected]);
  });

  test("a track's mood is the one in its tags, or else the one that stands out in its sound", () => {
    const moody = createLibrary(rows.map((row, at) => (at === 0 ? { ...row, mood: "Dreamy" } : row)));
    const find = (mood) => listIds(moody.findTracks("piano", { where: { mood }, k: 99 }));
    expect([find("dreamy"), find(["calm", "sad"]).length, find("joyful")]).toEqual([["piano/0.mp3"], 19, []]);
  });

  test("similar artists are those of the same style, by name or by a server's id", () => {
    const served = createLibrary(rows.map((row) => ({ ...row, playCount: 0, artistId: `id-${row.artist}` })));
    for (const artist of ["Rock Artist 0", "id-rock artist 0"]) {
      const names = served.similarArtists(artist, { k: 4 }).map((each) => each.artist);
      expect(names.sort()).toEqual([1, 2, 3, 4].map((at) => `rock artist ${at}`));
    }
  });
});
