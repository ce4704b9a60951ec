// Checks a finished download and turns it into the files that it should give.
import { createReadStream, createWriteStream } from "node:fs";
import { rename } from "node:fs/promises";
import { basename, join } from "node:path";
import { Writable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { crc32, createGunzip } from "node:zlib";
import yauzl from "yauzl";
import type { Control } from "../../core/control.js";
import { formatBytes, listOf } from "../../core/text.js";

/** The triplets expand six times. */
const MOST_EXPANSION = 200;

async function extract(
  zip: yauzl.ZipFile,
  entry: yauzl.Entry,
  path: string,
  control: Control,
): Promise<void> {
  const total = entry.uncompressedSize;
  if (total > 2 ** 20 + MOST_EXPANSION * entry.compressedSize) {
    throw new Error(`${basename(path)} would expand over ${MOST_EXPANSION} times, to ${formatBytes(total)}`);
  }
  async function* checked(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    let [checksum, done] = [0, 0];
    for await (const chunk of chunks) {
      checksum = crc32(chunk, checksum);
      control.onProgress?.({ step: `Extracting ${basename(path)}`, done: (done += chunk.length), total });
      yield chunk;
    }
    if (checksum !== entry.crc32) throw new Error(`${basename(path)} fails its checksum`);
  }
  const { signal } = control;
  await pipeline(await zip.openReadStreamPromise(entry), checked, createWriteStream(path), { signal });
}

/** Files are written under the wanted names alone, so no path in the archive decides where anything lands. */
async function extractEntries(
  path: string,
  names: string[],
  folder: string,
  control: Control,
): Promise<void> {
  const missing = new Set(names);
  const zip = await yauzl.openPromise(path, { autoClose: false });
  try {
    for await (const entry of zip.eachEntry()) {
      const name = basename(entry.fileName);
      if (!entry.fileName.endsWith("/") && missing.delete(name))
        await extract(zip, entry, join(folder, name), control);
    }
  } finally {
    zip.close();
  }
  if (missing.size > 0) throw new Error(`it has no ${listOf([...missing], "or")}`);
}

/** Puts the download at `path`, or the named entries of a zip, into `folder`. Throws if it is damaged. */
export async function unpack(
  path: string,
  entries: string[] | undefined,
  folder: string,
  control: Control,
): Promise<void> {
  if (entries) return extractEntries(path, entries, folder, control);
  if (path.endsWith(".gz")) {
    const nowhere = new Writable({ write: (_chunk, _encoding, done) => done() });
    await pipeline(createReadStream(path), createGunzip(), nowhere, { signal: control.signal });
  }
  await rename(path, join(folder, basename(path)));
}
