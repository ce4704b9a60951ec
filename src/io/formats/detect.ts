// Tells the format of a table from its first bytes.
import type { Control } from "../../core/control.js";
import { InputError } from "../../core/errors.js";
import { formatCount } from "../../core/text.js";
import { NotATableError, type Table } from "./table.js";
import { listAliases } from "../columns/names.js";
import { adaptKnownTable, openKnownFile } from "../sources/known-sources.js";
import { isHdf5, openMsdHdf5 } from "../sources/msd/hdf5.js";
import { readFirstBytes, detectCompression, type Part } from "../bytes/part.js";
import { detectWideEncoding } from "../bytes/decode.js";
import { MAX_COLUMNS } from "../limits.js";
import { looksLikeArff, openArff } from "./arff.js";
import { looksLikeJson, openJson } from "./json.js";
import { readHead, type TableInput, peek } from "./input.js";
import { openDelimited } from "./text-table.js";
import { looksLikeXml, openXml } from "./xml.js";

const UNPACK = "Unpack it, and name the result.";
const NAME_IT = "Name the file itself, not the folder or archive that holds it.";

/* eslint-disable no-control-regex -- these are the first bytes of binary files */
const otherFormats: [signature: RegExp, what: string, remedy: string][] = [
  [/^BZh\d1AY/, "compressed with bzip2", UNPACK],
  [/^\xfd7zXZ/, "compressed with xz", UNPACK],
  [/^(7z\xbc\xaf|Rar!\x1a|\x1f\x8b|\x28\xb5\x2f\xfd)/, "a kind of archive that is not read", UNPACK],
  [/^.{257}ustar[\0 ]/s, "a tar archive among other files", NAME_IT],
  [/^SQLite format 3/, "an SQLite database among other files", NAME_IT],
  [
    /^PK\x03\x04/,
    "a workbook or a zip that cannot be read here",
    "Save the sheet as CSV or xlsx, or unpack the archive, and name the file itself.",
  ],
  [/^\xd0\xcf\x11\xe0/, "an old or encrypted Excel workbook", "Save the sheet as CSV or xlsx."],
  [/^(ARROW1|FEA1)/, "an Arrow or Feather file", "Save the table as CSV or Parquet."],
  [/^%PDF-/, "a PDF document", "Save the table as CSV or Parquet."],
  [/^PARE[^\0]*\0/, "an encrypted Parquet file", "Save it again without encryption."],
  [
    /^\s*(<\?xml[^>]*>\s*)?(<!--.*?-->\s*)*<(!doctype html|html|head)\b/is,
    "a web page",
    "Ask the site for the data itself. Google Takeout gives JSON if you choose it over HTML.",
  ],
  [/^version https:\/\/git-lfs/, "a Git LFS pointer", "Fetch the real file with: git lfs pull"],
  [/^[^\0]*\0[^\0]*[\0-\x08]/, "binary data", "If it is text, pass `encoding`."],
];
/* eslint-enable no-control-regex */

const hasChosenNames = ({ names }: Table, { choices = [] }: TableInput): boolean =>
  choices.every(
    (choice) => typeof choice === "number" || names.some((name) => listAliases(name).includes(choice)),
  );

/** A user who names the file's own columns, or counts them, means the plain table and not its translation. */
const fitsChoices = (translated: Table, input: TableInput): boolean =>
  hasChosenNames(translated, input) && !input.choices?.some((choice) => typeof choice === "number");

const wrongFormatError = ({ parts, settings }: TableInput): InputError =>
  new InputError(`${parts[0].name} is not ${settings.inputFormat}. Leave out \`inputFormat\`.`);

async function openPlainText(start: string, input: TableInput): Promise<Table | undefined> {
  const format = input.settings.inputFormat;
  if (format === "json" && /^\s*\w/.test(start)) throw wrongFormatError(input);
  if (format ? format.startsWith("json") : looksLikeJson(start)) return openJson(start, input);
  if (!format && looksLikeXml(start)) return openXml(input);
  if (format ? format === "arff" : looksLikeArff(start)) return openArff(input);
  return openDelimited(await readHead(input.parts[0], input.settings), input);
}

async function openRendered(input: TableInput): Promise<Table | undefined> {
  const [part] = input.parts;
  const header = part.renderedFrom === "SQLite" ? "yes" : input.settings.header;
  const settings = { ...input.settings, delimiter: ",", encoding: undefined, header };
  return openDelimited(await readHead(part, settings), { ...input, settings });
}

async function openByContent(input: TableInput, control: Control): Promise<Table | undefined> {
  const { parts, settings } = input;
  const [part] = parts;
  if (part.renderedFrom) return openRendered(input);
  const bytes = await readFirstBytes(part);
  const signature = bytes.toString("latin1", 0, 1024);
  const format = settings.inputFormat;
  if (signature.startsWith("PAR1\x15") && (format ?? "parquet") === "parquet")
    return (await import("./parquet/table.js")).openParquet(input);
  if (format === "parquet") throw wrongFormatError(input);
  if (isHdf5(bytes)) return openMsdHdf5(input, control);
  const isText = Boolean(settings.encoding ?? detectWideEncoding(bytes)) || signature.includes("<plist");
  const other = isText ? undefined : otherFormats.find(([pattern]) => pattern.test(signature));
  if (other)
    throw new NotATableError(`${part.name} is ${other[1]}, not a table that Earmark reads. ${other[2]}`);
  const start = await peek(part, settings);
  const known = await openKnownFile(start, input);
  if (signature.includes("<plist") && !known)
    throw new NotATableError(
      `${part.name} is a property list, but not an iTunes library. Export the library as XML.`,
    );
  if (known && (fitsChoices(known, input) || signature.includes("<plist"))) return known;
  const plain = await openPlainText(start, input);
  return known && !(plain && hasChosenNames(plain, input)) ? known : plain;
}

async function describePacking(part: Part): Promise<string> {
  if (part.renderedFrom) return "";
  const archive = part.path ? undefined : part.extractedPath ? "tarred" : "zipped";
  const compression = await detectCompression(part);
  const words = [
    archive,
    compression && { gzip: "gzipped", zstd: "zstd-compressed" }[compression],
    detectWideEncoding(await readFirstBytes(part)),
  ];
  return words.map((word) => (word ? `${word} ` : "")).join("");
}

/** The table in the parts of `input`; undefined if they are all blank. */
export async function openParts(input: TableInput, control: Control): Promise<Table | undefined> {
  for (let blank = 0; blank < input.parts.length; blank++) {
    const parts = input.parts.slice(blank);
    const plain = await openByContent({ ...input, parts }, control);
    if (!plain) continue;
    const adapted = adaptKnownTable(plain, input);
    const table = adapted && (fitsChoices(adapted, input) || !hasChosenNames(plain, input)) ? adapted : plain;
    if (table.names.length > MAX_COLUMNS) {
      throw new InputError(
        `${table.source} has ${formatCount(table.names.length)} columns, and the limit is ${formatCount(MAX_COLUMNS)}. ` +
          "Check its line endings, or write it with a row for each user and song.",
      );
    }
    const count = input.parts.length > 1 ? `, in ${formatCount(input.parts.length)} parts` : "";
    const bytes = input.parts.reduce((sum, { diskBytes }) => sum + diskBytes, 0);
    return { ...table, bytes, format: `${await describePacking(parts[0])}${table.format}${count}` };
  }
  return undefined;
}
