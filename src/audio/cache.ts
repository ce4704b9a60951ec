// Keeps what analysis found, under a fingerprint of the sound, so that moving, renaming or tagging a file costs no new
// analysis. A second map, from each path to its tags and fingerprint, spares reading a file that has not changed.
import { hash } from "node:crypto";
import { readFileSync, realpathSync, statSync } from "node:fs";
import { join } from "node:path";
import { findCacheFolder } from "../core/cache-folder.js";
import type { Control } from "../core/control.js";
import { errorCode, errorMessage } from "../core/errors.js";
import { CacheLog } from "./cache-log.js";
import type { AudioFault } from "./errors.js";
import type { FilePath } from "./folder.js";
import type { AudioDescription, Failure, FileIdentity } from "./worker-tasks.js";

/** Identifies one state of one file. */
export interface FileKey {
  name: string;
  stamp: string;
}

/** A row of numbers that is computed from a sound. Its name includes its version, such as "standard-1". */
export interface ValueKind {
  name: string;
  length: number;
}

/** Raise this when tags are read differently, or a fault is mended. Files are then read again, but not analysed. */
const FILES_VERSION = 1;
/** Raise this when decoding or the choice of excerpts changes what is analysed. */
const SOUNDS_VERSION = 1;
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

/** A name of any length as a key of the cache. */
export const hashName = (name: string | Buffer): string => hash("sha256", name).slice(0, 32);

/** The key of a file as it is now, or nothing if it cannot be examined. */
export function createFileKey(path: FilePath): FileKey | undefined {
  try {
    // Tag editors often restore the modification time, but they cannot restore the change time.
    const { size, mtimeMs, ctimeMs } = statSync(path);
    return { name: hashName(path), stamp: `${size} ${mtimeMs} ${ctimeMs}` };
  } catch {
    return undefined;
  }
}

function toFloats(bytes: Buffer | undefined, { length }: ValueKind): Float32Array | undefined {
  if (bytes?.length !== 4 * length) return undefined;
  const aligned = bytes.byteOffset % 4 === 0 ? bytes : new Uint8Array(bytes);
  return new Float32Array(aligned.buffer, aligned.byteOffset, length);
}

/** One run's view of the cache. It reads each of the cache's files once at most. */
export class FeatureCache {
  private readonly folder = join(findCacheFolder(), "features");
  private readonly files = new CacheLog(join(this.folder, `files-${FILES_VERSION}`));
  private readonly sounds = new Map<string, CacheLog>();
  private isWritable = true;

  constructor(private readonly control: Control) {}

  readFile({ name, stamp }: FileKey): FileIdentity | Failure | undefined {
    const text = this.files.get(name)?.toString();
    const entry = text === undefined ? undefined : (JSON.parse(text) as [string, FileIdentity | Failure]);
    return entry?.[0] === stamp ? entry[1] : undefined;
  }

  writeFile({ name, stamp }: FileKey, entry: FileIdentity | Failure): void {
    if ("fault" in entry && !LASTING_FAULTS.includes(entry.fault)) return;
    this.write(this.files, name, Buffer.from(JSON.stringify([stamp, entry])));
  }

  readDescription(sound: string): AudioDescription | undefined {
    const text = this.open("description").get(sound)?.toString();
    return text === undefined ? undefined : (JSON.parse(text) as AudioDescription);
  }

  writeDescription(sound: string, description: AudioDescription): void {
    this.write(this.open("description"), sound, Buffer.from(JSON.stringify(description)));
  }

  readValues(sound: string, kind: ValueKind): Float32Array | undefined {
    return toFloats(this.open(kind.name).get(sound), kind);
  }

  writeValues(sound: string, kind: ValueKind, values: Float32Array): void {
    this.write(
      this.open(kind.name),
      sound,
      new Uint8Array(values.buffer, values.byteOffset, values.byteLength),
    );
  }

  /**
   * What release 0.1.0 kept of a file that has not changed since. It had a file for each path and extractor, which
   * holds a checksum, a line of JSON and the values.
   */
  readEarlierEntry(
    path: FilePath,
    { stamp }: FileKey,
    kind: ValueKind,
  ): (AudioDescription & { values: Float32Array }) | undefined {
    let file;
    try {
      const name = hashName(realpathSync.native(path, "buffer"));
      file = readFileSync(join(this.folder, kind.name, name.slice(0, 1), name.slice(1)));
    } catch {
      return undefined;
    }
    const body = file.subarray(32);
    if (hash("sha256", body) !== file.toString("hex", 0, 32)) return undefined;
    const lineEnd = body.indexOf("\n");
    const [earlierStamp, about] = JSON.parse(body.toString("utf8", 0, lineEnd)) as [string, AudioDescription];
    const values = toFloats(body.subarray(lineEnd + 1), kind);
    // That release called some whole files damaged.
    if (earlierStamp !== `1 ${stamp}` || !values || about.defect) return undefined;
    return { format: about.format, sampleRate: about.sampleRate, duration: about.duration, values };
  }

  /** Frees the space of entries that have been replaced. */
  async tidy(): Promise<void> {
    for (const log of [this.files, ...this.sounds.values()]) await log.compact().catch(() => undefined);
  }

  private open(name: string): CacheLog {
    let log = this.sounds.get(name);
    if (!log)
      this.sounds.set(name, (log = new CacheLog(join(this.folder, `sounds-${SOUNDS_VERSION}`, name))));
    return log;
  }

  private write(log: CacheLog, key: string, value: Uint8Array): void {
    if (!this.isWritable) return;
    try {
      log.set(key, value);
    } catch (error) {
      this.isWritable = false;
      this.control.onNotice?.(
        `Features are not being cached, since ${this.folder} cannot be written ` +
          `(${errorCode(error) ?? errorMessage(error)}). Set EARMARK_CACHE to another folder.`,
      );
    }
  }
}
