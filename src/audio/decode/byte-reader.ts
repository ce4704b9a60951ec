import { closeSync, fstatSync, openSync, readSync } from "node:fs";
import { readRemoteRange, type RemoteHandle } from "./remote-file.js";

/** A file as it crosses to a worker. A path is bytes where its name is not UTF-8. */
export type EncodedAudio = { path: string | Uint8Array } | { bytes: Uint8Array } | { remote: RemoteHandle };

const WINDOW_BYTES = 2 ** 18;
const REMOTE_WINDOW_BYTES = 2 ** 15;

/** Random access to a file, or to a file's bytes, with one window of it in memory. It blocks, so workers use it. */
export class ByteReader {
  private window: Buffer = Buffer.alloc(0);
  private windowStart = 0;

  constructor(
    readonly size: number,
    private readonly load: (start: number, end: number) => Buffer,
    /** Whether every byte crosses a network, so that an estimate is better than a pass over the whole file. */
    readonly isRemote = false,
  ) {}

  static of({ buffer, byteOffset, length }: Uint8Array): ByteReader {
    return new ByteReader(length, (start) => Buffer.from(buffer, byteOffset + start, length - start));
  }

  /** The bytes from `start` on; fewer than `length` at the end of the file. They stay valid after later reads. */
  read(start: number, length: number): Buffer {
    const end = Math.min(start + length, this.size);
    if (start >= end) return Buffer.alloc(0);
    const isOutside = start < this.windowStart || end > this.windowStart + this.window.length;
    if (isOutside) {
      const least = this.isRemote ? REMOTE_WINDOW_BYTES : WINDOW_BYTES;
      this.window = this.load(start, Math.min(Math.max(end, start + least), this.size));
      this.windowStart = start;
    }
    return this.window.subarray(start - this.windowStart, end - this.windowStart);
  }

  text(start: number, length: number): string {
    return this.read(start, length).toString("latin1");
  }

  /** The big-endian 32 bits at `start`, or 0 past the end. */
  uint32(start: number): number {
    const at = start - this.windowStart;
    if (at >= 0 && at + 4 <= this.window.length) return this.window.readUInt32BE(at);
    const bytes = this.read(start, 4);
    return bytes.length === 4 ? bytes.readUInt32BE(0) : 0;
  }

  /** The first position of `byte` in [start, end), or −1. */
  indexOf(byte: number, start: number, end = this.size): number {
    for (let from = start; from < Math.min(end, this.size); from += 4096) {
      const at = this.read(from, Math.min(4096, end - from)).indexOf(byte);
      if (at >= 0) return from + at;
    }
    return -1;
  }
}

/** Lends `use` a reader of the file, and its path if it has one that can be written as text. */
export async function withReader<Result>(
  file: EncodedAudio,
  use: (reader: ByteReader, path: string | undefined) => Promise<Result>,
): Promise<Result> {
  if ("bytes" in file) return use(ByteReader.of(file.bytes), undefined);
  if ("remote" in file) {
    const { remote } = file;
    return use(
      new ByteReader(remote.size, (start, end) => readRemoteRange(remote, start, end), true),
      undefined,
    );
  }
  const { path } = file;
  const descriptor = openSync(typeof path === "string" ? path : Buffer.from(path), "r");
  try {
    const reader = new ByteReader(fstatSync(descriptor).size, (start, end) => {
      const window = Buffer.allocUnsafeSlow(end - start);
      return window.subarray(0, readSync(descriptor, window, 0, window.length, start));
    });
    return await use(reader, typeof path === "string" ? path : undefined);
  } finally {
    closeSync(descriptor);
  }
}
