// Each user's plays in the order in which they happened, cut into sessions.
import { countsToOffsets, type SparseMatrix } from "../../compute/sparse.js";
import { runTask } from "../../compute/tasks.js";
import type { Control } from "../../core/control.js";
import { sharedArray, sharedFrom } from "../../core/memory.js";
import type { Plays } from "../../io/tables.js";
import type { DataChange, Sequences } from "../models/kind.js";
import { invertOrder } from "./numbering.js";
import { fadeValue } from "./play-weights.js";

/** Where a table's users and songs go, or −1 to leave them out. */
export interface SequenceLayout {
  rowOfUser: Int32Array;
  columnOfItem: Int32Array;
  rows: number;
}

type SequenceColumns = Pick<Plays, "user" | "item" | "value" | "time" | "position"> & {
  playlist?: Int32Array;
};

/** The table's rows by user, oldest first. User `u` has `order[offsets[u] .. offsets[u + 1]]`. */
export type PlayOrder = { offsets: Int32Array; order: Int32Array };

const pickColumns = ({ user, item, value, time, position, playlists }: Plays): SequenceColumns => ({
  ...{ user, item, value, time, position },
  playlist: playlists?.codes,
});

/** Keeps each playlist together, the earliest first, and orders it by position, or else by time. */
function sortPlays(rows: Int32Array, { time, position, playlist }: SequenceColumns): void {
  const key = position ?? time;
  if (!key && !playlist) return;
  const starts = new Map<number, number>();
  let previous = -Infinity;
  const plays = Array.from(rows, (row) => {
    // A row with no position or time stays behind the one before it.
    if (key && !Number.isNaN(key[row])) previous = key[row];
    const list = playlist?.[row] ?? 0;
    starts.set(list, Math.min(starts.get(list) ?? Infinity, time ? time[row] || Infinity : row));
    return { row, list, place: previous };
  });
  const getStart = (list: number): number => starts.get(list) ?? 0;
  plays.sort(
    (a, b) => getStart(a.list) - getStart(b.list) || a.list - b.list || a.place - b.place || a.row - b.row,
  );
  plays.forEach(({ row }, at) => (rows[at] = row));
}

function isInOrder(rows: Int32Array, { time, position, playlist }: SequenceColumns): boolean {
  const key = position ?? time;
  for (let at = 1; at < rows.length; at++) {
    if (playlist && playlist[rows[at]] !== playlist[rows[0]]) return false;
    if (key && !(key[rows[at - 1]] <= key[rows[at]])) return false;
  }
  return true;
}

export function orderRows({
  columns,
  rowOfUser,
  columnOfItem,
  rows,
}: SequenceLayout & { columns: SequenceColumns }): PlayOrder {
  const { user, item } = columns;
  const getUser = (row: number): number => (columnOfItem[item[row]] < 0 ? -1 : rowOfUser[user[row]]);
  const counts = new Int32Array(rows);
  for (let row = 0; row < user.length; row++) if (getUser(row) >= 0) counts[getUser(row)]++;
  const offsets = countsToOffsets(counts);
  const [order, next] = [sharedArray(Int32Array, offsets[rows]), offsets.slice()];
  for (let row = 0; row < user.length; row++) if (getUser(row) >= 0) order[next[getUser(row)]++] = row;
  for (let at = 0; at < rows; at++) {
    const own = order.subarray(offsets[at], offsets[at + 1]);
    if (!isInOrder(own, columns)) sortPlays(own, columns);
  }
  return { offsets, order };
}

export function orderPlays(
  plays: Plays,
  { rowOfUser, columnOfItem, rows }: SequenceLayout,
  control: Control,
): Promise<PlayOrder> {
  const job = { columns: pickColumns(plays), rowOfUser, columnOfItem, rows };
  return runTask({ module: import.meta.url, run: orderRows }, job, control);
}

/** Collects plays user by user. */
class SequenceBuilder {
  private readonly offsets = [0];
  private readonly songs: Int32Array;
  private readonly weights: Float32Array;
  private readonly startsSession: Uint8Array;
  private readonly endTimes: number[] = [];
  private length = 0;
  private isBroken = true;

  constructor(capacity: number) {
    this.songs = sharedArray(Int32Array, capacity);
    this.weights = sharedArray(Float32Array, capacity);
    this.startsSession = sharedArray(Uint8Array, capacity);
  }

  endSession(): void {
    this.isBroken = true;
  }

  add(song: number, weight: number): void {
    this.songs[this.length] = song;
    this.weights[this.length] = weight;
    this.startsSession[this.length++] = +this.isBroken;
    this.isBroken = false;
  }

  /** Adds a user's plays from `source`. `renumber` gives each song's new position, or −1 to leave it out. */
  copy(source: Sequences, user: number, renumber: (song: number) => number, scale = 1): void {
    for (let at = source.offsets[user]; at < source.offsets[user + 1]; at++) {
      if (source.startsSession[at]) this.endSession();
      const song = renumber(source.songs[at]);
      if (song >= 0) this.add(song, fadeValue(source.weights[at], scale));
    }
  }

  endUser(time: number): void {
    this.offsets.push(this.length);
    this.endTimes.push(time);
    this.endSession();
  }

  finish({ sessionGap, isWeighted }: SequenceRule): Sequences {
    return {
      offsets: sharedFrom(Int32Array, this.offsets),
      songs: this.songs.subarray(0, this.length),
      weights: this.weights.subarray(0, this.length),
      startsSession: this.startsSession.subarray(0, this.length),
      endTimes: sharedFrom(Float64Array, this.endTimes),
      ...{ sessionGap, isWeighted },
    };
  }
}

export type SequenceRule = Pick<Sequences, "sessionGap" | "isWeighted">;

interface SequenceJob extends SequenceLayout {
  columns: SequenceColumns;
  rule: SequenceRule;
  /** Plays that come first. `userOrigins` gives each user's place in them, or −1. */
  earlier?: { sequences: Sequences; userOrigins: Int32Array; columnOfSong: Int32Array; scale: number };
}

export function collectSequences(job: SequenceJob): Sequences {
  const { columnOfItem, rule, earlier } = job;
  const { item, value, time, position, playlist } = job.columns;
  const { offsets, order } = orderRows(job);
  const builder = new SequenceBuilder(order.length + (earlier?.sequences.songs.length ?? 0));
  // Beside positions, times say when songs were added to a list, so a gap in them means nothing.
  const gap = position ? Infinity : 60 * rule.sessionGap;
  for (let user = 0; user < job.rows; user++) {
    const origin = earlier?.userOrigins[user] ?? -1;
    let latest = NaN;
    if (earlier && origin >= 0) {
      builder.copy(earlier.sequences, origin, (song) => earlier.columnOfSong[song], earlier.scale);
      latest = earlier.sequences.endTimes[origin];
    }
    for (let at = offsets[user]; at < offsets[user + 1]; at++) {
      const row = order[at];
      const isNewList = playlist && at > offsets[user] && playlist[row] !== playlist[order[at - 1]];
      if (isNewList || (time && Math.abs(time[row] - latest) > gap)) builder.endSession();
      if (time && !Number.isNaN(time[row])) latest = time[row];
      if (value[row] > 0) builder.add(columnOfItem[item[row]], rule.isWeighted ? value[row] : 1);
    }
    builder.endUser(latest);
  }
  return builder.finish(rule);
}

export function buildSequences(
  plays: Plays,
  { rowOfUser, columnOfItem, rows }: SequenceLayout,
  rule: SequenceRule,
  control: Control,
): Promise<Sequences> {
  const job = { columns: pickColumns(plays), rowOfUser, columnOfItem, rows, rule };
  return runTask({ module: import.meta.url, run: collectSequences }, job, control);
}

/** The sequences after a change. A new play continues its user's last session unless a gap lies between. */
export function updateSequences(
  sequences: Sequences,
  change: DataChange,
  control: Control,
): Promise<Sequences> {
  const { userOrigins, itemOrigins, previous, plays, decay = 1 } = change;
  const none = new Int32Array(0);
  const job: SequenceJob = {
    columns: plays ? pickColumns(plays.table) : { user: none, item: none, value: new Float32Array(0) },
    rowOfUser: plays?.rowOfUser.map((row) => (row < userOrigins.length ? row : -1)) ?? none,
    columnOfItem: plays?.columnOfItem ?? none,
    rows: userOrigins.length,
    rule: sequences,
    earlier: {
      sequences,
      userOrigins,
      columnOfSong: invertOrder(itemOrigins, previous.matrix.columns),
      scale: decay,
    },
  };
  return runTask({ module: import.meta.url, run: collectSequences }, job, control);
}

/** The plays whose user and song are a pair of `train`, in which column `c` is the song `itemOrder[c]`. */
export function restrictSequences(
  sequences: Sequences,
  train: SparseMatrix,
  itemOrder: Int32Array,
): Sequences {
  const builder = new SequenceBuilder(sequences.songs.length);
  const [keptBy, columnOfSong] = [
    new Int32Array(itemOrder.length).fill(-1),
    invertOrder(itemOrder, itemOrder.length),
  ];
  for (let user = 0; user < train.rows; user++) {
    for (let at = train.offsets[user]; at < train.offsets[user + 1]; at++)
      keptBy[itemOrder[train.indices[at]]] = user;
    builder.copy(sequences, user, (song) => (keptBy[song] === user ? columnOfSong[song] : -1));
    builder.endUser(sequences.endTimes[user]);
  }
  return builder.finish(sequences);
}

/** Whether the table says in what order its songs were played. */
export function isOrdered({ position, playlists, time, columnNames }: Plays): boolean {
  // With counts or ratings, a row stands for more than one play.
  return position !== undefined || ((playlists ?? time) !== undefined && columnNames?.value === undefined);
}
