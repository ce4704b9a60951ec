// What every format needs in order to open a table.
import { InputError } from "../../core/errors.js";
import { LINE_FEED, type TextEvents, readText } from "../bytes/decode.js";
import { LEGACY_ENCODING } from "../bytes/legacy.js";
import { lineTooLongError } from "../bytes/lines.js";
import { type Part, joinHead } from "../bytes/part.js";
import { MAX_LINE_BYTES } from "../limits.js";
import type { TableSettings } from "../options.js";
import type { RowLog } from "./row-log.js";
import type { TableKind } from "./table.js";

export interface TableInput {
  source: string;
  /** The files of one table, in order. The first is not empty. */
  parts: Part[];
  settings: TableSettings;
  /** What the reader is after. Some exports hold several tables. */
  kind?: TableKind;
  /** The columns that the user named, or gave by number. */
  choices?: (string | number)[];
  /** Whether the user has asked for a column by this name, which shows that a row holding it is a header. */
  isNameGiven: (name: string) => boolean;
}

export const PEEK_BYTES = 2 ** 16;
const HEAD_BYTES = 2 ** 17;
const MIN_HEAD_LINES = 30;

export function differentColumnsError(part: Part, first: Part): InputError {
  return new InputError(
    `${part.name} does not have the columns of ${first.name}. Name one file, or move the other away.`,
  );
}

/** The start of a part's text, which may stop in the middle of a line. */
export async function peek(part: Part, { encoding }: TableSettings): Promise<string> {
  for await (const head of joinHead(readText(part, encoding, {}, PEEK_BYTES), PEEK_BYTES))
    return head.toString();
  return "";
}

function countLines(chunk: Buffer, most: number): number {
  let count = 0;
  for (let at = 0; count < most && (at = chunk.indexOf(LINE_FEED, at) + 1) > 0;) count++;
  return count;
}

/** The first whole lines of a part: enough to detect its layout, and then more for as long as `needsMore` says. */
export async function readHead(
  part: Part,
  { encoding }: TableSettings,
  needsMore: (head: Buffer) => boolean = () => false,
): Promise<Buffer> {
  let head = Buffer.alloc(0);
  for await (const chunk of readText(part, encoding, {}, PEEK_BYTES)) {
    head = Buffer.concat([head, chunk]);
    if (head.length < HEAD_BYTES) continue;
    const lines = head.subarray(0, head.lastIndexOf(LINE_FEED) + 1);
    if (head.length - lines.length > MAX_LINE_BYTES) throw lineTooLongError(part.name);
    if (lines.length > MAX_LINE_BYTES) return lines;
    if (countLines(lines, MIN_HEAD_LINES) === MIN_HEAD_LINES && !needsMore(lines)) return lines;
  }
  return Buffer.concat([head, Buffer.of(LINE_FEED)]);
}

/** Each part with its text. Reading the texts reports progress. */
export function* readPartTexts(
  { source, parts, settings }: Omit<TableInput, "isNameGiven">,
  log: RowLog,
): Generator<[Part, AsyncIterable<Buffer>]> {
  const total = parts.reduce((sum, { size }) => sum + size, 0);
  let before = 0;
  for (const part of parts) {
    let read = 0;
    const events: TextEvents = {
      onBytes(count) {
        read = Math.min(part.size, read + count);
        log.control.onProgress?.({ step: `Reading ${source}`, done: before + read, total });
      },
      onLegacyText() {
        log.notice(
          `${source} is not UTF-8, so it was read as ${LEGACY_ENCODING}. If names look wrong, pass \`encoding\`.`,
        );
      },
    };
    yield [part, readText(part, settings.encoding, events)];
    before += part.size;
  }
}
