// Tells the format of a table from its first bytes.
import type { Control } from "../../core/control.js";
import { InputError } from "../../core/errors.js";
import { formatCount } from "../../core/text.js";
import type { Table } from "./table.js";
import { readFirstBytes, isGzipped, type Part } from "../bytes/part.js";
import { detectWideEncoding } from "../bytes/decode.js";
import { MAX_COLUMNS } from "../limits.js";
import { looksLikeArff, openArff } from "./arff.js";
import { looksLikeJson, openJson } from "./json.js";
import { readHead, type TableInput, peek } from "./input.js";
import { openParquet } from "./parquet.js";
import { openDelimited } from "./text-table.js";

/** The file is whole, but holds something other than a table that can be read. */
export class NotATableError extends InputError {}

const UNPACK = "Unpack it, and name the result.";
const SAVE = "Save the table as CSV or Parquet.";

/* eslint-disable no-control-regex -- these are the first bytes of binary files */
const otherFormats: [signature: RegExp, what: string, remedy: string][] = [
  [/^\x28\xb5\x2f\xfd/, "compressed with zstd", UNPACK],
  [/^BZh\d1AY/, "compressed with bzip2", UNPACK],
  [/^\xfd7zXZ/, "compressed with xz", UNPACK],
  [/^(7z\xbc\xaf|Rar!\x1a|\x1f\x8b)/, "a kind of archive that is not read", UNPACK],
  [/^.{257}ustar[\0 ]/s, "a tar archive", UNPACK],
  [/^PK\x03\x04/, "a workbook, or a zip inside an archive", "Save the sheet as CSV, or unpack the archive."],
  [/^\xd0\xcf\x11\xe0/, "an Excel workbook", "Save the sheet as CSV."],
  [/^\x89HDF/, "an HDF5 file", SAVE],
  [/^SQLite format 3/, "an SQLite database", SAVE],
  [/^%PDF-/, "a PDF document", SAVE],
  [
    /^\s*<(!doctype|html|\?xml|head)/i,
    "a web page or XML",
    "If it was downloaded, the download probably failed.",
  ],
  [/^version https:\/\/git-lfs/, "a Git LFS pointer", "Fetch the real file with: git lfs pull"],
  [/^[^\0]*\0[^\0]*[\0-\x08]/, "binary data", "If it is text, pass `encoding`."],
];
/* eslint-enable no-control-regex */

async function openByContent(input: TableInput, control: Control): Promise<Table | undefined> {
  const { parts, settings } = input;
  const [part] = parts;
  const bytes = await readFirstBytes(part);
  const signature = bytes.toString("latin1", 0, 1024);
  const { inputFormat: format } = settings;
  const notAsNamed = (): InputError =>
    new InputError(`${part.name} is not ${format}. Leave out \`inputFormat\`.`);
  if (signature.startsWith("PAR1\x15") && (format ?? "parquet") === "parquet")
    return openParquet(input, control);
  if (format === "parquet") throw notAsNamed();
  const other =
    settings.encoding || detectWideEncoding(bytes)
      ? undefined
      : otherFormats.find(([pattern]) => pattern.test(signature));
  if (other)
    throw new NotATableError(`${part.name} is ${other[1]}, not a table that Earmark reads. ${other[2]}`);
  const start = await peek(part, settings);
  if (format === "json" && /^\s*\w/.test(start)) throw notAsNamed();
  if (format ? format.startsWith("json") : looksLikeJson(start)) return openJson(start, input);
  if (format ? format === "arff" : looksLikeArff(start)) return openArff(input);
  return openDelimited(await readHead(part, settings), input);
}

async function describeEncoding(part: Part): Promise<string> {
  const encoding = detectWideEncoding(await readFirstBytes(part));
  return (
    (part.path ? "" : "zipped ") +
    ((await isGzipped(part)) ? "gzipped " : "") +
    (encoding ? `${encoding} ` : "")
  );
}

/** The table in the parts of `input`; undefined if they are all blank. */
export async function openParts(input: TableInput, control: Control): Promise<Table | undefined> {
  for (let blank = 0; blank < input.parts.length; blank++) {
    const parts = input.parts.slice(blank);
    const table = await openByContent({ ...input, parts }, control);
    if (!table) continue;
    if (table.names.length > MAX_COLUMNS) {
      throw new InputError(
        `${table.source} has ${formatCount(table.names.length)} columns, and the limit is ${formatCount(MAX_COLUMNS)}. ` +
          "Check its line endings, or write it with a row for each user and song.",
      );
    }
    const count = input.parts.length > 1 ? `, in ${formatCount(input.parts.length)} parts` : "";
    const bytes = input.parts.reduce((sum, { diskBytes }) => sum + diskBytes, 0);
    return { ...table, bytes, format: `${await describeEncoding(parts[0])}${table.format}${count}` };
  }
  return undefined;
}
