// The plays of a state folder.
//
// Invariants:
// - plays.jsonl holds nothing but plays, in order, so that training reads it as a table.
// - `unfolded` holds every play that the published model lacks. Each of them is also on the disk: in plays.jsonl or,
//   if the owner has moved that file away, in carried.jsonl. So the log can be rotated while the server runs.
// - An id is in the set of ids only once its play is on the disk, so a repeat is never acknowledged too early.
// - The caller makes one change at a time. Only `draftWithout` may run beside the others.
import { existsSync } from "node:fs";
import { rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { setImmediate } from "node:timers/promises";
import { runTask } from "../../../compute/tasks.js";
import type { Control } from "../../../core/control.js";
import { replaceFile } from "../../../store/replace-file.js";
import { DeletedUsers, type Deletion, type Logged, PAGE_SIZE, type Play } from "../store.js";
import { IdSet } from "./id-set.js";
import { CARRIED_FILE, draftPath, PLAYS_FILE } from "./layout.js";
import { formatLines, LogFile, readLines } from "./log-file.js";

const isPlay = ({ user, item, time, value, id = "", event = "" }: Play): boolean =>
  [user, item, time, id, event].every((text) => typeof text === "string") && Number.isFinite(value);

interface Erasure {
  log: string;
  draft: string;
  /** The log is copied up to this offset. */
  end: number;
  salt: string;
  deletions: Logged<Deletion>[];
}

/** Copies the log without deleted users' plays, and without damaged lines, which could be theirs. Gives their ids. */
export async function copyWithout({ log, draft, end, salt, deletions }: Erasure): Promise<string[]> {
  const deleted = new DeletedUsers(salt, deletions);
  const removedIds: string[] = [];
  async function* keep(): AsyncGenerator<string> {
    for await (const { entries } of readLines(log, isPlay, end)) {
      const kept: Play[] = [];
      for (const play of entries) {
        if (!deleted.voids(play)) kept.push(play);
        else if (play.id !== undefined) removedIds.push(play.id);
      }
      yield formatLines(kept);
    }
  }
  await writeFile(draft, keep());
  return removedIds;
}

export class PlayLog {
  /** The highest number of a play, or of the published model. */
  seq: number;
  readonly #file: LogFile<Play>;
  readonly #carriedPath: string;
  readonly #users = new IdSet();
  #ids = new IdSet();
  /** The ids of the file that was last moved away, whose plays a client may still be sending again. */
  #earlierIds: IdSet | undefined;
  #unfolded: Logged<Play>[] = [];
  #foldedSeq: number;
  /** The last number in carried.jsonl, or 0 if there is no such file. */
  #carriedSeq = 0;
  #rotations = 0;

  /** `foldedSeq` is the number of the published model. */
  constructor(
    private readonly folder: string,
    foldedSeq: number,
    private readonly control: Control,
  ) {
    this.#file = new LogFile(join(folder, PLAYS_FILE), isPlay);
    this.#carriedPath = join(folder, CARRIED_FILE);
    this.seq = this.#foldedSeq = foldedSeq;
  }

  async replay(): Promise<void> {
    if (existsSync(this.#carriedPath)) {
      for await (const { entries } of readLines(this.#carriedPath, isPlay)) {
        for (const play of entries) this.#remember(play);
      }
      this.#carriedSeq = this.seq;
    }
    await this.#file.replay((play) => this.#remember(play), this.control);
  }

  #remember(play: Logged<Play>): void {
    if (play.id !== undefined) this.#ids.add(play.id);
    this.#users.add(play.user);
    if (play.seq <= this.seq) return;
    this.#unfolded.push(play);
    this.seq = play.seq;
  }

  /** Says for each play whether its id is neither in the log nor on an earlier play among these. */
  findNew(plays: readonly Play[]): boolean[] {
    const seen = new Set<string>();
    return plays.map(({ id }) => {
      if (id === undefined) return true;
      const isRepeat = seen.has(id) || this.#ids.has(id) || this.#earlierIds?.has(id);
      seen.add(id);
      return !isRepeat;
    });
  }

  async append(plays: readonly Logged<Play>[]): Promise<void> {
    await this.#file.append(plays);
    for (const play of plays) this.#remember(play);
  }

  async *read(after: number, through: number): AsyncGenerator<Logged<Play>[]> {
    const unfolded = this.#unfolded;
    if (after < this.#foldedSeq) yield* this.#file.read(after, Math.min(through, this.#foldedSeq));
    for (
      let at = unfolded.findLastIndex(({ seq }) => seq <= after) + 1;
      at < unfolded.length;
      at += PAGE_SIZE
    ) {
      if (unfolded[at].seq > through) return;
      yield unfolded.slice(at, at + PAGE_SIZE).filter(({ seq }) => seq <= through);
    }
  }

  /** Says whether the log has plays of this user since any earlier deletion, and notes this one. */
  forgetUser(user: string): boolean {
    const hadPlays = this.#users.has(user);
    this.#users.delete(user);
    return hadPlays;
  }

  /** Lets go of the plays that a newly published model holds. */
  async markFolded(seq: number): Promise<void> {
    this.#foldedSeq = seq;
    this.seq = Math.max(this.seq, seq);
    this.#unfolded = this.#unfolded.filter((play) => play.seq > seq);
    if (this.#carriedSeq === 0 || this.#carriedSeq > seq) return;
    await rm(this.#carriedPath, { force: true });
    this.#carriedSeq = 0;
  }

  async #carryUnfolded(): Promise<void> {
    const plays = this.read(this.#foldedSeq, this.seq);
    async function* format(): AsyncGenerator<string> {
      for await (const page of plays) yield formatLines(page);
    }
    await replaceFile(this.#carriedPath, format());
    this.#carriedSeq = this.seq;
  }

  /** Starts a new file if the owner has taken the log away. */
  async followRotation(): Promise<void> {
    if (!(await this.#file.wasTakenAway())) return;
    if (this.#unfolded.length > 0) await this.#carryUnfolded();
    this.#earlierIds = this.#ids;
    this.#ids = new IdSet();
    this.#rotations++;
    await this.#file.replay((play) => this.#remember(play), this.control);
    this.control.onNotice?.(`${this.#file.path} was moved or emptied, so a new one was started.`);
  }

  /**
   * Drafts the log without the plays of these deleted users, on another thread, while plays go on arriving. The
   * function that it gives puts the draft in place. That says false if the log was rotated in between.
   */
  async draftWithout(
    salt: string,
    deletions: Logged<Deletion>[],
    control: Control,
  ): Promise<() => Promise<boolean>> {
    const rotations = this.#rotations;
    const draft = draftPath(this.folder, PLAYS_FILE);
    const job = { log: this.#file.path, draft, end: this.#file.size, salt, deletions };
    const removedIds = await runTask({ module: import.meta.url, run: copyWithout }, job, control);
    const deleted = new DeletedUsers(salt, deletions);
    const voided = new Set<Play>();
    for await (const page of this.read(this.#foldedSeq, this.seq)) {
      for (const play of page) if (deleted.voids(play)) voided.add(play);
      await setImmediate();
    }
    return async () => {
      await this.followRotation();
      if (rotations !== this.#rotations) return false;
      await this.#file.replaceStart(draft, job.end);
      this.#unfolded = this.#unfolded.filter((play) => !voided.has(play));
      for (const id of removedIds) this.#ids.delete(id);
      if (this.#carriedSeq > 0) await this.#carryUnfolded();
      return true;
    };
  }

  close(): Promise<void> {
    return this.#file.close();
  }
}
