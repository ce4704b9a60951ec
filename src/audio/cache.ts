// Keeps each file's features in a small file of its own. An interrupted run loses only the files under way, two
// runs can share the folder, and a changed file replaces its entry instead of adding one.
import { createHash } from "node:crypto";
import { mkdirSync, readFileSync, realpathSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { findCacheFolder } from "../core/cache-folder.js";
import type { Control } from "../core/control.js";
import { errorCode, errorMessage } from "../core/errors.js";
import type { AudioFault } from "./errors.js";
import type { Extractor } from "./features/extractor.js";
import type { FilePath } from "./folder.js";
import type { AudioDescription, Failure } from "./worker-tasks.js";

export type CacheEntry = (AudioDescription & { values: Float32Array }) | Failure;

/** Identifies one state of one file. */
export interface CacheKey {
  name: string;
  stamp: string;
}

/** Raise this when decoding, the choice of excerpts or the form of an entry changes. */
const CACHE_VERSION = 1;
const CHECKSUM_BYTES = 32;
/** The other faults depend on the machine or the moment, so those files are tried again. */
const LASTING_FAULTS: readonly AudioFault[] = [
  "empty",
  "not audio",
  "truncated",
  "damaged",
  "silent",
  "too short",
  "over the limits",
];

const hash = (data: string | Buffer): Buffer => createHash("sha256").update(data).digest();

/** The key of a file as it is now, through whatever links it is reached, or nothing if it cannot be examined. */
export function createCacheKey(path: FilePath): CacheKey | undefined {
  try {
    // Tag editors often restore the modification time, but they cannot restore the change time.
    const { size, mtimeMs, ctimeMs } = statSync(path);
    return {
      name: hash(realpathSync.native(path, "buffer")).toString("hex", 0, 16),
      stamp: `${CACHE_VERSION} ${size} ${mtimeMs} ${ctimeMs}`,
    };
  } catch {
    return undefined;
  }
}

/** An entry is a checksum, a line of JSON, and the values. Entries are tiny, so blocking calls are the quickest. */
export class FeatureCache {
  private readonly folder = join(findCacheFolder(), "features");
  private isWritable = true;

  constructor(private readonly control: Control) {}

  read(extractor: Extractor, key: CacheKey): CacheEntry | undefined {
    let file;
    try {
      file = readFileSync(this.locate(extractor, key));
    } catch {
      return undefined;
    }
    const body = file.subarray(CHECKSUM_BYTES);
    if (!hash(body).equals(file.subarray(0, CHECKSUM_BYTES))) return undefined;
    const lineEnd = body.indexOf("\n");
    const [stamp, about] = JSON.parse(body.toString("utf8", 0, lineEnd)) as [
      string,
      AudioDescription | Failure,
    ];
    if (stamp !== key.stamp) return undefined;
    if ("fault" in about) return about;
    const values = new Float32Array(new Uint8Array(body.subarray(lineEnd + 1)).buffer);
    return values.length === extractor.columns.length + extractor.tags.length
      ? { ...about, values }
      : undefined;
  }

  write(extractor: Extractor, key: CacheKey, entry: CacheEntry): void {
    if (!this.isWritable || ("fault" in entry && !LASTING_FAULTS.includes(entry.fault))) return;
    const values = "values" in entry ? entry.values : new Float32Array(0);
    const body = Buffer.concat([
      Buffer.from(`${JSON.stringify([key.stamp, { ...entry, values: undefined }])}\n`),
      new Uint8Array(values.buffer, values.byteOffset, values.byteLength),
    ]);
    const path = this.locate(extractor, key);
    try {
      mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
      writeFileSync(path, Buffer.concat([hash(body), body]));
    } catch (error) {
      this.isWritable = false;
      this.control.onNotice?.(
        `Features are not being cached, since ${this.folder} cannot be written ` +
          `(${errorCode(error) ?? errorMessage(error)}). Set EARMARK_CACHE to another folder.`,
      );
    }
  }

  private locate({ name, version }: Extractor, key: CacheKey): string {
    return join(this.folder, `${name}-${version}`, key.name.slice(0, 1), key.name.slice(1));
  }
}
