// Queries to a recommender, and its answers.
import type { History } from "../../io/tables.js";
import type { Song } from "../catalogue/catalogue.js";

/** Ids are text. A number stands for its decimal spelling. */
export type Id = string | number;

/** A song by its id, or by its artist and title. */
export interface HistoryEntry {
  item?: Id;
  artist?: string;
  title?: string;
  /** The play count or rating. Without it the entry is one play, or the top rating. */
  value?: number;
  /** When it was played. If every entry has a time, the times decide the order. */
  time?: number | string | Date;
  /** Whose play it is. All entries must agree. */
  user?: Id;
}

/** Songs, oldest first: ids, entries, rows in the shape of the training rows, or what `readHistory` gives. */
export type HistoryInput = readonly (Id | HistoryEntry | object)[] | History;

/** Whom a list is for: a user, a history, or both. */
export interface Query {
  /** A user of the training data. An unknown one counts as someone with no plays. */
  user?: Id;
  /** Anyone's songs, oldest first. Beside `user`, these are that user's latest plays. */
  history?: HistoryInput;
  /** Songs to leave out, and whose nearest neighbours to push far down. */
  dislikes?: HistoryInput;
  /** Songs to leave out, and whose nearest neighbours to push down half as far. */
  skips?: HistoryInput;
}

/** @deprecated Use {@link Query}. */
export type Who = Query;

/** What a playlist starts from: seed songs, a user or a history. */
export interface RadioQuery extends Query {
  /** Seed songs, each by its id or its whole name. The playlist follows them, and does not hold them. */
  items?: readonly Id[];
}

/**
 * - `model`: what the model learnt about a user that it was fitted on.
 * - `fold-in`: the model's answer to a history that it was not fitted on.
 * - `popular`: the songs with most listeners, for someone about whom nothing is known. The score is that count.
 *   With a score of 0, a song that nothing in the history leads to: the most played of those fill up a list.
 * - `audio`: a song that nobody has played, placed by its audio features.
 */
export type RecommendationSource = "model" | "fold-in" | "popular" | "audio";

export type ScoredSong = Song & { score: number };
export type ScoredUser = { user: string; score: number };
/** A song in a list, with its score and what produced it. */
export type Recommendation = ScoredSong & { source: RecommendationSource };

/** `rank` counts from 1, and includes any `offset`. */
export type RecommendationRow = Recommendation & { user: string; rank: number };
export type AudienceRow = ScoredUser & { item: string; rank: number };
/** The score is null where the model does not know the user or the song. */
export type Prediction = { user: string; item: string; score: number | null };

/** A score, and the songs of the history that produced it. */
export interface ScoreExplanation extends Recommendation {
  /** Whether the song is in the history itself, and so is listed only with `repeats`. */
  isHeard: boolean;
  /** The songs of the history that add most to the score, with their counts or ratings. */
  because: (Song & { value: number; contribution: number })[];
  /** The score less those contributions: the other songs, any mean and biases, and any dislikes. */
  rest: number;
}

/** The songs with the highest and the lowest values of a latent factor, which counts from 1. */
export type FactorExtremes = { factor: number; high: ScoredSong[]; low: ScoredSong[] };
