import iconv from "iconv-lite";
import { describe, expect, test } from "vitest";
import { readPairs, readPlays } from "../../src/io/readers/plays.js";
import { fileOf, goodLines, textsOf, tripletsIn, tripletsOf } from "./support.js";

describe("columns", () => {
  test.each([
    ["names in any order", "plays,song,user\n3,s,u\n", 3],
    ["unknown names, by place", "who,what,often\nu,s,3\n", 3],
    ["a header written as a comment", "# user,item,count\nu,s,3\n", 3],
    ["R's row names", '"user","item","count"\n"1","u","s",3\n', 3],
    ["pandas' numbered columns", ",0,1,2\n0,u,s,3\n", 3],
    ["Excel's sep line", "sep=;\nuser;item;count\nu;s;3\n", 3],
    ["titles beside the songs", "user,song,title,count\nu,s,Help,3\n", 3],
    ["a trailing delimiter", "user,item,count\nu,s,3,\n", 3],
    ["a time, which is no count", "u,s,1424380312\n", 1],
    ["an id and a length, which are no counts", "user,item,session_id,length\nu,s,5,200\n", 1],
  ])("are found with %s", async (_, text, value) => {
    expect(await tripletsIn(text)).toEqual([["u", "s", value]]);
  });

  test("can be chosen by name or number", async () => {
    const options = { userColumn: "B", itemColumn: 1, valueColumn: "d" };
    expect(await tripletsIn("a,b,c,d\ns,u,1,2\n", options)).toEqual([["u", "s", 2]]);
    await expect(tripletsIn("a,b\n1,2\n", { userColumn: "who" })).rejects.toThrow(
      /no column "who".*"a" and "b".*`userColumn`/,
    );
  });

  test.each(["movieId,title,genres\n1,Up,Comedy\n", "album,artist,title\nGold,Abba,SOS\n"])(
    "of %j hold no user",
    async (text) => {
      await expect(tripletsIn(text)).rejects.toThrow(/no column of users.*`userColumn`/);
    },
  );

  test("that may have a header in another language come with a notice", async () => {
    const notices = [];
    const text = "kunde,lied\nana,help\nben,help\n";
    expect(await tripletsIn(text, { onNotice: (message) => notices.push(message) })).toHaveLength(3);
    expect(notices.join()).toContain('`header: "yes"`');
    expect(await tripletsIn(text, { header: "yes" })).toHaveLength(2);
  });

  test("of pairs need no value", async () => {
    expect(tripletsOf(await readPairs(fileOf("user,item,rating\nu,s,\n")))).toEqual([["u", "s", 1]]);
  });

  test("keep the digits of a long id in JSON", async () => {
    const text = '{"user": 12345678901234567891, "item": "a:12345678901234567891", "rating": 2}';
    expect(await tripletsIn(text)).toEqual([["12345678901234567891", "a:12345678901234567891", 2]]);
  });
});

test.each([
  [
    "1,234",
    'user,item,plays\nu,s,"1,234"\n',
    /line 2.*1234 or 1.234.*`decimal: "comma"`/,
    { decimal: "point" },
    1234,
  ],
  [
    "1.234 among semicolons",
    "user;item;plays\nu;s;1.234\n",
    /`decimal: "comma"`/,
    { decimal: "comma" },
    1234,
  ],
  ["two unknown numbers", "user,item,a,b\nu,s,1,2\n", /"a" or "b".*`valueColumn`/, { valueColumn: "b" }, 2],
  ["a third text", "u\tmbid\ts\t4\n", /`itemColumn`/, { userColumn: 1, itemColumn: 3, valueColumn: 4 }, 4],
  ["01/02/2024", "user,item,date\nu,s,01/02/2024\n", /`dateOrder: "dmy"`/, { dateOrder: "dmy" }, 1],
  ["Cyrillic", iconv.encode("user,item,note\nu,s,Кино\n", "cp1251"), /`encoding`/, { encoding: "cp1251" }, 1],
])(
  "%s stops the reading until the flag in the message settles it",
  async (_, text, message, options, value) => {
    await expect(tripletsIn(text)).rejects.toThrow(message);
    expect(await tripletsIn(text, options)).toEqual([["u", "s", value]]);
  },
);

test.each([
  ["1,234,567", 1234567],
  ["1 234,5", 1234.5],
  ["1.234,5", 1234.5],
  ["１２", 12],
  ["(2.5)", -2.5],
  ["+1e2", 100],
])("the number %s is read", async (text, value) =>
  expect(await tripletsIn(`user\titem\tplays\nu\ts\t${text}\n`)).toEqual([["u", "s", value]]),
);

test.each([
  "1615732200",
  "1615732200000",
  "1615732200000000000",
  "20210314143000",
  "2021-03-14T14:30:00Z",
  "2021-03-14 18:30:00.000+04:00",
  "2021/3/14 14:30",
  "14.03.2021 14:30",
  "14/03/21 14:30",
  "3/14/2021 2:30 PM",
  "14 Mar 2021, 14:30",
  "March 14, 2021 2:30 pm",
  "Sun, 14 Mar 2021 09:30:00 -0500",
])("the time %s is read", async (text) => {
  const { time } = await readPlays(fileOf(`user\titem\ttime\nu\ts\t${text}\n`));
  expect(time[0]).toBe(Date.UTC(2021, 2, 14, 14, 30) / 1000);
});

test.each([
  ["time", "44269.6041666667", Date.UTC(2021, 2, 14, 14, 30) / 1000],
  ["timestamp", "44269,6041666667", Date.UTC(2021, 2, 14, 14, 30) / 1000],
  ["date", "44269.75", Date.UTC(2021, 2, 14, 18) / 1000],
  ["date", "44269", Date.UTC(2021, 2, 14) / 1000],
  ["time", "44269", 44269],
])("under %s, %s is a spreadsheet's day unless it could count steps", async (name, text, seconds) => {
  const { time } = await readPlays(fileOf(`user;item;${name}\nu;s;${text}\n`));
  expect(time[0]).toBe(seconds);
});

test("a late date settles the order of the early ones", async () => {
  const { time } = await readPlays(
    fileOf(`user,item,date\n${"u,s,01/02/2024\n".repeat(1500)}u,s,01/13/2024\n`),
  );
  expect(time[0]).toBe(Date.UTC(2024, 0, 2) / 1000);
});

test("Windows-1252 is read with a notice, and a stray byte spoils nothing round it", async () => {
  const notices = [];
  const lines = [iconv.encode("user,item\nu,“Café” €\n", "cp1252"), Buffer.from("u,Zoë é"), Buffer.of(0xe9)];
  const rows = await tripletsIn(Buffer.concat(lines), { onNotice: (message) => notices.push(message) });
  expect(rows.map(([, item]) => item)).toEqual(["“Café” €", "Zoë éé"]);
  expect(notices.join()).toMatch(/Windows-1252.*`encoding`/);
});

describe("bad rows", () => {
  const text = `user,item,plays\nu,s,many\nu,s\nu,"12 Mix,1\nu,s,1,1\n,s,1\nNA,s,1\nu,?,1\nu,s,\nu,s,inf\nuser,item,plays\n${goodLines(100)}`;

  test("are counted by reason, and the malformed ones shown by line", async () => {
    const notices = [];
    const { user, users, skipped } = await readPlays(fileOf(text), {
      onNotice: (message) => notices.push(message),
    });
    expect([user.length, users.indexOf("u")]).toEqual([100, -1]);
    expect(skipped).toEqual({
      "not a number": 1,
      "too few fields": 1,
      "stray quote": 1,
      "too many fields": 1,
      "no user": 2,
      "no song": 1,
      "no value": 1,
      "infinite value": 1,
      "repeated header": 1,
    });
    expect(notices.at(-1)).toMatch(
      /4 malformed rows.*line 2: not a number in "plays": "many".*line 3.*line 4.*line 5/s,
    );
  });

  test("stop a strict reading at the first", async () => {
    await expect(tripletsIn(text, { strict: true })).rejects.toThrow(/line 2: not a number.*`strict`/);
  });

  test("stop any reading above 5%", async () => {
    expect(await tripletsIn(goodLines(95) + "u,s\n".repeat(5))).toHaveLength(95);
    await expect(tripletsIn(goodLines(94) + "u,s\n".repeat(6))).rejects.toThrow(
      /6 of the 100 rows.*`delimiter`/,
    );
  });

  test("with an open quote do not swallow the rows up to the next", async () => {
    const { user, skipped } = await readPlays(fileOf(`u,"open,1\n${goodLines(40)}u,shut",1\n`));
    expect([user.length, skipped]).toEqual([41, { "stray quote": 1 }]);
  });
});

describe("wide tables", () => {
  const rated = [
    ["a", "10", 5],
    ["b", "20", 0],
    ["b", "30", 2.5],
  ];

  test.each([
    ["blanks", "userId,10,20,30\na,5,,\nb,NA,0,2.5\n"],
    [
      "a row above, a note beside and totals below",
      "Who,Films,,,\nuser,10,20,30,note\na,5,,,x\nb,,0,2.5,y\nTotal,5,0,2.5,\n",
    ],
    ["pandas' JSON", '{"10":{"a":5,"b":null},"20":{"a":null,"b":0},"30":{"a":null,"b":2.5}}'],
    ["a map from each user to their songs", '{"a":{"10":5},"b":{"20":0,"30":2.5}}'],
  ])("are read with %s", async (_, text) => expect(await tripletsIn(text)).toEqual(rated));

  test("with no blanks take zeros for them", async () => {
    expect(await tripletsIn("user,p,q,r,s\na,0,2,0,0\nb,1,0,0,0\n")).toEqual([
      ["a", "q", 2],
      ["b", "p", 1],
    ]);
  });
});

describe("playlists", () => {
  const text = String.raw`"user_id", "artistname", "trackname", "playlistname"
"u","Abba","SOS","Pop"
"u","Abba","SOS","Pop"
"u","ABBA","sos","Starred"
"u","Abba","12\" Mix","Pop"
"v","Abba","SOS","Pop"
"v","","SOS","Pop"
`;
  const pairsIn = async (options) =>
    (await tripletsIn(text, options)).map(([user, item]) => `${user}: ${item}`);

  test("become songs by artist and title, without repeats", async () => {
    const { items, skipped, catalogue, playlists } = await readPlays(fileOf(text));
    expect([...items]).toEqual(["Abba - SOS", "ABBA - sos", 'Abba - 12" Mix']);
    expect(skipped).toEqual({ "no artist": 1, "repeated in a playlist": 1 });
    expect(textsOf(catalogue.titles)).toEqual(["SOS", "sos", '12" Mix']);
    expect(textsOf(playlists)).toEqual(["Pop", "Starred", "Pop", "Pop"]);
  });

  test("can be counted by artist, with names merged", async () => {
    expect(await pairsIn({ countBy: "artist", mergeNames: true })).toEqual([
      "u: Abba",
      "u: Abba",
      "u: Abba",
      "v: Abba",
    ]);
  });

  test("can be left out by name, or be the users", async () => {
    const pairs = await pairsIn({ excludePlaylists: ["starred"], playlistsAsUsers: true });
    expect(pairs).toEqual(["u/Pop: Abba - SOS", 'u/Pop: Abba - 12" Mix', "v/Pop: Abba - SOS"]);
  });
});

test("an event log keeps only the plays of known users", async () => {
  const play = { userId: "1", artist: "A", song: "S", page: "NextSong", ts: 1513720872284, status: 200 };
  const plays = await readPlays([
    { userId: "1", page: "Home" },
    play,
    { ...play, userId: "" },
    { ...play, song: null },
  ]);
  expect([tripletsOf(plays), plays.time[0]]).toEqual([[["1", "A - S", 1]], 1513720872.284]);
  expect(plays.skipped).toEqual({ "not a play": 1, "no user": 1, "no song": 1 });
  expect(await readPlays(plays)).toBe(plays);
});
