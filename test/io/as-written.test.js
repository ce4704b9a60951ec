// Tables as programs write them, which is not always as the standards say.
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { parseGenreSets } from "../../src/io/columns/genre-sets.js";
import { describeTable } from "../../src/io/readers/describe-table.js";
import { readFeatureRows, readFeatures } from "../../src/io/readers/features.js";
import { readHistory } from "../../src/io/readers/history.js";
import { readLabels } from "../../src/io/readers/labels.js";
import { readPlays } from "../../src/io/readers/plays.js";
import { inspect } from "../../src/workflows/inspect/index.js";
import { fileOf, linesOf, textsOf, tripletsIn } from "./support.js";

const idsIn = async (content) => [...(await readHistory(fileOf(content))).ids];
const genresOf = ({ labels }) => textsOf(parseGenreSets(labels));

describe("short rows", () => {
  test.each([
    ["most lack the last field", (n) => `u\ts${n}\t2\t${n ? "" : "\tx.mp3"}`],
    ["all lack it", (n) => `u\ts${n}\t2\tnote`],
    ["each stops at its last value", (n) => `u\ts${n}\t2${["", "\tnote", "\t\tx.mp3"][n % 3]}`],
  ])("are whole where %s", async (_, write) => {
    const plays = await readPlays(fileOf(`user\titem\tplays\tnote\tlocation\n${linesOf(9, write)}`));
    expect([[...plays.value], plays.skipped]).toEqual([Array(9).fill(2), {}]);
  });

  test("are malformed where their values have moved", async () => {
    const text = `user,item,plays,note\n${linesOf(40, (n) => (n === 7 ? "u,2,x" : `u,s${n},2,x`))}`;
    expect((await readPlays(fileOf(text))).skipped).toEqual({ "too few fields": 1 });
  });
});

describe("quotes that were not doubled", () => {
  test.each(['12" Mix', 'Blue (From "Film")', '"Heroes"', 'Take 12"', 'One, Two "3" 4'])(
    "are kept in %s",
    async (title) => {
      expect(await idsIn(`Title,Artist\n"${title}","A"\n"S","B"\n`)).toEqual([`A - ${title}`, "B - S"]);
      expect(await idsIn(`Artist,Title\n"A","${title}"\n"B","S"\n`)).toEqual([`A - ${title}`, "B - S"]);
    },
  );

  test("are kept in a field that is not quoted", async () => {
    expect(await idsIn('Title,Artist\n"Heroes" live,A\n')).toEqual(['A - "Heroes" live']);
  });

  test("never cost a row", async () => {
    const word = fc.stringMatching(/^[b-d]{1,3}"?[b-d]$/);
    const titles = fc.uniqueArray(
      fc.array(word, { minLength: 1, maxLength: 3 }).map((all) => all.join(" ")),
      { minLength: 1 },
    );
    const readsBack = async (all) => {
      const triplets = await tripletsIn(
        `user,item,plays\n${all.map((title) => `"u","${title}",1\n`).join("")}`,
      );
      expect(triplets.map(([, item]) => item)).toEqual(all);
    };
    await fc.assert(fc.asyncProperty(titles, readsBack), { seed: 1, numRuns: 25 });
  });
});

test.each([
  [["A - S", "B - \tT", "C - U"]],
  [["Tyler, The Creator - S", "Earth, Wind & Fire - T", "C - U", "D - V"]],
  [["s1", "s\t2", "s3", "s4", "s5", "s6"]],
])("the list %j has one column", async (lines) => {
  expect(await idsIn(lines.join("\n"))).toEqual(lines);
});

test.each([
  "[120.5]",
  "[ 120.5 ]",
  "[[120.5]]",
  "array([120.5])",
  "np.float64(120.5)",
  '"array([120.5], dtype=float32)"',
])("%s is a number", async (cell) => {
  const text = `id,tempo,genre_ids\na,${cell},[21]\nb,[99.],"[21, 38]"\nc,[98],[4]\n`;
  const { names, columns } = await readFeatures(fileOf(text));
  expect([names, [...columns[0]]]).toEqual([["tempo"], [120.5, 99, 98]]);
});

test.each([", ", " ", "\n "])(
  "a list of numbers parted by %j gives a feature for each",
  async (separator) => {
    const rows = linesOf(
      30,
      (n) => `t${n},"[${[n + 0.5, -1, ...(n === 9 ? [0] : [])].join(separator)}]",rock`,
    );
    const { names, columns, skipped } = await readFeatures(fileOf(`id,mfcc,genre\n${rows}`));
    expect([names, columns[0][1], columns[1][1]]).toEqual([["mfcc.0", "mfcc.1"], 1.5, -1]);
    expect(skipped).toEqual({ "not a number": 1 });
  },
);

test.each([
  ["a page", (track) => ({ items: [{ track, played_at: "2024-01-09" }], next: null })],
  ["several pages", (track) => [{ items: [{ track }] }, { items: [{ track }] }]],
  [
    "a playlist with pictures",
    (track) => ({ name: "Mix", images: [{ url: "x" }], tracks: { items: [{ track }] } }),
  ],
  ["bare tracks", (track) => [track]],
])("the first of a list of artists is found in %s", async (_, wrap) => {
  const track = {
    album: { artists: [{ name: "Various" }] },
    artists: [{ id: "1", name: "A" }, { name: "B" }],
    name: "S",
  };
  const { artists, titles } = await readHistory(fileOf(JSON.stringify(wrap(track))));
  expect([textsOf(artists), textsOf(titles)]).toEqual([["A"], ["S"]]);
});

describe("genres", () => {
  const rows = (...ends) => ends.map((end, n) => `t${n},0.${n + 1},${end}\n`).join("");

  test.each([
    ["a flag for each", `id,zcr,rock,pop,jazz\n${rows("1,0,0", "0,1,1", "0,0,1")}`],
    [
      "prefixed flags",
      `id,zcr,genre_rock,genre_pop,genre_jazz\n${rows("True,False,False", "False,True,True", "False,False,True")}`,
    ],
    ["numbered columns", `id,zcr,genre1,genre2\n${rows("rock,", "pop,jazz", "jazz,")}`],
    ["extra fields", `id,zcr,genres\n${rows("rock", "jazz,pop", "jazz")}`],
    [
      "objects",
      JSON.stringify(
        [["rock"], ["pop", "jazz"], ["jazz"]].map((names, n) => ({
          id: `t${n}`,
          zcr: n,
          genres: names.map((name) => ({ name })),
        })),
      ),
    ],
  ])("are read from %s", async (_, text) => {
    const features = await readFeatureRows(fileOf(text), {}, {});
    expect([features.names, genresOf(features)]).toEqual([["zcr"], ["rock", "jazz|pop", "jazz"]]);
    expect(genresOf(await readLabels(fileOf(text)))).toEqual(["rock", "jazz|pop", "jazz"]);
  });

  test.each([
    "TRACK_ID\tPATH\tTAGS\nt0\t0.mp3\tgenre---rock\nt1\t1.mp3\tgenre---pop\tgenre---jazz\tinstrument---piano\n",
    "a,rock\nb,pop,jazz\nc,jazz,pop\nd,pop\n",
  ])("are read from the extra fields of %j", async (text) => {
    expect(genresOf(await readLabels(fileOf(text))).slice(0, 2)).toEqual(["rock", "jazz|pop"]);
  });

  test("are each counted by inspect", async () => {
    const { genres, severalGenres } = await inspect(fileOf("id,genre\na,rock\nb,pop|rock\n"));
    expect([genres, severalGenres]).toEqual([
      [
        { name: "rock", rows: 2 },
        { name: "pop", rows: 1 },
      ],
      1,
    ]);
  });

  test("do not take in the half of a title with an unquoted comma", async () => {
    const text = `id,title,genre\n${linesOf(40, (n) => `t${n},${n === 3 ? "Hello, World" : "S"},rock`)}`;
    expect((await readLabels(fileOf(text))).skipped).toEqual({ "too many fields": 1 });
  });

  const oneHot = `id,zcr,mode,forro,choro,axe\n${rows("1,1,0,0", "0,0,1,0", "1,0,0,1")}`;

  test("of any name are found where each row has one, and other flags stay features", async () => {
    // A program that only reads the table, as one does for a recommender, gets every numeric column.
    expect((await readFeatures(fileOf(oneHot))).names).toHaveLength(5);
    const features = await readFeatureRows(fileOf(oneHot), {}, {});
    expect([features.names, genresOf(features)]).toEqual([
      ["zcr", "mode"],
      ["forro", "choro", "axe"],
    ]);
    expect((await describeTable(fileOf(oneHot))).kind).toBe("features");
  });

  test("are not features when one of them is the label, unless a model has them", async () => {
    expect((await readFeatures(fileOf(oneHot), { labelColumn: "axe" })).names).toEqual(["zcr", "mode"]);
    expect((await readFeatureRows(fileOf(oneHot), {}, { columns: ["zcr", "axe"] })).names).toEqual([
      "zcr",
      "axe",
    ]);
  });

  test("are not the dummies of another column", async () => {
    const text = `id,zcr,key_low,key_mid,key_top\n${rows("1,0,0", "0,1,0", "0,0,1")}`;
    expect((await readFeatureRows(fileOf(text), {}, {})).names).toHaveLength(4);
  });
});

test("a scrobbler log is known without its header", async () => {
  const { ids, skipped } = await readHistory(
    fileOf("A\tLP\tS\t1\t200\tL\t1600000000\t\nA\t\tT\t\t9\tS\t1600000300\t\n"),
  );
  expect([[...ids], skipped]).toEqual([["A - S"], { "skipped song": 1 }]);
});

test("Apple's M3U has the artist last, as its paths show", async () => {
  const text =
    "#EXTM3U\n\n\n\n#EXTINF:9,S - Live – A\r/m/A/LP/01 S - Live.m4a\r#EXTINF:9,B - T\r/m/B/T/01 T.m4a\r";
  const { artists, titles } = await readHistory(fileOf(text));
  expect([textsOf(artists), textsOf(titles)]).toEqual([
    ["A", "B"],
    ["S - Live", "T"],
  ]);
});

test.each([
  [
    "a column added by pandas",
    "feature,mfcc,mfcc,genre\nstatistics,mean,std,Unnamed: 3_level_1\ntrack_id,,,\n2,0.5,1.5,Pop\n",
  ],
  ["a column added by hand", "feature,mfcc,mfcc,\nstatistics,mean,std,\ntrack_id,,,genre\n2,0.5,1.5,Pop\n"],
  ["the index moved", "mfcc,genre,feature,mfcc\nmean,,statistics,std\n,,track_id,\n0.5,Pop,2,1.5\n"],
  ["the index made a column", "track_id,mfcc,mfcc,genre\n,mean,std,\n2,0.5,1.5,Pop\n"],
])("FMA's header is joined with %s", async (_, text) => {
  const features = await readFeatures(fileOf(text));
  expect([features.names, [...features.ids], genresOf(features)]).toEqual([
    ["mfcc.mean", "mfcc.std"],
    ["2"],
    ["Pop"],
  ]);
});

test("RecBole's header may have columns with no type", async () => {
  expect(await tripletsIn("note\titem_id:token\tuser_id:token\nx\ts\tu\n")).toEqual([["u", "s", 1]]);
});

test.each([",BPM,dB", ",-,-", "-,beats a minute,decibels", "text,(1/min),[dBFS]"])(
  "the units %s are no row",
  async (units) => {
    const { ids, skipped } = await readFeatures(fileOf(`id,tempo,loudness\n${units}\na,120,-5\nb,90,-7\n`));
    expect([[...ids], skipped]).toEqual([["a", "b"], { "row of units": 1 }]);
  },
);
