// What a training result says about its data.
import type { IdIndex } from "../../core/id-index.js";
import { computeSum } from "../../core/sums.js";
import type { Skipped } from "../../io/tables.js";
import { selectTopK } from "../../compute/top-k.js";
import {
  type Activity,
  type Distribution,
  type Spread,
  summariseCounts,
  summariseSpread,
} from "./activity.js";
import type { PlayTimes } from "./play-times.js";
import { countNonZero } from "./numbering.js";

/** The table without its mismatched songs, before any user or song is removed for its activity. */
export interface PlaysProfile {
  rows: number;
  users: number;
  items: number;
  pairs: number;
  /** The sum of the counts; for ratings, their number. */
  plays: number;
  songsPerUser: Distribution;
  listenersPerSong: Distribution;
  /** Of each user's and each song's total plays. */
  playsPerUser: Spread;
  playsPerSong: Spread;
  /** The ten with most plays, most first. */
  topUsers: { user: string; plays: number; songs: number }[];
  topItems: { item: string; plays: number; listeners: number; title?: string; artist?: string }[];
}

/** The data that a recommender was trained on, counted after cleaning and before the split. */
export interface PlaysSummary {
  source: string;
  format: string;
  fingerprint: string;
  /** Whether the models learn ratings, as opposed to play counts. */
  explicit: boolean;
  /** Rows kept. Repeats of a user and song make one pair. */
  rows: number;
  skipped: Skipped;
  users: number;
  items: number;
  pairs: number;
  beforeFilter: PlaysProfile;
  /** Of every row that was read, where the table has times. */
  times?: PlayTimes;
}

const TOP = 10;

export function buildPlaysProfile(
  { songs, userPlays, listeners, songPlays }: Activity,
  { rows, users, itemAt }: { rows: number; users: IdIndex; itemAt: (column: number) => string },
): PlaysProfile {
  const top = (plays: Float64Array): number[] => [...selectTopK(new Float32Array(plays), TOP)];
  return {
    rows,
    users: countNonZero(songs),
    items: countNonZero(listeners),
    pairs: computeSum(songs),
    plays: computeSum(userPlays),
    songsPerUser: summariseCounts(songs),
    listenersPerSong: summariseCounts(listeners),
    playsPerUser: summariseSpread(userPlays.filter((_, user) => songs[user] > 0).sort()),
    playsPerSong: summariseSpread(songPlays.filter((_, song) => listeners[song] > 0).sort()),
    topUsers: top(userPlays).map((at) => ({ user: users.idAt(at), plays: userPlays[at], songs: songs[at] })),
    topItems: top(songPlays).map((at) => ({
      item: itemAt(at),
      plays: songPlays[at],
      listeners: listeners[at],
    })),
  };
}
