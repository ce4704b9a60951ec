import { join } from "node:path";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { parquetWriteFile } from "hyparquet-writer";
import iconv from "iconv-lite";
import { expect, test } from "vitest";
import { readFeatures } from "../../src/io/readers/features.js";
import { readPlays } from "../../src/io/readers/plays.js";
import { scratchFolder } from "../support/files.js";
import { zipOf } from "../support/zip.js";
import { fileOf, textsOf, tripletsOf } from "./support.js";

const awkwardText = fc
  .string({ unit: fc.constantFrom(..."ab7é€ ,;|\t\"'\\\n#"), maxLength: 6 })
  .map((text) => `x${text}z`);
const anyId = fc.oneof(awkwardText, fc.constantFrom("007", "7", "12345678901234567890", "1e3", "__proto__"));
const plainId = fc.stringMatching(/^[a-z]{1,3}\d{1,3}$/);
const quarters = fc.integer({ min: -40, max: 4000 }).map((count) => count / 4);
const playsOf = (id) => fc.array(fc.tuple(id, id, quarters), { minLength: 1, maxLength: 12 });

const recordsOf = (names, rows) =>
  rows.map((row) => Object.fromEntries(names.map((name, at) => [name, row[at]])));

function delimited(rows, delimiter, { ending = "\n", quotesAll = false, mark = "." } = {}) {
  const cellOf = (value) => {
    const text = typeof value === "number" ? String(value).replace(".", mark) : (value ?? "");
    const needsQuotes = quotesAll || /["\n]/.test(text) || text.includes(delimiter);
    return needsQuotes ? `"${text.replaceAll('"', '""')}"` : text;
  };
  return rows.map((row) => row.map(cellOf).join(delimiter) + ending).join("");
}

const csv = (names, rows, options) => delimited([names, ...rows], ",", options);
const jsonLines = (names, rows) =>
  recordsOf(names, rows)
    .map((record) => JSON.stringify(record))
    .join("\n");
const columnsOf = (names, rows, wrap) =>
  Object.fromEntries(names.map((name, at) => [name, wrap(rows.map((row) => row[at]))]));

function parquet(names, rows) {
  const filename = join(scratchFolder(), "it's [a] *table*");
  const columnData = names.map((name, at) => {
    const data = rows.map((row) => row[at]);
    return { name, data, type: typeof data[0] === "string" ? "STRING" : "DOUBLE" };
  });
  parquetWriteFile({ filename, columnData, rowGroupSize: 5 });
  return filename;
}

/** Each takes column names and rows, and gives the content of a file. */
const contents = {
  CSV: csv,
  "CSV with every field quoted and CRLF": (names, rows) =>
    csv(names, rows, { quotesAll: true, ending: "\r\n" }),
  TSV: (names, rows) => delimited([names, ...rows], "\t"),
  "semicolons and decimal commas": (names, rows) => delimited([names, ...rows], ";", { mark: "," }),
  "a byte-order mark": (names, rows) => `\ufeff${csv(names, rows)}`,
  "UTF-16LE": (names, rows) => iconv.encode(csv(names, rows), "utf16le", { addBOM: true }),
  "UTF-16BE with no mark": (names, rows) =>
    iconv.encode(jsonLines(names, rows).replaceAll("€", "\\u20ac"), "utf16be"),
  "a title and blank rows": (names, rows) => `Exported table\n\n${csv(names, rows, { ending: "\n,,\n\n" })}`,
  "pandas' index": (names, rows) =>
    csv(
      ["", ...names],
      rows.map((row, at) => [at, ...row]),
    ),
  gzip: (names, rows) => gzipSync(csv(names, rows)),
  zip: (names, rows) => zipOf({ "README.txt": "About", "set/table.csv": csv(names, rows) }),
  "JSON Lines": jsonLines,
  "a JSON array": (names, rows) => JSON.stringify(recordsOf(names, rows), null, 1),
  "JSON by column": (names, rows) => JSON.stringify(columnsOf(names, rows, (values) => ({ ...values }))),
  "JSON with a list a column": (names, rows) => JSON.stringify(columnsOf(names, rows, (values) => values)),
  "JSON by row": (names, rows) => JSON.stringify({ ...recordsOf(names, rows) }),
  "split JSON": (names, rows) =>
    JSON.stringify({ columns: names, index: rows.map((_, at) => at), data: rows }),
};

const sources = {
  ...Object.fromEntries(
    Object.entries(contents).map(([form, write]) => [form, (...table) => fileOf(write(...table))]),
  ),
  "a folder of parts": (names, rows) =>
    scratchFolder({
      "part-1.csv": "",
      "part-2.csv.gz": gzipSync(csv(names, rows.slice(0, 3))),
      "part-10.csv": csv(names, rows.slice(3)),
      _SUCCESS: "done",
    }),
  records: recordsOf,
  "a data frame": (columns, values) => ({ columns, values, index: values.map((_, at) => at) }),
  columns: (names, rows) => columnsOf(names, rows, (values) => values),
  Parquet: parquet,
};

/** Few runs for each form, but each on tables of its own. */
const runsFor = (form) => ({ numRuns: 8, seed: Object.keys(sources).indexOf(form) });

test.each(Object.keys(sources))("plays come back from %s", async (form) => {
  const holds = async (rows) => {
    const plays = await readPlays(await sources[form](["User ID", "song_id", "playCount"], rows));
    expect([tripletsOf(plays), plays.skipped]).toEqual([rows, {}]);
  };
  await fc.assert(fc.asyncProperty(playsOf(anyId), holds), runsFor(form));
});

test.each([",", "\t", ";", "|", "::", " ", "  ", " , "])(
  "plays come back with no header, parted by %j",
  async (delimiter) => {
    const holds = async (rows, ending) => {
      expect(tripletsOf(await readPlays(fileOf(delimited(rows, delimiter, { ending }))))).toEqual(rows);
    };
    await fc.assert(fc.asyncProperty(playsOf(plainId), fc.constantFrom("\n", "\r\n", "\r"), holds), {
      numRuns: 8,
    });
  },
);

const number = fc.oneof(quarters, fc.float({ min: 2 ** -30, max: 2 ** 50, noNaN: true }));
// A label with a comma, a semicolon or a bar is a set of genres.
const genre = awkwardText.filter((text) => !/[,;|]/.test(text));
const tracks = fc.uniqueArray(fc.tuple(anyId, number, fc.option(number), genre), {
  minLength: 1,
  maxLength: 8,
  selector: ([id]) => id,
});

test.each(Object.keys(sources))("features come back from %s", async (form) => {
  const holds = async (rows) => {
    // One value with a fraction settles the decimal mark.
    const all = [["first", 0.5, 0.25, "Rap"], ...rows.map((row, at) => row.with(3, `${row[3]}${at}`))];
    const { ids, names, columns, labels } = await readFeatures(
      await sources[form](["track_id", "tempo", "energy", "genre"], all),
    );
    const read = textsOf(labels).map((label, row) => [
      ids.idAt(row),
      columns[0][row],
      columns[1][row],
      label,
    ]);
    expect([names, read]).toEqual([["tempo", "energy"], all.map((row) => row.map((value) => value ?? NaN))]);
  };
  await fc.assert(fc.asyncProperty(tracks, holds), runsFor(form));
});

test.each(["gzip", "UTF-16LE", "a JSON array"])(
  "rows that cross the chunks of %s stay whole",
  async (form) => {
    const rows = Array.from({ length: 3000 }, (_, at) => [
      `u${at >> 4}`,
      `é€"\n${"ab€".repeat(at % 181)}${at}`,
      at,
    ]);
    const read = tripletsOf(await readPlays(sources[form](["user", "item", "plays"], rows)));
    expect(read.join() === rows.join()).toBe(true);
  },
);
