// Entries are read where they lie in the archive, so no name in it is ever used as a path.
import { createReadStream } from "node:fs";
import { crc32 } from "node:zlib";
import type { Entry } from "yauzl";
import { InputError } from "../../core/errors.js";
import { formatCount } from "../../core/text.js";
import { MAX_FILES } from "../limits.js";
import { damagedError, gunzip, type Part } from "./part.js";

const [STORED, DEFLATED] = [0, 8];
const GZIP_HEADER = Buffer.from("1f8b08000000000000ff", "hex");

/** A gzip file is the same data between a header and a checksum, and zlib checks that as it inflates. */
async function* asGzip(deflated: AsyncIterable<Buffer>, entry: Entry): AsyncGenerator<Buffer> {
  const trailer = Buffer.alloc(8);
  trailer.writeUInt32LE(entry.crc32);
  trailer.writeUInt32LE(entry.uncompressedSize % 2 ** 32, 4);
  yield GZIP_HEADER;
  yield* deflated;
  yield trailer;
}

async function* verifyChecksum(
  stored: AsyncIterable<Buffer>,
  entry: Entry,
  name: string,
): AsyncGenerator<Buffer> {
  let checksum = 0;
  for await (const chunk of stored) {
    checksum = crc32(chunk, checksum);
    yield chunk;
  }
  if (checksum !== entry.crc32) throw damagedError(name, "wrong checksum");
}

function entryPart(path: string, name: string, entry: Entry, start: number): Part {
  const { compressedSize, uncompressedSize, compressionMethod } = entry;
  return {
    name,
    size: uncompressedSize,
    diskBytes: compressedSize,
    open(highWaterMark) {
      if (entry.isEncrypted() || (compressionMethod !== STORED && compressionMethod !== DEFLATED)) {
        throw new InputError(
          `${name} is encrypted or packed by an unusual method. Unpack it, and name the result.`,
        );
      }
      const bytes = createReadStream(path, { start, end: start + compressedSize - 1, highWaterMark });
      return compressionMethod === STORED
        ? verifyChecksum(bytes, entry, name)
        : gunzip(asGzip(bytes, entry), highWaterMark, name);
    },
  };
}

/** The files with anything in them in the zip at `path`, each called `<name>/<its path in the zip>`. */
export async function listZipParts(path: string, name: string): Promise<Part[]> {
  const { default: yauzl } = await import("yauzl");
  const parts: Part[] = [];
  try {
    // Names are decoded here, since yauzl would refuse a whole archive for one such as the "/" that Dropbox adds.
    const zip = await yauzl.openPromise(path, { autoClose: false, decodeStrings: false });
    try {
      if (zip.entryCount > MAX_FILES) throw tooManyFilesError(name);
      for await (const entry of zip.eachEntry()) {
        if (entry.uncompressedSize === 0 || entry.compressedSize === 0) continue;
        const { fileDataStart } = await zip.readLocalFileHeaderPromise(entry, { minimal: true });
        const { generalPurposeBitFlag: flags, fileNameRaw, extraFields } = entry;
        const inner = yauzl
          .getFileNameLowLevel(flags, fileNameRaw, extraFields, false)
          .replace(/^(\.?\/)+/, "");
        if (inner.split("/").includes("..")) throw new Error(`${inner} lies outside it`);
        parts.push(entryPart(path, `${name}/${inner}`, entry, fileDataStart));
      }
    } finally {
      zip.close();
    }
  } catch (error) {
    throw error instanceof InputError ? error : damagedError(name, error);
  }
  return parts;
}

export function tooManyFilesError(name: string): InputError {
  return new InputError(
    `${name} holds more than ${formatCount(MAX_FILES)} files, which is the limit. Join them into fewer.`,
  );
}
