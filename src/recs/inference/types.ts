// The public face of a trained recommender, with the types that it takes and gives.
import { type ColumnType } from "../../catalogue/columns.js";
import type { AudioSource } from "../../audio/sources.js";
import type { SongsOptions } from "../unplayed/options.js";
import type { Control } from "../../core/control.js";
import type { FeaturesSource } from "../../io/readers/features.js";
import type { HistoryReadOptions, HistorySource } from "../../io/readers/history.js";
import type { MatchedHistory } from "../../io/readers/history/fit.js";
import type { ItemsReadOptions, ItemsSource } from "../../io/readers/items.js";
import type { PlaysReadOptions, PlaysSource } from "../../io/readers/plays.js";
import type { GenreShare, Song, SongDetails } from "../../catalogue/catalogue.js";
import type { RecsEvaluateOptions, RecsEvaluation } from "../evaluate/on-table.js";
import type { RecsMetrics } from "../evaluate/report.js";
import type { LengthOptions, SearchOptions } from "../../lists/options.js";
import type { ListOptions, MixOptions, RadioOptions } from "./options.js";
import type {
  AudienceRow,
  CatalogueChange,
  Mix,
  SimilarArtist,
  FactorExtremes,
  HistoryInput,
  Id,
  Prediction,
  Query,
  RadioQuery,
  Recommendation,
  RecommendationRow,
  ScoredSong,
  ScoredUser,
  ScoreExplanation,
} from "./query.js";
import type { UpdateOptions } from "../update.js";

export type * from "./query.js";

/**
 * A trained recommender, with its users' histories and what it knows about its songs. It never changes: `update`
 * and the `with` methods give a new one. Every method throws `UsageError` for an unknown or out-of-range option.
 */
export interface Recommender {
  readonly kind: "recs";
  /** The model's name, such as "als". */
  readonly name: string;
  /** The options that it was trained with, defaults included. */
  readonly options: Readonly<Record<string, unknown>>;
  /** Its scores on the held-out rows of its training; empty if there were none. */
  readonly metrics: Readonly<RecsMetrics>;
  /** Whether it learnt from ratings, as opposed to play counts. */
  readonly explicit: boolean;
  /** How many users it can answer for by id, those whom the activity filter removed included. */
  readonly userCount: number;
  /** How many songs somebody has played. */
  readonly itemCount: number;
  /** How many songs nobody has played that it can recommend, by their catalogue rows or their audio features. */
  readonly coldStartItemCount: number;
  /** @deprecated Use {@link Recommender.coldStartItemCount}. */
  readonly unplayedCount: number;
  /** The fields, besides the id, that some of its songs have. */
  readonly songFields: readonly Exclude<keyof Song, "item">[];
  /** The columns of its catalogue, which `where` can ask about. */
  readonly columns: readonly { name: string; type: ColumnType }[];

  /** Lists the ids of its users. @example const [first] = model.users(); */
  users(): Iterable<string>;

  /** Lists the ids of the played songs, then of the unplayed ones. @example const ids = [...model.items()]; */
  items(): Iterable<string>;

  /** Says whether the model knows a user. @example model.hasUser("ann"); */
  hasUser(user: Id): boolean;

  /** Gives a song's columns by its id or whole name; undefined if unknown or removed. @example model.song("s1"); */
  song(item: Id): SongDetails | undefined;

  /** Lists a user's songs with their counts or ratings; none for an unknown user. @example model.userHistory("ann"); */
  userHistory(user: Id): (Song & { value: number })[];

  /**
   * Lists the best songs for a user, a history, or both.
   *
   * @param query - A known `user`, a `history` of songs, or both; the history counts as the latest plays.
   * @returns Up to `k` songs (10 by default), best first, but for the places that a history's tastes are owed. An unknown user gets popular songs, with
   * `source: "popular"`, and so does an array with no song that the model knows.
   * @throws `InputError` if a table from `readHistory` holds no song that the model knows.
   * @example
   * model.recommend({ user: "ann", history: ["s7"], dislikes: ["s2"] }, { k: 5, exclude: ["s9"] });
   */
  recommend(query: Query, options?: ListOptions): Recommendation[];

  /**
   * Does what `recommend` does for several queries, in less time than a call for each.
   *
   * @returns One list for each query, in order.
   * @example
   * const [forAnn, forGuest] = model.recommendMany([{ user: "ann" }, { history: ["s1"] }], { k: 5 });
   */
  recommendMany(queries: readonly Query[], options?: ListOptions): Recommendation[][];

  /**
   * Lists the best songs for many users, on all cores.
   *
   * @returns Batches of rows, in the users' order.
   * @example
   * for await (const rows of model.recommendInBatches("all", { k: 5 })) console.log(rows.length);
   */
  recommendInBatches(
    users: readonly Id[] | "all",
    options?: ListOptions & Control,
  ): AsyncIterable<RecommendationRow[]>;

  /**
   * Builds a playlist from seed songs, a user or a history. It repeats no song, holds one version of each, and
   * keeps the songs of one artist apart. The same `seed` gives the same playlist.
   *
   * @returns `k` songs (25 by default) in playing order, or fewer if no other song keeps those rules.
   * @throws `InputError` if every seed song is unknown.
   * @example
   * model.radio({ items: ["s1", "s2"] }, { k: 30, seed: 7 });
   */
  radio(query: RadioQuery, options?: RadioOptions): Recommendation[];

  /**
   * Parts a listener's songs into tastes, and builds a named playlist for each. No song is in two of them.
   *
   * @returns The mixes, largest taste first, with `k` songs each (25 by default).
   * @throws `InputError` if the model knows no song that the listener likes.
   * @example
   * for (const { name, songs } of model.mixes({ user: "ann" }, { k: 5 })) console.log(name, songs.length);
   */
  mixes(query: Query, options?: MixOptions): Mix[];

  /**
   * Lists the best users for a song, among the fitted users who have not heard it.
   *
   * @returns Up to `k` users (10 by default). With play counts, only users with a score above 0.
   * @throws `InputError` if the song is unknown.
   * @example
   * model.audience("s1", { k: 100 });
   */
  audience(item: Id, options?: LengthOptions): ScoredUser[];

  /**
   * Does what `audience` does for many songs, on all cores.
   *
   * @example
   * for await (const rows of model.audienceInBatches(["s1", "s2"])) console.log(rows);
   */
  audienceInBatches(
    items: readonly Id[] | "all",
    options?: LengthOptions & Control,
  ): AsyncIterable<AudienceRow[]>;

  /**
   * Lists the `k` songs (10 by default) most like a song, given by its id or its whole name.
   *
   * @throws `InputError` if the song is unknown, or the model is `popular`.
   * @example
   * model.similar({ item: "s1" }, { maxPerArtist: 1 });
   */
  similar(to: { item: Id }, options?: ListOptions): ScoredSong[];

  /**
   * Lists the `k` fitted users (10 by default) most like a user.
   *
   * @throws `InputError` if the user is unknown, or the model is `popular`.
   * @example
   * model.similar({ user: "ann" });
   */
  similar(to: { user: Id }, options?: LengthOptions): ScoredUser[];

  /**
   * Lists the `k` artists (10 by default) most like an artist, by those of their songs that meet `where`.
   *
   * @throws `InputError` if the model has no song by that artist.
   * @example
   * model.similar({ artist: "Björk" });
   */
  similar(to: { artist: string }, options?: SearchOptions): SimilarArtist[];

  /**
   * Gives one score, or one rating.
   *
   * @returns Null where the model does not know the listener or the song.
   * @example
   * model.predict({ user: "ann" }, "s1");
   */
  predict(query: Query, item: Id): number | null;

  /**
   * Scores a table of users and songs, on all cores.
   *
   * @returns Batches with one answer for each row, in order. A row with no user or no song has no score. A file's
   * malformed rows are counted in a notice.
   * @example
   * for await (const rows of model.predictInBatches([{ user: "ann", item: "s1" }])) console.log(rows);
   */
  predictInBatches(pairs: PlaysSource, options?: PlaysReadOptions): AsyncIterable<Prediction[]>;

  /**
   * Names the `k` songs (10 by default) of someone's history that add most to their score for a song.
   *
   * @throws `InputError` if the song is unknown.
   * @example
   * model.explain({ user: "ann" }, "s1").because;
   */
  explain(query: Query, item: Id, options?: LengthOptions): ScoreExplanation;

  /**
   * Scores the model on other plays of its users, beside the baseline.
   *
   * @throws `InputError` if no row is a new play by one of its users.
   * @example
   * const { metrics } = await model.evaluate("next-week.csv");
   */
  evaluate(plays: PlaysSource, options?: RecsEvaluateOptions): Promise<RecsEvaluation>;

  /**
   * Finds up to `k` songs (10 by default) by their id, or by words of their title, artist and album. Whole names
   * come first, and of songs that fit equally well, the most played.
   *
   * @throws `InputError` if no id fits, and the model has no titles or artists.
   * @example
   * model.findSongs("paper meadow");
   */
  findSongs(text: string, options?: SearchOptions): (Song & { listeners: number })[];

  /**
   * Reads one person's songs, as `readHistory` does. Where few of them are in the model, it tries the table's other
   * columns, the other order of "A - B" and the other files of an archive, and takes what matches most.
   *
   * @returns The history, with a `summary` of the rows, songs and plays that were read and matched.
   * @example
   * const history = await model.readHistory([{ Lied: "Jóga", Künstler: "Björk" }]);
   * console.log(history.summary.matchedSongs);
   */
  readHistory(source: HistorySource, options?: HistoryReadOptions): Promise<MatchedHistory>;

  /**
   * Counts the entries of a history that are played songs of the model, and names the others.
   *
   * @example
   * const { matched, unmatched } = model.matchHistory([{ artist: "Björk", title: "Jóga" }]);
   */
  matchHistory(history: HistoryInput): { matched: number; unmatched: string[] };

  /**
   * Takes in new plays, users and songs, without the files that the model was trained on.
   *
   * @param plays - Only the new rows: counts add to the stored ones, and ratings replace them.
   * @returns The updated model. This one is unchanged.
   * @throws `InputError` if the model was saved without its users' histories.
   * @example
   * const updated = await model.update([{ user: "ann", item: "s9", value: 3 }]);
   */
  update(plays: PlaysSource, options?: UpdateOptions): Promise<Recommender>;

  /**
   * Removes users with their ids and histories, and the songs that nobody else has played.
   *
   * @returns The model without them. Unknown users are passed over, with a notice.
   * @throws `InputError` if no user would be left.
   * @example
   * await (await model.removeUsers(["ann"])).save("models/recs");
   */
  removeUsers(users: readonly Id[], options?: Control): Promise<Recommender>;

  /**
   * Gives the same model with what a table says about its songs. To add songs too, pass the table to `update`.
   *
   * @throws `InputError` if the table cannot be read.
   * @example
   * const named = await model.withItems([{ id: "s1", title: "Jóga", artist: "Björk" }]);
   */
  withItems(items: ItemsSource, options?: ItemsReadOptions): Promise<Recommender>;

  /**
   * Gives the same model with songs added, edited, taken down or put back. It takes no training.
   *
   * @throws `InputError` if a value does not fit the type of its column.
   * @example
   * const changed = model.changeCatalogue({ songs: [{ item: "s1", explicit: true }], remove: ["s2"] });
   */
  changeCatalogue(change: CatalogueChange): Recommender;

  /**
   * Gives the same model with new songs, placed by their audio features: a table, or audio files.
   *
   * @throws `InputError` if the model was trained without `features`, or the table lacks one of them.
   * @example
   * const grown = await model.withSongs("new-releases.csv");
   */
  withSongs(features: FeaturesSource | AudioSource, options?: SongsOptions): Promise<Recommender>;

  /**
   * Lists the genres of the songs in someone's history, commonest first.
   *
   * @throws `InputError` if the model has no genres.
   * @example
   * model.genreProfile({ user: "ann" });
   */
  genreProfile(query: Query): GenreShare[];

  /**
   * Copies the latent factors of a song or a listener.
   *
   * @returns Undefined for a model that has no factors.
   * @throws `InputError` if the song is unknown, and `UsageError` if nothing is known of the listener.
   * @example
   * model.getFactors({ item: "s1" });
   */
  getFactors(subject: Query | { item: Id }): Float32Array | undefined;
  /** @deprecated Use {@link Recommender.getFactors}. */
  factorsOf(subject: Query | { item: Id }): Float32Array | undefined;

  /**
   * Lists the `k` songs (10 by default) with the highest and the lowest values of each latent factor.
   *
   * @returns Nothing for a model that has no factors.
   * @example
   * const [{ high, low }] = model.topItemsByFactor({ k: 5 });
   */
  topItemsByFactor(options?: LengthOptions): FactorExtremes[];
  /** @deprecated Use {@link Recommender.topItemsByFactor}. */
  factorEnds(options?: LengthOptions): FactorExtremes[];

  /**
   * Writes a model folder, whole or not at all. It replaces an earlier model, and nothing else.
   *
   * @throws `InputError` if the folder holds other files, or cannot be written.
   * @example
   * await model.save("models/recs");
   */
  save(folder: string): Promise<void>;
}
