// The activity filter: which users and songs stay, and why the others go.
import type { SparseMatrix } from "../../compute/sparse.js";
import { runTask } from "../../compute/tasks.js";
import type { Control } from "../../core/control.js";
import { pluralize } from "../../core/text.js";
import { mergeSkipped, type Skipped } from "../../io/tables.js";
import { type Activity, findOutlierFence } from "./activity.js";
import type { PlayColumns } from "./group.js";
import { concatPositions, positionsWhere } from "./numbering.js";
import type { CleaningSettings } from "./options.js";

export interface FilterJob {
  plays: Pick<PlayColumns, "user" | "item">;
  /** The plays' matrix, the column of each of their songs (−1 if it has none), and its activity. */
  matrix: SparseMatrix;
  columnOfItem: Int32Array;
  activity: Activity;
  limits: Partial<CleaningSettings>;
  /** Counts each user's songs after the songs have been cut. Otherwise both are counted before either cut. */
  songsFirst?: boolean;
}

export interface Filtered {
  /** The users who stay, followed by those removed who have heard a song that stays. */
  users: Int32Array;
  keptUsers: number;
  /** The columns that stay. */
  columns: Int32Array;
  /** Rows of the table, each under the first reason that removes it. */
  skipped: Skipped;
}

type FilterRule = [reason: string, removes: (position: number) => boolean];

function rangeRules(
  [subject, unit]: string[],
  counts: ArrayLike<number>,
  least: number | undefined,
  most: number | undefined,
): FilterRule[] {
  const rules: FilterRule[] = [];
  if (least) rules.push([`${subject} with fewer than ${pluralize(least, unit)}`, (at) => counts[at] < least]);
  if (most) rules.push([`${subject} with more than ${pluralize(most, unit)}`, (at) => counts[at] > most]);
  return rules;
}

function buildUserRules(limits: FilterJob["limits"], activity: Activity, songs: Int32Array): FilterRule[] {
  const rules = [
    ...rangeRules(["user", "song"], songs, limits.minSongs, limits.maxSongs),
    ...rangeRules(["user", "play"], activity.userPlays, limits.minPlays, limits.maxPlays),
  ];
  if (!limits.dropOutliers) return rules;
  const fence = findOutlierFence(activity);
  return [...rules, ["outlier listener", (user) => activity.userPlays[user] / activity.songs[user] > fence]];
}

/** For each position, the number of the first rule that removes it, from 1; or 0 where it stays. */
function findFailedRules(rules: FilterRule[], size: number): Uint8Array {
  return new Uint8Array(size).map((_, at) => rules.findIndex(([, removes]) => removes(at)) + 1);
}

function countSongsLeft({ rows, offsets, indices }: SparseMatrix, songCodes: Uint8Array): Int32Array {
  const songs = new Int32Array(rows);
  for (let user = 0; user < rows; user++) {
    let count = 0;
    for (let at = offsets[user], end = offsets[user + 1]; at < end; at++) {
      count += +(songCodes[indices[at]] === 0);
    }
    songs[user] = count;
  }
  return songs;
}

const RULE_CODES = 8;
/** The rule code of a song that was left out of the matrix, and has been counted already. */
const NO_COLUMN = RULE_CODES - 1;

/** The table's rows by both codes, at `user code × RULE_CODES + song code`, and the columns still heard. */
function countRowsByRule(
  { plays: { user, item }, columnOfItem }: FilterJob,
  userCodes: Uint8Array,
  songCodes: Uint8Array,
): { rows: Int32Array; isHeard: Uint8Array } {
  const codeOfItem = Uint8Array.from(columnOfItem, (column) => (column < 0 ? NO_COLUMN : songCodes[column]));
  const rows = new Int32Array(RULE_CODES * RULE_CODES);
  const isItemHeard = new Uint8Array(columnOfItem.length);
  for (let at = 0; at < user.length; at++) {
    const both = userCodes[user[at]] * RULE_CODES + codeOfItem[item[at]];
    rows[both]++;
    isItemHeard[item[at]] |= +(both === 0);
  }
  const isHeard = new Uint8Array(songCodes.length);
  columnOfItem.forEach((column, at) => column >= 0 && (isHeard[column] = isItemHeard[at]));
  return { rows: rows.map((count, both) => (both % RULE_CODES === NO_COLUMN ? 0 : count)), isHeard };
}

function hasAny({ offsets, indices }: SparseMatrix, user: number, isHeard: Uint8Array): boolean {
  for (let at = offsets[user]; at < offsets[user + 1]; at++) if (isHeard[indices[at]]) return true;
  return false;
}

export function applyLimits(job: FilterJob): Filtered {
  const { matrix, activity, limits, songsFirst } = job;
  const { minListeners, maxListeners } = limits;
  const songRules = rangeRules(["song", "listener"], activity.listeners, minListeners, maxListeners);
  const songCodes = findFailedRules(songRules, matrix.columns);
  const userRules = buildUserRules(
    limits,
    activity,
    songsFirst ? countSongsLeft(matrix, songCodes) : activity.songs,
  );
  const userCodes = findFailedRules(userRules, matrix.rows);
  const { rows, isHeard } = countRowsByRule(job, userCodes, songCodes);

  const skipped = Array.from(rows, (count, both): Skipped => {
    const [ofUser, ofSong] = [
      userRules[Math.floor(both / RULE_CODES) - 1],
      songRules[(both % RULE_CODES) - 1],
    ];
    const rule: FilterRule | undefined = songsFirst ? (ofSong ?? ofUser) : (ofUser ?? ofSong);
    return rule ? { [rule[0]]: count } : {};
  });
  const hasSongs = (user: number): boolean => hasAny(matrix, user, isHeard);
  const kept = positionsWhere(matrix.rows, (user) => userCodes[user] === 0 && hasSongs(user));
  const removed = positionsWhere(matrix.rows, (user) => userCodes[user] > 0 && hasSongs(user));
  return {
    users: concatPositions(kept, removed),
    keptUsers: kept.length,
    columns: positionsWhere(matrix.columns, (column) => isHeard[column] === 1),
    skipped: mergeSkipped(...skipped),
  };
}

export function filterActivity(job: FilterJob, control: Control): Promise<Filtered> {
  return runTask({ module: import.meta.url, run: applyLimits }, job, control);
}
