// Text that is not UTF-8 and does not say what it is.
import { isUtf8 } from "node:buffer";
import { InputError } from "../../core/errors.js";

export const LEGACY_ENCODING = "Windows-1252";

/** A UTF-8 character beyond ASCII, in text that holds a character for each byte. */
const UTF8_CHARACTER = /([\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3})/g;

const LINE_BEYOND_ASCII = /^[^\r\n\x80-\xff]*[\x80-\xff].*/gm;

const toBytes = (text: string): Buffer => Buffer.from(text, "latin1");
const isLegacy = (text: string): boolean => !isUtf8(toBytes(text));

export const loadIconv = async (): Promise<typeof import("iconv-lite")> =>
  (await import("iconv-lite")).default;

const countHighBytes = (text: string): number => text.replace(/[^\x80-\xff]/g, "").length;

/** Western words have an accent here and there; in other code pages whole words lie beyond ASCII. */
function isOtherScript(text: string): boolean {
  const inRuns = (text.match(/[\x80-\xff]{3,}|(?:[\x82\x83][\x40-\xfc]){2,}/g) ?? []).join("");
  return inRuns.length >= 4 && 2 * countHighBytes(inRuns) > countHighBytes(text);
}

const countInvalidBytes = (line: string): number => countHighBytes(line.replace(UTF8_CHARACTER, ""));

/** The pieces of a line that are each in one encoding: UTF-8 with a stray byte keeps its good characters. */
function splitByEncoding(line: string): string[] {
  const pieces = line.split(UTF8_CHARACTER);
  return pieces.length >> 1 >= countInvalidBytes(line) ? pieces : [line];
}

/** Converts to UTF-8 line by line, since a file that was added to over the years can hold both encodings. */
export async function decodeLegacy(chunk: Buffer, name: string): Promise<Buffer> {
  const iconv = await loadIconv();
  const text = chunk.toString("latin1");
  const lines = text.match(LINE_BEYOND_ASCII) ?? [];
  const legacy = lines.filter(isLegacy);
  if (
    2 * legacy.length > lines.length &&
    isOtherScript(legacy.filter((line) => countInvalidBytes(line) > 1).join("\n"))
  ) {
    throw new InputError(
      `${name} is neither UTF-8 nor Western European text. ` +
        "Name its encoding with `encoding`, such as windows-1251, gbk, shift_jis or euc-kr.",
    );
  }
  const converted = (piece: string): string =>
    isLegacy(piece) ? Buffer.from(iconv.decode(toBytes(piece), LEGACY_ENCODING)).toString("latin1") : piece;
  const convertLine = (line: string): string =>
    isLegacy(line) ? splitByEncoding(line).map(converted).join("") : line;
  return toBytes(text.replace(LINE_BEYOND_ASCII, convertLine));
}
