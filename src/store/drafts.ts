// Whatever Earmark saves is first written as a hidden draft, and takes its name only once it is whole.
import { createHash, randomUUID } from "node:crypto";
import { lstat, mkdir, open, readdir, rename, rm, stat, utimes, writeFile } from "node:fs/promises";
import { hostname } from "node:os";
import { dirname, join } from "node:path";
import { errorCode } from "../core/errors.js";
import { removeOnExit } from "../core/temporary.js";

const DRAFT_NAME = /^\.earmark-draft-(?<owner>[\da-f]{8}-\d+)-[\da-f]{8}$/;
const TOUCH_EVERY_MS = 10_000;
const ABANDONED_AFTER_MS = 600_000;
const CANNOT_SYNC = ["EACCES", "EBADF", "EINVAL", "EISDIR", "ENOTSUP", "EPERM"];

const thisHost = createHash("sha256").update(hostname()).digest("hex").slice(0, 8);

/** Names this process among all that may share a disk. */
export const thisProcess = `${thisHost}-${process.pid}`;

export const isDraftName = (name: string): boolean => DRAFT_NAME.test(name);

/** For `catch`: a path that does not exist gives undefined. */
export function ignoreMissing(error: unknown): undefined {
  if (errorCode(error) !== "ENOENT") throw error;
  return undefined;
}

/** Whether the process that called itself `owner` is known to have ended. Of another machine's, nothing is known. */
export function hasEnded(owner: string): boolean {
  const [host, pid] = owner.split("-");
  try {
    if (host === thisHost) process.kill(Number(pid), 0);
    return false;
  } catch (error) {
    return errorCode(error) === "ESRCH";
  }
}

/** Whether nothing has touched `path` for so long that no run can be writing it. */
export async function isAbandoned(path: string): Promise<boolean> {
  return Date.now() - (await lstat(path)).mtimeMs > ABANDONED_AFTER_MS;
}

/** Removes the drafts of killed runs. A process of another machine or container is judged by its draft's age. */
export async function removeStaleDrafts(folder: string): Promise<void> {
  for (const name of await readdir(folder).catch(() => [])) {
    const owner = DRAFT_NAME.exec(name)?.groups?.owner;
    if (!owner) continue;
    const path = join(folder, name);
    // Another user's draft may not be ours to remove, and that is no reason to fail a save.
    if (hasEnded(owner) || (await isAbandoned(path).catch(() => false))) {
      await rm(path, { recursive: true, force: true }).catch(() => undefined);
    }
  }
}

/** Lends `use` a new hidden folder inside `parent`, which goes away however `use` ends. */
export async function withDraft<Result>(
  parent: string,
  use: (draft: string) => Promise<Result>,
): Promise<Result> {
  await removeStaleDrafts(parent);
  const draft = join(parent, `.earmark-draft-${thisProcess}-${randomUUID().slice(0, 8)}`);
  const forget = removeOnExit(draft);
  const touch = (): void => void utimes(draft, new Date(), new Date()).catch(() => undefined);
  const timer = setInterval(touch, TOUCH_EVERY_MS).unref();
  try {
    // A recursive mkdir would report a read-only disk as a missing folder.
    await mkdir(draft).catch((error: unknown) => ignoreMissing(error) ?? mkdir(draft, { recursive: true }));
    return await use(draft);
  } finally {
    clearInterval(timer);
    await rm(draft, { recursive: true, force: true }).catch(() => undefined);
    forget();
  }
}

/** Writes a byte in `folder` or its nearest ancestor. Permission bits say nothing of a full or read-only disk. */
export async function requireWritable(folder: string): Promise<void> {
  const exists = (await stat(folder).catch(ignoreMissing)) !== undefined;
  if (!exists && dirname(folder) !== folder) return requireWritable(dirname(folder));
  await withDraft(folder, (draft) => writeFile(join(draft, "probe"), "\n"));
}

/**
 * Waits until a file's bytes, or a folder's list of names, are on the disk. Where the system cannot sync a folder,
 * as on Windows and some network drives, or may not open it, there is nothing more that a program can do.
 */
export async function syncToDisk(path: string): Promise<void> {
  const isFolder = (await stat(path)).isDirectory();
  try {
    // Windows syncs a file only through a handle that may write to it.
    const handle = await open(path, !isFolder && process.platform === "win32" ? "r+" : "r");
    await handle.sync().finally(() => handle.close());
  } catch (error) {
    if (!isFolder || !CANNOT_SYNC.includes(errorCode(error) ?? "")) throw error;
  }
}

/** Gives a finished file its name. After a power cut, `to` is either the whole new file or what it was before. */
export async function renameDurably(from: string, to: string): Promise<void> {
  await syncToDisk(from);
  await rename(from, to);
  await syncToDisk(dirname(to));
}
