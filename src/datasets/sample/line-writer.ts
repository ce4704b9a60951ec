import { createWriteStream } from "node:fs";
import { pipeline } from "node:stream/promises";
import { createGzip } from "node:zlib";
import { ID_LENGTH, putId } from "./names.js";

const CHUNK_BYTES = 2 ** 20;
/** More than one record can take: the widest row of features, or all the plays of one user. */
const RECORD_BYTES = 2 ** 19;

/** Builds text as bytes, since a string for each of 48 million rows would take most of the time. */
export class LineWriter {
  readonly bytes = Buffer.allocUnsafe(CHUNK_BYTES + RECORD_BYTES);
  length = 0;
  private readonly view = new DataView(this.bytes.buffer, this.bytes.byteOffset);

  byte(code: number): void {
    this.bytes[this.length++] = code;
  }

  text(text: string): void {
    this.length += this.bytes.write(text, this.length);
  }

  /** Copies an even number of ASCII bytes, eight at a time, which is far quicker than `set` on short runs. */
  copy(source: DataView, start: number, count: number): void {
    const { view, length } = this;
    let at = 0;
    for (; at + 8 <= count; at += 8) view.setFloat64(length + at, source.getFloat64(start + at, true), true);
    for (; at < count; at += 2) view.setUint16(length + at, source.getUint16(start + at, true), true);
    this.length += count;
  }

  id(prefix: "TR" | "SO", number: number): void {
    putId(this.bytes, this.length, prefix, number);
    this.length += ID_LENGTH;
  }

  /** Writes `units` / 10^`decimals`, for a whole number of units from 0 to 2³¹. */
  decimal(units: number, decimals: number): void {
    let digits = 1;
    for (let bound = 10; bound <= units; bound *= 10) digits++;
    if (digits <= decimals) digits = decimals + 1;
    const bytes = this.bytes;
    let at = (this.length += digits + (decimals > 0 ? 1 : 0));
    for (let place = 1; place <= digits; place++) {
      const rest = (units / 10) | 0;
      bytes[--at] = 48 + units - 10 * rest;
      units = rest;
      if (place === decimals) bytes[--at] = 46;
    }
  }
}

/** Calls `write` for each record from `start` to `end`, into a file that is gzipped if its name says so. */
export async function writeRecords(
  { path, start, end }: { path: string; start: number; end: number },
  write: (line: LineWriter, record: number) => void,
): Promise<void> {
  function* chunks(): Generator<Buffer> {
    for (let record = start; record < end;) {
      const line = new LineWriter();
      while (record < end && line.length < CHUNK_BYTES) write(line, record++);
      yield line.bytes.subarray(0, line.length);
    }
  }
  // The file exists already: a stopped worker must not create one in a folder that is being removed.
  const file = createWriteStream(path, { flags: "r+" });
  if (!path.endsWith(".gz")) return pipeline(chunks, file);
  return pipeline(chunks, createGzip({ level: 1, chunkSize: CHUNK_BYTES }), file);
}
