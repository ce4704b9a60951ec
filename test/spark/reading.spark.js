// The cluster must keep and skip the rows that the local readers do. One application reads every file.
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { compareClassifiers, readPlays } from "../../dist/index.js";
import { prepareFeatures } from "../../dist/spark/genre/data.js";
import { planGenre } from "../../dist/spark/genre/plan.js";
import { readPlaysOn } from "../../dist/spark/recs/data.js";
import { planRecs } from "../../dist/spark/recs/plan.js";
import { withSpark } from "../../dist/spark/session.js";
import { scratchFolder } from "../support/files.js";
import { asCsv, ratings } from "./ratings.js";
import { inOneJvm } from "./support.js";

const rows = ratings("x");
const joined = (delimiter) => rows.map((row) => Object.values(row).join(delimiter)).join("\n");
const tracks = Array.from({ length: 60 }, (_, at) => `TR${String(at).padStart(16, "0")}`);

const plays = {
  "untidy.csv": `\ufeffMy ratings\r\n\r\n${asCsv(rows).replaceAll("\n", "\r\n")}\r\n"a, ""b""",c,1\r\na,b\r\na,b,1,2\r\n,b,1\r\na,b,NA\r\na,b,lots\r\n`,
  "colons.dat": joined("::"),
  "spaced.txt.gz": gzipSync(joined("  ")),
  "lines.jsonl": `${rows.map((row) => JSON.stringify(row)).join("\n")}\n{"item":"b","rating":1}\n`,
};
const refused = {
  "utf-16.csv": [Buffer.from(`\ufeff${asCsv(rows)}`, "utf16le"), /not UTF-8/],
  "commas.csv": [`user;item;rating\n${joined(";").replaceAll("\n", ",5\n")}`, /numbers with commas/],
  "whole.json": [JSON.stringify(rows), /not JSON Lines/],
  "empty.csv": ["", /no rows/],
};
const genre = {
  "set.arff": [
    "% made up\n@relation set\n@attribute a numeric\n@attribute 'b c' numeric\n@attribute MSD_TRACKID string\n@data",
    ...[...tracks, tracks[0]].map((track, at) => `${at % 7},${at % 9 ? at % 5 : "?"},'${track}',`),
  ].join("\n"),
  "labels.cls": [...tracks.slice(5), "TRX000000000000000"]
    .map((track, at) => `${track}\t${at % 3 ? "New Age" : "Stage "}`)
    .join("\n"),
};

test("plays and features in each form", async () => {
  const unread = Object.fromEntries(Object.entries(refused).map(([name, [content]]) => [name, content]));
  const folder = scratchFolder({ ...plays, ...unread, ...genre });
  const { settings } = planRecs(inOneJvm);
  await withSpark(settings, {}, async (session) => {
    const read = (name) => readPlaysOn(session, "recs.read", { address: join(folder, name) }, settings);
    for (const name of Object.keys(plays)) {
      const { user, skipped } = await readPlays(join(folder, name));
      const { rows: kept, skipped: left } = await read(name);
      expect.soft({ name, kept, left }).toEqual({ name, kept: user.length, left: skipped });
    }
    for (const [name, [, message]] of Object.entries(refused))
      await expect.soft(read(name)).rejects.toThrow(message);
    await expect.soft(read("absent.csv")).rejects.toThrow(/finds nothing there/);

    const [features, labels] = Object.keys(genre).map((name) => join(folder, name));
    const { data } = await prepareFeatures(session, features, planGenre({ labels }).settings);
    const { correlations: _, ...local } = (await compareClassifiers(features, { labels })).result.data;
    expect(data).toEqual({ ...local, fingerprint: data.fingerprint });
  });
});
