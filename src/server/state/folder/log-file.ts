// A file of JSON Lines that grows at its end.
//
// Invariants:
// - The first `size` bytes are whole lines that are on the disk. Anything after them was never acknowledged, and is
//   cut off before the next write.
// - The caller makes one write at a time.
// - The file is written at explicit offsets and closed before it is replaced. Windows can neither truncate a handle
//   that was opened for appending nor rename over an open file.
import { constants, createReadStream } from "node:fs";
import { type FileHandle, open, stat } from "node:fs/promises";
import { dirname } from "node:path";
import type { Control } from "../../../core/control.js";
import { ignoreMissing, renameDurably, syncToDisk } from "../../../store/drafts.js";
import type { Logged } from "../store.js";

const NEWLINE = 10;

/** Tells a sound record from a line that merely parses. */
export type EntryCheck<Entry> = (entry: Entry) => boolean;

interface Lines<Entry> {
  entries: Logged<Entry>[];
  damaged: number;
  /** The offset just after the last of these lines. */
  end: number;
}

export const formatLines = (entries: readonly object[]): string =>
  entries.map((entry) => `${JSON.stringify(entry)}\n`).join("");

function parseLine<Entry>(line: string, isSound: EntryCheck<Entry>): Logged<Entry> | undefined {
  try {
    const entry = JSON.parse(line) as Logged<Entry>;
    return Number.isSafeInteger(entry.seq) && isSound(entry) ? entry : undefined;
  } catch {
    return undefined;
  }
}

/** Reads the whole lines before the offset `end`. A last line with no line break is left out. */
export async function* readLines<Entry>(
  path: string,
  isSound: EntryCheck<Entry>,
  end = Infinity,
): AsyncGenerator<Lines<Entry>> {
  if (end === 0) return;
  let offset = 0;
  let rest: Buffer = Buffer.alloc(0);
  for await (const piece of createReadStream(path, { end: end - 1 })) {
    const bytes = Buffer.concat([rest, piece as Buffer]);
    const length = bytes.lastIndexOf(NEWLINE) + 1;
    rest = bytes.subarray(length);
    const lines = bytes
      .toString("utf8", 0, length)
      .split("\n")
      .filter((line) => line.trim() !== "");
    const entries = lines.map((line) => parseLine(line, isSound)).filter((entry) => entry !== undefined);
    yield { entries, damaged: lines.length - entries.length, end: (offset += length) };
  }
}

export class LogFile<Entry> {
  size = 0;
  #handle: FileHandle | undefined;
  /** Whether a failed write may have left bytes after `size`. */
  #isTorn = false;

  constructor(
    readonly path: string,
    private readonly isSound: EntryCheck<Entry>,
  ) {}

  async #open(): Promise<FileHandle> {
    return (this.#handle ??= await open(this.path, constants.O_RDWR | constants.O_CREAT));
  }

  /** Opens or creates the file, hands over its records, and cuts off a line that a crash left unfinished. */
  async replay(onEntry: (entry: Logged<Entry>) => void, { onNotice }: Control): Promise<void> {
    await this.close();
    const handle = await this.#open();
    const { size } = await handle.stat();
    let damaged = 0;
    this.size = 0;
    for await (const lines of readLines(this.path, this.isSound, size)) {
      for (const entry of lines.entries) onEntry(entry);
      damaged += lines.damaged;
      this.size = lines.end;
    }
    if (damaged > 0) onNotice?.(`Skipped damaged lines in ${this.path}: ${damaged}.`);
    if (this.size < size) {
      onNotice?.(`Removed an unfinished last line from ${this.path}. It was never acknowledged.`);
      await handle.truncate(this.size);
    }
    // A record that was written but not synced counts as logged from here on, and its retry will be acknowledged.
    await handle.datasync();
    await syncToDisk(dirname(this.path));
  }

  /** The records with numbers above `after`, up to and including `through`. */
  async *read(after: number, through: number): AsyncGenerator<Logged<Entry>[]> {
    for await (const { entries } of readLines(this.path, this.isSound, this.size)) {
      yield entries.filter(({ seq }) => seq > after && seq <= through);
    }
  }

  async append(entries: readonly Logged<Entry>[]): Promise<void> {
    if (entries.length === 0) return;
    const bytes = Buffer.from(formatLines(entries));
    const handle = await this.#open();
    if (this.#isTorn) await this.#dropUnacknowledged(handle);
    try {
      for (let done = 0; done < bytes.length;) {
        done += (await handle.write(bytes, done, bytes.length - done, this.size + done)).bytesWritten;
      }
      await handle.datasync();
      this.size += bytes.length;
    } catch (error) {
      this.#isTorn = true;
      await this.#dropUnacknowledged(handle).catch(() => undefined);
      throw error;
    }
  }

  async #dropUnacknowledged(handle: FileHandle): Promise<void> {
    await handle.truncate(this.size);
    this.#isTorn = false;
  }

  /** Whether someone has moved, replaced or emptied the file. */
  async wasTakenAway(): Promise<boolean> {
    const [named, opened] = await Promise.all([stat(this.path).catch(ignoreMissing), this.#handle?.stat()]);
    return !named || named.size < this.size || (opened !== undefined && opened.ino !== named.ino);
  }

  /** Puts `draft` in the place of the bytes before the offset `end`. */
  async replaceStart(draft: string, end: number): Promise<void> {
    const file = await open(draft, "a");
    try {
      const rest = this.size > end ? createReadStream(this.path, { start: end, end: this.size - 1 }) : [];
      for await (const piece of rest) await file.appendFile(piece as Buffer);
    } finally {
      await file.close();
    }
    const { size } = await stat(draft);
    await this.close();
    try {
      await renameDurably(draft, this.path);
    } finally {
      // The rename may have happened even if syncing its folder failed.
      if (!(await stat(draft).catch(ignoreMissing))) this.size = size;
      await this.#open();
    }
  }

  async close(): Promise<void> {
    const handle = this.#handle;
    this.#handle = undefined;
    await handle?.close();
  }
}
