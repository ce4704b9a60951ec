import { describe, expect, test } from "vitest";
import { readFeatures } from "../../src/io/readers/features.js";
import { readHistory } from "../../src/io/readers/history.js";
import { readItems } from "../../src/io/readers/items.js";
import { readLabels } from "../../src/io/readers/labels.js";
import { readPlays } from "../../src/io/readers/plays.js";
import { scratchFile, scratchFolder } from "../support/files.js";
import { zipOf } from "../support/zip.js";
import { fileOf, textsOf, tripletsIn, tripletsOf } from "./support.js";

const START = 1_700_000_000;
const iso = (seconds) => new Date(1000 * seconds).toISOString();
const json = (value) => JSON.stringify(value, null, 1);

/** Oldest first. */
const played = [
  ["Abba", "SOS", START],
  ["Tyler, The Creator", "Boredom & Co", START + 3600],
  ["Abba", "SOS", START + 7200],
];
const lines = (write, rows = played) => rows.map((row) => `${write(...row)}\n`).join("");

const watch = (title, channel, time, header = "YouTube Music") => ({
  header,
  title,
  titleUrl: "https://music.youtube.com/watch?v=x",
  subtitles: channel && [{ name: channel }],
  time: iso(time),
});
const scrobble = (artist, name, time) => ({
  artist: { mbid: "", "#text": artist },
  name,
  date: { uts: String(time) },
});
const scrobbles = played.map((row) => scrobble(...row)).reverse();
const nowPlaying = { artist: { "#text": "X" }, name: "Y", "@attr": { nowplaying: "true" } };
const spotifyTrack = ([artistName, trackName]) => ({
  track: { artistName, trackName, trackUri: `spotify:track:${trackName}` },
});
const spotifyPlaylists = json({
  playlists: [
    {
      name: "Mix",
      lastModifiedDate: "",
      items: [...played.slice(0, 2).map(spotifyTrack), { track: null, episode: {} }],
    },
    { name: "Mix", items: [spotifyTrack(played[2])] },
  ],
});
const spotifyLibrary = json({
  albums: [{ album: "A", uri: "spotify:album:1" }],
  tracks: played.map(([artist, track]) => ({ artist, track, uri: `spotify:track:${track}` })),
});

const histories = {
  "YouTube Music": [
    json([
      watch("Watched ABBA live", "A fan", START, "YouTube"),
      watch("Watched Abba - SOS (Official Video)", "AbbaVEVO", START + 7200),
      watch("Boredom & Co angesehen", "Tyler, The Creator - Topic", START + 3600),
      watch("Watched SOS", "Abba - Topic", START),
      watch("Watched https://music.youtube.com/watch?v=x", undefined, START),
    ]),
    { "not a song": 1, "no artist": 1 },
  ],
  "Apple's play activity": [
    "Artist Name,Song Name,Event Type,Event Start Timestamp,Play Duration Milliseconds,Media Type,Offset\n" +
      lines((artist, title, time) => `"${artist}",${title},PLAY_END,${iso(time)},30000,AUDIO,1`) +
      "A,B,PLAY_START,,,AUDIO,1\nA,B,PLAY_END,,29999,AUDIO,1\nA,B,PLAY_END,,90000,VIDEO,1\n",
    { "not a play": 1, "played for under 30 s": 1, "not a song": 1 },
  ],
  "Last.fm's API": [
    json({ recenttracks: { track: [nowPlaying, ...scrobbles], "@attr": { user: "me" } } }),
    { "not a play": 1 },
  ],
  "pages of Last.fm's API": [json([{ track: scrobbles.slice(0, 2) }, { track: scrobbles[2] }]), {}],
  "a scrobbler log": [
    `#AUDIOSCROBBLER/1.1\n#TZ/UTC\n${lines((artist, title, time) => `${artist}\tAlbum\t${title}\t1\t200\tL\t${time}\t`)}#1 Dads\t\tT\t\t9\tS\t1\t\n`,
    { "skipped song": 1 },
  ],
};
const lists = {
  "Spotify's playlists": [spotifyPlaylists, { "not a song": 1 }],
  "Spotify's library": [spotifyLibrary, {}],
  "Exportify with addresses": [
    "Track URI,Track Name,Artist URI(s),Artist Name(s),Disc Number,Tempo\n" +
      lines(
        (artist, title) =>
          `spotify:track:${title},${title},"spotify:artist:1, spotify:artist:2","${artist.replace(",", "\\,")}, Guest",1,99.5`,
      ),
    {},
  ],
  "Exportify with semicolons": [
    `Track URI,Track Name,Artist Name(s),Energy\n${lines((artist, title) => `spotify:track:${title},${title},"${artist};Guest",0.5`)}`,
    {},
  ],
  "Apple's daily tracks": [
    "Country,Date Played,Hours,Play Count,Skip Count,Track Description\nNZ,20231114,1,0,2,A - B\n" +
      lines((artist, title, time) => `NZ,20231115,"${(time - START) / 3600}, 9",1,0,"${artist} - ${title}"`),
    { "skipped song": 1 },
  ],
  M3U: [
    `#EXTM3U\r\n${lines((artist, title) => `#EXTINF:200 group="a,b",${artist} - ${title}\r\nC:\\Music\\${title}.mp3\r`)}`,
    {},
  ],
  "M3U with only paths": [lines((artist, title) => `Music/${artist}/Album/01 ${title}.flac`), {}],
};

const namePlays = ({ sequence, artists, titles }) =>
  Array.from(sequence, (song) => [textsOf(artists)[song], textsOf(titles)[song]]);

test.each(Object.entries({ ...histories, ...lists }))(
  "%s gives the songs in order",
  async (name, [content, skipped]) => {
    const history = await readHistory(fileOf(content));
    expect([namePlays(history), [...history.counts], history.skipped]).toEqual([
      played.map((row) => row.slice(0, 2)),
      [2, 1],
      skipped,
    ]);
    if (name in histories) expect([...history.time]).toEqual(played.map((row) => row[2]));
  },
);

test("Spotify's whole export gives what was played as a history, and the playlists as plays", async () => {
  const streams = [{ endTime: "2021-03-14 14:30", artistName: "U2", trackName: "One", msPlayed: 99_000 }];
  const path = fileOf(
    zipOf({
      "Playlist1.json": spotifyPlaylists,
      "YourLibrary.json": spotifyLibrary,
      "StreamingHistory0.json": json(streams),
    }),
  );
  expect([...(await readHistory(path)).ids]).toEqual(["U2 - One"]);
  const { users, position } = await readPlays(path);
  expect([[...users], [...position]]).toEqual([
    ["Mix", "Mix (2)"],
    [0, 1, 0],
  ]);
});

test("a folder of M3U files is a table of playlists, whatever they are called", async () => {
  const plays = await readPlays(
    scratchFolder({
      "small hours.m3u": "b.mp3\n./a.mp3\n",
      "train ride.m3u8": "#EXTM3U\nfile:///m/c%20d.ogg\n",
    }),
  );
  expect(tripletsOf(plays)).toEqual([
    ["small hours", "b.mp3", 1],
    ["small hours", "a.mp3", 1],
    ["train ride", "/m/c d.ogg", 1],
  ]);
  expect(textsOf(plays.catalogue.files)).toEqual(["b.mp3", "a.mp3", "/m/c d.ogg"]);
});

describe("an iTunes library", () => {
  const track = (id, name, more) =>
    `<key>${id}</key><dict><key>Track ID</key><integer>${id}</integer><key>Name</key><string>${name}</string><key>Artist</key><string>A</string>${more}</dict>`;
  const entries = (...ids) =>
    `<key>Playlist Items</key><array>${ids.map((id) => `<dict><key>Track ID</key><integer>${id}</integer></dict>`).join("")}</array>`;
  const count = "<key>Play Count</key><integer>3</integer>";
  const text = `<?xml version="1.0"?>\n<plist version="1.0"><dict><key>Tracks</key><dict>
    ${track(1, "R&#38;B\x01", `${count}<key>Play Date UTC</key><date>2023-11-14T22:13:20Z</date>`)}${track(2, "New", "")}
    ${track(3, "Talk", `${count}<key>Podcast</key><true/>`)}</dict><key>Playlists</key><array>
    <dict><key>Name</key><string>Library</string><key>Master</key><true/>${entries(1, 2, 3)}</dict>
    <dict><key>Name</key><string>Run</string>${entries(2, 1)}</dict></array></dict></plist>`;

  test("gives played songs, playlists or all songs", async () => {
    const { ids, counts, time, skipped } = await readHistory(fileOf(text));
    expect([[...ids], [...counts], [...time], skipped]).toEqual([
      ["A - R&B"],
      [3],
      [START],
      { "never played": 1, "not a song": 1 },
    ]);
    expect(await tripletsIn(text)).toEqual([
      ["Run", "A - New", 1],
      ["Run", "A - R&B", 1],
    ]);
    expect(textsOf((await readItems(fileOf(text))).titles)).toEqual(["R&B", "New"]);
  });

  test("that is cut short is an error", async () => {
    await expect(readHistory(fileOf(text.slice(0, -40)))).rejects.toThrow(/cut short or damaged/);
  });
});

const [MBID, SHA] = ["f4b13726-46ce-4ae1-9e6b-773989020e3a", "e".repeat(40)];
const slice = (pid) =>
  json({
    info: {},
    playlists: [
      { name: "chill", pid, tracks: [{ pos: 0, track_uri: "b", track_name: "B", artist_name: "X" }] },
    ],
  });

test.each([
  [
    "Netflix",
    "1:\n7,4,2023-11-14\n8,2,2023-11-14\n20:\n7,5,2023-11-14\n",
    [
      ["7", "1", 4],
      ["8", "1", 2],
      ["7", "20", 5],
    ],
    1_699_920_000,
  ],
  [
    "LightGCN",
    "0 5 6 7\n1 5\n2 8 5\n",
    [
      ["0", "5", 1],
      ["0", "6", 1],
      ["0", "7", 1],
      ["1", "5", 1],
      ["2", "8", 1],
      ["2", "5", 1],
    ],
  ],
  [
    "Last.fm 1K",
    `u\t${iso(START)}\t${MBID}\tA\t\t"Heroes\nu\t${iso(START)}\t\tB\t${MBID}\t12"\n`,
    [
      ["u", 'A - "Heroes', 1],
      ["u", 'B - 12"', 1],
    ],
    START,
  ],
  [
    "Last.fm 360K",
    `${SHA}\t${MBID}\tabba\t97\n${SHA}\t\t"weird al"\t5\n`,
    [
      [SHA, "abba", 97],
      [SHA, '"weird al"', 5],
    ],
  ],
  [
    "RecBole",
    `item_id:token\tuser_id:token\trating:float\ttimestamp:float\n1\t2\t5\t${START}\n`,
    [["2", "1", 5]],
    START,
  ],
  ["Amazon", `B00000000X,A0XYZ00070Q,5.0,${START}\n`, [["A0XYZ00070Q", "B00000000X", 5]], START],
  [
    "Million Playlist slices",
    zipOf({ "mpd.slice.0-9.json": slice(0), "mpd.slice.10-19.json": slice(10) }),
    [
      ["0", "b", 1],
      ["10", "b", 1],
    ],
  ],
  [
    "a map of users to lists",
    '{"ann": ["a", "b"], "ben": ["a"]}',
    [
      ["ann", "a", 1],
      ["ann", "b", 1],
      ["ben", "a", 1],
    ],
  ],
])("plays from %s keep their order and times", async (_, content, triplets, time) => {
  const plays = await readPlays(fileOf(content));
  expect([tripletsOf(plays), plays.time?.[0], plays.skipped]).toEqual([triplets, time, {}]);
});

test("naming or counting a file's own columns reads it as a plain table", async () => {
  const exported = "Track URI,Track Name,Artist Name(s),Added By\nspotify:track:1,SOS,Abba,ann\n";
  expect(await tripletsIn(exported, { userColumn: "Added By" })).toEqual([["ann", "spotify:track:1", 1]]);
  const { ids } = await readHistory(fileOf(histories["a scrobbler log"][0]), {
    itemColumn: 2,
    valueColumn: "none",
  });
  expect([...ids]).toEqual(["Album"]);
});

test("RecBole's and Netflix's items keep their titles whole", async () => {
  const { titles, genres } = await readItems(
    fileOf("item_id:token\tmovie_title:token_seq\tclass:token_seq\n1\tToy Story\tKids Comedy\n"),
  );
  expect([textsOf(titles), textsOf(genres)]).toEqual([["Toy Story"], ["Kids|Comedy"]]);
  const films = await readItems(scratchFile("movie_titles.csv", "1,2003,Heat\n2,NULL,Lock, Stock\n"));
  expect(textsOf(films.titles)).toEqual(["Heat", "Lock, Stock"]);
});

test("FMA's headers of several rows are joined", async () => {
  const features = await readFeatures(
    fileOf("feature,mfcc,mfcc\nstatistics,mean,std\nnumber,01,01\ntrack_id,,\n2,0.5,1.5\n3,1,2\n"),
  );
  expect([features.names, [...features.ids], [...features.columns[1]]]).toEqual([
    ["mfcc.mean.01", "mfcc.std.01"],
    ["2", "3"],
    [1.5, 2],
  ]);
  const tracks = fileOf(
    ",album,artist,track,track,track\n,title,name,genre_top,genres,title\ntrack_id,,,,,\n2,LP,Abba,Pop,[10],SOS\n",
  );
  expect(textsOf((await readLabels(tracks)).labels)).toEqual(["Pop"]);
  const { titles, artists, genres } = await readItems(tracks);
  expect([titles, artists, genres].map(textsOf)).toEqual([["SOS"], ["Abba"], ["Pop"]]);
});

test.each([
  ["a comment and a fence", `// saved today\n\`\`\`json\n${slice(3)}\n\`\`\`\n`, [["3", "b", 1]]],
  ["a trailing separator", `B00000000X,A0XYZ00070Q,5.0,${START},\n`, [["A0XYZ00070Q", "B00000000X", 5]]],
  ["quotes added", `${SHA}\t\t"the 12"" singles"\t5.0\n`, [[SHA, 'the 12" singles', 5]]],
])("a known data set saved again with %s reads the same", async (_, content, triplets) => {
  expect(await tripletsIn(content)).toEqual(triplets);
});

test("Apple's numbers may have been saved again with their thousands set apart", async () => {
  const text = "Artist Name;Song Name;Play Duration Milliseconds\nA;S;200.000\nA;T;2.000\n";
  expect([...(await readHistory(fileOf(text))).ids]).toEqual(["A - S"]);
});
