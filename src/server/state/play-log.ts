// Writing the log of plays. A play is acknowledged only after it has been synced to disk.
import { createReadStream } from "node:fs";
import { type FileHandle, open, rename } from "node:fs/promises";
import { join } from "node:path";
import { runTask } from "../../compute/tasks.js";
import type { Control } from "../../core/control.js";
import { syncToDisk } from "../../store/drafts.js";
import { type Deletions, draftPath, LOG_FILE } from "./folder.js";
import { IdSet } from "./id-set.js";
import { compactLogTask, formatPlays, type LoggedPlay, type Play, readLog } from "./log-file.js";

interface Append {
  plays: readonly Play[];
  resolve(accepted: number): void;
  reject(error: unknown): void;
}

export interface LogOptions extends Pick<Control, "onNotice"> {
  /** The highest sequence number used outside the log. */
  seq: number;
  /** Receives every play in order: those already in the file, then each new one before it is acknowledged. */
  onPlay(play: LoggedPlay): void;
}

export class PlayLog {
  /** The length of the file's acknowledged lines, in bytes. */
  size = 0;
  /** The last sequence number given out. */
  seq: number;
  readonly path: string;
  readonly #folder: string;
  readonly #options: LogOptions;
  readonly #ids = new IdSet();
  #file: FileHandle;
  #waiting: Append[] = [];
  #lastWrite: Promise<unknown> = Promise.resolve();
  /** Whether a failed write may have left bytes after `size`. */
  #isTorn = false;

  private constructor(folder: string, file: FileHandle, options: LogOptions) {
    this.path = join(folder, LOG_FILE);
    this.seq = options.seq;
    this.#folder = folder;
    this.#file = file;
    this.#options = options;
  }

  /** Opens or creates the log, replays it, and cuts off a line that a crash left unfinished. */
  static async open(folder: string, options: LogOptions): Promise<PlayLog> {
    const log = new PlayLog(folder, await open(join(folder, LOG_FILE), "a"), options);
    try {
      await log.#replay();
      return log;
    } catch (error) {
      await log.close();
      throw error;
    }
  }

  async #replay(): Promise<void> {
    const { size } = await this.#file.stat();
    let damaged = 0;
    for await (const { plays, damagedLines, end } of readLog(this.path, 0, size)) {
      for (const play of plays) this.#record(play);
      damaged += damagedLines;
      this.size = end;
    }
    if (damaged > 0) this.#options.onNotice?.(`Skipped damaged lines in ${this.path}: ${damaged}.`);
    if (this.size < size) {
      this.#options.onNotice?.(
        `Removed an unfinished last line from ${this.path}. It was never acknowledged.`,
      );
      await this.#file.truncate(this.size);
    }
    // A play that was written but not synced now counts as logged, and its retry will be acknowledged.
    await this.#file.datasync();
    await syncToDisk(this.#folder);
  }

  #record(play: LoggedPlay): void {
    if (play.id !== undefined) this.#ids.add(play.id);
    this.seq = Math.max(this.seq, play.seq);
    this.#options.onPlay(play);
  }

  /** Runs `write` after all earlier writes to the state, and before any later one. */
  serialize<Result>(write: () => Promise<Result>): Promise<Result> {
    const result = this.#lastWrite.then(write);
    this.#lastWrite = result.catch(() => undefined);
    return result;
  }

  /** Logs the plays whose ids are new, and counts them. Calls that arrive during one sync share the next. */
  append(plays: readonly Play[]): Promise<number> {
    return new Promise((resolve, reject) => {
      if (this.#waiting.push({ plays, resolve, reject }) === 1) void this.serialize(() => this.#flush());
    });
  }

  async #flush(): Promise<void> {
    const appends = this.#waiting;
    this.#waiting = [];
    const idsInBatch = new Set<string>();
    const isNew = ({ id }: Play): boolean =>
      id === undefined || (!idsInBatch.has(id) && !this.#ids.has(id) && Boolean(idsInBatch.add(id)));
    const accepted = appends.map(({ plays }) => plays.filter(isNew));
    const plays = accepted.flat().map((play) => ({ ...play, seq: ++this.seq }));
    try {
      if (plays.length > 0) await this.#write(Buffer.from(formatPlays(plays)));
    } catch (error) {
      for (const append of appends) append.reject(error);
      return;
    }
    for (const play of plays) this.#record(play);
    appends.forEach((append, at) => append.resolve(accepted[at].length));
  }

  async #write(bytes: Buffer): Promise<void> {
    if (this.#isTorn) await this.#dropUnacknowledged();
    try {
      await this.#file.appendFile(bytes);
      await this.#file.datasync();
      this.size += bytes.length;
    } catch (error) {
      this.#isTorn = true;
      await this.#dropUnacknowledged().catch(() => undefined);
      throw error;
    }
  }

  async #dropUnacknowledged(): Promise<void> {
    await this.#file.truncate(this.size);
    this.#isTorn = false;
  }

  /**
   * Rewrites the log up to the offset `end` without deleted users' plays, and gives that point's new offset.
   * Appends wait only while the lines after it are copied.
   */
  async compact(end: number, deletions: Deletions, control: Control): Promise<number> {
    const job = { log: this.path, draft: draftPath(this.#folder, LOG_FILE), end, deletions };
    const { size, removedIds } = await runTask(compactLogTask, job, control);
    await this.serialize(async () => {
      const [previous, file] = [this.#file, await open(job.draft, "a")];
      try {
        if (this.size > end) {
          const tail = createReadStream(this.path, { start: end, end: this.size - 1 });
          for await (const piece of tail) await file.appendFile(piece as Buffer);
        }
        await file.datasync();
        await rename(job.draft, this.path);
      } catch (error) {
        await file.close();
        throw error;
      }
      this.#file = file;
      this.size += size - end;
      for (const id of removedIds) this.#ids.delete(id);
      await previous.close();
      await syncToDisk(this.#folder);
    });
    return size;
  }

  close(): Promise<void> {
    return this.serialize(() => this.#file.close());
  }
}
