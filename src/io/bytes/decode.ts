// Turns the bytes of a part into UTF-8 whose lines end in a line feed.
import { isUtf8 } from "node:buffer";
import { InputError, OptionError } from "../../core/errors.js";
import { quote } from "../../core/text.js";
import { decodeLegacy, loadIconv } from "./legacy.js";
import { type ByteEvents, readBytes, type Part, startsWith, joinHead } from "./part.js";

export interface TextEvents extends ByteEvents {
  /** Hears that text which is not UTF-8 was read as Windows-1252. */
  onLegacyText?: () => void;
}

export const LINE_FEED = 10;
const CARRIAGE_RETURN = 13;
const HEAD_BYTES = 2 ** 14;

/** UTF-16 or UTF-32, if that is what `head` starts. */
export function detectWideEncoding(head: Buffer): string | undefined {
  if (startsWith(head, "fffe0000")) return "UTF-32LE";
  if (startsWith(head, "0000feff")) return "UTF-32BE";
  if (startsWith(head, "fffe")) return "UTF-16LE";
  if (startsWith(head, "feff")) return "UTF-16BE";
  // With no mark, UTF-16 shows in the zero half of each ASCII character.
  const zeros = [0, 0];
  const length = Math.min(head.length, 512);
  for (let at = 0; at < length; at++) if (head[at] === 0) zeros[at % 2]++;
  if (zeros[1] > length / 4 && zeros[0] < length / 32) return "UTF-16LE";
  return zeros[0] > length / 4 && zeros[1] < length / 32 ? "UTF-16BE" : undefined;
}

/** How many bytes of `chunk` come before a UTF-8 character that it cuts in two. */
function wholeLength(chunk: Buffer): number {
  for (let back = 1; back <= Math.min(3, chunk.length); back++) {
    const byte = chunk[chunk.length - back];
    if (byte < 0x80) break;
    if (byte >= 0xc0) return chunk.length - back;
  }
  return chunk.length;
}

interface ChunkDecoder {
  write(chunk: Buffer): Buffer | Promise<Buffer>;
  end(): Buffer | Promise<Buffer>;
}

function utf8Decoder(mend: (invalid: Buffer) => Promise<Buffer>): ChunkDecoder {
  let rest = Buffer.alloc(0);
  const checked = (bytes: Buffer): Buffer | Promise<Buffer> => (isUtf8(bytes) ? bytes : mend(bytes));
  return {
    write(chunk) {
      const bytes = rest.length > 0 ? Buffer.concat([rest, chunk]) : chunk;
      const length = wholeLength(bytes);
      rest = Buffer.from(bytes.subarray(length));
      return checked(bytes.subarray(0, length));
    },
    end: () => checked(rest),
  };
}

async function createDecoder(
  head: Buffer,
  part: Part,
  given: string | undefined,
  events: TextEvents,
): Promise<ChunkDecoder> {
  const encoding = given ?? detectWideEncoding(head);
  if (encoding === undefined || /^utf-?8(-sig)?$/i.test(encoding)) {
    return utf8Decoder(async (invalid) => {
      if (given)
        throw new InputError(`${part.name} is not valid UTF-8. Leave out \`encoding\`, or name another.`);
      const text = await decodeLegacy(invalid, part.name);
      events.onLegacyText?.();
      return text;
    });
  }
  const iconv = await loadIconv();
  const shown = quote(encoding);
  if (!iconv.encodingExists(encoding)) {
    throw new OptionError(
      "encoding",
      `must name an encoding, such as utf-8 or windows-1250, but is ${shown}.`,
    );
  }

  const decoder = iconv.getDecoder(encoding);
  return { write: (chunk) => Buffer.from(decoder.write(chunk)), end: () => Buffer.from(decoder.end() ?? "") };
}

/** The text of a part as UTF-8, in chunks that do not split a character, with no byte-order mark. */
export async function* readText(
  part: Part,
  encoding: string | undefined,
  events: TextEvents,
  chunkBytes?: number,
): AsyncGenerator<Buffer> {
  let decoder: ChunkDecoder | undefined;
  let endsLinesWithReturn = false;
  for await (const chunk of joinHead(readBytes(part, events, chunkBytes), HEAD_BYTES)) {
    const isFirst = decoder === undefined;
    decoder ??= await createDecoder(chunk, part, encoding, events);
    let text = await decoder.write(chunk);
    if (isFirst) {
      while (startsWith(text, "efbbbf")) text = text.subarray(3);
      endsLinesWithReturn = hasBareReturns(text);
    }
    yield endsLinesWithReturn ? replaceReturns(text) : text;
  }
  if (decoder) yield await decoder.end();
}

/** Whether lines end in a carriage return alone, as on the first Macs. */
function hasBareReturns(text: Buffer): boolean {
  const head = text.toString("latin1", 0, HEAD_BYTES);
  return (head.match(/\r[^\r\n]/g)?.length ?? 0) > (head.match(/\n/g)?.length ?? 0);
}

function replaceReturns(text: Buffer): Buffer {
  for (let at = 0; at < text.length; at++) if (text[at] === CARRIAGE_RETURN) text[at] = LINE_FEED;
  return text;
}
