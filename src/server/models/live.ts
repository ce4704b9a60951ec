// The writing side of a recommender that learns: it logs changes, and folds them into the model behind the requests.
//
// Invariants:
// - A write is acknowledged only once the store holds it. It reaches the answers by one path, the follower's reading
//   of the log, whichever instance took it. So all instances apply the same records in the same order.
// - An update is only ever an economy: the answers are right without it. It may fail or be killed at any point, and
//   the next one, here or on another instance, starts again from the published model and the log.
// - One update runs at a time. `#updating` sees to that in this process, and the store's lock among instances.
// - A deletion is answered only when the published model reflects it, unless the state never knew the user.
import { setTimeout } from "node:timers/promises";
import type { SongRow } from "../../catalogue/columns.js";
import { startTimer, threadCount } from "../../core/control.js";
import { errorMessage } from "../../core/errors.js";
import type { Recommender } from "../../index.js";
import { HttpError, toWriteError } from "../errors.js";
import { LIMITS } from "../options.js";
import { shareRuns } from "../queue.js";
import type { PostedPlay } from "../schemas.js";
import type { Play, SongChange, StateStore } from "../state/store.js";
import { type Follower, TICK_MS } from "./follower.js";
import { checkSongs } from "./on-pool.js";
import { completePlay, createWeigher } from "./plays.js";
import { LOCK_POLL_MS, runUpdate } from "./update.js";
import { type OpenedModel, repeat, type Reporter, watchModel } from "./watch.js";

export interface LiveOptions {
  /** The folder of a trained model, which is published whenever it changes. A database has none. */
  source?: OpenedModel<Recommender>;
  updateEvery: number;
  threads?: number;
  reporter: Reporter;
}

/** A play that was new. Its `weight` is what training makes of it: negative for a skip, and 0 if it is too short. */
export type AcceptedPlay = Play & { weight: number };

const MAX_RETRY_MS = 15_000;
/** After an update the server rests this many times as long, which leaves most of the machine to requests. */
const REST_FACTOR = 3;
/** This many pending plays start an update without waiting. */
const URGENT_PLAYS = 50_000;

export class LiveRecommender {
  readonly #options: Omit<LiveOptions, "source">;
  readonly #stopping = new AbortController();
  readonly #stoppers: (() => Promise<void>)[] = [];
  /** Requests that arrive during one write to the store share the next. */
  readonly #logPlays = shareRuns((plays: Play[]) => this.store.addPlays(plays), LIMITS.playsPerRequest);
  /** A trained model that is waiting to be published. */
  #source: OpenedModel<Recommender> | undefined;
  #updating: Promise<boolean> | undefined;
  #lastUpdateMs = 0;
  /** The last time that nothing was pending, on the clock of `performance.now`. */
  #idleAt = performance.now();
  #retry = { update: { at: 0, wait: 0 }, rebuild: { at: 0, wait: 0 } };
  #lastFailure = "";

  private constructor(
    private readonly store: StateStore,
    private readonly follower: Follower,
    { source, ...options }: LiveOptions,
  ) {
    this.#options = options;
    if (!source) return;
    this.#offer(source);
    this.#stoppers.push(watchModel(source, options.reporter, (retrained) => this.#offer(retrained)));
  }

  /** Resolves once it has caught up with a retrained model, and with a deletion that a crash interrupted. */
  static async start(store: StateStore, follower: Follower, options: LiveOptions): Promise<LiveRecommender> {
    const live = new LiveRecommender(store, follower, options);
    if (live.#source || follower.pending.hasUserToErase) {
      await live.#update(live.#source).catch(() => undefined);
    }
    live.#stoppers.push(repeat(TICK_MS, () => live.#updateIfDue()));
    return live;
  }

  get isUpdating(): boolean {
    return this.#updating !== undefined;
  }

  #offer(source: OpenedModel<Recommender>): void {
    const isPublished = source.checksum === this.follower.published?.publication.source.checksum;
    // An update under way may be replacing that model, which must then come back.
    this.#source = isPublished && !this.#updating ? undefined : source;
    this.#retry.rebuild = { at: 0, wait: 0 };
  }

  /** Makes a write, and resolves once it shapes this instance's answers. `lost` says what a failure means. */
  async #write<Result>(what: string, lost: string, write: () => Promise<Result>): Promise<Result> {
    const result = await write().catch((error: unknown) => {
      this.#reportFailure(`Cannot ${what}`, error);
      throw toWriteError(error, lost);
    });
    // The write is durable, so it is acknowledged even if the store has gone away since.
    await this.follower.catchUp().catch(() => undefined);
    return result;
  }

  /** Logs the plays, and gives those whose ids were new. */
  async addPlays(posted: readonly PostedPlay[]): Promise<AcceptedPlay[]> {
    const { model, pending } = this.follower;
    const plays = posted.map((play, at) => completePlay(play, at, model));
    if (pending.playCount >= LIMITS.pendingPlays) {
      throw new HttpError("busy", "Too many plays are waiting to enter the model. Send these again later.");
    }
    const lost = "Send these plays again; those with an id count once.";
    const areNew = await this.#write("log plays", lost, () => this.#logPlays(plays));
    const weigh = createWeigher(model);
    return plays.filter((_, at) => areNew[at]).map((play) => ({ ...play, weight: weigh(play) ?? 0 }));
  }

  #changeSongs(changes: readonly SongChange[]): Promise<void> {
    return this.#write("change songs", "Send the change again.", () => this.store.changeSongs(changes));
  }

  /** Adds songs to the catalogue, or edits the columns that a row names. */
  async putSongs(songs: readonly (SongRow & { item: string })[]): Promise<void> {
    await checkSongs(this.follower.model, songs);
    await this.#changeSongs(songs.map(({ item, ...columns }) => ({ action: "put", item, columns })));
  }

  removeSongs(items: readonly string[]): Promise<void> {
    return this.#changeSongs(items.map((item) => ({ action: "remove", item })));
  }

  restoreSongs(items: readonly string[]): Promise<void> {
    return this.#changeSongs(items.map((item) => ({ action: "restore", item })));
  }

  /** Hides the user at once, and resolves when neither the log nor the published model holds their plays. */
  async deleteUser(user: string): Promise<void> {
    const { follower } = this;
    const { seq, isKnown } = await this.#write("delete a user", "Send the deletion again.", async () => {
      await follower.reload();
      return this.store.deleteUser(user, follower.model.hasUser(user));
    });
    if (!isKnown) return;
    try {
      // An update that began earlier may miss this deletion, and its failure is not this request's.
      await this.#updating?.catch(() => undefined);
      while (follower.pending.appliedSeq < seq) {
        const hadTurn = await this.#update(follower.published ? undefined : this.#source);
        if (!hadTurn) await setTimeout(LOCK_POLL_MS, undefined, { signal: this.#stopping.signal });
      }
    } catch (error) {
      throw toWriteError(error, "The user is gone from the answers, but not yet from the disk.");
    }
  }

  /** A failure that lasts, such as a full disk, is logged once and not once a request. */
  #reportFailure(what: string, error: unknown): void {
    const message = `${what}: ${errorMessage(error)}`;
    if (message !== this.#lastFailure) this.#options.reporter.notice(message);
    this.#lastFailure = message;
  }

  #isDue(now: number): boolean {
    const { pending, swappedAt } = this.follower;
    if (pending.playCount + pending.songs.length === 0) this.#idleAt = now;
    if (pending.hasUserToErase || pending.playCount >= URGENT_PLAYS) return true;
    if (this.#idleAt === now || now < swappedAt + REST_FACTOR * this.#lastUpdateMs) return false;
    // A replica of a folder sees a takedown only in the published model.
    return pending.hasTakedown || now >= Math.max(this.#idleAt, swappedAt) + 1000 * this.#options.updateEvery;
  }

  async #updateIfDue(): Promise<void> {
    const now = performance.now();
    const { published, isInTouch } = this.follower;
    const source = now >= this.#retry.rebuild.at ? this.#source : undefined;
    const isDue = this.#isDue(now) && published !== undefined && now >= this.#retry.update.at;
    if (isInTouch && (source || isDue)) await this.#update(source).catch(() => undefined);
  }

  /** Starts an update, or joins the one under way. Gives false if another instance is running one. */
  #update(source: OpenedModel<Recommender> | undefined): Promise<boolean> {
    const retry = this.#retry[source ? "rebuild" : "update"];
    return (this.#updating ??= this.store
      .whileUpdating(async () => {
        await this.#foldIn(source);
        retry.wait = 0;
      })
      .catch((error: unknown) => {
        if (this.#stopping.signal.aborted) throw error;
        this.#options.reporter.count("update_failed");
        this.#reportFailure("Cannot update the model, so the earlier one is still serving", error);
        retry.wait = Math.min(MAX_RETRY_MS, 2 * retry.wait + 1000);
        retry.at = performance.now() + retry.wait;
        throw error;
      })
      .finally(() => (this.#updating = undefined)));
  }

  async #foldIn(source: OpenedModel<Recommender> | undefined): Promise<void> {
    const { follower } = this;
    const { reporter } = this.#options;
    const before = follower.published;
    await follower.reload();
    // Another instance has just published, and whether an update is still due must be judged afresh.
    if (follower.published !== before) return;

    const elapsed = startTimer();
    const control = {
      signal: this.#stopping.signal,
      threads: Math.max(1, threadCount(this.#options) - 1),
      onNotice: (message: string) => reporter.notice(message),
    };
    const updated = await follower.serveOwn(() =>
      runUpdate(this.store, { previous: before, source }, control),
    );
    if (this.#source === source) this.#source = undefined;
    this.#lastUpdateMs = 1000 * elapsed();
    this.#lastFailure = "";
    // The first model of a new state is only a copy, which is not worth a line in the log.
    if (!before && updated.publication.seq === 0) return;
    const what = source ? `the model in ${source.folder}` : "the updated model";
    const leftOut = updated.leftOut > 0 ? ` Left out as too short or off the scale: ${updated.leftOut}.` : "";
    reporter.count(source ? "reloaded" : "updated");
    reporter.notice(
      `Serving ${what}. Plays folded in: ${updated.plays}, in ${elapsed().toFixed(1)} s.${leftOut}`,
    );
  }

  /** Abandons any update, which the next one repeats from the log. */
  async close(): Promise<void> {
    this.#stopping.abort();
    for (const stop of this.#stoppers) await stop();
    await this.#updating?.catch(() => undefined);
  }
}
