// A map on disk from short keys to small values, which opens quickly however many there are.
//
// Records are only ever appended, each by one write, so two runs can share the files and an interrupted run loses
// only what was under way. A later record replaces an earlier one with the same key. Every record has a checksum, and
// a reader steps over bytes that fail it. Nothing here is precious: a record that is lost is computed again.
import { appendFileSync, mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { crc32 } from "node:zlib";
import { replaceFile } from "../store/replace-file.js";

// A record is this mark, the checksum of all that follows it, the value's length, the key, the value, and padding.
const MARK = Buffer.from("EmC1");
const KEY_START = 12;
const VALUE_START = KEY_START + 16;

/** One file, which holds the keys that start with the same byte. */
interface Shard {
  /** Whole records, by key. */
  records: Map<string, Buffer>;
  /** How many of the file's records have been replaced or cannot be read. */
  stale: number;
}

/** Records are padded to whole 32-bit words, so that floats can be read where they lie. */
const measureRecord = (valueLength: number): number => VALUE_START + 4 * Math.ceil(valueLength / 4);

function parseShard(file: Buffer): Shard {
  const shard: Shard = { records: new Map(), stale: 0 };
  let count = 0;
  for (let at = 0; at >= 0 && at + VALUE_START <= file.length; count++) {
    const record = file.subarray(at, at + measureRecord(file.readUInt32LE(at + 8)));
    if (crc32(record.subarray(8)) === record.readUInt32LE(4)) {
      shard.records.set(record.toString("hex", KEY_START, VALUE_START), record);
      at += record.length;
    } else at = file.indexOf(MARK, at + 1);
  }
  shard.stale = count - shard.records.size;
  return shard;
}

/** Keys are 16 bytes of a hash, in hexadecimal. Records are tiny, so blocking calls are the quickest. */
export class CacheLog {
  private readonly shards = new Map<string, Shard>();

  constructor(private readonly folder: string) {}

  get(key: string): Buffer | undefined {
    const record = this.load(key).records.get(key);
    return record?.subarray(VALUE_START, VALUE_START + record.readUInt32LE(8));
  }

  /** Throws if the folder cannot be written. */
  set(key: string, value: Uint8Array): void {
    const record = Buffer.alloc(measureRecord(value.length));
    MARK.copy(record);
    record.writeUInt32LE(value.length, 8);
    record.write(key, KEY_START, "hex");
    record.set(value, VALUE_START);
    record.writeUInt32LE(crc32(record.subarray(8)), 4);
    const shard = this.load(key);
    if (shard.records.has(key)) shard.stale++;
    shard.records.set(key, record);
    mkdirSync(this.folder, { recursive: true, mode: 0o700 });
    appendFileSync(join(this.folder, key.slice(0, 2)), record);
  }

  /** Rewrites the files that are mostly stale. What another run appends to one meanwhile is lost. */
  async compact(): Promise<void> {
    for (const [name, shard] of this.shards) {
      if (shard.stale <= shard.records.size + 8) continue;
      const path = join(this.folder, name);
      await replaceFile(path, [...parseShard(readFileSync(path)).records.values()]);
      shard.stale = 0;
    }
  }

  private load(key: string): Shard {
    const name = key.slice(0, 2);
    let shard = this.shards.get(name);
    if (shard) return shard;
    try {
      shard = parseShard(readFileSync(join(this.folder, name)));
    } catch {
      shard = { records: new Map(), stale: 0 };
    }
    this.shards.set(name, shard);
    return shard;
  }
}
