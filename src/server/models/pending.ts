// What has happened since the model was last updated, and how it changes a query.
import type { Query } from "../../index.js";
import { deletedAt, type Deletions, selectDeletionsAfter } from "../state/folder.js";
import type { LoggedPlay } from "../state/log-file.js";

type PendingPlay = Pick<LoggedPlay, "item" | "value" | "seq"> & { time: number };

/** Each skip costs a search for its neighbours. */
const LATEST_SKIPS = 20;

/** A query as the routes take it. */
export interface ListenerQuery {
  user?: string;
  history?: (string | { item?: string; artist?: string; title?: string; value?: number })[];
  dislikes?: string[];
  skips?: string[];
}

export class PendingChanges {
  playCount = 0;
  #plays = new Map<string, PendingPlay[]>();
  #deletions: Deletions;
  #hasDeletions = false;

  /** `appliedSeq` is the last sequence number that the model reflects. */
  constructor(
    deletions: Deletions,
    public appliedSeq: number,
  ) {
    this.#deletions = deletions;
    this.setDeletions(deletions);
  }

  /** The deletions that the model does not reflect yet, if there are any. */
  get deletions(): Deletions | undefined {
    return this.#hasDeletions ? this.#deletions : undefined;
  }

  setDeletions(deletions: Deletions): void {
    this.#deletions = selectDeletionsAfter(deletions, this.appliedSeq);
    this.#hasDeletions = Object.keys(this.#deletions.deleted).length > 0;
  }

  #deletedAt(user: string): number {
    return this.#hasDeletions ? deletedAt(this.#deletions, user) : 0;
  }

  add({ user, item, value, time, seq }: LoggedPlay): void {
    if (seq <= Math.max(this.appliedSeq, this.#deletedAt(user))) return;
    const play = { item, value, time: Date.parse(time), seq };
    const plays = this.#plays.get(user);
    if (plays) plays.push(play);
    else this.#plays.set(user, [play]);
    this.playCount++;
  }

  removeUser(user: string): void {
    this.playCount -= this.#plays.get(user)?.length ?? 0;
    this.#plays.delete(user);
  }

  /** Forgets all that a new model reflects. */
  advanceTo(appliedSeq: number): void {
    this.appliedSeq = appliedSeq;
    this.setDeletions(this.#deletions);
    const earlier = this.#plays;
    this.#plays = new Map();
    this.playCount = 0;
    for (const [user, plays] of earlier) {
      const later = plays.filter(({ seq }) => seq > appliedSeq);
      if (later.length > 0) this.#plays.set(user, later);
      this.playCount += later.length;
    }
  }

  /** Adds the user's pending plays to a query, and hides what the model still knows of a deleted user. */
  apply(query: ListenerQuery, hasRatings: boolean): Query {
    const { user, history = [], skips = [], dislikes } = query;
    if (user === undefined) return query;
    const isDeleted = this.#deletedAt(user) > 0;
    const pending = this.#plays.get(user);
    if (!pending && !isDeleted) return query;
    const plays = (pending ?? []).toSorted((a, b) => a.time - b.time);
    const skipped = hasRatings ? [] : plays.filter(({ value }) => value < 0).map(({ item }) => item);
    return {
      user: isDeleted ? undefined : user,
      history: [...plays.map(({ item, value }) => ({ item, value })), ...history],
      skips: [...skipped.slice(-LATEST_SKIPS), ...skips],
      dislikes,
    };
  }
}
