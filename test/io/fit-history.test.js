// A model's catalogue shows how a history is to be read.
import { join } from "node:path";
import fc from "fast-check";
import { beforeAll, expect, test } from "vitest";
import { inspect, trainRecommender } from "../../dist/index.js";
import { scratchFolder } from "../support/files.js";
import { zipOf } from "../support/zip.js";
import { fileOf, noticesOf } from "./support.js";

const songs = [
  ["Abba", "SOS"],
  ["Björk", "Jóga"],
  ["Tyler, The Creator", "Boredom"],
  ["Toto", "Africa"],
  ["Blur", "Song 2"],
  ["Queen", "Pop"],
];
const heard = songs.slice(0, 5);
const lines = (write, rows = heard) => rows.map((song, n) => `${write(...song, n)}\n`).join("");

let model;
beforeAll(async () => {
  const plays = ["u", "v"].flatMap((user) =>
    songs.map(([artist, title], n) => ({ user, item: n + 1, artist, title })),
  );
  model = await trainRecommender(plays, { model: "popular", holdout: 0, threads: 1 });
});

/** The titles that the history leaves to recommend. */
const listUnheard = (history) => model.recommend({ history }).map(({ title }) => title);

const takeout = (wrap, topic = "Topic") =>
  JSON.stringify(
    heard.map(([artist, title]) => ({
      header: "YouTube Music",
      title: wrap(title),
      subtitles: [{ name: `${artist} - ${topic}` }],
      time: "2024-04-20T18:09:04Z",
    })),
  );

test.each([
  [
    "an unknown header above numbers",
    `Nr;Lied;Platte;Von\n${lines((artist, title, n) => `${n};${title};${title} LP;${artist}`)}`,
  ],
  ["an unknown header above words", `Lied\tVon\n${lines((artist, title) => `${title}\t${artist}`)}`],
  ["an unknown header in the usual order", `Von\tLied\n${lines((artist, title) => `${artist}\t${title}`)}`],
  [
    "a log with no header",
    lines((artist, title, n) => `${1_600_000_000 + n}\t${artist}\t\tBest\t${title}\t200`),
  ],
  ["a list with the artist last", lines((artist, title) => `${title} – ${artist}`)],
  [
    "an M3U with the artist last",
    `#EXTM3U\n${lines((artist, title, n) => `#EXTINF:9,${title} - ${artist}\n${n}.m4a`)}`,
  ],
  ["a list of files", lines((artist, title) => `Music: ${artist} - ${title}.mp3`)],
  ["swapped columns", `artist\ttitle\n${lines((artist, title) => `${title}\t${artist}`)}`],
  [
    "a description",
    `Kind\tDescription\tRef\n${lines((artist, title, n) => `Album\t${artist} - ${title}\t${n + 2}`)}`,
  ],
  [
    "guests after a comma",
    `Titre\tArtistes\tAn\n${lines((artist, title, n) => `${title}\t${artist}${n === 2 ? "" : ", Guest"}\t1975`)}`,
  ],
  [
    "a player's own numbers",
    `TrackID\tArtist\tName\n${lines((artist, title, n) => `${6 - n}\t${artist}\t${title}`)}`,
  ],
  ["ids in addresses", `Liste,Adresse,An\n${lines((_, __, n) => `Mix,shop:song:${n + 1},1975`)}`],
  ["YouTube in Danish", takeout((title) => `Så ${title}`)],
  ["YouTube in Hungarian", takeout((title) => `Megtekintett videó: ${title}`)],
  ["YouTube in Chinese", takeout((title) => `观看了${title}`)],
  ["YouTube with words on both sides", takeout((title) => `Du har „${title}“ set`)],
  ["YouTube with another word for Topic", takeout((title) => `Så ${title}`, "Emne")],
  [
    "an archive whose likeliest file is wrong",
    zipOf({
      "games.csv": "Title,Artist,Date\nTiles,Studio,2021-03-14\n",
      "musik.tsv": `Lied\tVon\tJahr\n${lines((artist, title) => `${title}\t${artist}\t1975`)}`,
    }),
  ],
  [
    "an archive with no likely file",
    zipOf({
      "kanaler.csv": "Kanal,Tal\nNews,1\n",
      "sange.txt": lines((artist, title) => `${artist} - ${title}`),
    }),
  ],
])("every song is matched in %s", async (_, content) => {
  const history = await model.readHistory(fileOf(content));
  expect([history.summary.songs, history.summary.matchedSongs, listUnheard(history)]).toEqual([
    5,
    5,
    ["Pop"],
  ]);
});

test("the songs are found in any order of columns under any names", async () => {
  const isFound = async (order) => {
    const records = heard.map(([artist, title], n) => {
      const cells = [artist, title, "Pop", `${title} LP`, n + 2];
      return Object.fromEntries(order.map((at, place) => [`spalte${place}`, cells[at]]));
    });
    expect(listUnheard(await model.readHistory(records))).toEqual(["Pop"]);
  };
  await fc.assert(fc.asyncProperty(fc.shuffledSubarray([0, 1, 2, 3, 4], { minLength: 5 }), isFound), {
    seed: 1,
    numRuns: 15,
  });
});

test("only the reading that was taken is announced", async () => {
  const said = await noticesOf(
    (...given) => model.readHistory(...given),
    fileOf(takeout((title) => `Så ${title}`)),
  );
  expect(said).toMatch(
    /^Reading .*title: "title" without "Så "\), which matches the most songs: 5 of 5[^\n]*$/,
  );
});

test.each([
  ["covers", `artist,title\n${lines((_, title, n) => `${n ? "Cover Band" : "Abba"},${title}`)}`, 1],
  ["a genre that is also a title", `artist,title,genre\n${lines((_, __, n) => `X,Unknown ${n},Pop`)}`, 0],
  ["albums' numbers", `artist,title,album_id\n${lines((_, __, n) => `X,Unknown ${n},${n + 1}`)}`, 0],
])("%s do not overrule the usual reading", async (_, text, matched) => {
  expect((await model.readHistory(fileOf(text))).summary).toMatchObject({ songs: 5, matchedSongs: matched });
});

test("a column that was named is never overruled", async () => {
  const path = fileOf(`a\tb\tn\n${lines((artist, title) => `${artist}\t${title}\t1`)}`);
  expect((await model.readHistory(path, { artistColumn: "b", titleColumn: "a" })).summary.matchedSongs).toBe(
    0,
  );
});

test("several people's plays are not taken for one person's", async () => {
  const text = lines((artist, title, n) => `u${n % 2}\t${artist}\t${title}\t3`);
  await expect(model.readHistory(fileOf(`user\tvon\tlied\tplays\n${text}`))).rejects.toThrow(
    /more than one user/,
  );
  await expect(model.readHistory(fileOf(text))).rejects.toThrow(/`valueColumn`/);
});

test("a title is matched with its artist, where a column that is not named for artists has them", async () => {
  const text = `title\tvon\tjahr\n${lines((artist, title, n) => `${title}\t${n ? artist : "Cover Band"}\t1975`)}`;
  const { artists, summary } = await model.readHistory(fileOf(text));
  expect([artists.names.idAt(0), summary.matchedSongs]).toEqual(["Cover Band", 4]);
});

test("inspect counts the rows, songs and plays that were read and matched", async () => {
  const folder = join(scratchFolder(), "model");
  await model.save(folder);
  const history = fileOf("artist,title,plays\nAbba,SOS,3\nAbba,SOS,2\nX,Y,4\nToto,Africa,0\n");
  expect((await inspect(folder, { history })).history).toEqual({
    rows: 3,
    songs: 2,
    plays: 9,
    matchedRows: 2,
    matchedSongs: 1,
    matchedPlays: 5,
    skipped: { "never played": 1 },
  });
});
