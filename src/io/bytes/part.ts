import { createReadStream } from "node:fs";
import { PassThrough, pipeline, Readable } from "node:stream";
import { createGunzip } from "node:zlib";
import { errorCode, errorMessage, explainFileError, InputError } from "../../core/errors.js";
import { FREE_EXPANSION_BYTES, MAX_EXPANSION } from "../limits.js";
import { markRecyclable } from "./recycle.js";

/** A file, or an entry of a zip. */
export interface Part {
  /** What messages call it. */
  name: string;
  /** How many bytes `open` gives. */
  size: number;
  diskBytes: number;
  /** Absent for an entry of a zip. */
  path?: string;
  open(chunkBytes: number): AsyncIterable<Buffer>;
}

export interface ByteEvents {
  /** Hears how far the reading of a part has come. */
  onBytes?: (count: number) => void;
}

export const CHUNK_BYTES = 2 ** 20;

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

const GZIP = "1f8b";

/** Inflates on one of Node's own threads, several chunks ahead of the parser. */
export function gunzip(chunks: AsyncIterable<Buffer>, chunkSize: number): AsyncIterable<Buffer> {
  // A stream of bytes would join the waiting chunks into a new buffer; one of objects hands them on as they are.
  const waiting = new PassThrough({ objectMode: true, highWaterMark: 2 });
  // A failure reaches the loop that reads the result, so the callback has nothing to do.
  pipeline(Readable.from(chunks, { highWaterMark: 2 }), createGunzip({ chunkSize }), waiting, () => {});
  return markRecyclable(waiting);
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
    yield* startsWith(head, GZIP) ? gunzip(counted(), chunkBytes) : counted();
  } finally {
    await chunks.return();
  }
}

export function damagedError(name: string, error: unknown): InputError {
  const message = `${name} is cut short or damaged (${errorMessage(error)}). Download or copy it again.`;
  return new InputError(message, { cause: error });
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
      total += chunk.length;
      if (total > FREE_EXPANSION_BYTES && total > MAX_EXPANSION * part.diskBytes) {
        throw new InputError(
          `${part.name} unpacks to more than ${MAX_EXPANSION} times its size, which is the limit. ` +
            "If it is real data, unpack it yourself and name the result.",
        );
      }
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

export async function isGzipped(part: Part): Promise<boolean> {
  try {
    for await (const head of joinHead(part.open(SIGNATURE_BYTES), 2)) return startsWith(head, GZIP);
    return false;
  } catch (error) {
    throw explainReadError(error, part);
  }
}
