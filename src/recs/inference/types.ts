// What a recommender takes and gives.
import { z } from "zod";
import type { Control } from "../../core/control.js";
import type { FeaturesReadOptions, FeaturesSource } from "../../io/readers/features.js";
import type { PlaysReadOptions, PlaysSource } from "../../io/readers/plays.js";
import type { ItemsReadOptions, ItemsSource } from "../../io/readers/items.js";
import type { History } from "../../io/tables.js";
import type { GenreShare, Song } from "../catalogue/catalogue.js";
import type { EvaluateOptions, RecsEvaluation } from "../evaluate/on-table.js";
import type { RecsMetrics } from "../evaluate/report.js";

export const lengthOptions = z.object({
  k: z.int().min(1).default(10).meta({ short: "k" }).describe("how many to list"),
});

export const listOptions = lengthOptions.extend({
  genre: z.string().min(1).optional().describe("list only songs of this genre"),
  maxPerArtist: z.int().min(1).optional().describe("list at most this many songs of one artist"),
  new: z
    .boolean()
    .default(false)
    .describe("list only songs that nobody has played, placed by their audio features"),
  newShare: z
    .number()
    .min(0)
    .max(1)
    .optional()
    .describe("mix this share of such songs into an ordinary list"),
});

export type LengthOptions = z.input<typeof lengthOptions>;
export type ListOptions = z.input<typeof listOptions>;

/** Ids are text. A number stands for its decimal spelling. */
export type Id = string | number;

/** A song by its id, or by its artist and title, with its play count or rating. */
export type HistoryEntry = { item?: Id; artist?: string; title?: string; value?: number };

/** Songs, or the table that `readHistory` gives. */
export type HistoryInput = readonly (Id | HistoryEntry)[] | History;

/** A user of the training data, or anyone's history. */
export type Who = { user: Id; history?: undefined } | { history: HistoryInput; user?: undefined };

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
export type Recommendation = ScoredSong & { source: RecommendationSource };

/** `rank` counts from 1. */
export type RecommendationRow = Recommendation & { user: string; rank: number };
export type AudienceRow = ScoredUser & { item: string; rank: number };

/** The score is null where the model does not know the user or the song. */
export type Prediction = { user: string; item: string; score: number | null };

export interface ScoreExplanation extends Recommendation {
  /** Whether the song is in the history itself, and so is never recommended. */
  isHeard: boolean;
  /** The songs of the history that add most to the score, with their counts or ratings. */
  because: (Song & { value: number; contribution: number })[];
  /** The score less those contributions: the other songs, and any mean and biases. */
  rest: number;
}

/** The songs with the highest and the lowest values of a latent factor, which counts from 1. */
export type FactorEnds = { factor: number; high: ScoredSong[]; low: ScoredSong[] };

/** A trained recommender, with its users' histories and what it knows about its songs. */
export interface Recommender {
  readonly kind: "recs";
  /** Such as "als". */
  readonly name: string;
  /** The options that it was trained with, defaults included. */
  readonly options: Readonly<Record<string, unknown>>;
  /** On the held-out rows of its training; empty if there were none. */
  readonly metrics: Readonly<RecsMetrics>;
  /** Whether it learnt from ratings, as opposed to play counts. */
  readonly explicit: boolean;
  /** The users that it can answer for by id, those whom the activity filter removed included. */
  readonly userCount: number;
  /** The songs that somebody has played. */
  readonly itemCount: number;
  /** The songs that were placed by their audio features alone. */
  readonly unplayedCount: number;
  /** The names that some of its songs have. */
  readonly songFields: readonly ("title" | "artist" | "genres" | "genreSource")[];
  users(): Iterable<string>;
  /** The played songs, then the unplayed ones. */
  items(): Iterable<string>;

  /** The best songs that someone has not heard, best first. An unknown user or history gets popular songs. */
  recommend(who: Who, options?: ListOptions): Recommendation[];
  /** The same for many users, in their order, computed on all cores and given a batch of rows at a time. */
  recommendInBatches(
    users: readonly Id[] | "all",
    options?: ListOptions & Control,
  ): AsyncIterable<RecommendationRow[]>;
  /** The best users for a song, among the fitted users who have not heard it. */
  audience(item: Id, options?: LengthOptions): ScoredUser[];
  audienceInBatches(
    items: readonly Id[] | "all",
    options?: LengthOptions & Control,
  ): AsyncIterable<AudienceRow[]>;
  /** The songs most like a song, or the fitted users most like a user. */
  similar(to: { item: Id }, options?: ListOptions): ScoredSong[];
  similar(to: { user: Id }, options?: LengthOptions): ScoredUser[];
  /** One score, or rating; null where the model does not know the listener or the song. */
  predict(who: Who, item: Id): number | null;
  /** A score for each row of a table of users and songs, in its order. */
  predictInBatches(pairs: PlaysSource, options?: PlaysReadOptions): AsyncIterable<Prediction[]>;
  /** Which songs in someone's history produced their score for a song. */
  explain(who: Who, item: Id, options?: LengthOptions): ScoreExplanation;
  /** Scores it on other plays of its users, beside the baseline. */
  evaluate(plays: PlaysSource, options?: EvaluateOptions): Promise<RecsEvaluation>;

  /** Songs whose artist and title hold these words: exact names first, then by their listeners. */
  findSongs(text: string, options?: LengthOptions): (Song & { listeners: number })[];
  /** How many entries of a history are songs of the model, and the names of those that are not. */
  matchHistory(history: HistoryInput): { matched: number; unmatched: string[] };
  /** The same model, with the titles, artists and genres in this table. */
  withItems(items: ItemsSource, options?: ItemsReadOptions): Promise<Recommender>;
  /** The same model with new songs, placed by their audio features. It must have been trained with `features`. */
  withSongs(features: FeaturesSource, options?: FeaturesReadOptions): Promise<Recommender>;
  /** The genres of the songs in someone's history, commonest first. */
  genreProfile(who: Who): GenreShare[];

  /** A copy of a song's or a listener's latent factors; undefined for a model that has none. */
  factorsOf(of: Who | { item: Id }): Float32Array | undefined;
  /** The `k` songs at each end of each latent factor; empty for a model that has none. */
  factorEnds(options?: LengthOptions): FactorEnds[];

  /** Writes a model folder, whole or not at all. Replaces an earlier model, and nothing else. */
  save(folder: string): Promise<void>;
}
