// A tar archive can be read only from front to back, so its files are copied to a temporary folder. The copies
// are numbered: no name in the archive is ever used as a path.
import { createWriteStream } from "node:fs";
import { stat } from "node:fs/promises";
import { join } from "node:path";
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { EarmarkError, explainFileError } from "../../core/errors.js";
import { MAX_FILES } from "../limits.js";
import { damagedError, filePart, type Part, readBytes } from "./part.js";
import { createTemporaryFolder } from "./spool.js";
import { tooManyFilesError } from "./zip.js";

export const isTar = (head: Buffer): boolean =>
  head.toString("latin1", 257, 262) === "ustar" && head.includes(0);

interface UnpackedArchive {
  /** Tells whether the archive has changed since. */
  version: string;
  parts: Part[];
}

/** A study opens one archive several times, so the copies last until the process ends. */
const extractions = new Map<string, UnpackedArchive>();

async function extract(archive: Part, signal: AbortSignal | undefined): Promise<Part[]> {
  const { createTarDecoder } = await import("modern-tar");
  const { folder, remove } = await createTemporaryFolder();
  const parts: Part[] = [];
  try {
    const bytes = Readable.toWeb(Readable.from(readBytes(archive, {}), { highWaterMark: 2 }), {
      strategy: { highWaterMark: 2 },
    });
    const entries = (bytes as ReadableStream<Uint8Array>).pipeThrough(createTarDecoder({ strict: true }));
    for await (const { header, body } of entries) {
      if ((header.type ?? "file") !== "file" || header.size === 0) {
        await body.cancel();
        continue;
      }
      if (parts.length === MAX_FILES) throw tooManyFilesError(archive.name);
      const extractedPath = join(folder, String(parts.length));
      await pipeline(body, createWriteStream(extractedPath), { signal });
      const name = `${archive.name}/${header.name.replace(/^(\.?\/)+/, "")}`;
      parts.push({ ...filePart(extractedPath, header.size, name), path: undefined, extractedPath });
    }
    return parts;
  } catch (error) {
    await remove();
    signal?.throwIfAborted();
    const explained = explainFileError(error, "write", folder);
    throw explained instanceof EarmarkError ? explained : damagedError(archive.name, error);
  }
}

/** The files with anything in them in a tar archive, each called `<archive>/<its path>`. */
export async function listTarParts(archive: Part, signal?: AbortSignal): Promise<Part[]> {
  if (archive.path === undefined) return extract(archive, signal);
  const { dev, ino, mtimeMs, size } = await stat(archive.path);
  const version = [dev, ino, mtimeMs, size].join();
  const known = extractions.get(archive.name);
  if (known?.version === version) return known.parts;
  const parts = await extract(archive, signal);
  extractions.set(archive.name, { version, parts });
  return parts;
}
