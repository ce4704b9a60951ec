// Queries to a recommender, and its answers.
import type { SongRow } from "../../catalogue/columns.js";
import type { HistoryEntry, HistoryInput, Id } from "../../lists/entries.js";
import type { CatalogueSignal } from "../content/model.js";
import type { Song } from "../../catalogue/catalogue.js";

export type { HistoryEntry, HistoryInput, Id };

/** Whom a list is for: a user, a history, or both. With neither, it is for someone unknown. */
export interface Query {
  /** A user of the training data. An unknown one counts as someone with no plays. */
  user?: Id;
  /** Anyone's songs, oldest first. Beside `user`, these are that user's latest plays. */
  history?: HistoryInput;
  /** Songs to leave out, and whose nearest neighbours to push far down. */
  dislikes?: HistoryInput;
  /** Songs to leave out, and whose nearest neighbours to push down a little. */
  skips?: HistoryInput;
}

/** @deprecated Use {@link Query}. */
export type Who = Query;

/** What a playlist starts from: seed songs, a user or a history. Seeds beside a listener lean toward their taste. */
export interface RadioQuery extends Query {
  /** Seed songs, each by its id or its whole name. The playlist follows them, and does not hold them. */
  items?: readonly Id[];
  /** A song to end at. The playlist then leads from the seeds to it by small steps, and holds them all. */
  to?: Id;
}

/**
 * - `model`: what the model learnt about a user that it was fitted on.
 * - `fold-in`: the model's answer to a history that it was not fitted on.
 * - `popular`: the songs with most listeners, for someone about whom nothing is known. The score is that count.
 *   A `popular` model that weighs plays, as with a half-life, gives its own ranking.
 *   With a score of 0, a song that nothing in the history leads to: the most played of those fill up a list.
 * - `audio`: a song that nobody has played, placed by its audio features.
 * - `catalogue`: any other song that nobody has played, scored by its artist and what else is known of it.
 */
export type RecommendationSource = "model" | "fold-in" | "popular" | "audio" | "catalogue";

export type ScoredSong = Song & { score: number };
export type ScoredUser = { user: string; score: number };
/** A song in a list, with its score and what produced it. */
export type Recommendation = ScoredSong & { source: RecommendationSource };

/** A playlist for one of a listener's tastes. */
export interface Mix {
  /** The taste's genre, where it has one, and its main artists. */
  name: string;
  /** The taste's share of the listener's songs, by weight. */
  share: number;
  /** The listener's songs that make up the taste, most played first. */
  because: Song[];
  songs: Recommendation[];
}

/** An artist, how alike they are from 0 to 1, and those of their songs that are most alike. */
export type SimilarArtist = { artist: string; score: number; songs: Song[] };

/** Changes to a model's catalogue, which are made in this order. */
export interface CatalogueChange {
  /** Songs to add or edit. A column that a row lacks keeps its value, and `null` takes the value away. */
  songs?: readonly SongRow[];
  /** The ids of songs to take down. An id that is not known yet is kept out once it arrives. */
  remove?: readonly Id[];
  /** The ids of songs to put back. */
  restore?: readonly Id[];
}

/** `rank` counts from 1, and includes any `offset`. */
export type RecommendationRow = Recommendation & { user: string; rank: number };
export type AudienceRow = ScoredUser & { item: string; rank: number };
/** The score is null where the model does not know the user or the song, or the row lacks one. */
export type Prediction = { user: string; item: string; score: number | null };

/** A score, and the songs of the history that produced it. */
export interface ScoreExplanation extends Recommendation {
  /** Whether the song is in the history itself, and so is listed only with `repeats`. */
  isHeard: boolean;
  /** The songs of the history that add most to the score, with their counts or ratings. */
  because: (Song & { value: number; contribution: number })[];
  /** The score less those contributions: the other songs, any mean and biases, and any dislikes. */
  rest: number;
  /** What the catalogue adds, largest first. It is part of `because` and `rest`, seen by signal and not by song. */
  reasons?: { signal: CatalogueSignal; reason: string; contribution: number }[];
}

/** The songs with the highest and the lowest values of a latent factor, which counts from 1. */
export type FactorExtremes = { factor: number; high: ScoredSong[]; low: ScoredSong[] };
