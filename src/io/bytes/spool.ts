// Temporary copies of what cannot be read in place: a pipe, which can be read only once, or a packed file.
import { createWriteStream } from "node:fs";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { explainFileError } from "../../core/errors.js";
import { removeOnExit } from "../../core/temporary.js";
import { detectCompression, type Part, readBytes } from "./part.js";

/** A new folder that goes away when `remove` is called, or else when the process ends. */
export async function createTemporaryFolder(): Promise<{ folder: string; remove: () => Promise<void> }> {
  const folder = await mkdtemp(join(tmpdir(), "earmark-")).catch((error: unknown) => {
    throw explainFileError(error, "write", tmpdir());
  });
  const forget = removeOnExit(folder);
  return { folder, remove: () => rm(folder, { recursive: true, force: true }).then(forget) };
}

/** Lends `use` the paths of `parts` as plain files, for libraries that open files themselves. */
export async function withPlainFiles<Result>(
  parts: Part[],
  use: (paths: string[]) => Promise<Result>,
): Promise<Result> {
  const { paths, remove } = await makePlainFiles(parts);
  try {
    return await use(paths);
  } finally {
    await remove();
  }
}

/** The paths of `parts`. Those that are packed are unpacked to temporary files, which last until `remove`. */
export async function makePlainFiles(
  parts: Part[],
): Promise<{ paths: string[]; remove: () => Promise<void> }> {
  let temporary: Awaited<ReturnType<typeof createTemporaryFolder>> | undefined;
  const remove = async (): Promise<void> => temporary?.remove();
  const paths: string[] = [];
  for (const part of parts) {
    let path = part.path ?? part.extractedPath;
    if (path === undefined || (await detectCompression(part))) {
      temporary ??= await createTemporaryFolder();
      const copy = (path = join(temporary.folder, String(paths.length)));
      await pipeline(readBytes(part, {}), createWriteStream(copy)).catch(async (error: unknown) => {
        await remove();
        throw explainFileError(error, "write", copy);
      });
    }
    paths.push(path);
  }
  return { paths, remove };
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
