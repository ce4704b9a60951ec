// Filling in a music library's genres from its owner's tags.
import { join } from "node:path";
import { expect, test } from "vitest";
import { compareClassifiers, loadClassifier, trainClassifier } from "../../src/index.js";
import { song, useScratchCache } from "../audio/support.js";
import { earmark } from "../support/cli.js";
import { scratchFolder } from "../support/files.js";
import { tracks } from "./tracks.js";

useScratchCache();

const TAGS = [
  "Rock",
  "rock",
  "Alt. Rock",
  "Jazz",
  "Jazz",
  "Jazz",
  "Polka",
  "Podcast",
  "Unknown",
  "other",
  "",
];

test("placeholders are no label, messy names are mapped, and a lone genre is set aside", async () => {
  const files = TAGS.map((genre, at) => [`music/${at}.wav`, song(100 + 40 * at, genre ? { genre } : {})]);
  const cwd = scratchFolder({
    ...Object.fromEntries(files),
    "map.csv": "from,to,\nalt rock,Rock,\nPodcast,,\n",
  });
  const [music, genreMap, out] = ["music", "map.csv", "model"].map((name) => join(cwd, name));
  const { result } = await compareClassifiers(music, { genreMap, out, model: "logistic", reg: 1 });
  expect(result.data).toMatchObject({
    classes: ["Jazz", "Rock"],
    rows: 6,
    skipped: { "no label": 4, "genre with too few rows": 1 },
  });

  const model = await loadClassifier(out);
  expect((await model.evaluate(music)).data.counts).toEqual([3, 3]);
  expect(await model.predict(music, { id: "2" })).toMatchObject([{ id: "2.wav", tag: "Alt. Rock" }]);
  const { stdout } = earmark(["genre", "predict", "model", "music", "--untagged", "--format", "json"], {
    cwd,
  });
  const rows = JSON.parse(stdout);
  expect(new Set(rows.map(({ tag }) => tag))).toEqual(new Set(["Podcast", "Unknown", "other", null]));
  expect(Object.keys(rows[0])).toEqual(["id", "genre", "Jazz", "Rock", "tag", "probability"]);
  for (const row of rows) expect(row.probability).toBe(row[row.genre]);
});

const records = tracks({ Pop: 10, "Hip Hop": 10, rap: 10, "Pop|Trap": 4 });

test("a map renames each genre of a set, and settles the spelling of its own genres", async () => {
  const genreMap = { "hip-hop": "Rap", Trap: "Rap" };
  const { result } = await compareClassifiers(records, { genreMap, multiLabel: true });
  expect(result.data.genres).toEqual([
    { name: "Rap", rows: 24 },
    { name: "Pop", rows: 14 },
  ]);
});

test.each([
  ["Pop\nRap\n", /map\.csv has only one column/],
  ["Hip Hop,Rap\nhip-hop,Pop\n", /map\.csv gives "Hip Hop" two different genres/],
])("the map %j is refused", async (text, message) => {
  const genreMap = join(scratchFolder({ "map.csv": text }), "map.csv");
  await expect(trainClassifier(records, { genreMap })).rejects.toThrow(message);
});

test("a table has no tags to be without", async () => {
  const model = await trainClassifier(records);
  await expect(model.predict(records, { untagged: true })).rejects.toThrow(/applies only to audio files/);
});
