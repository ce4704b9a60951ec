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
const CHECKSUM_START = 4;
const LENGTH_START = 8;
const KEY_START = 12;
const VALUE_START = 20;

/** One file, which holds the keys that start with the same two digits. */
interface Shard {
  file: Buffer;
  /** By key: where the record starts in `file`, or the value itself if it was set since. */
  records: Map<number, number | Buffer>;
  /** How many of the file's records have been replaced or cannot be read. */
  stale: number;
}

/** The next 52 bits of a key. As a number it is many times quicker to index, and with the shard it is unique enough. */
const shortenKey = (key: string): number => parseInt(key.slice(2, 15), 16);

/** Records are padded to whole 32-bit words, so that floats can be read where they lie. */
const measureRecord = (valueLength: number): number => VALUE_START + 4 * Math.ceil(valueLength / 4);

function parseShard(file: Buffer): Shard {
  const records: Shard["records"] = new Map();
  let count = 0;
  for (let at = 0; at >= 0 && at + VALUE_START <= file.length; count++) {
    const end = at + measureRecord(file.readUInt32LE(at + LENGTH_START));
    const checked =
      end <= file.length &&
      new Uint8Array(file.buffer, file.byteOffset + at + LENGTH_START, end - at - LENGTH_START);
    if (checked && crc32(checked) === file.readUInt32LE(at + CHECKSUM_START)) {
      records.set(file.readDoubleLE(at + KEY_START), at);
      at = end;
    } else at = file.indexOf(MARK, at + 1);
  }
  return { file, records, stale: count - records.size };
}

function listRecords({ file, records }: Shard): Buffer[] {
  const starts = [...records.values()].filter((start) => typeof start === "number");
  return starts.map((at) => file.subarray(at, at + measureRecord(file.readUInt32LE(at + LENGTH_START))));
}

/** Keys are hashes, in hexadecimal. Records are tiny, so blocking calls are the quickest. */
export class CacheLog {
  private readonly shards = new Map<string, Shard>();

  constructor(private readonly folder: string) {}

  get(key: string): Buffer | undefined {
    const { file, records } = this.load(key);
    const found = records.get(shortenKey(key));
    if (typeof found !== "number") return found;
    return file.subarray(found + VALUE_START, found + VALUE_START + file.readUInt32LE(found + LENGTH_START));
  }

  /** Throws if the folder cannot be written. */
  set(key: string, value: Uint8Array): void {
    const record = Buffer.alloc(measureRecord(value.length));
    MARK.copy(record);
    record.writeUInt32LE(value.length, LENGTH_START);
    record.writeDoubleLE(shortenKey(key), KEY_START);
    record.set(value, VALUE_START);
    record.writeUInt32LE(crc32(record.subarray(LENGTH_START)), CHECKSUM_START);
    const shard = this.load(key);
    if (shard.records.has(shortenKey(key))) shard.stale++;
    shard.records.set(shortenKey(key), record.subarray(VALUE_START, VALUE_START + value.length));
    mkdirSync(this.folder, { recursive: true, mode: 0o700 });
    appendFileSync(join(this.folder, key.slice(0, 2)), record);
  }

  /** Rewrites the files that are mostly stale. What another run appends to one meanwhile is lost. */
  async compact(): Promise<void> {
    for (const [name, shard] of this.shards) {
      if (shard.stale <= shard.records.size + 8) continue;
      const path = join(this.folder, name);
      await replaceFile(path, listRecords(parseShard(readFileSync(path))));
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
      shard = parseShard(Buffer.alloc(0));
    }
    this.shards.set(name, shard);
    return shard;
  }
}
