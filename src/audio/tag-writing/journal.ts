// The record from which tag writing is undone. Users keep these, so every version must stay readable.
//
// A journal is JSON Lines: a header, then a line for each file. A file's line is on the disk before the file is
// replaced. So after a crash every changed file has its line, and only the last line can be cut short, in which case
// its file was not changed.
import { createHash } from "node:crypto";
import { type FileHandle, open, readFile, rm } from "node:fs/promises";
import { dirname } from "node:path";
import { applyDelta, createDelta } from "fossil-delta";
import { z } from "zod";
import { explainFileError, InputError } from "../../core/errors.js";
import { syncToDisk } from "../../store/drafts.js";
import { WRITTEN_FIELDS } from "./edits.js";

const FORMAT = "earmark tag journal";
const VERSION = 1;
const COMPARED_BYTES = 2 ** 10;

const header = z.object({ format: z.literal(FORMAT), version: z.int() });
const fieldValues = z.partialRecord(z.enum(WRITTEN_FIELDS), z.array(z.string()));
const state = z.object({ sha256: z.string(), fields: fieldValues });
const entry = z.object({
  path: z.string(),
  before: state,
  after: state,
  /** The old file is the new one's first `head` and last `tail` bytes, around what `delta` makes of the rest. */
  patch: z.object({ head: z.int().min(0), tail: z.int().min(0), delta: z.base64() }),
});

export type JournalEntry = z.output<typeof entry>;
export type Patch = JournalEntry["patch"];

export const hashFile = (bytes: Uint8Array): string => createHash("sha256").update(bytes).digest("hex");

/** What turns `after` back into `before`, in the delta format of the Fossil version control system. */
export function createPatch(after: Buffer, before: Buffer): Patch {
  const shortest = Math.min(after.length, before.length);
  const agree = (cut: (bytes: Buffer) => Buffer): boolean => cut(after).equals(cut(before));
  let head = 0;
  while (head + COMPARED_BYTES <= shortest && agree((bytes) => bytes.subarray(head, head + COMPARED_BYTES)))
    head += COMPARED_BYTES;
  let tail = 0;
  const cutTail = (bytes: Buffer): Buffer =>
    bytes.subarray(bytes.length - tail - COMPARED_BYTES, bytes.length - tail);
  while (head + tail + COMPARED_BYTES <= shortest && agree(cutTail)) tail += COMPARED_BYTES;
  const [from, to] = [after, before].map((bytes) => bytes.subarray(head, bytes.length - tail));
  return { head, tail, delta: Buffer.from(createDelta<Uint8Array>(from, to)).toString("base64") };
}

export function applyPatch(after: Buffer, { head, tail, delta }: Patch): Buffer {
  const end = after.length - tail;
  const middle = applyDelta<Uint8Array>(after.subarray(head, end), Buffer.from(delta, "base64"));
  return Buffer.concat([after.subarray(0, head), middle, after.subarray(end)]);
}

/** A new journal. Its file appears with its first entry, and never takes the place of another. */
export class JournalWriter {
  private file: FileHandle | undefined;
  entries = 0;

  constructor(readonly path: string) {}

  /** Resolves once the entry is on the disk. Call it for one entry at a time, and not again after a failure. */
  async add(added: JournalEntry): Promise<void> {
    const isFirst = this.file === undefined;
    const lines = isFirst ? [{ format: FORMAT, version: VERSION }, added] : [added];
    try {
      this.file ??= await open(this.path, "ax");
      await this.file.appendFile(lines.map((line) => `${JSON.stringify(line)}\n`).join(""));
      await this.file.sync();
      if (isFirst) await syncToDisk(dirname(this.path));
    } catch (error) {
      throw explainFileError(error, "write", this.path);
    }
    this.entries++;
  }

  async close(): Promise<void> {
    await this.file?.close();
    // A full disk can leave a journal without its first entry, which would only be in the next run's way.
    if (this.file && this.entries === 0) await rm(this.path, { force: true });
  }
}

function parseLine<Line>(line: string, schema: z.ZodType<Line>): Line | undefined {
  try {
    return schema.parse(JSON.parse(line));
  } catch {
    return undefined;
  }
}

/** A journal's entries, and the numbers of the lines that are damaged. */
export async function readJournal(
  path: string,
): Promise<{ entries: JournalEntry[]; damagedLines: number[] }> {
  const text = await readFile(path, "utf8").catch((error: unknown) => {
    throw explainFileError(error, "read", path);
  });
  const lines = text.replace(/^\ufeff/, "").split(/\r\n?|\n/);
  const version = parseLine(lines[0], header)?.version;
  if (version === undefined)
    throw new InputError(`${path} is not a journal of written tags. Name the file that the run reported.`);
  if (version > VERSION)
    throw new InputError(`${path} was written by a newer release. Upgrade Earmark to undo it.`);
  const entries: JournalEntry[] = [];
  const damagedLines: number[] = [];
  for (let at = 1; at < lines.length; at++) {
    const parsed = parseLine(lines[at], entry);
    if (parsed) entries.push(parsed);
    else if (at < lines.length - 1 && lines[at].trim() !== "") damagedLines.push(at + 1);
  }
  return { entries, damagedLines };
}
