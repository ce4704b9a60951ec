// What identifies a track is decided on the whole table.
import { expect, test } from "vitest";
import { readFeatures } from "../../src/io/readers/features.js";
import { readLabels } from "../../src/io/readers/labels.js";
import { scratchFile } from "../support/files.js";

const csv = (header, count, lineAt, ...more) =>
  scratchFile(
    "table.csv",
    [header, ...Array.from({ length: count }, (_, row) => lineAt(row)), ...more].join("\n"),
  );

test.each([
  ["an artist", "artist,tempo,genre", (row) => `a${row % 1000},${row},pop`, "1500"],
  ["a title", "title,tempo,genre", (row) => `t${row % 1000},${row},pop`, "1500"],
  [
    "an artist beside a title",
    "Artist Name,Track Name,tempo",
    (row) => `a${row % 1000},t${row},${row}`,
    "a499 - t1499",
  ],
  [
    "a title beside an artist",
    "song,artist,tempo",
    (row) => `t${row % 1000},a${row % 7},${row}`,
    "a1 - t499",
  ],
  ["any other text", "source,tempo", (row) => `s${row % 1000},${row}`, "1500"],
  ["an index that starts again", ",tempo,genre", (row) => `${row % 1000},${row},pop`, "1500"],
])("%s that repeats after the first rows loses no row", async (_, header, lineAt, lastId) => {
  const { ids, skipped } = await readFeatures(csv(header, 1500, lineAt));
  expect([ids.size, ids.idAt(1499), skipped]).toEqual([1500, lastId, {}]);
});

test("a song that is listed twice is one track, with the genres of both rows", async () => {
  const path = csv(
    "artist,title,tempo,genre",
    0,
    String,
    "A,One,1,pop",
    "B,One,2,rock",
    "A,One,1,Jazz",
    "B,One,2,ROCK",
  );
  for (const { ids, labels, skipped } of [await readFeatures(path), await readLabels(path)]) {
    expect([...ids]).toEqual(["A - One", "B - One"]);
    expect(Array.from(labels.codes, (code) => labels.names.idAt(code))).toEqual(["Jazz|pop", "rock"]);
    expect(skipped).toEqual({ "repeated id": 1, "another genre of the same track": 1 });
  }
});

test("features are keyed as the labels that they must join", async () => {
  const labels = await readLabels(csv("artist,title,genre", 20, (row) => `a${row % 2},t${row},pop`));
  const path = csv("title,artist,tempo", 30, (row) => `t${row},a${row % 2},${row}`);
  const { ids, skipped } = await readFeatures(path, { only: { ids: labels.ids, reason: "no label" } });
  expect([[...ids], skipped]).toEqual([[...labels.ids], { "no label": 10 }]);
});

test.each([
  ["a band in the last row", ["Total,3,0.5,rock"], 21],
  ["a band and a row of sums", ["Total,3,0.5,rock", "TOTAL,193,20.5,rock"], 21],
  ["a row with no genre", ["Grand Total,9.5,1,"], 20],
])("Total: %s", async (_, more, kept) => {
  const { ids, skipped } = await readFeatures(
    csv("artist,tempo,energy,genre", 20, (row) => `a${row},${row},1,pop`, ...more),
  );
  expect([ids.size, skipped["row of totals"] ?? 0]).toEqual([kept, 20 + more.length - kept]);
});

test("a row of totals is found where artists repeat", async () => {
  const { ids, skipped } = await readFeatures(
    csv("artist,tempo", 20, (row) => `a${row % 3},${row}`, "Total,190"),
  );
  expect([ids.size, skipped]).toEqual([20, { "row of totals": 1 }]);
});

test("a column of numbers that turns to text is text", async () => {
  const { ids, names, text } = await readFeatures(
    csv("id,tempo,note", 2500, (row) => `t${row},${row},${row < 1100 ? row : "live"}`),
  );
  expect([ids.size, names, [...text.keys()]]).toEqual([2500, ["tempo"], ["note"]]);
});

test.each([
  ["top genre", "artist"],
  ["playlist_genre", "playlist_subgenre"],
  ["primary_genre", "label"],
  ["Spotify Genres", "sub-genre"],
])("the genres are found in %s, beside %s", async (name, other) => {
  const { labels } = await readFeatures(
    csv(`id,${other},${name},tempo`, 5, (row) => `t${row},other,pop,${row}`),
  );
  expect([...labels.names]).toEqual(["pop"]);
});
