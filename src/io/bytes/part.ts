import { createReadStream } from "node:fs";
import { PassThrough, pipeline, Readable } from "node:stream";
import { createGunzip } from "node:zlib";
import { errorCode, errorMessage, explainFileError, InputError } from "../../core/errors.js";
import { FREE_EXPANSION_BYTES, MAX_EXPANSION } from "../limits.js";
import { markRecyclable } from "./recycle.js";

/** A file, an entry of an archive, or a sheet or table of a workbook or database. */
export interface Part {
  /** What messages call it. */
  name: string;
  /** How many bytes `open` gives. */
  size: number;
  diskBytes: number;
  /** Present for a file of its own. */
  path?: string;
  /** The temporary copy of an entry of a tar archive. */
  extractedPath?: string;
  /** Present for a sheet or a database table, whose bytes are CSV. */
  renderedFrom?: "Excel" | "SQLite";
  open(chunkBytes: number): AsyncIterable<Buffer>;
}

export interface ByteEvents {
  /** Called with the size of each chunk read. */
  onBytes?: (count: number) => void;
}

const CHUNK_BYTES = 2 ** 20;

export function filePart(path: string, size: number, name = path): Part {
  return {
    name,
    size,
    diskBytes: size,
    path,
    open: (highWaterMark) => markRecyclable(createReadStream(path, { highWaterMark })),
  };
}

export const startsWith = (bytes: Buffer, hex: string): boolean =>
  bytes.toString("hex", 0, hex.length / 2) === hex;

/** The first chunks of `chunks` joined into one of at least `least` bytes, and then the others. */
export async function* joinHead(chunks: AsyncIterable<Buffer>, least: number): AsyncGenerator<Buffer, void> {
  let head: Buffer | undefined = Buffer.alloc(0);
  for await (const chunk of chunks) {
    if (!head) yield chunk;
    else if ((head = head.length > 0 ? Buffer.concat([head, chunk]) : chunk).length >= least) {
      yield head;
      head = undefined;
    }
  }
  if (head?.length) yield head;
}

type Compression = "gzip" | "zstd";

function sniffCompression(head: Buffer): Compression | undefined {
  if (startsWith(head, "1f8b")) return "gzip";
  // Parallel zstd starts with a skippable frame.
  return startsWith(head, "28b52ffd") || startsWith(head, "502a4d18") ? "zstd" : undefined;
}

/** Stops data that has grown too much for the compressed bytes read so far. */
export function checkExpansion(name: string, unpacked: number, packed: number): void {
  if (unpacked <= FREE_EXPANSION_BYTES || unpacked <= MAX_EXPANSION * packed) return;
  throw new InputError(
    `${name} unpacks to more than ${MAX_EXPANSION} times its size, which is the limit. ` +
      "If it is real data, unpack it yourself and name the result.",
  );
}

/** Inflates on one of Node's own threads, several chunks ahead of the parser. */
export async function* gunzip(
  chunks: AsyncIterable<Buffer>,
  chunkSize: number,
  name: string,
): AsyncGenerator<Buffer> {
  // A stream of bytes would join the waiting chunks into a new buffer; one of objects hands them on as they are.
  const waiting = new PassThrough({ objectMode: true, highWaterMark: 2 });
  const inflater = createGunzip({ chunkSize });
  // A failure reaches the loop that reads the result, so the callback has nothing to do.
  pipeline(Readable.from(chunks, { highWaterMark: 2 }), inflater, waiting, () => {});
  let unpacked = 0;
  for await (const chunk of markRecyclable(waiting)) {
    checkExpansion(name, (unpacked += chunk.length), inflater.bytesWritten);
    yield chunk;
  }
}

/** The decoder unpacks all that it is given at once, so it is given little at a time. */
const ZSTD_INPUT_BYTES = 2 ** 14;

async function* unzstd(
  chunks: AsyncIterable<Buffer>,
  chunkSize: number,
  name: string,
): AsyncGenerator<Buffer> {
  const { Decompress } = await import("fzstd");
  const blocks: Uint8Array[] = [];
  let [packed, unpacked, yielded] = [0, 0, 0];
  const decoder = new Decompress((block) => {
    checkExpansion(name, (unpacked += block.length), packed);
    blocks.push(block);
  });
  const push = (input: Uint8Array, isLast: boolean): void => {
    packed += input.length;
    try {
      decoder.push(input, isLast);
    } catch (error) {
      throw error instanceof InputError ? error : damagedError(name, error);
    }
  };
  // The last bytes are held back, since the decoder must be told that they are the last.
  let held: Uint8Array | undefined;
  for await (const chunk of chunks) {
    for (let at = 0; at < chunk.length; at += ZSTD_INPUT_BYTES) {
      if (held) push(held, false);
      held = new Uint8Array(chunk.subarray(at, at + ZSTD_INPUT_BYTES));
      if (unpacked - yielded < chunkSize) continue;
      yielded = unpacked;
      yield Buffer.concat(blocks.splice(0));
    }
  }
  if (held) push(held, true);
  yield Buffer.concat(blocks);
}

async function* decompress(part: Part, events: ByteEvents, chunkBytes: number): AsyncGenerator<Buffer> {
  const chunks = joinHead(part.open(chunkBytes), 4);
  try {
    const { value: head } = await chunks.next();
    if (!head) return;
    const counted = async function* (): AsyncGenerator<Buffer> {
      for (let chunk: Buffer | void = head; chunk; chunk = (await chunks.next()).value) {
        events.onBytes?.(chunk.length);
        yield chunk;
      }
    };
    const compression = sniffCompression(head);
    yield* compression
      ? (compression === "gzip" ? gunzip : unzstd)(counted(), chunkBytes, part.name)
      : counted();
  } finally {
    await chunks.return();
  }
}

export class DamagedFileError extends InputError {}

export function damagedError(name: string, error: unknown): InputError {
  const message = `${name} is cut short or damaged (${errorMessage(error)}). Download or copy it again.`;
  return new DamagedFileError(message, { cause: error });
}

/** The bytes of a part, decompressed. */
export async function* readBytes(
  part: Part,
  events: ByteEvents,
  chunkBytes = CHUNK_BYTES,
): AsyncGenerator<Buffer> {
  let total = 0;
  try {
    for await (const chunk of decompress(part, events, chunkBytes)) {
      // A compressed file inside a zip grows twice, so the whole is checked too.
      checkExpansion(part.name, (total += chunk.length), part.diskBytes);
      yield chunk;
    }
  } catch (error) {
    throw explainReadError(error, part);
  }
}

function explainReadError(error: unknown, { name }: Part): unknown {
  return errorCode(error)?.startsWith("Z_")
    ? damagedError(name, error)
    : explainFileError(error, "read", name);
}

const SIGNATURE_BYTES = 1024;

/** Enough of the start of a part, decompressed, to tell its format. */
export async function readFirstBytes(part: Part): Promise<Buffer> {
  for await (const head of joinHead(readBytes(part, {}, 4 * SIGNATURE_BYTES), SIGNATURE_BYTES)) return head;
  return Buffer.alloc(0);
}

export async function detectCompression(part: Part): Promise<Compression | undefined> {
  try {
    for await (const head of joinHead(part.open(SIGNATURE_BYTES), 4)) return sniffCompression(head);
    return undefined;
  } catch (error) {
    throw explainReadError(error, part);
  }
}
