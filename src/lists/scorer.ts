// What lists ask of whatever scores songs. A recommender and a folder of music are two such scorers.
import type { Catalogue } from "../catalogue/catalogue.js";
import type { Penalties } from "./dislikes.js";
import type { ListFilter, Ranked } from "./ranking.js";

/** Songs are positions in the catalogue. */
export interface SongScorer {
  readonly catalogue: Catalogue;
  /** For each group of songs, the `k` best others for someone who likes only those. It may be fewer, or none. */
  rankForSongs(groups: readonly (readonly number[])[], k: number, filter: ListFilter): Ranked[];
  /** Writes how like `song` each song is: at most 1, and 0 where nothing is known. */
  measureSimilarity(song: number, out: Float32Array): void;
  /** Whether a playlist should hold only one of two songs. Without this, the catalogue tells by their names. */
  isSameSong?(song: number, other: number): boolean;
}

/** A song that someone likes, and how much it counts beside their others. */
export type LikedSong = { song: number; weight: number };

/** Whom one list is for: a listener, or some seed songs. */
export interface Listening {
  /** Their best songs, less any that they must not get. It is short only if no other song passes the filter. */
  rank(k: number, filter: ListFilter): Ranked;
  /** The scores that `rank` would give to these songs. */
  score(songs: readonly number[]): ArrayLike<number>;
  /** The songs that `rank` leaves out: those that they rejected, and those that they have heard. */
  excluded: ReadonlySet<number>;
  /** The songs whose tastes the list should cover. With fewer than two, it follows the ranking alone. */
  liked: readonly LikedSong[];
  /** What `findPenalties` made of their dislikes and skips. */
  rejected?: Int32Array;
  penalties?: Penalties;
  /** Whether a song is in their ranking only to fill it up. */
  isFiller?(song: number, score: number): boolean;
}

/**
 * A song with few listeners can lie anywhere by chance, and a model has many of those. So a similarity is shrunk
 * as if the song had this much more weight, which showed none.
 */
export const SHRINKAGE = 2;
