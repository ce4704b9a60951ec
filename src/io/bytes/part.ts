import { createReadStream } from "node:fs";
import { pipeline, Readable, type Transform } from "node:stream";
import zlib from "node:zlib";
import { EarmarkError, errorCode, errorMessage, explainFileError, InputError } from "../../core/errors.js";
import { FREE_EXPANSION_BYTES, MAX_EXPANSION } from "../limits.js";

/** A file, or an entry of a zip. */
export interface Part {
  /** What messages call it. */
  name: string;
  /** Bytes on disk. */
  size: number;
  /** Absent for an entry of a zip. */
  path?: string;
  open(chunkBytes: number): AsyncIterable<Buffer>;
}

/** What reading a part finds out on the way. */
export interface ByteEvents {
  onBytes?: (count: number) => void;
  onCompression?: (name: string) => void;
}

export const CHUNK_BYTES = 2 ** 20;

export function filePart(path: string, size: number, name = path): Part {
  return { name, size, path, open: (highWaterMark) => createReadStream(path, { highWaterMark }) };
}

export const startsWith = (bytes: Buffer, hex: string): boolean =>
  bytes.toString("hex", 0, hex.length / 2) === hex;

/** The first chunks of `chunks` joined into one of at least `least` bytes, and then the others. */
export async function* withHead(chunks: AsyncIterable<Buffer>, least: number): AsyncGenerator<Buffer, void> {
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

/** Inflates on one of Node's own threads, several chunks ahead of the parser. */
function decompressorFor(head: Buffer, part: Part, chunkSize: number): [string, Transform] | undefined {
  const options = { chunkSize, highWaterMark: 4 * chunkSize };
  if (startsWith(head, "1f8b")) return ["gzipped", zlib.createGunzip(options)];
  if (!startsWith(head, "28b52ffd")) return undefined;
  const { createZstdDecompress } = zlib as { createZstdDecompress?: (options: object) => Transform };
  if (createZstdDecompress) return ["zstd-compressed", createZstdDecompress(options)];
  throw new InputError(`${part.name} is compressed with zstd, which needs Node 22.15. Unpack it: zstd -d.`);
}

async function* decompressed(part: Part, events: ByteEvents, chunkBytes: number): AsyncGenerator<Buffer> {
  const chunks = withHead(part.open(chunkBytes), 4);
  try {
    const { value: head } = await chunks.next();
    if (!head) return;
    const counted = async function* (): AsyncGenerator<Buffer> {
      for (let chunk: Buffer | void = head; chunk; chunk = (await chunks.next()).value) {
        events.onBytes?.(chunk.length);
        yield chunk;
      }
    };
    const [compression, decompressor] = decompressorFor(head, part, chunkBytes) ?? [];
    if (!compression || !decompressor) return yield* counted();
    events.onCompression?.(compression);
    // A failure reaches the loop that reads the decompressor, so the callback has nothing to do.
    yield* pipeline(Readable.from(counted(), { highWaterMark: 2 }), decompressor, () => {});
  } finally {
    await chunks.return();
  }
}

export function damaged(name: string, error: unknown): InputError {
  const message = `${name} is cut short or damaged (${errorMessage(error)}). Download or copy it again.`;
  return new InputError(message, { cause: error });
}

/** The bytes of a part, decompressed. */
export async function* bytesOf(
  part: Part,
  events: ByteEvents,
  chunkBytes = CHUNK_BYTES,
): AsyncGenerator<Buffer> {
  let total = 0;
  try {
    for await (const chunk of decompressed(part, events, chunkBytes)) {
      total += chunk.length;
      if (total > FREE_EXPANSION_BYTES && total > MAX_EXPANSION * part.size) {
        throw new InputError(
          `${part.name} unpacks to more than ${MAX_EXPANSION} times its size, which is the limit. ` +
            "If it is real data, unpack it yourself and name the result.",
        );
      }
      yield chunk;
    }
  } catch (error) {
    if (error instanceof EarmarkError) throw error;
    throw /^Z(STD)?_/.test(errorCode(error) ?? "")
      ? damaged(part.name, error)
      : explainFileError(error, "read", part.name);
  }
}
