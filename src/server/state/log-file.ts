// Reading the log of plays: JSON Lines, one play to a line.
import { createReadStream } from "node:fs";
import { mkdir, open } from "node:fs/promises";
import { dirname } from "node:path";
import { deletedAt, type Deletions } from "./folder.js";

export interface Play {
  user: string;
  item: string;
  value: number;
  /** ISO 8601, in UTC. */
  time: string;
  id?: string;
}

export type LoggedPlay = Play & { seq: number };

interface LogChunk {
  plays: LoggedPlay[];
  damagedLines: number;
  /** The offset just after the chunk's last line. */
  end: number;
}

const NEWLINE = 10;

export const formatPlays = (plays: readonly LoggedPlay[]): string =>
  plays.map((play) => `${JSON.stringify(play)}\n`).join("");

function parsePlay(line: string): LoggedPlay | undefined {
  try {
    const play = JSON.parse(line) as LoggedPlay;
    const hasTexts = [play.user, play.item, play.time, play.id ?? ""].every(
      (text) => typeof text === "string",
    );
    return hasTexts && Number.isFinite(play.value) && Number.isSafeInteger(play.seq) ? play : undefined;
  } catch {
    return undefined;
  }
}

/** Reads the whole lines between two offsets. A last line with no line break is left out. */
export async function* readLog(path: string, start: number, end: number): AsyncGenerator<LogChunk> {
  if (end <= start) return;
  let offset = start;
  let rest: Buffer = Buffer.alloc(0);
  for await (const piece of createReadStream(path, { start, end: end - 1 })) {
    const bytes = Buffer.concat([rest, piece as Buffer]);
    const length = bytes.lastIndexOf(NEWLINE) + 1;
    rest = bytes.subarray(length);
    const lines = bytes
      .toString("utf8", 0, length)
      .split("\n")
      .filter((line) => line.trim() !== "");
    const plays = lines.map(parsePlay).filter((play) => play !== undefined);
    yield { plays, damagedLines: lines.length - plays.length, end: (offset += length) };
  }
}

export interface Compaction {
  /** The log is copied up to this offset. */
  end: number;
  log: string;
  draft: string;
  deletions: Deletions;
}

/** Copies the log without the plays of deleted users, and without damaged lines, which could be theirs. */
export async function compactLog(job: Compaction): Promise<{ size: number; removedIds: string[] }> {
  await mkdir(dirname(job.draft), { recursive: true });
  const file = await open(job.draft, "w");
  try {
    const removedIds: string[] = [];
    for await (const { plays } of readLog(job.log, 0, job.end)) {
      const kept: LoggedPlay[] = [];
      for (const play of plays) {
        if (play.seq > deletedAt(job.deletions, play.user)) kept.push(play);
        else if (play.id !== undefined) removedIds.push(play.id);
      }
      await file.appendFile(formatPlays(kept));
    }
    await file.sync();
    return { size: (await file.stat()).size, removedIds };
  } finally {
    await file.close();
  }
}

export const compactLogTask = { module: import.meta.url, run: compactLog };
