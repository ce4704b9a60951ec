// A pipe can be read only once, and a table is read at least twice: to judge it, and then for its rows.
import { createWriteStream } from "node:fs";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { explainFileError } from "../../core/errors.js";
import { removeOnExit } from "../../core/temporary.js";

/** A new folder that goes away when `remove` is called, or else when the process ends. */
export async function createTemporaryFolder(): Promise<{ folder: string; remove: () => Promise<void> }> {
  const folder = await mkdtemp(join(tmpdir(), "earmark-")).catch((error: unknown) => {
    throw explainFileError(error, "write", tmpdir());
  });
  const forget = removeOnExit(folder);
  return { folder, remove: () => rm(folder, { recursive: true, force: true }).then(forget) };
}

const copies = new Map<string, Promise<string>>();

async function copy(open: () => NodeJS.ReadableStream, signal: AbortSignal | undefined): Promise<string> {
  const { folder, remove } = await createTemporaryFolder();
  const path = join(folder, "input");
  try {
    await pipeline(open(), createWriteStream(path), { signal });
    return path;
  } catch (error) {
    await remove();
    signal?.throwIfAborted();
    throw explainFileError(error, "write", path);
  }
}

/** The path of a temporary copy of the pipe called `name`, which lasts until the process ends. */
export function spool(
  name: string,
  open: () => NodeJS.ReadableStream,
  signal?: AbortSignal,
): Promise<string> {
  const path = copies.get(name) ?? copy(open, signal);
  copies.set(name, path);
  return path;
}
