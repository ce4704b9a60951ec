// The records that the published model does not reflect yet, and how they change a query.
import type { Query, Recommender } from "../../index.js";
import { LIMITS } from "../options.js";
import {
  DeletedUsers,
  type Deletion,
  type Logged,
  type LogPage,
  type Play,
  type SongChange,
} from "../state/store.js";
import { createWeigher } from "./plays.js";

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
  songs: Logged<SongChange>[] = [];
  hasTakedown = false;
  /** Whether the model or the log may hold a user who has been deleted. */
  hasUserToErase = false;
  #plays = new Map<string, Logged<Play>[]>();
  #deletions: Logged<Deletion>[] = [];
  #deleted: DeletedUsers;

  /** `appliedSeq` is the last record that the model reflects. */
  constructor(
    salt: string,
    public appliedSeq: number,
  ) {
    this.#deleted = new DeletedUsers(salt);
  }

  #selectLater<Entry>(entries: readonly Logged<Entry>[]): Logged<Entry>[] {
    return entries.filter(({ seq }) => seq > this.appliedSeq);
  }

  add({ plays, songs, deletions }: LogPage): void {
    for (const play of this.#selectLater(plays)) {
      const earlier = this.#plays.get(play.user);
      if (earlier) earlier.push(play);
      else this.#plays.set(play.user, [play]);
      this.playCount++;
    }
    for (const change of this.#selectLater(songs)) {
      this.songs.push(change);
      this.hasTakedown ||= change.action === "remove";
    }
    for (const deletion of this.#selectLater(deletions)) {
      this.#deletions.push(deletion);
      this.#deleted.add(deletion);
      this.hasUserToErase ||= deletion.isKnown;
    }
  }

  /** What is still pending for a model that reflects the log up to `seq`. A retrained one may hold any user. */
  after(seq: number, isRetrained: boolean): PendingChanges {
    const later = new PendingChanges(this.#deleted.salt, seq);
    later.add({ plays: [], songs: this.songs, deletions: this.#deletions });
    later.hasUserToErase ||= isRetrained && later.#deleted.size > 0;
    for (const plays of this.#plays.values()) {
      if (plays[plays.length - 1].seq > seq) later.add({ plays, songs: [], deletions: [] });
    }
    return later;
  }

  /** Adds the user's pending plays to a query, and hides what the model still knows of a deleted user. */
  apply(query: ListenerQuery, model: Recommender): Query {
    const { user, history = [], skips = [] } = query;
    if (user === undefined) return query;
    const deletedAt = this.#deleted.seqOf(user);
    const pending = this.#plays.get(user);
    if (!pending && deletedAt === 0) return query;
    const weigh = createWeigher(model);
    const plays = (pending ?? [])
      .slice(-LIMITS.history)
      .filter((play) => play.seq > deletedAt)
      .map((play) => ({ item: play.item, value: weigh(play), time: Date.parse(play.time) }))
      .sort((a, b) => a.time - b.time)
      .flatMap(({ item, value }) => (value === undefined ? [] : [{ item, value }]));
    const skipped = model.explicit ? [] : plays.filter(({ value }) => value < 0).map(({ item }) => item);
    return {
      ...query,
      user: deletedAt > 0 ? undefined : user,
      history: [...plays, ...history],
      skips: [...skipped.slice(-LATEST_SKIPS), ...skips],
    };
  }
}
