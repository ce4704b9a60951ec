// A recommender that learns: it logs plays, answers with them at once, and folds them in behind the requests.
import { once } from "node:events";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { startWorker } from "../../compute/pool.js";
import { startTimer, threadCount } from "../../core/control.js";
import { EarmarkError, errorMessage, explainFileError } from "../../core/errors.js";
import type { Query, Recommender } from "../../index.js";
import { HttpError, toWriteError } from "../errors.js";
import { LIMITS } from "../options.js";
import {
  type Checkpoint,
  createStateFolder,
  draftPath,
  hashUser,
  MODEL_FOLDER,
  openCheckpoint,
  selectDeletionsAfter,
  settleDrafts,
  writeCheckpoint,
} from "../state/folder.js";
import { lockFolder } from "../state/lock.js";
import type { Play } from "../state/log-file.js";
import { PlayLog } from "../state/play-log.js";
import { type ListenerQuery, PendingChanges } from "./pending.js";
import type { UpdateJob, UpdateResult } from "./update.js";
import { type OpenedModel, openModelOfKind, repeat, type Reporter, watchModel } from "./watch.js";

export interface LiveOptions {
  state: string;
  updateEvery: number;
  threads?: number;
  reporter: Reporter;
}

const TICK_MS = 100;
const RETRY_MS = 15_000;
/** After an update the server rests this many times as long, which leaves most of the machine to requests. */
const REST_FACTOR = 3;
/** This many pending plays start an update without waiting. */
const URGENT_PLAYS = 50_000;

/** Runs the job on a thread of its own, whose memory goes back to the system when it ends. */
async function runUpdate(job: UpdateJob, signal: AbortSignal): Promise<number> {
  const worker = startWorker(new URL("./update.js", import.meta.url), job);
  // A thread that ends without an answer would otherwise be awaited for ever.
  worker.on("exit", () => worker.emit("message", { error: "its thread ended early" }));
  try {
    const [result] = (await once(worker, "message", { signal })) as [UpdateResult];
    if ("plays" in result) return result.plays;
    throw Object.assign(new EarmarkError(result.error), result.isDiskFull ? { code: "ENOSPC" } : {});
  } finally {
    await worker.terminate();
  }
}

async function openPublished(
  { state, reporter }: LiveOptions,
  { published }: Checkpoint,
): Promise<Recommender | undefined> {
  if (!published) return undefined;
  const folder = join(state, MODEL_FOLDER);
  const opened = await openModelOfKind<Recommender>(folder, "recs").catch(() => undefined);
  if (opened?.checksum === published.checksum) return opened.model;
  reporter.notice(`The model in ${folder} is missing or damaged, and will be rebuilt from the log.`);
  return undefined;
}

export class LiveRecommender {
  model: Recommender;
  readonly pending: PendingChanges;
  readonly #options: LiveOptions;
  readonly #log: PlayLog;
  readonly #stopping = new AbortController();
  readonly #closers: (() => Promise<void>)[];
  #checkpoint: Checkpoint;
  /** The folder that the server was given, and the last sound model seen in it. */
  #source: { folder: string; checksum: string };
  #isPublished: boolean;
  /** No pending play lies before this offset in the log. */
  #pendingOffset = 0;
  #updating: Promise<void> | undefined;
  /** Times on the clock of `performance.now`. */
  #idleAt = performance.now();
  #restUntil = 0;
  #retryAt = { update: 0, rebuild: 0 };
  #lastFailure = "";

  private constructor(
    given: OpenedModel<Recommender>,
    options: LiveOptions,
    parts: { checkpoint: Checkpoint; log: PlayLog; pending: PendingChanges; published?: Recommender },
    unlock: () => Promise<void>,
  ) {
    this.model = parts.published ?? given.model;
    this.pending = parts.pending;
    this.#options = options;
    this.#log = parts.log;
    this.#checkpoint = parts.checkpoint;
    this.#isPublished = parts.published !== undefined;
    this.#source = { folder: given.folder, checksum: given.checksum };
    this.#closers = [
      watchModel(given, options.reporter, ({ folder, checksum }) => {
        this.#source = { folder, checksum };
        this.#retryAt.rebuild = 0;
      }),
      repeat(TICK_MS, () => this.#updateIfDue()),
      async () => this.#updating?.catch(() => undefined),
      () => this.#log.close(),
      unlock,
    ];
  }

  /** Locks the state folder, recovers from any crash, and catches up with a retrained model or a deletion. */
  static async open(given: OpenedModel<Recommender>, options: LiveOptions): Promise<LiveRecommender> {
    const { state, reporter } = options;
    let unlock: (() => Promise<void>) | undefined;
    try {
      await createStateFolder(state);
      unlock = await lockFolder(state);
      const checkpoint = await openCheckpoint(state);
      await settleDrafts(state, checkpoint);
      const published = await openPublished(options, checkpoint);
      const pending = new PendingChanges(checkpoint, published ? (checkpoint.published?.seq ?? 0) : 0);
      const log = await PlayLog.open(state, {
        seq: Object.values(checkpoint.deleted).reduce(
          (a, b) => Math.max(a, b),
          checkpoint.published?.seq ?? 0,
        ),
        onPlay: (play) => pending.add(play),
        onNotice: (message) => reporter.notice(message),
      });
      const live = new LiveRecommender(given, options, { checkpoint, log, pending, published }, unlock);
      if (!checkpoint.published && log.seq === 0)
        await live.#update(true, given.model).catch(() => undefined);
      else if (live.#needsRebuild || pending.deletions)
        await live.#update(live.#needsRebuild).catch(() => undefined);
      return live;
    } catch (error) {
      await unlock?.();
      throw explainFileError(error, "write", state);
    }
  }

  get isUpdating(): boolean {
    return this.#updating !== undefined;
  }

  get #needsRebuild(): boolean {
    return !this.#isPublished || this.#source.checksum !== this.#checkpoint.source?.checksum;
  }

  toQuery(query: ListenerQuery): Query {
    return this.pending.apply(query, this.model.explicit);
  }

  /** Resolves, with the number that were new, once the plays are on disk and in the answers. */
  async addPlays(plays: readonly Play[]): Promise<number> {
    if (this.pending.playCount >= LIMITS.pendingPlays) {
      throw new HttpError("busy", "Too many plays are waiting to enter the model. Send these again later.");
    }
    try {
      return await this.#log.append(plays);
    } catch (error) {
      this.#reportFailure("Cannot log plays", error);
      throw toWriteError(error, "None of these plays was kept.");
    }
  }

  /** Hides the user at once, and resolves when no file in the state holds their plays. */
  async deleteUser(user: string): Promise<void> {
    let outcome = "The user was not deleted.";
    try {
      const seq = await this.#log.serialize(async () => {
        const { salt, deleted } = this.#checkpoint;
        const seq = ++this.#log.seq;
        await this.#saveCheckpoint({ deleted: { ...deleted, [hashUser(salt, user)]: seq } });
        this.pending.setDeletions(this.#checkpoint);
        this.pending.removeUser(user);
        return seq;
      });
      outcome = "The user is gone from the answers, but not yet from the disk.";
      // An update that began earlier may miss this deletion, and its failure is not this request's.
      await this.#updating?.catch(() => undefined);
      while (this.pending.appliedSeq < seq) await this.#update(!this.#isPublished);
    } catch (error) {
      this.#reportFailure("Cannot delete a user", error);
      throw toWriteError(error, outcome);
    }
  }

  async #saveCheckpoint(change: Partial<Checkpoint>): Promise<void> {
    const checkpoint = { ...this.#checkpoint, ...change };
    await writeCheckpoint(this.#options.state, checkpoint);
    this.#checkpoint = checkpoint;
  }

  /** A failure that lasts, such as a full disk, is logged once and not once a request. */
  #reportFailure(what: string, error: unknown): void {
    const message = `${what}: ${errorMessage(error)}`;
    if (message !== this.#lastFailure) this.#options.reporter.notice(message);
    this.#lastFailure = message;
  }

  async #updateIfDue(): Promise<void> {
    const now = performance.now();
    const { playCount, deletions } = this.pending;
    if (playCount === 0) this.#idleAt = now;
    const dueAt = Math.max(this.#idleAt + 1000 * this.#options.updateEvery, this.#restUntil);
    const isDue = deletions !== undefined || playCount >= URGENT_PLAYS || (playCount > 0 && now >= dueAt);
    const rebuilds = this.#needsRebuild && now >= this.#retryAt.rebuild;
    if (rebuilds || (isDue && this.#isPublished && now >= this.#retryAt.update)) {
      await this.#update(rebuilds).catch(() => undefined);
    }
  }

  /** Starts an update, or joins the one under way. A rebuild starts again from the folder that was given. */
  #update(isRebuild: boolean, unchanged?: Recommender): Promise<void> {
    const { reporter } = this.#options;
    const elapsed = startTimer();
    return (this.#updating ??= this.#publish(isRebuild, unchanged)
      .then(
        (plays) => {
          if (unchanged) return;
          const what = isRebuild ? `the model in ${this.#source.folder}` : "the updated model";
          reporter.count(isRebuild ? "reloaded" : "updated");
          reporter.notice(`Serving ${what}. Plays folded in: ${plays}, in ${elapsed().toFixed(1)} s.`);
          this.#lastFailure = "";
        },
        (error: unknown) => {
          if (this.#stopping.signal.aborted) throw error;
          reporter.count("update_failed");
          this.#reportFailure("Cannot update the model, so the earlier one is still serving", error);
          this.#retryAt[isRebuild ? "rebuild" : "update"] = performance.now() + RETRY_MS;
          throw error;
        },
      )
      .finally(() => {
        this.#updating = undefined;
        this.#idleAt = performance.now();
        this.#restUntil = this.#idleAt + 1000 * REST_FACTOR * elapsed();
      }));
  }

  /** Drafts the next model and swaps it in. `unchanged` is a model that only needs copying. */
  async #publish(isRebuild: boolean, unchanged?: Recommender): Promise<number> {
    const { state } = this.#options;
    const { signal } = this.#stopping;
    const draft = draftPath(state, MODEL_FOLDER);
    const settle = (): Promise<void> => this.#log.serialize(() => settleDrafts(state, this.#checkpoint));
    try {
      const { checksum } = this.#source;
      const { job, seq } = await this.#prepareJob(isRebuild);
      const plays = unchanged ? await unchanged.save(draft).then(() => 0) : await runUpdate(job, signal);
      const next = await openModelOfKind<Recommender>(draft, "recs");
      await this.#log.serialize(() =>
        this.#saveCheckpoint({
          published: { checksum: next.checksum, seq },
          source: job.source ? { checksum, seq: job.source.seq } : this.#checkpoint.source,
        }),
      );
      this.model = next.model;
      this.pending.advanceTo(seq);
      this.#pendingOffset = job.log.end;
      this.#isPublished = true;
      return plays;
    } finally {
      await settle();
    }
  }

  /** Clears deleted users from the log, and fixes the point in it that the next model will reflect. */
  async #prepareJob(isRebuild: boolean): Promise<{ job: UpdateJob; seq: number }> {
    const { state } = this.#options;
    const log = this.#log;
    const mark = (): Promise<[Checkpoint, number, number]> =>
      log.serialize(() => Promise.resolve([this.#checkpoint, log.seq, log.size]));
    const [checkpoint, seq, markedSize] = await mark();
    const unapplied = selectDeletionsAfter(checkpoint, this.pending.appliedSeq);
    let end = markedSize;
    if (Object.keys(unapplied.deleted).length > 0) {
      this.#pendingOffset = 0;
      end = await log.compact(end, unapplied, { signal: this.#stopping.signal });
    }
    const published = join(state, MODEL_FOLDER);
    const isSameSource = this.#source.checksum === checkpoint.source?.checksum;
    const source = { folder: this.#source.folder, seq: isSameSource ? (checkpoint.source?.seq ?? 0) : seq };
    const job = {
      log: { path: log.path, start: isRebuild ? 0 : this.#pendingOffset, end },
      published:
        this.#isPublished && existsSync(published)
          ? { folder: published, seq: this.pending.appliedSeq }
          : undefined,
      source: isRebuild ? source : undefined,
      deletions: isRebuild ? selectDeletionsAfter(checkpoint, 0) : unapplied,
      out: draftPath(state, MODEL_FOLDER),
      threads: Math.max(1, threadCount(this.#options) - 1),
    };
    return { job, seq };
  }

  /** Abandons any update, which the next start repeats from the log, and releases the state. */
  async close(): Promise<void> {
    this.#stopping.abort();
    for (const close of this.#closers) await close();
  }
}
