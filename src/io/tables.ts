// What the readers produce. Rows are positions in shared typed arrays; texts are held once, in an index.
import type { Column } from "../catalogue/columns.js";
import type { IdIndex } from "../core/id-index.js";

/** How many rows were left out, for each reason. A reason that removed none is absent. */
export type Skipped = Record<string, number>;

/** Where a table came from, and what reading it left out. */
export interface Origin {
  /** The path, "standard input" or "the given records": what messages call it. */
  source: string;
  /** What was detected, such as "gzipped TSV". */
  format: string;
  skipped: Skipped;
}

/** A text column: row `r` holds `names.idAt(codes[r])`, or nothing where its code is −1. */
export interface TextColumn {
  names: IdIndex;
  codes: Int32Array;
}

/** What computed features from sound. Its output never changes within a version. */
export type ExtractorInfo = { name: string; version: number };

/** Audio features: a row for each track. */
export interface Features extends Origin {
  /** Row `r` is track `ids.idAt(r)`. A table with no id column is numbered from 1. */
  ids: IdIndex;
  names: string[];
  /** One array for each name. A missing or infinite value is NaN. */
  columns: Float32Array[];
  /** The genre of each row, where the table has a label column. */
  labels?: TextColumn;
  /** The other text columns, such as an artist to group by. They are never features. */
  text: Map<string, TextColumn>;
  /** Set where the features were computed from audio. */
  extractors?: ExtractorInfo[];
}

/** A genre for each track: track `ids.idAt(r)` has the label in row `r`. */
export interface Labels extends Origin {
  ids: IdIndex;
  labels: TextColumn;
  /** The table's other columns. */
  text: Map<string, TextColumn>;
}

/** What is known about songs: song `ids.idAt(r)` is row `r` of each column. */
export interface Items extends Origin {
  ids: IdIndex;
  titles?: TextColumn;
  artists?: TextColumn;
  /** A song with several genres has them joined by "|". */
  genres?: TextColumn;
  /** The path of each song's audio file, where the table gives one. */
  files?: TextColumn;
  /** The table's other columns, such as an album or a release date, each with the type that its values show. */
  columns?: Column[];
}

/** Plays or ratings, a row for each one read, in file order. A user and song may repeat. */
export interface Plays extends Origin {
  users: IdIndex;
  items: IdIndex;
  /** Positions in `users` and `items`. */
  user: Int32Array;
  item: Int32Array;
  /** The count or rating, always finite; 1 where the table has none. */
  value: Float32Array;
  /** Seconds since 1970, UTC, where the table has times; NaN for a row without one. */
  time?: Float64Array;
  /** The playlist of each row, where the table has playlists. */
  playlists?: TextColumn;
  /** Each row's place in its playlist or session, where the table numbers them; NaN for a row without one. */
  position?: Float64Array;
  /** The type of each row's event, such as "play" or "skip", where the table has a column of them. */
  events?: TextColumn;
  /** Titles and artists, where the table itself names its songs. */
  catalogue?: Items;
  /** What the table calls the columns that were read, where it names them. */
  columnNames?: ColumnNames;
  /** Which rows of a server's log the table holds, where it has the log's column `seq`. */
  logRows?: LogRows;
}

/** The lowest and the highest `seq` of some rows. The time of the last one, in seconds, tells one log from another. */
export type LogRows = { first: number; last: number; time: number };

export function mergeLogRows(earlier: LogRows | undefined, more: LogRows): LogRows {
  if (!earlier) return more;
  const { last, time } = more.last >= earlier.last ? more : earlier;
  return { first: Math.min(earlier.first, more.first), last, time };
}

/** The name of the column that holds each part of a play. */
export type ColumnNames = { [Role in "user" | "item" | "title" | "artist" | "value" | "time"]?: string };

/**
 * One person's songs, each once. Where the source has only names, a song's id is "artist - title", as it is in
 * `Plays`, and `artists` and `titles` hold the two.
 */
export interface History extends Items {
  /** The plays of each song added up, or its last rating. */
  counts: Float32Array;
  /** False where the source has no column of counts or ratings, so that `counts` counts its rows. */
  hasCounts: boolean;
  /** The song of each row, as a position in `ids`, with repeats: oldest first by time, or else in row order. */
  sequence?: Int32Array;
  /** The time of each entry of `sequence`, in seconds since 1970, where the source has times. */
  time?: Float64Array;
}

/** Adds up counts of skipped rows. */
export function mergeSkipped(...counts: Skipped[]): Skipped {
  const merged: Skipped = {};
  for (const [reason, count] of counts.flatMap((each) => Object.entries(each))) {
    if (count > 0) merged[reason] = (merged[reason] ?? 0) + count;
  }
  return merged;
}
