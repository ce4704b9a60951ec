// Whatever Earmark saves is first written as a hidden draft, and takes its name only once it is whole.
import { createHash, randomUUID } from "node:crypto";
import { lstat, mkdir, open, readdir, rm, stat, utimes, writeFile } from "node:fs/promises";
import { hostname } from "node:os";
import { dirname, join } from "node:path";
import { errorCode } from "../core/errors.js";
import { removeOnExit } from "../core/temporary.js";

const DRAFT_NAME = /^\.earmark-draft-(?<host>[\da-f]{8})-(?<pid>\d+)-[\da-f]{8}$/;
const TOUCH_EVERY_MS = 10_000;
const ABANDONED_AFTER_MS = 600_000;

const thisHost = createHash("sha256").update(hostname()).digest("hex").slice(0, 8);

export const isDraftName = (name: string): boolean => DRAFT_NAME.test(name);

/** For `catch`: a path that does not exist gives undefined. */
export function ignoreMissing(error: unknown): undefined {
  if (errorCode(error) !== "ENOENT") throw error;
  return undefined;
}

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return errorCode(error) !== "ESRCH";
  }
}

/** Whether nothing has touched `path` for so long that no run can be writing it. */
export async function isAbandoned(path: string): Promise<boolean> {
  return Date.now() - (await lstat(path)).mtimeMs > ABANDONED_AFTER_MS;
}

/** Removes the drafts of killed runs. A process of another machine or container is judged by its draft's age. */
export async function removeStaleDrafts(folder: string): Promise<void> {
  for (const name of await readdir(folder).catch(() => [])) {
    const owner = DRAFT_NAME.exec(name)?.groups;
    if (!owner) continue;
    const path = join(folder, name);
    const hasEnded = owner.host === thisHost && !isRunning(Number(owner.pid));
    // Another user's draft may not be ours to remove, and that is no reason to fail a save.
    if (hasEnded || (await isAbandoned(path).catch(() => false))) {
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
  const draft = join(parent, `.earmark-draft-${thisHost}-${process.pid}-${randomUUID().slice(0, 8)}`);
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

/** Writes a new file and waits until it is on the disk. */
export async function writeDurably(path: string, contents: Parameters<typeof writeFile>[1]): Promise<void> {
  const file = await open(path, "wx");
  try {
    await writeFile(file, contents);
    await file.sync();
  } finally {
    await file.close();
  }
}
