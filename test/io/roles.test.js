// A column must look like its role, whatever it is called.
import { expect, test } from "vitest";
import { readFeatures } from "../../src/io/readers/features.js";
import { readHistory } from "../../src/io/readers/history.js";
import { readPlays } from "../../src/io/readers/plays.js";
import { trainRecommender } from "../../dist/index.js";
import { zipOf } from "../support/zip.js";
import { fileOf, linesOf, noticesOf, tripletsIn } from "./support.js";

test.each([
  ["a full count and a sparse rating", "rating,play_count", (n) => `${n % 5 ? "" : 4},7`, "play_count"],
  [
    "a full count and ratings of 0",
    "rating,Track Play Count",
    (n) => `${n % 5 ? 0 : 4},7`,
    "Track Play Count",
  ],
  ["a full rating and a sparse count", "plays,rating", (n) => `${n % 5 ? "" : 4},7`, "rating"],
  ["both full", "plays,rating", () => "2,7", "rating"],
])("of %s, the right one is taken and named", async (_, header, write, taken) => {
  const path = fileOf(`user,item,${header}\n${linesOf(20, (n) => `u${n % 3},s${n},${write(n)}`)}`);
  expect([...(await readPlays(path)).value]).toEqual(Array(20).fill(7));
  expect(await noticesOf(readPlays, path)).toMatch(`Took the values from "${taken}"`);
});

test.each([
  ["shuffled", ["true", "false"]],
  ["value", ["TRUE", "FALSE"]],
  ["is_offline", ["1", "0"]],
])("%s, which says yes or no, is no count unless it is chosen", async (name, cells) => {
  const path = fileOf(`user,item,${name}\nu,s,${cells[0]}\nu,t,${cells[1]}\n`);
  expect([...(await readPlays(path)).value]).toEqual([1, 1]);
  expect(await noticesOf(readPlays, path)).toMatch(/Counted each row once.*`valueColumn`/);
  expect([...(await readPlays(path, { valueColumn: name })).value]).toEqual([1, 0]);
});

test.each([
  ["a length in seconds", "Time", (n) => 180 + (n % 4), undefined],
  ["a length in milliseconds", "time", (n) => 180_000 + (n % 4), undefined],
  ["a length in ticks", "RunTimeTicks", (n) => 1_800_000_000 + (n % 4), undefined],
  ["a date of release", "release_date", () => "1975-04-21", undefined],
  ["a length and a date", "Time,Last Played,Date Added", () => "180,2021-03-14,2018-01-01", "Last Played"],
  ["steps", "time", (n) => 100 + n, "time"],
])("with %s, only a time of playing is the time", async (_, header, write, expected) => {
  const path = fileOf(`user,item,${header}\n${linesOf(20, (n) => `u${n % 3},s${n % 4},${write(n)}`)}`);
  const { columnNames } = await readPlays(path);
  expect([columnNames.time, columnNames.value]).toEqual([expected, undefined]);
});

test.each([
  ["uts,utc_time", (n) => `${1_600_000_000 + n},"13 Sep 2020, 12:${10 + n}"`],
  ["ts,platform", (n) => `2020-09-13,${n % 2 ? "android" : "web"}`],
  ["Video ID", (n) => `v${n}`],
])("one person's songs after %s have no users", async (header, write) => {
  const text = `${header},artist,track\n${linesOf(20, (n) => `${write(n)},A,S${n}`)}`;
  await expect(tripletsIn(text)).rejects.toThrow(/no column of users.*One person's.*`history`/);
});

test("one named user's plays do not train a model", async () => {
  const rows = Array.from({ length: 20 }, (_, n) => ({ user_name: "me", artist: "A", track: `S${n}` }));
  await expect(trainRecommender(rows)).rejects.toThrow(/belong to "me".*`history`/);
});

test("users with an unknown name may come after the dates", async () => {
  const text = "ts,day,kunde,artist,track\n1600000000,2020-09-13,ann,A,S\n";
  expect(await tripletsIn(text)).toEqual([["ann", "A - S", 1]]);
});

test.each(["stars", "Time", "song", "Band", "count", "Playlist"])(
  "an item called %s leaves a wide table wide",
  async (name) => {
    const items = ["abba", name, "air", "muse", "blur", "toto", "yes"];
    const cellsOf = (n) => items.map((_, at) => (at === n % 7 ? 5 : 0));
    const triplets = await tripletsIn(`user,${items}\n${linesOf(14, (n) => `u${n},${cellsOf(n)}`)}`);
    expect(triplets).toEqual(Array.from({ length: 14 }, (_, n) => [`u${n}`, items[n % 7], 5]));
  },
);

test("a long table with a row for each user stays long beside many small numbers", async () => {
  const text = `user,song,stars,a,b,c,d,e\n${linesOf(14, (n) => `u${n},${100 + n},4,0,1,0,0,1`)}`;
  expect((await tripletsIn(text))[0]).toEqual(["u0", "100", 4]);
});

test("a name that only ends in the letters of id is a feature", async () => {
  const features = ["CENTROID", "LOW_MID", "Centroid", "hybrid"];
  const header = ["TRACK_ID", "ALBUMID", "artistid", "labelId", ...features];
  const { names } = await readFeatures(fileOf(`${header}\n${linesOf(3, (n) => header.map(() => n))}`));
  expect(names).toEqual(features);
});

const library = (write) =>
  Array.from({ length: 6 }, (_, n) => ({ Title: `S${n}`, Artist: "A", ...write(n) }));

test.each([
  ["plays", (n) => ({ "Track Play Count": n, Rating: n ? undefined : 80 }), [1, 2, 3, 4, 5], 1],
  ["blanks for no plays", (n) => ({ Plays: n < 2 ? 9 : null }), [9, 9], 4],
  ["a few ratings", (n) => ({ Rating: n ? 0 : 80 }), [1, 1, 1, 1, 1, 1]],
  ["no plays at all", () => ({ PlayCount: 0 }), [1, 1, 1, 1, 1, 1]],
])("a library with %s gives the songs that were heard", async (_, write, counts, unplayed) => {
  const history = await readHistory(library(write));
  expect([[...history.counts], history.skipped["never played"]]).toEqual([counts, unplayed]);
});

test("of an export's files, one that names artists is the history", async () => {
  const archive = zipOf({
    "games.csv": "Title,Date\nTile Game,2021-03-14\n",
    "songs.csv": "Song Title,Artist Name 1,Artist Name 2\nSOS,Abba,Guest\n",
  });
  expect([...(await readHistory(fileOf(archive))).ids]).toEqual(["Abba - SOS"]);
});

test.each([
  [undefined, 1, { "played for under 30 s": 2 }],
  [5, 2, { "played for under 5 s": 1 }],
  [0, 3, {}],
])("a shortest play of %s keeps %i rows", async (shortestPlay, rows, skipped) => {
  const table = { user: ["u", "u", "u"], item: ["a", "b", "c"], ms_played: [0, 5000, 30_000] };
  const plays = await readPlays(table, { shortestPlay });
  expect([plays.user.length, plays.skipped]).toEqual([rows, skipped]);
  const apple = "Artist Name,Song Name,Play Duration Milliseconds\nA,a,0\nA,b,5000\nA,c,30000\n";
  expect((await readHistory(fileOf(apple), { shortestPlay })).skipped).toEqual(skipped);
});
