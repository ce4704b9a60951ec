// One writer per state folder. The lock is a listening socket, which the system releases however its process ends.
import { createHash, randomBytes } from "node:crypto";
import { once } from "node:events";
import { mkdtemp, readdir, realpath, rm, symlink } from "node:fs/promises";
import { connect, createServer, type Server } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { errorCode, InputError } from "../../core/errors.js";

export const LOCK_NAME = /^writer-[\da-f]{8}\.sock$/;

/** Systems cut a socket's path at about 100 bytes. This leaves room for the lock's name. */
const MAX_FOLDER_BYTES = 80;

type Unlock = () => Promise<void>;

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

async function lockWithNamedPipe(folder: string, path: string): Promise<Unlock> {
  const name = createHash("sha256").update(path).digest("hex");
  const server = await listen(`\\\\.\\pipe\\earmark-${name}`).catch((error: unknown) => {
    throw errorCode(error) === "EADDRINUSE" ? inUseError(folder) : error;
  });
  return () => close(server);
}

/**
 * Takes the folder's lock, or throws if a running process holds it. Each process listens before it looks for
 * others, so two that start together may both be refused, but cannot both succeed.
 */
export async function lockFolder(folder: string): Promise<Unlock> {
  const path = await realpath(folder);
  if (process.platform === "win32") return lockWithNamedPipe(folder, path);
  return withShortPath(path, async (shortPath) => {
    const ownName = `writer-${randomBytes(4).toString("hex")}.sock`;
    const server = await listen(join(shortPath, ownName));
    const unlock = async (): Promise<void> => {
      await close(server);
      await rm(join(path, ownName), { force: true });
    };
    try {
      for (const name of await readdir(path)) {
        if (name === ownName || !LOCK_NAME.test(name)) continue;
        if (await isListening(join(shortPath, name))) throw inUseError(folder);
        await rm(join(path, name), { force: true });
      }
    } catch (error) {
      await unlock();
      throw error;
    }
    return unlock;
  });
}
