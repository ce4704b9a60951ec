import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { IdIndex } from "../../src/core/id-index.js";
import { readFeatures } from "../../src/io/readers/features.js";
import { readLabels } from "../../src/io/readers/labels.js";
import { scratchFolder } from "../support/files.js";
import { fileOf, textsOf } from "./support.js";

const plain = ({ ids, names, columns }) => ({
  ids: [...ids],
  names,
  columns: columns.map((values) => [...values]),
});
const expected = {
  ids: ["TRA", "TRB"],
  names: ["zero crossings", "flux"],
  columns: [
    [1.5, NaN],
    [NaN, 2 ** 50],
  ],
};
const rows = `1.5,?,'TRA',\n,${2 ** 50},'TRB',\n`;

test("ARFF is read with its comments, missing values and trailing commas", async () => {
  const header =
    "% about\n@RELATION set\n@attribute 'zero crossings' NUMERIC\n@attribute flux real\n@attribute instanceName string\n";
  const features = await readFeatures(fileOf(gzipSync(`${header}\n@DATA\n% a, b, c\n${rows}`)));
  expect([plain(features), features.skipped]).toEqual([expected, {}]);
});

test("parts take their names from the attribute file, which must fit them", async () => {
  const layout = (attributes) =>
    join(
      scratchFolder({
        "attributes/set.attributes.csv": attributes,
        "features/set.csv/part-00000.csv.gz": gzipSync(rows),
      }),
      "features/set.csv",
    );
  expect(
    plain(await readFeatures(layout('"zero crossings",real\nflux,NUMERIC\n"MSD_TRACKID",STRING\n'))),
  ).toEqual(expected);
  await expect(readFeatures(layout("flux,real\nid,string\n"))).rejects.toThrow(/names 2 columns.*has 3/);
});

test("ids, row numbers, times and text are never features", async () => {
  const text =
    "Unnamed: 0,id,albumId,timestamp,artist,key,tempo,genre\n0,007,5,1615732200,311,1,120,1\n1,7,5,1615732201,U2,2,inf,2\n";
  const features = await readFeatures(fileOf(text), { textColumns: ["key"] });
  expect(plain(features)).toEqual({ ids: ["007", "7"], names: ["tempo"], columns: [[120, NaN]] });
  expect([textsOf(features.labels), textsOf(features.text.get("artist"))]).toEqual([
    ["1", "2"],
    ["311", "U2"],
  ]);
});

test("a first column that could be ids or a feature needs a flag", async () => {
  const path = fileOf("11,0.5\n12,0.25\n");
  await expect(readFeatures(path)).rejects.toThrow(/`idColumn: 1` or `idColumn: "none"`/);
  expect([...(await readFeatures(path, { idColumn: 1 })).ids]).toEqual(["11", "12"]);
  expect(plain(await readFeatures(path, { idColumn: "none" }))).toMatchObject({
    ids: ["1", "2"],
    columns: [
      [11, 12],
      [0.5, 0.25],
    ],
  });
});

test("rows that are unwanted, repeated or malformed leave the others in step", async () => {
  const others = Array.from({ length: 30 }, (_, at) => `other${at},9,9\n`).join("");
  const path = fileOf(`id,x,y\na,1,2\n${others}b,oops,9\na,9,9\n,9,9\nc,3,4\n`);
  const features = await readFeatures(path, { only: { ids: IdIndex.of("abc"), reason: "no label" } });
  expect(plain(features)).toMatchObject({
    ids: ["a", "c"],
    columns: [
      [1, 3],
      [2, 4],
    ],
  });
  expect(features.skipped).toEqual({ "no label": 30, "not a number": 1, "repeated id": 1, "no id": 1 });
});

test("labels are read from a .cls file with comments and a second genre", async () => {
  const labels = await readLabels(
    fileOf("# tagtraum, v1\n#\nTRA\tStage \nTRB\tNew Age\tVocal\nTRC\tStage\n"),
  );
  expect([[...labels.ids], textsOf(labels.labels)]).toEqual([
    ["TRA", "TRB", "TRC"],
    ["Stage", "New Age", "Stage"],
  ]);
});

test("labels are found among many columns, with line breaks in quotes", async () => {
  const path = fileOf('Lyrics,Genre,Track ID\n"la\nla",Hip Hop,a\nx,hip  hop,b\ny,NA,c\n');
  const { labels, text, skipped } = await readLabels(path, { mergeNames: true });
  expect([textsOf(labels), textsOf(text.get("Lyrics")), skipped]).toEqual([
    ["Hip Hop", "Hip Hop"],
    ["la\nla", "x"],
    { "no label": 1 },
  ]);
  await expect(readLabels(fileOf("id,mood,era\na,sad,old\n"))).rejects.toThrow(/`labelColumn`/);
});
