// Each refusal that advises an option is followed here, and must then give the right table.
import iconv from "iconv-lite";
import { expect, test } from "vitest";
import { readFeatures } from "../../src/io/readers/features.js";
import { readHistory } from "../../src/io/readers/history.js";
import { readItems } from "../../src/io/readers/items.js";
import { readLabels } from "../../src/io/readers/labels.js";
import { readPlays } from "../../src/io/readers/plays.js";
import { fileOf, goodLines, linesOf as repeat, textsOf, tripletsOf } from "./support.js";

const readers = {
  plays: async (path, options) => tripletsOf(await readPlays(path, options))[0],
  history: async (path, options) => (await readHistory(path, options)).ids.idAt(0),
  items: async (path, options) => textsOf((await readItems(path, options)).titles),
  features: async (path, options) => (await readFeatures(path, options)).names,
  labels: async (path, options) => {
    const { ids, labels } = await readLabels(path, options);
    return [ids.idAt(0), textsOf(labels)[0]];
  },
};

// The reader, the file, the options that were refused, those that the message advises, and the result.
// Undefined stands for advice to leave an option out.
test.each([
  ["no users", "plays", "item,who\ns,u\n", {}, { userColumn: "who" }, ["u", "s", 1]],
  ["an unusual delimiter", "plays", "u~s~3\n", {}, { delimiter: "~" }, ["u", "s", 3]],
  [
    "too much text",
    "plays",
    "u,web,s,3\nv,app,t,1\n",
    {},
    { userColumn: 1, itemColumn: 3, valueColumn: 4 },
    ["u", "s", 3],
  ],
  ["two possible counts", "plays", "user,item,a,b\nu,s,3,4\n", {}, { valueColumn: "b" }, ["u", "s", 4]],
  ["no real count", "plays", "user,item,tab,target\nu,s,x,0\n", {}, { valueColumn: "none" }, ["u", "s", 1]],
  ["text for a count", "plays", "user,item,score,n\nu,s,high,3\n", {}, { valueColumn: "n" }, ["u", "s", 3]],
  [
    "five songs called 1 to 5",
    "plays",
    repeat(40, (n) => `u${n % 4},${1 + (n % 5)},${100 + n}`),
    {},
    { itemColumn: 3 },
    ["u0", "100", 1],
  ],
  [
    "one song for all",
    "plays",
    `user,site,thing\n${repeat(20, (n) => `u${n},web,s${n}`)}`,
    {},
    { itemColumn: "thing" },
    ["u0", "s0", 1],
  ],
  [
    "a country for a song",
    "history",
    `Land,Lied\n${repeat(20, (n) => `${n % 2 ? "DE" : "AT"},Lied ${n}`)}`,
    { header: "yes" },
    { titleColumn: "Lied" },
    "Lied 0",
  ],
  [
    "no artists",
    "plays",
    "user,item,by\nu,s,Abba\n",
    { countBy: "artist" },
    { artistColumn: "by" },
    ["u", "Abba", 1],
  ],
  [
    "no playlists",
    "plays",
    "user,item,mix\nu,s,Run\n",
    { playlistsAsUsers: true },
    { playlistColumn: "mix" },
    ["u/Run", "s", 1],
  ],
  [
    "a wrong shape",
    "plays",
    "user,item\nu,s\n",
    { tableShape: "wide" },
    { tableShape: undefined },
    ["u", "s", 1],
  ],
  [
    "a wrong name",
    "plays",
    "user,item\nu,s\n",
    { itemColumn: "song" },
    { itemColumn: "item" },
    ["u", "s", 1],
  ],
  ["a lone row", "plays", "user,song\n", {}, { header: "no" }, ["user", "song", 1]],
  ["a doubtful mark", "plays", 'user,item,plays\nu,s,"1,234"\n', {}, { decimal: "point" }, ["u", "s", 1234]],
  ["a doubtful date", "plays", "user,item,date\nu,s,01/02/2024\n", {}, { dateOrder: "dmy" }, ["u", "s", 1]],
  [
    "another script",
    "plays",
    iconv.encode("user,item\nu,Кино\n", "windows-1251"),
    {},
    { encoding: "windows-1251" },
    ["u", "Кино", 1],
  ],
  [
    "a wrong encoding",
    "plays",
    Buffer.from("user,item\nu,é\n", "latin1"),
    { encoding: "utf-8" },
    { encoding: undefined },
    ["u", "é", 1],
  ],
  [
    "a wrong format",
    "plays",
    "user,item\nu,s\n",
    { inputFormat: "parquet" },
    { inputFormat: undefined },
    ["u", "s", 1],
  ],
  [
    "text that starts like JSON",
    "plays",
    "[1],[2]\n[3],[4]\n",
    {},
    { inputFormat: "csv" },
    ["[1]", "[2]", 1],
  ],
  ["lists of one length", "plays", "0 5 6 7 8\n1 5 9 2 3\n", {}, { inputFormat: "lists" }, ["0", "5", 1]],
  [
    "lists of names",
    "plays",
    "ann sos help one\nben sos\ncy one help\n",
    { delimiter: "space" },
    { inputFormat: "lists" },
    ["ann", "sos", 1],
  ],
  [
    "one bad row",
    "plays",
    `${goodLines(40)}u,s,1,2\n`,
    { strict: true },
    { strict: undefined },
    ["u0", "s0", 1],
  ],
  ["unknown item columns", "items", "id,a,b\n1,SOS,Abba\n", {}, { titleColumn: "a" }, ["SOS"]],
  ["ids or a feature", "features", "1,0.5\n2,0.25\n", {}, { idColumn: 1 }, ["column 2"]],
  ["features with an unusual delimiter", "features", "id~a\nx~0.5\n", {}, { delimiter: "~" }, ["a"]],
  ["unknown label columns", "labels", "id,a,b\nt,Rap,x\n", {}, { labelColumn: "a" }, ["t", "Rap"]],
  ["unknown track ids", "labels", "a,b,c,genre\nt,x,y,Rap\n", {}, { idColumn: "a" }, ["t", "Rap"]],
])(
  "following the advice on %s gives the right table",
  async (_, reader, content, given, advised, expected) => {
    const path = fileOf(content);
    const error = await readers[reader](path, given).then(
      (result) => new Error(`It was read as ${result}.`),
      (thrown) => thrown,
    );
    for (const option of Object.keys(advised)) expect(error.message).toMatch(new RegExp(`\`${option}[\`:]`));
    expect(await readers[reader](path, { ...given, ...advised })).toEqual(expected);
  },
);

test.each([
  ["artist,title,tempo\nA,S,120\n", [1]],
  ["artist,title,Disc Number,Danceability,followers\nA,S,2,0.5,7\n", [1]],
  ["artist,title,followers,Skip Count,My Count\nA,S,9,4,3\n", [3]],
])("unrelated numbers neither block nor weigh the history %j", async (text, counts) => {
  expect([...(await readHistory(fileOf(text))).counts]).toEqual(counts);
});

test("a column that starts empty is typed by the rows below", async () => {
  const rows = (late) => repeat(1300, (n) => `t${n},${n / 8},${n < 1200 ? "" : late}`);
  const { names, skipped } = await readFeatures(fileOf(`id,tempo,lyricist\n${rows("Ann")}`));
  expect([names, skipped]).toEqual([["tempo"], {}]);
  const { time } = await readPlays(fileOf(`user,item,date\n${rows("1970-01-02")}`));
  expect([time[0], time.at(-1)]).toEqual([NaN, 86_400]);
});

test("names that mergeNames would join are reported, and others are not", async () => {
  const collect = async (titles, options) => {
    const notices = [];
    await readPlays(
      { user: ["u", "v"], artist: ["Abba", "Abba"], title: titles },
      { ...options, onNotice: (each) => notices.push(each) },
    );
    return notices.filter((each) => each.includes("`mergeNames`"));
  };
  expect(await collect(["SOS", "S O S"])).toEqual([
    expect.stringContaining('"Abba - SOS" and "Abba - S O S"'),
  ]);
  expect(await collect(["SOS", "Mamma Mia"])).toEqual([]);
  expect(await collect(["SOS", "sos"], { mergeNames: true })).toEqual([]);
});
