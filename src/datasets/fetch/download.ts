// One file, resumed across dropped connections and across runs. It takes its name only once it is whole.
import { appendFileSync, closeSync, fsync, openSync, truncateSync, writeFileSync } from "node:fs";
import { readFile, rename, rm, stat } from "node:fs/promises";
import type { IncomingMessage } from "node:http";
import { basename } from "node:path";
import { finished } from "node:stream/promises";
import { setTimeout } from "node:timers/promises";
import { promisify } from "node:util";
import type { Control } from "../../core/control.js";
import { errorCode, errorMessage, explainFileError, InputError } from "../../core/errors.js";
import { formatBytes } from "../../core/text.js";
import { type Connection, DownloadFault, request, statusFault } from "./request.js";

const LONGEST_WAIT_SECONDS = 60;

export type Download = Connection & Control & { url: string; path: string; retries: number };

/** What the bytes so far are the start of. Resuming anything else would splice two files. */
interface Edition {
  url: string;
  validator?: string;
  size?: number;
}

const partOf = (path: string): string => `${path}.part`;
const editionOf = (path: string): string => `${path}.json`;
const bytesSoFar = (path: string): Promise<number> =>
  stat(partOf(path)).then(
    ({ size }) => size,
    () => 0,
  );

export async function download(job: Download): Promise<void> {
  const { url, path, retries, signal } = job;
  let furthest = await bytesSoFar(path);
  for (let failures = 0; ;) {
    try {
      await attempt(job);
      await rename(partOf(path), path);
      return await rm(editionOf(path), { force: true });
    } catch (error) {
      signal?.throwIfAborted();
      const fault = faultOf(error, path);
      const reached = await bytesSoFar(path);
      // A poor line that keeps moving is worth staying on, so only attempts that gain nothing count.
      failures = reached > furthest ? 0 : failures + 1;
      furthest = Math.max(furthest, reached);
      if (fault.retryAfter === "never" || retries === 0 || failures > retries) {
        const again =
          reached > 0 ? `Run the command again to resume from ${formatBytes(reached)}` : "Try again later";
        throw new InputError(
          `Cannot download ${url}: ${fault.message}. ${again}, or name a copy with \`mirror\`.`,
        );
      }
      const wait = Math.min(LONGEST_WAIT_SECONDS, fault.retryAfter ?? 2 ** failures - 1);
      job.onNotice?.(`${basename(path)}: ${fault.message}. Trying again${wait > 0 ? ` in ${wait} s` : ""}.`);
      await setTimeout(1000 * wait, undefined, { signal }).catch(() => signal?.throwIfAborted());
    }
  }
}

const networkFaults: Record<string, string> = {
  ECONNRESET: "the connection dropped",
  ECONNREFUSED: "the server refused the connection",
  ENOTFOUND: "the server's name was not found",
  EAI_AGAIN: "the server's name could not be looked up",
};

/** A fault of the disk is thrown, since no retry cures it. */
function faultOf(error: unknown, path: string): DownloadFault {
  if (error instanceof DownloadFault) return error;
  const explained = explainFileError(error, "write", path);
  if (explained !== error) throw explained;
  return new DownloadFault(networkFaults[errorCode(error) ?? ""] ?? errorMessage(error));
}

async function resumableEdition({ url, path }: Download): Promise<Edition | undefined> {
  try {
    const edition = JSON.parse(await readFile(editionOf(path), "utf8")) as Edition;
    return edition.url === url && (edition.validator ?? edition.size) ? edition : undefined;
  } catch {
    return undefined;
  }
}

function editionIn({ headers, statusCode }: IncomingMessage, url: string): Edition {
  const size = Number(
    statusCode === 206 ? headers["content-range"]?.split("/")[1] : headers["content-length"],
  );
  // If-Range takes no weak tag.
  const validator = headers.etag?.startsWith('"') ? headers.etag : headers["last-modified"];
  return { url, validator, size: Number.isFinite(size) ? size : undefined };
}

async function attempt(job: Download): Promise<void> {
  const { url, path } = job;
  const earlier = await resumableEdition(job);
  const offset = earlier ? await bytesSoFar(path) : 0;
  if (offset > 0 && offset === earlier?.size) return;
  const condition = earlier?.validator ? { "if-range": earlier.validator } : {};
  const response = await request(url, offset > 0 ? { range: `bytes=${offset}-`, ...condition } : {}, job);
  try {
    const edition = editionIn(response, url);
    if (response.statusCode === 200) return await receive(response, 0, edition, job);
    if (offset === 0 || ![206, 416].includes(response.statusCode ?? 0)) throw statusFault(response);
    const continues =
      response.headers["content-range"]?.startsWith(`bytes ${offset}-`) &&
      (earlier?.size ?? edition.size) === edition.size &&
      (edition.validator ?? earlier?.validator) === earlier?.validator;
    if (continues) return await receive(response, offset, { ...edition, validator: earlier?.validator }, job);
  } finally {
    response.destroy();
  }
  // The file has changed on the server, so start afresh.
  await rm(editionOf(path));
  return attempt(job);
}

/** No data set starts with a tag, and a login or error page sent as a success does. */
function refuseWebPage(start: Buffer): void {
  if (!start.toString("utf8", 0, 512).trimStart().startsWith("<")) return;
  throw new DownloadFault("the server sent a web page in place of the data", "never");
}

async function receive(
  response: IncomingMessage,
  offset: number,
  edition: Edition,
  job: Download,
): Promise<void> {
  const { path } = job;
  const step = `Downloading ${basename(path)}`;
  const file = openSync(partOf(path), "a");
  let done = offset;
  // Writing at once leaves nothing in a buffer to be lost when the connection drops.
  function keep(chunk: Buffer): void {
    // What came before is given up only now, so that an error page costs no progress.
    if (done === 0) {
      refuseWebPage(chunk);
      truncateSync(partOf(path));
      writeFileSync(editionOf(path), JSON.stringify(edition));
    }
    appendFileSync(file, chunk);
    done += chunk.length;
    job.onProgress?.({ step, done, total: edition.size ?? 0 });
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
    await promisify(fsync)(file);
  } finally {
    closeSync(file);
  }
  if (done === 0) throw new DownloadFault("the server sent an empty file", "never");
  if (done < (edition.size ?? 0)) throw new DownloadFault(networkFaults.ECONNRESET);
}
