// Checks a finished download and turns it into the files that it should give.
import { createWriteStream } from "node:fs";
import { rename, stat } from "node:fs/promises";
import { basename, join } from "node:path";
import { Writable } from "node:stream";
import { pipeline } from "node:stream/promises";
import type { Control } from "../../core/control.js";
import { InputError } from "../../core/errors.js";
import { readBytes, filePart, type Part } from "../../io/bytes/part.js";
import { listZipParts } from "../../io/bytes/zip.js";

/** Reading a part to its end checks its length, its checksum and how far it expands. */
function copy(part: Part, to: Writable, step: string, { signal, onProgress }: Control): Promise<void> {
  let done = 0;
  const onBytes = (count: number): void => onProgress?.({ step, done: (done += count), total: part.size });
  return pipeline(readBytes(part, { onBytes }), to, { signal });
}

/** Puts the download at `path`, or the named entries of a zip, into `folder`. Throws if it is damaged. */
export async function unpack(
  path: string,
  entries: string[] | undefined,
  folder: string,
  control: Control,
): Promise<void> {
  const name = basename(path);
  if (!entries) {
    const nowhere = new Writable({ write: (_chunk, _encoding, done) => done() });
    await copy(filePart(path, (await stat(path)).size, name), nowhere, `Checking ${name}`, control);
    return rename(path, join(folder, name));
  }
  const parts = await listZipParts(path, name);
  // Files are written under the wanted names alone, so no path in the archive decides where anything lands.
  for (const wanted of entries) {
    const part = parts.find((each) => basename(each.name) === wanted);
    if (!part) throw new InputError(`${name} has no ${wanted}.`);
    await copy(part, createWriteStream(join(folder, wanted)), `Extracting ${wanted}`, control);
  }
}
