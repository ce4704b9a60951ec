// The server's state is a log and a published model. This is what a folder and a database must both provide.
//
// Invariants:
// - Plays, changes to songs and deletions are numbered in one rising sequence, which may have gaps.
// - A write resolves only once it is durable. When `status` gives a number, every record up to it can be read, and
//   none with a lower number will appear later. So one number tells how far a reader has come.
// - The published model reflects exactly the records up to its own number. It changes whole or not at all, and only
//   from the model that the publisher started with, so no record is folded in twice.
// - A deletion voids the user's earlier plays, whether or not they have left the log yet.
import { hash } from "node:crypto";
import type { Control } from "../../core/control.js";
import type { Recommender } from "../../index.js";

export interface Play {
  user: string;
  item: string;
  value: number;
  /** ISO 8601, in UTC. */
  time: string;
  id?: string;
  event?: string;
  msPlayed?: number;
  /** The id of the list that led to the play. */
  list?: string;
}

export interface SongChange {
  action: "put" | "remove" | "restore";
  item: string;
  columns?: Record<string, unknown>;
}

export interface Deletion {
  /** The state keeps no deleted user's id, only what `hashUser` makes of it. */
  hash: string;
  /** False if neither the log nor the model had the user, so that there is nothing to rewrite. */
  isKnown: boolean;
}

export type Logged<Entry> = Entry & { seq: number };

/** A part of the log. Each kind of record is in order, within a page and from one page to the next. */
export interface LogPage {
  plays: Logged<Play>[];
  songs: Logged<SongChange>[];
  deletions: Logged<Deletion>[];
}

/** Few enough records that handling a page does not hold up requests. */
export const PAGE_SIZE = 2000;

export interface Publication {
  checksum: string;
  /** The last record that the model reflects. */
  seq: number;
  /** The trained model that it derives from, which cannot have learnt from plays after its `seq`. */
  source: { checksum: string; seq: number };
}

export interface PublishedModel {
  model: Recommender;
  publication: Publication;
}

/** With no `model`, the published one stays, since the new records changed nothing in it. */
export type NextPublication = Omit<Publication, "checksum"> & { model?: Recommender };

export interface StateStore {
  /** What messages call it. It holds no password. */
  readonly name: string;
  readonly salt: string;
  /** The last number in the log, and what is published. */
  status(): Promise<{ seq: number; publication?: Publication }>;
  /** The records with numbers above `after`, up to and including `through`. */
  read(after: number, through: number): AsyncIterable<LogPage>;
  /** Logs the plays whose ids are not in the log, and says for each whether it was new. */
  addPlays(plays: readonly Play[]): Promise<boolean[]>;
  changeSongs(changes: readonly SongChange[]): Promise<void>;
  deleteUser(user: string, isInModel: boolean): Promise<Logged<Deletion>>;
  /** Gives undefined if nothing is published, and throws if the model is damaged. */
  loadModel(): Promise<PublishedModel | undefined>;
  /** Runs `update` unless another instance is running one, and says whether it did. */
  whileUpdating(update: () => Promise<void>): Promise<boolean>;
  /** Removes any plays of deleted users that are still in the log. Call it in an update, before `publish`. */
  erase(control: Control): Promise<void>;
  /** Throws, and changes nothing, if what is published is not `previous`. */
  publish(next: NextPublication, previous: Publication | undefined): Promise<Publication>;
  close(): Promise<void>;
}

export const hashUser = (salt: string, user: string): string => hash("sha256", salt + user).slice(0, 32);

export const isSamePublication = (a?: Publication, b?: Publication): boolean =>
  a?.checksum === b?.checksum && a?.seq === b?.seq;

export const SUPERSEDED = "Another model was published in the meantime. Try again.";

/** When each user was last deleted. */
export class DeletedUsers {
  readonly #seqByHash = new Map<string, number>();

  constructor(
    readonly salt: string,
    deletions: Iterable<Logged<Pick<Deletion, "hash">>> = [],
  ) {
    for (const deletion of deletions) this.add(deletion);
  }

  get size(): number {
    return this.#seqByHash.size;
  }

  add({ hash, seq }: Logged<Pick<Deletion, "hash">>): void {
    this.#seqByHash.set(hash, seq);
  }

  /** The number of the user's last deletion, or 0. */
  seqOf(user: string): number {
    return this.size === 0 ? 0 : (this.#seqByHash.get(hashUser(this.salt, user)) ?? 0);
  }

  /** Whether a later deletion voids this play. */
  voids({ user, seq }: Logged<Play>): boolean {
    return seq < this.seqOf(user);
  }
}
