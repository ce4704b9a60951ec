import { expect, test } from "vitest";
import { readHistory } from "../../src/io/readers/history.js";
import { zipOf } from "../support/zip.js";
import { fileOf, textsOf } from "./support.js";

const songs = [
  ["Abba", "SOS"],
  ["Björk", "Jóga"],
  ["Abba", "SOS"],
];
const linesOf = (write) => songs.map(([artist, title]) => `${write(artist, title)}\n`).join("");
const listen = (artist_name, track_name) =>
  JSON.stringify({ listened_at: 1615732200, user_name: "me", track_metadata: { artist_name, track_name } });
const streams = [
  ...songs.map((song) => [...song, 30_000]),
  ["Abba", "Skipped", 29_999],
  [null, null, 900_000],
];

test.each([
  [
    "Spotify's short form",
    JSON.stringify(
      streams.map(([artistName, trackName, msPlayed]) => ({
        endTime: "2021-03-14 14:30",
        artistName,
        trackName,
        msPlayed,
      })),
    ),
  ],
  [
    "Spotify's extended form",
    JSON.stringify(
      streams.map(([artist, title, ms_played]) => ({
        ts: "2021-03-14T14:30:00Z",
        ms_played,
        ip_addr: "192.0.2.1",
        master_metadata_track_name: title,
        master_metadata_album_artist_name: artist,
        spotify_track_uri: "spotify:track:1",
      })),
    ),
  ],
  [
    "Last.fm",
    `uts,utc_time,artist,artist_mbid,album,album_mbid,track,track_mbid\n${linesOf((artist, title) => `1615732200,"14 Mar 2021, 14:30",${artist},,Best,,${title},`)}`,
  ],
  ["Last.fm with no header", linesOf((artist, title) => `${artist},Best,${title},14 Mar 2021 14:30`)],
  [
    "ListenBrainz",
    zipOf({
      "user.json": '{"user_id":1,"username":"me"}',
      "listens/2021/3.jsonl": listen(...songs[0]),
      "listens/2021/10.jsonl": `${listen(...songs[1])}\n${listen(...songs[2])}`,
    }),
  ],
  ["artist and title", linesOf((artist, title) => `${artist}\t${title}`)],
])("a history from %s gives songs and counts", async (_, content) => {
  const { ids, artists, titles, counts, hasCounts, ...rest } = await readHistory(fileOf(content));
  expect([[...ids], textsOf(artists), textsOf(titles), [...counts], hasCounts]).toEqual([
    ["Abba - SOS", "Björk - Jóga"],
    ["Abba", "Björk"],
    ["SOS", "Jóga"],
    [2, 1],
    false,
  ]);
  expect(JSON.stringify(rest)).not.toContain("192.0.2.1");
});

test.each([
  ["a list of ids", "SO1\nSO2\nSO1\n", { SO1: 2, SO2: 1 }],
  ["a list of names", "Abba - SOS\nU2 - One\n", { "Abba - SOS": 1, "U2 - One": 1 }],
  ["a JSON list", '["SO1", 2]', { SO1: 1, 2: 1 }],
  ["ids and counts", "SO1,3\nSO1,2\n", { SO1: 5 }],
  ["ratings, of which the last wins", "item,rating\nSO1,3\nSO1,2\n", { SO1: 2 }],
  ["one user's triplets", "u1\tSO1\t3\nu1\tSO2\t1\n", { SO1: 3, SO2: 1 }],
  ["nothing", "", {}],
])("a history can be %s", async (_, content, expected) => {
  const { ids, counts } = await readHistory(fileOf(content));
  expect(Object.fromEntries([...ids].map((id, at) => [id, counts[at]]))).toEqual(expected);
});

test("the plays of several users are no history", async () => {
  await expect(
    readHistory([
      { user: "a", item: "s" },
      { user: "b", item: "s" },
    ]),
  ).rejects.toThrow(/more than one user/);
});
