// What one instance answers with: the published model, and on top of it the records that were logged since.
//
// Invariants:
// - `model` and `pending` change together, between two requests. Together they reflect each record that has been
//   read exactly once: `model` has those up to the publication and the later changes to songs, `pending` the rest.
// - The log is read apart from loading a model, so a large model does not delay a play or a takedown.
// - If the store cannot be reached, nothing changes, and lists go on.
import { errorMessage } from "../../core/errors.js";
import type { Query, Recommender } from "../../index.js";
import type { Training } from "../../recs/info.js";
import { createQueue, shareRuns } from "../queue.js";
import {
  isSamePublication,
  type LogPage,
  type Publication,
  type PublishedModel,
  type StateStore,
} from "../state/store.js";
import type { ServedRecommender } from "./batcher.js";
import { changeSongs } from "./on-pool.js";
import { type ListenerQuery, PendingChanges } from "./pending.js";
import { identifyTraining, type OpenedModel, repeat, type Reporter, warmUp } from "./watch.js";

export const TICK_MS = 100;
const RELOAD_RETRY_MS = 2000;

export class Follower implements ServedRecommender {
  model: Recommender;
  training: Training;
  pending: PendingChanges;
  /** Undefined while a trained model stands in for a published one that is missing or damaged. */
  published: PublishedModel | undefined;
  /** When the last model was swapped in, on the clock of `performance.now`. */
  swappedAt = performance.now();
  /** Whether the last attempt to read the log succeeded. */
  isInTouch = true;
  readonly #enqueue = createQueue();
  readonly #stoppers: (() => Promise<void>)[] = [];
  /** The log has been read up to here. */
  #seq = 0;
  /** What the store last said was published. */
  #latest: Publication | undefined;
  #isPublishing = false;
  #refused: { publication?: Publication; retryAt: number } = { retryAt: 0 };

  /** Resolves once every record that was acknowledged before the call shapes the answers. */
  readonly catchUp: () => Promise<unknown> = shareRuns(() => this.#readLog());
  /** Resolves once the model that was published before the call is being served. */
  readonly reload: () => Promise<unknown> = shareRuns(() => this.#loadPublished());

  private constructor(
    private readonly store: StateStore,
    first: PublishedModel | OpenedModel<Recommender>,
    private readonly reporter: Reporter,
  ) {
    this.model = first.model;
    this.published = "publication" in first ? first : undefined;
    this.training =
      "publication" in first
        ? identifyTraining(first.model, first.publication.source.checksum)
        : first.training;
    this.pending = new PendingChanges(store.salt, this.published?.publication.seq ?? 0);
  }

  static async start(
    store: StateStore,
    first: PublishedModel | OpenedModel<Recommender>,
    reporter: Reporter,
  ): Promise<Follower> {
    const follower = new Follower(store, first, reporter);
    await warmUp(first.model);
    await follower.catchUp();
    follower.#stoppers.push(
      repeat(TICK_MS, () => follower.#poll()),
      repeat(TICK_MS, () => follower.#reloadIfStale()),
    );
    return follower;
  }

  toQuery(query: ListenerQuery): Query {
    return this.pending.apply(query, this.model);
  }

  async #poll(): Promise<void> {
    try {
      await this.catchUp();
      if (!this.isInTouch) this.reporter.notice(`The state in ${this.store.name} can be read again.`);
      this.isInTouch = true;
    } catch (error) {
      if (this.isInTouch)
        this.reporter.notice(`Lists go on without the latest changes. ${errorMessage(error)}`);
      this.isInTouch = false;
    }
  }

  async #readLog(): Promise<void> {
    const { seq, publication } = await this.store.status();
    this.#latest = publication;
    if (seq < this.#seq) {
      this.reporter.notice(
        `The log in ${this.store.name} has gone back, as after a restore. Reading it afresh.`,
      );
      await this.#enqueue(() =>
        Promise.resolve((this.pending = new PendingChanges(this.store.salt, publication?.seq ?? 0))),
      );
      this.#seq = 0;
    }
    const after = Math.max(this.#seq, this.pending.appliedSeq);
    if (seq > after) {
      // All the pages are read before any is used, so that a failure halfway leaves nothing to undo.
      const pages: LogPage[] = [];
      for await (const page of this.store.read(after, seq)) pages.push(page);
      await this.#enqueue(async () => {
        const songs = pages
          .flatMap((page) => page.songs)
          .filter((change) => change.seq > this.pending.appliedSeq);
        const model = await changeSongs(this.model, songs, (message) => this.reporter.notice(message));
        if (model !== this.model) await warmUp(model, this.model);
        this.model = model;
        for (const page of pages) this.pending.add(page);
      });
    }
    this.#seq = seq;
  }

  async #reloadIfStale(): Promise<void> {
    const latest = this.#latest;
    const isRefused = isSamePublication(latest, this.#refused.publication);
    if (isSamePublication(latest, this.published?.publication) || !this.isInTouch) return;
    if (isRefused && performance.now() < this.#refused.retryAt) return;
    try {
      await this.reload();
    } catch (error) {
      this.#refused = { publication: latest, retryAt: performance.now() + RELOAD_RETRY_MS };
      if (isRefused) return;
      this.reporter.count("refused");
      this.reporter.notice(`Still serving the earlier model. ${errorMessage(error)}`);
    }
  }

  async #loadPublished(): Promise<void> {
    const { published } = this;
    const { publication } = await this.store.status();
    // This instance's own update may have come in between, and then the answer is already out of date.
    if (published !== this.published) return;
    if (
      this.#isPublishing ||
      !published ||
      !publication ||
      isSamePublication(publication, published.publication)
    )
      return;
    const isSameModel = publication.checksum === published.publication.checksum;
    const next = isSameModel ? { model: published.model, publication } : await this.store.loadModel();
    if (!next) return;
    await this.#swapIn(next);
    if (next.publication.source.checksum === published.publication.source.checksum) return;
    this.reporter.count("reloaded");
    this.reporter.notice(`Serving the newly published model, version ${this.training.version}.`);
  }

  /** Serves the model that `publish` makes. That one is already in memory, so it must not be loaded from the store. */
  async serveOwn<Published extends PublishedModel>(publish: () => Promise<Published>): Promise<Published> {
    this.#isPublishing = true;
    try {
      const published = await publish();
      await this.#swapIn(published);
      return published;
    } finally {
      this.#isPublishing = false;
    }
  }

  async #swapIn({ model, publication }: PublishedModel): Promise<void> {
    // The long part comes before the queue, in which it would hold back the log.
    await warmUp(model, this.model);
    await this.#enqueue(async () => {
      // A model that took long to load may have been overtaken.
      if (publication.seq < this.pending.appliedSeq) return;
      const isRetrained = publication.source.checksum !== this.published?.publication.source.checksum;
      const pending = this.pending.after(publication.seq, isRetrained);
      const served = await changeSongs(model, pending.songs);
      if (served !== model) await warmUp(served, this.model);
      this.model = served;
      this.pending = pending;
      this.published = { model, publication };
      this.training = identifyTraining(model, publication.source.checksum);
      this.swappedAt = performance.now();
    });
  }

  async close(): Promise<void> {
    await Promise.all(this.#stoppers.map((stop) => stop()));
  }
}
