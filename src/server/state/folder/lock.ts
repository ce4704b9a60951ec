// One writer per state folder. The lock is a listening socket, which the system releases however its process ends.
// Where the file system has no sockets, it is a file that its process keeps touching.
import { createHash, randomBytes } from "node:crypto";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { mkdtemp, readdir, readFile, realpath, rm, stat, symlink, writeFile } from "node:fs/promises";
import { connect, createServer, type Server } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { errorCode, InputError } from "../../../core/errors.js";
import { hasEnded, ignoreMissing, thisProcess } from "../../../store/drafts.js";

export const LOCK_NAME = /^writer-[\da-f]{8}\.(sock|lock)$/;

/** Systems cut a socket's path at about 100 bytes. This leaves room for the lock's name. */
const MAX_FOLDER_BYTES = 80;

const TOUCH_EVERY_MS = 500;
/** A lock file that stays untouched for this long belongs to no running process. */
const SILENCE_MS = 5000;

export interface FolderLock {
  /** Throws if another server has taken the lock, as it may from a process that was frozen. */
  requireHeld(): void;
  release(): Promise<void>;
}

function inUseError(folder: string): InputError {
  return new InputError(
    `Another server is writing to ${folder}. Stop it, give this one another state folder, or make this one read-only.`,
  );
}

async function listen(path: string): Promise<Server> {
  const server = createServer((socket) => socket.destroy());
  await once(server.listen(path), "listening");
  return server.unref();
}

async function close(server: Server): Promise<void> {
  await once(server.close(), "close");
}

async function isListening(path: string): Promise<boolean> {
  const socket = connect(path);
  try {
    await once(socket, "connect");
    return true;
  } catch (error) {
    // Any other failure, such as a lack of permission, leaves the question open.
    return !["ECONNREFUSED", "ENOENT"].includes(errorCode(error) ?? "");
  } finally {
    socket.destroy();
  }
}

async function withShortPath<Result>(
  folder: string,
  use: (path: string) => Promise<Result>,
): Promise<Result> {
  if (Buffer.byteLength(folder) <= MAX_FOLDER_BYTES) return use(folder);
  const temporary = await mkdtemp(join(tmpdir(), "earmark-"));
  try {
    await symlink(folder, join(temporary, "state"));
    return await use(join(temporary, "state"));
  } finally {
    await rm(temporary, { recursive: true, force: true });
  }
}

async function lockWithNamedPipe(folder: string, path: string): Promise<FolderLock> {
  const name = createHash("sha256").update(path).digest("hex");
  const server = await listen(`\\\\.\\pipe\\earmark-${name}`).catch((error: unknown) => {
    throw errorCode(error) === "EADDRINUSE" ? inUseError(folder) : error;
  });
  return { requireHeld() {}, release: () => close(server) };
}

/** It waits for a change rather than comparing times, since the file may be of a machine with another clock. */
async function isBeingTouched(path: string): Promise<boolean> {
  if (hasEnded(await readFile(path, "utf8").catch(() => ""))) return false;
  const readTime = async (): Promise<number | undefined> => (await stat(path).catch(ignoreMissing))?.mtimeMs;
  const first = await readTime();
  for (let waited = 0; waited < SILENCE_MS; waited += TOUCH_EVERY_MS) {
    await setTimeout(TOUCH_EVERY_MS);
    const latest = await readTime();
    if (latest !== first || latest === undefined) return latest !== undefined;
  }
  return false;
}

async function holdFile(folder: string, path: string): Promise<FolderLock> {
  await writeFile(path, thisProcess, { flag: "wx" });
  // Some of these file systems refuse to set a file's time. "r+" does not bring back a file that was removed.
  const touch = (): void => void writeFile(path, thisProcess, { flag: "r+" }).catch(() => undefined);
  const timer = setInterval(touch, TOUCH_EVERY_MS).unref();
  return {
    requireHeld() {
      if (!existsSync(path)) throw inUseError(folder);
    },
    release() {
      clearInterval(timer);
      return rm(path, { force: true });
    },
  };
}

/**
 * Takes the folder's lock, or throws if a running process holds it. Each process makes its own lock before it looks
 * for others, so two that start together may both be refused, but cannot both succeed.
 */
export async function lockFolder(folder: string): Promise<FolderLock> {
  const path = await realpath(folder);
  if (process.platform === "win32") return lockWithNamedPipe(folder, path);
  return withShortPath(path, async (shortPath) => {
    const own = `writer-${randomBytes(4).toString("hex")}`;
    const lock = await listen(join(shortPath, `${own}.sock`)).then(
      (server): FolderLock => ({
        requireHeld() {},
        release: () => close(server).then(() => rm(join(path, `${own}.sock`), { force: true })),
      }),
      () => holdFile(folder, join(path, `${own}.lock`)),
    );
    try {
      for (const name of await readdir(path)) {
        if (name.startsWith(own) || !LOCK_NAME.test(name)) continue;
        const isHeld = name.endsWith(".sock") ? isListening : isBeingTouched;
        if (await isHeld(join(shortPath, name))) throw inUseError(folder);
        await rm(join(path, name), { force: true });
      }
    } catch (error) {
      await lock.release();
      throw error;
    }
    return lock;
  });
}
