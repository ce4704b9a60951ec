// Tells a whole download from one that was cut short or is a server's error message.
import { createHash } from "node:crypto";
import { stat } from "node:fs/promises";
import { basename } from "node:path";
import type { Control } from "../../core/control.js";
import { InputError } from "../../core/errors.js";
import { quote } from "../../core/text.js";
import { filePart, readBytes } from "../../io/bytes/part.js";
import type { Expected } from "./public-sets.js";

const EDGE_BYTES = 4096;
const ERROR_START = /^\s*[<{[]/;
const ERROR_WORDS =
  /\b(error|denied|forbidden|not found|no such|unavailable|unauthori[sz]ed|limit|too many|quota|expired|time(d )?out|gateway|maintenance|sorry|[45]\d\d)\b/i;

export interface FileFault {
  /** A sentence that names the file. */
  message: string;
  /** False when the file looks like no download of this data, good or bad, so that it may be the user's own. */
  isBadDownload: boolean;
}

/** The first and last bytes of the unpacked file. Reading to the end checks a gzip file's checksum. */
async function readEdges(
  path: string,
  control: Control,
): Promise<{ head: string; tail: string; sha256: string }> {
  const part = filePart(path, (await stat(path)).size, basename(path));
  const hash = createHash("sha256");
  let [head, tail, done] = ["", "", 0];
  const onBytes = (count: number): void =>
    control.onProgress?.({ step: `Checking ${part.name}`, done: (done += count), total: part.size });
  for await (const chunk of readBytes(part, { onBytes })) {
    control.signal?.throwIfAborted();
    hash.update(chunk);
    if (head.length < EDGE_BYTES) head += chunk.toString("latin1", 0, EDGE_BYTES);
    tail = (tail + chunk.subarray(-EDGE_BYTES).toString("latin1")).slice(-EDGE_BYTES);
  }
  return { head, tail, sha256: hash.digest("hex") };
}

/**
 * What is wrong with the file at `path`, if anything. `hasKnownLength` says that the server stated
 * the length that arrived, so that a last line with no line break is not taken for a cut.
 */
export async function findFault(
  path: string,
  { sha256, firstLine }: Expected,
  hasKnownLength: boolean,
  control: Control,
): Promise<FileFault | undefined> {
  const fault = (cause: string, isBadDownload = true): FileFault => ({
    message: `${basename(path)} ${cause}.`,
    isBadDownload,
  });
  let found;
  try {
    found = await readEdges(path, control);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return { message: error.message, isBadDownload: true };
  }
  if (sha256) return found.sha256 === sha256 ? undefined : fault("does not have the published SHA-256");
  if (found.head === "") return fault("is empty");
  if (!firstLine) return undefined;
  if (!firstLine.test(found.head)) {
    const isError = ERROR_START.test(found.head) || ERROR_WORDS.test(found.head.slice(0, 300));
    return fault(
      `is not the published data: it starts with ${quote(found.head.trim().split("\n")[0])}`,
      isError,
    );
  }
  return hasKnownLength || found.tail.endsWith("\n")
    ? undefined
    : fault("is cut short in the middle of a line");
}
