// One file, resumed across dropped connections and across runs. It takes its name only once it is whole.
import { appendFileSync, closeSync, openSync, truncateSync, writeFileSync } from "node:fs";
import { readFile, rm, stat } from "node:fs/promises";
import type { IncomingMessage } from "node:http";
import { basename } from "node:path";
import { finished } from "node:stream/promises";
import type { Control } from "../../core/control.js";
import { explainFileError, InputError } from "../../core/errors.js";
import { formatBytes } from "../../core/text.js";
import { renameDurably } from "../../store/drafts.js";
import {
  type Connection,
  DownloadFault,
  DROPPED,
  request,
  statusFault,
  toNetworkFault,
  waitToRetry,
} from "./request.js";

export interface Download extends Connection, Control {
  url: string;
  path: string;
  retries: number;
  /** Whether a hash or the file's own checksum will show a cut. */
  isSelfChecking: boolean;
}

/** A download that failed for good. */
export class DownloadError extends InputError {}

/** What the bytes so far are the start of. Resuming anything else would splice two files. */
interface RemoteVersion {
  url: string;
  validator?: string;
  size?: number;
}

const partPath = (path: string): string => `${path}.part`;
const versionPath = (path: string): string => `${path}.json`;
const countPartBytes = (path: string): Promise<number> =>
  stat(partPath(path)).then(
    ({ size }) => size,
    () => 0,
  );

/** Gives whether the server stated the length of what arrived. */
export async function download(job: Download): Promise<boolean> {
  const { url, path, retries, signal } = job;
  let furthest = await countPartBytes(path);
  for (let failures = 0; ;) {
    try {
      await attempt(job);
      const hasKnownLength = (await readResumableVersion(job))?.size !== undefined;
      if (!hasKnownLength && !job.isSelfChecking) await confirmLength(job);
      await renameDurably(partPath(path), path);
      await rm(versionPath(path), { force: true });
      return hasKnownLength;
    } catch (error) {
      signal?.throwIfAborted();
      const fault = toFault(error, path);
      const reached = await countPartBytes(path);
      // A poor line that keeps moving is worth staying on, so only attempts that gain nothing count.
      failures = reached > furthest ? 0 : failures + 1;
      furthest = Math.max(furthest, reached);
      if (fault.retryAfter === "never" || retries === 0 || failures > retries) {
        const again =
          reached > 0 ? `Run the command again to resume from ${formatBytes(reached)}` : "Try again later";
        throw new DownloadError(
          `Cannot download ${url}: ${fault.message}. ${fault.remedy ?? again}, or name a copy with \`mirror\`.`,
        );
      }
      await waitToRetry(basename(path), fault, failures, job);
    }
  }
}

/** A fault of the disk is thrown, since no retry cures it. */
function toFault(error: unknown, path: string): DownloadFault {
  const explained = explainFileError(error, "write", path);
  if (explained !== error) throw explained;
  return toNetworkFault(error);
}

async function readResumableVersion({ url, path }: Download): Promise<RemoteVersion | undefined> {
  try {
    const version = JSON.parse(await readFile(versionPath(path), "utf8")) as RemoteVersion;
    return version.url === url && (version.validator ?? version.size) ? version : undefined;
  } catch {
    return undefined;
  }
}

function parseVersion({ headers, statusCode }: IncomingMessage, url: string): RemoteVersion {
  const size = Number(
    statusCode === 206 ? headers["content-range"]?.split("/")[1] : headers["content-length"],
  );
  // If-Range takes no weak tag.
  const validator = headers.etag?.startsWith('"') ? headers.etag : headers["last-modified"];
  return { url, validator, size: Number.isFinite(size) ? size : undefined };
}

async function attempt(job: Download): Promise<void> {
  const { url, path } = job;
  const earlier = await readResumableVersion(job);
  const offset = earlier ? await countPartBytes(path) : 0;
  if (offset > 0 && offset === earlier?.size) return;
  const condition = earlier?.validator ? { "if-range": earlier.validator } : {};
  const response = await request(url, offset > 0 ? { range: `bytes=${offset}-`, ...condition } : {}, job);
  try {
    const version = parseVersion(response, url);
    if (response.statusCode === 200) return await receive(response, 0, version, job);
    if (offset === 0 || ![206, 416].includes(response.statusCode ?? 0)) throw statusFault(response);
    const continues =
      response.headers["content-range"]?.startsWith(`bytes ${offset}-`) &&
      (earlier?.size ?? version.size) === version.size &&
      (version.validator ?? earlier?.validator) === earlier?.validator;
    if (continues) return await receive(response, offset, { ...version, validator: earlier?.validator }, job);
  } finally {
    response.destroy();
  }
  // The file has changed on the server, so start afresh.
  await rm(versionPath(path));
  return attempt(job);
}

/** With no stated length a cut looks like the end, so the server is asked whether it has more. */
async function confirmLength(job: Download): Promise<void> {
  const offset = await countPartBytes(job.path);
  const response = await request(job.url, { range: `bytes=${offset}-` }, job);
  try {
    if (response.statusCode === 416) return;
    if (response.statusCode !== 200 && response.statusCode !== 206) throw statusFault(response);
    const version = parseVersion(response, job.url);
    let size = response.statusCode === 206 ? offset : 0;
    if (version.size !== undefined) size = version.size;
    else for await (const chunk of response as AsyncIterable<Buffer>) size += chunk.length;
    if (size <= offset) return;
    const earlier = await readResumableVersion(job);
    writeFileSync(versionPath(job.path), JSON.stringify({ ...version, ...earlier, size }));
    throw new DownloadFault(DROPPED);
  } finally {
    response.destroy();
  }
}

/** No data set starts with a tag, and a login or error page sent as a success does. */
function refuseWebPage(start: Buffer): void {
  if (!start.toString("utf8", 0, 512).trimStart().startsWith("<")) return;
  throw new DownloadFault("the server sent a web page in place of the data", "never");
}

async function receive(
  response: IncomingMessage,
  offset: number,
  version: RemoteVersion,
  job: Download,
): Promise<void> {
  const { path } = job;
  const step = `Downloading ${basename(path)}`;
  const file = openSync(partPath(path), "a");
  let done = offset;
  // Writing at once leaves nothing in a buffer to be lost when the connection drops.
  function keep(chunk: Buffer): void {
    // What came before is given up only now, so that an error page costs no progress.
    if (done === 0) {
      refuseWebPage(chunk);
      truncateSync(partPath(path));
      writeFileSync(versionPath(path), JSON.stringify(version));
    }
    appendFileSync(file, chunk);
    done += chunk.length;
    job.onProgress?.({ step, done, total: version.size ?? 0 });
  }
  try {
    response.on("data", (chunk: Buffer) => {
      try {
        if (!response.errored) keep(chunk);
      } catch (error) {
        response.destroy(error as Error);
      }
    });
    await finished(response);
  } finally {
    closeSync(file);
  }
  if (done === 0) throw new DownloadFault("the server sent an empty file", "never");
  if (done < (version.size ?? 0)) throw new DownloadFault(DROPPED);
}
