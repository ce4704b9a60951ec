// The state in a folder, which one process at a time may write.
//
// Every change goes through `#write`, one after another, so records reach the disk in the order of their numbers.
// Plays and changes to songs are appended to a file each. Deletions and the publication are in the checkpoint.
import { mkdir } from "node:fs/promises";
import { join } from "node:path";
import type { Control } from "../../../core/control.js";
import { EarmarkError, explainFileError } from "../../../core/errors.js";
import { loadRecommender } from "../../../index.js";
import { damagedModelError } from "../../../store/manifest.js";
import { checksumModel } from "../../models/watch.js";
import { createQueue } from "../../queue.js";
import {
  type Deletion,
  hashUser,
  isSamePublication,
  type Logged,
  type LogPage,
  type NextPublication,
  type Play,
  type Publication,
  type PublishedModel,
  type SongChange,
  type StateStore,
  SUPERSEDED,
} from "../store.js";
import {
  type Checkpoint,
  createStateFolder,
  draftPath,
  FORMAT_VERSION,
  MODEL_FOLDER,
  openCheckpoint,
  settleDrafts,
  SONGS_FILE,
  writeCheckpoint,
} from "./layout.js";
import { type FolderLock, lockFolder } from "./lock.js";
import { LogFile } from "./log-file.js";
import { PlayLog } from "./play-log.js";

const isSongChange = ({ action, item }: SongChange): boolean =>
  ["put", "remove", "restore"].includes(action) && typeof item === "string";

export class FolderStore implements StateStore {
  readonly salt: string;
  readonly #lock: FolderLock;
  readonly #plays: PlayLog;
  readonly #songs: LogFile<SongChange>;
  #checkpoint: Checkpoint;
  /** Every deletion, in order. */
  readonly #deletions: Logged<Deletion>[];
  /** The deletions whose users may still have plays in the log. */
  #unerased: Logged<Deletion>[];
  /** The changes to songs that the published model lacks. */
  #unfoldedSongs: Logged<SongChange>[] = [];
  /** The last number on the disk, and the last one given out, which a failed write may have used. */
  #seq = 0;
  #usedSeq = 0;
  readonly #serialize = createQueue();

  private constructor(
    readonly name: string,
    checkpoint: Checkpoint,
    lock: FolderLock,
    control: Control,
  ) {
    this.salt = checkpoint.salt;
    this.#lock = lock;
    this.#checkpoint = checkpoint;
    this.#plays = new PlayLog(name, this.#foldedSeq, control);
    this.#songs = new LogFile(join(name, SONGS_FILE), isSongChange);
    this.#deletions = Object.entries(checkpoint.deleted)
      .map(([hash, seq]) => ({ hash, seq, isKnown: true }))
      .sort((a, b) => a.seq - b.seq);
    this.#unerased = this.#deletions.filter(({ seq }) => seq > this.#foldedSeq);
  }

  /** Locks the folder, which is created if need be, and recovers from any crash. */
  static async open(folder: string, control: Control): Promise<FolderStore> {
    let lock: FolderLock | undefined;
    let store: FolderStore | undefined;
    try {
      await createStateFolder(folder);
      lock = await lockFolder(folder);
      const checkpoint = await openCheckpoint(folder);
      await settleDrafts(folder, checkpoint);
      store = new FolderStore(folder, checkpoint, lock, control);
      await store.#replay(control);
      return store;
    } catch (error) {
      await (store ? store.close() : lock?.release());
      throw explainFileError(error, "write", folder);
    }
  }

  async #replay(control: Control): Promise<void> {
    await this.#plays.replay();
    await this.#songs.replay((change) => {
      if (change.seq > this.#foldedSeq) this.#unfoldedSongs.push(change);
    }, control);
    const lastSeqs = [this.#plays, this.#unfoldedSongs.at(-1), this.#deletions.at(-1)];
    this.#seq = this.#usedSeq = Math.max(...lastSeqs.map((last) => last?.seq ?? 0));
  }

  get #foldedSeq(): number {
    return this.#checkpoint.published?.seq ?? 0;
  }

  get #publication(): Publication | undefined {
    const { published, source = { checksum: "", seq: 0 } } = this.#checkpoint;
    return published && { ...published, source };
  }

  /** The first write to an older state raises its version, since an older release would misread what follows. */
  #write<Result>(write: () => Promise<Result>): Promise<Result> {
    return this.#serialize(async () => {
      this.#lock.requireHeld();
      if (this.#checkpoint.formatVersion < FORMAT_VERSION)
        await this.#save({ formatVersion: FORMAT_VERSION });
      const result = await write();
      this.#seq = this.#usedSeq;
      return result;
    });
  }

  async #save(change: Partial<Checkpoint>): Promise<void> {
    const checkpoint = { ...this.#checkpoint, ...change };
    await writeCheckpoint(this.name, checkpoint);
    this.#checkpoint = checkpoint;
  }

  #number<Entry>(entries: readonly Entry[]): Logged<Entry>[] {
    return entries.map((entry) => ({ ...entry, seq: ++this.#usedSeq }));
  }

  status(): Promise<{ seq: number; publication?: Publication }> {
    return this.#serialize(async () => {
      await this.#plays.followRotation();
      return { seq: this.#seq, publication: this.#publication };
    });
  }

  async *read(after: number, through: number): AsyncGenerator<LogPage> {
    const selectRange = <Entry>(entries: Logged<Entry>[]): Logged<Entry>[] =>
      entries.slice(entries.findLastIndex(({ seq }) => seq <= after) + 1).filter(({ seq }) => seq <= through);
    yield { plays: [], songs: [], deletions: selectRange(this.#deletions) };
    const pages =
      after < this.#foldedSeq ? this.#songs.read(after, through) : [selectRange(this.#unfoldedSongs)];
    for await (const songs of pages) yield { plays: [], songs, deletions: [] };
    for await (const plays of this.#plays.read(after, through)) yield { plays, songs: [], deletions: [] };
  }

  addPlays(plays: readonly Play[]): Promise<boolean[]> {
    return this.#write(async () => {
      await this.#plays.followRotation();
      const areNew = this.#plays.findNew(plays);
      await this.#plays.append(this.#number(plays.filter((_, at) => areNew[at])));
      return areNew;
    });
  }

  changeSongs(changes: readonly SongChange[]): Promise<void> {
    return this.#write(async () => {
      const logged = this.#number(changes);
      await this.#songs.append(logged);
      for (const change of logged) this.#unfoldedSongs.push(change);
    });
  }

  deleteUser(user: string, isInModel: boolean): Promise<Logged<Deletion>> {
    return this.#write(async () => {
      const hash = hashUser(this.salt, user);
      const seq = ++this.#usedSeq;
      await this.#save({ deleted: { ...this.#checkpoint.deleted, [hash]: seq } });
      const isInLog = this.#plays.forgetUser(user) || this.#unerased.some((earlier) => earlier.hash === hash);
      const deletion = { hash, seq, isKnown: isInModel || isInLog };
      this.#deletions.push(deletion);
      if (isInLog) this.#unerased.push(deletion);
      return deletion;
    });
  }

  async loadModel(): Promise<PublishedModel | undefined> {
    const publication = this.#publication;
    if (!publication) return undefined;
    const folder = join(this.name, MODEL_FOLDER);
    const model = await loadRecommender(folder);
    if ((await checksumModel(folder)) === publication.checksum) return { model, publication };
    throw damagedModelError(folder, "it is not the one that was published");
  }

  async whileUpdating(update: () => Promise<void>): Promise<boolean> {
    await mkdir(draftPath(this.name, ""), { recursive: true });
    try {
      await update();
      return true;
    } finally {
      await this.#serialize(() => settleDrafts(this.name, this.#checkpoint));
    }
  }

  async erase(control: Control): Promise<void> {
    const deletions = [...this.#unerased];
    if (deletions.length === 0) return;
    const replaceLog = await this.#plays.draftWithout(this.salt, deletions, control);
    if (!(await this.#write(replaceLog))) return this.erase(control);
    this.#unerased = this.#unerased.slice(deletions.length);
  }

  async publish({ model, seq, source }: NextPublication, previous?: Publication): Promise<Publication> {
    if (!isSamePublication(previous, this.#publication)) throw new EarmarkError(SUPERSEDED);
    const draft = draftPath(this.name, MODEL_FOLDER);
    await model?.save(draft);
    const checksum = model || !previous ? await checksumModel(draft) : previous.checksum;
    await this.#write(async () => {
      await this.#save({ published: { checksum, seq }, source });
      this.#unfoldedSongs = this.#unfoldedSongs.filter((change) => change.seq > seq);
      await this.#plays.markFolded(seq);
      // The model is published even if it cannot move yet. The end of the update tries again, and reports a failure.
      await settleDrafts(this.name, this.#checkpoint).catch(() => undefined);
    });
    return { checksum, seq, source };
  }

  close(): Promise<void> {
    return this.#serialize(async () => {
      await Promise.all([this.#plays.close(), this.#songs.close()]);
      await this.#lock.release();
    });
  }
}
