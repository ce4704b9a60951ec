// The recommender that users hold: it checks each call, and hands the work to inference/.
import { catalogueChange, withCatalogue } from "./catalogue-changes.js";
import { tabulateSongs } from "../catalogue/columns.js";
import type { AudioSource } from "../audio/sources.js";
import type { Control } from "../core/control.js";
import { UsageError } from "../core/errors.js";
import { parseOptions, splitControl } from "../core/options.js";
import type { FeaturesSource } from "../io/readers/features.js";
import type { HistoryReadOptions, HistorySource } from "../io/readers/history.js";
import { type MatchedHistory, readMatchedHistory } from "../io/readers/history/fit.js";
import { type ItemsReadOptions, type ItemsSource, readItemsFor } from "../io/readers/items.js";
import type { PlaysReadOptions, PlaysSource } from "../io/readers/plays.js";
import { loadModelFolder, saveModelFolder } from "../store/model-folder.js";
import type { GenreShare, Song, SongDetails } from "../catalogue/catalogue.js";
import { joinSongs } from "../catalogue/changes.js";
import type { SongsOptions } from "./unplayed/options.js";
import { addSongs } from "./unplayed/audio.js";
import { type RecsEvaluateOptions, evaluateOnTable, type RecsEvaluation } from "./evaluate/on-table.js";
import { chooseSource, getListener, type ListRequest, rankAudiences } from "./inference/answers.js";
import { parseId } from "../lists/entries.js";
import { openCatalogue, QueryEngine } from "./inference/engine.js";
import { copyFactors, explainScore, findFactorExtremes, scoreSong } from "./inference/explain.js";
import { listUnmatched, matchEntries } from "../lists/entries.js";
import { type LengthOptions, lengthOptions, type SearchOptions, searchOptions } from "../lists/options.js";
import {
  type ListOptions,
  listOptions,
  type MixOptions,
  mixOptions,
  type RadioOptions,
  radioOptions,
} from "./inference/options.js";
import type * as Inference from "./inference/query.js";
import type { Id, Query } from "./inference/query.js";
import { buildPlaylist, findMixes, recommendSongs } from "./inference/lists.js";
import { findSimilar, searchSongs, type SimilarTo } from "./inference/look-ups.js";
import { streamAudiences, streamPredictions, streamRecommendations } from "./inference/streams.js";
import type { Recommender } from "./inference/types.js";
import { listAt } from "../lists/ranking.js";
import { toDisplayScore } from "./ranking/pairs.js";
import { migrateState, playedCount, type RecommenderState, type SavedState, scoredCount } from "./state.js";
import type { RecommenderInfo } from "./info.js";
import { applyUpdate, type UpdateOptions, type UpdateSummary } from "./update.js";

const parseLength = (options: LengthOptions = {}): number => parseOptions(lengthOptions, options).k;

class StoredRecommender implements Recommender {
  readonly kind = "recs";
  readonly name: string;
  readonly options: Recommender["options"];
  readonly metrics: Recommender["metrics"];
  readonly explicit: boolean;
  readonly userCount: number;
  readonly itemCount: number;
  readonly coldStartItemCount: number;
  readonly unplayedCount: number;
  readonly songFields: Recommender["songFields"];
  readonly columns: Recommender["columns"];
  readonly #engine: QueryEngine;
  readonly #info: RecommenderInfo;

  constructor(engine: QueryEngine, info: RecommenderInfo) {
    const { state } = engine;
    this.#engine = engine;
    this.#info = info;
    this.name = info.name;
    this.options = info.options;
    this.metrics = info.metrics;
    this.explicit = state.explicit;
    this.userCount = this.#engine.users.size;
    this.itemCount = playedCount(state);
    this.coldStartItemCount = this.unplayedCount = scoredCount(state) - this.itemCount;
    this.songFields = this.#engine.catalogue.fields;
    this.columns = this.#engine.catalogue.columnTypes;
  }

  static unwrap(model: Recommender): { engine: QueryEngine; info: RecommenderInfo } {
    if (model instanceof StoredRecommender) return { engine: model.#engine, info: model.#info };
    throw new UsageError("That is not a recommender. Pass one from trainRecommender or loadRecommender.");
  }

  #parseListOptions(options: ListOptions = {}): { request: ListRequest; offset: number } {
    const settings = parseOptions(listOptions, options);
    return {
      request: this.#engine.resolveRequest(settings.offset + settings.k, settings),
      offset: settings.offset,
    };
  }

  #findUser(user: Id): number {
    return this.#engine.users.indexOf(parseId(user, "user"));
  }

  #findSong(item: Id): number {
    return this.#engine.catalogue.find([{ item: parseId(item, "item") }])[0];
  }

  users(): Iterable<string> {
    return this.#engine.users[Symbol.iterator]();
  }

  *items(): Iterable<string> {
    const { catalogue } = this.#engine;
    for (let song = 0; song < catalogue.ids.size; song++) {
      if (catalogue.isAvailable(song)) yield catalogue.ids.idAt(song);
    }
  }

  hasUser(user: Id): boolean {
    return this.#findUser(user) >= 0;
  }

  song(item: Id): SongDetails | undefined {
    const { catalogue } = this.#engine;
    const song = this.#findSong(item);
    return catalogue.isAvailable(song) ? catalogue.detailsAt(song) : undefined;
  }

  userHistory(user: Id): (Song & { value: number })[] {
    const { indices, values } = getListener(this.#engine.state, this.#findUser(user)).history;
    const { catalogue } = this.#engine;
    return [...indices].flatMap((song, at) =>
      catalogue.isAvailable(song) ? [{ ...catalogue.songAt(song), value: values[at] }] : [],
    );
  }

  recommend(query: Query, options?: ListOptions): Inference.Recommendation[] {
    return this.recommendMany([query], options)[0];
  }

  recommendMany(queries: readonly Query[], options?: ListOptions): Inference.Recommendation[][] {
    if (!Array.isArray(queries))
      throw new UsageError("Pass the queries as an array, such as [{ user: id }].");
    const listeners = queries.map((query: Query) => this.#engine.resolveQuery(query));
    const { request, offset } = this.#parseListOptions(options);
    return recommendSongs(this.#engine, listeners, request, offset);
  }

  recommendInBatches(
    users: readonly Id[] | "all",
    options: ListOptions & Control = {},
  ): AsyncIterable<Inference.RecommendationRow[]> {
    const [control, given] = splitControl(options);
    return streamRecommendations(this.#engine, users, this.#parseListOptions(given), control);
  }

  radio(query: Inference.RadioQuery, options: RadioOptions = {}): Inference.Recommendation[] {
    return buildPlaylist(this.#engine, query, parseOptions(radioOptions, options));
  }

  mixes(query: Query, options: MixOptions = {}): Inference.Mix[] {
    return findMixes(this.#engine, query, parseOptions(mixOptions, options));
  }

  audience(item: Id, options?: LengthOptions): Inference.ScoredUser[] {
    const engine = this.#engine;
    const [items, k] = [Int32Array.of(engine.resolveSong(item)), parseLength(options)];
    const lists = rankAudiences(engine.state, engine.scorer, { items, bySong: engine.bySong(), k });
    return engine.toScoredUsers(listAt(lists, 0), (score) => toDisplayScore(engine.scorer, score));
  }

  audienceInBatches(
    items: readonly Id[] | "all",
    options: LengthOptions & Control = {},
  ): AsyncIterable<Inference.AudienceRow[]> {
    const [control, given] = splitControl(options);
    return streamAudiences(this.#engine, items, parseLength(given), control);
  }

  similar(to: { item: Id }, options?: ListOptions): Inference.ScoredSong[];
  similar(to: { user: Id }, options?: LengthOptions): Inference.ScoredUser[];
  similar(to: { artist: string }, options?: SearchOptions): Inference.SimilarArtist[];
  similar(to: SimilarTo, options: object = {}): ReturnType<typeof findSimilar> {
    return findSimilar(this.#engine, to, options);
  }

  predict(query: Query, item: Id): number | null {
    const engine = this.#engine;
    const listener = engine.resolveQuery(query);
    const song = this.#findSong(item);
    const isUnknown =
      listener.history.indices.length === 0 && chooseSource(engine.state, listener) === "popular";
    return !engine.canScore(song) || isUnknown ? null : scoreSong(engine, listener, song);
  }

  predictInBatches(
    pairs: PlaysSource,
    options: PlaysReadOptions = {},
  ): AsyncIterable<Inference.Prediction[]> {
    return streamPredictions(this.#engine, pairs, options);
  }

  explain(query: Query, item: Id, options?: LengthOptions): Inference.ScoreExplanation {
    const engine = this.#engine;
    return explainScore(engine, engine.resolveQuery(query), engine.resolveSong(item), parseLength(options));
  }

  async evaluate(plays: PlaysSource, options: RecsEvaluateOptions = {}): Promise<RecsEvaluation> {
    return { name: this.name, ...(await evaluateOnTable(this.#engine, plays, options)) };
  }

  findSongs(text: string, options: SearchOptions = {}): (Song & { listeners: number })[] {
    return searchSongs(this.#engine, parseId(text, "item"), parseOptions(searchOptions, options));
  }

  readHistory(source: HistorySource, options?: HistoryReadOptions): Promise<MatchedHistory> {
    return readMatchedHistory(source, this.#engine.catalogue, options, this.itemCount);
  }

  matchHistory(history: Inference.HistoryInput): { matched: number; unmatched: string[] } {
    const found = matchEntries(this.#engine, history, "the history");
    const unmatched = listUnmatched(found, this.itemCount);
    return { matched: found.songs.length - unmatched.length, unmatched };
  }

  async update(plays: PlaysSource, options?: UpdateOptions): Promise<Recommender> {
    return (await updateRecommender(this, plays, options)).model;
  }

  async removeUsers(users: readonly Id[], options: Control = {}): Promise<Recommender> {
    if (!Array.isArray(users)) throw new UsageError("Pass the users to remove as an array of ids.");
    return this.update([], { ...options, removeUsers: users });
  }

  async withItems(items: ItemsSource, options: ItemsReadOptions = {}): Promise<Recommender> {
    const { state, catalogue } = this.#engine;
    const table = await readItemsFor(catalogue.columnTypes, items, options);
    return withState(this, {
      ...state,
      catalogue: joinSongs(state.catalogue, catalogue.ids, table, options),
    });
  }

  changeCatalogue(change: Inference.CatalogueChange): Recommender {
    const { songs, remove, restore } = parseOptions(catalogueChange, change, "a change of the catalogue");
    const catalogue = this.#engine.catalogue.change({
      songs: songs && tabulateSongs(songs, "the given songs"),
      remove: remove.map(String),
      restore: restore.map(String),
    });
    const state = withCatalogue(this.#engine.state, catalogue);
    return new StoredRecommender(new QueryEngine(state, catalogue, this.#engine), this.#info);
  }

  async withSongs(features: FeaturesSource | AudioSource, options: SongsOptions = {}): Promise<Recommender> {
    const { state, catalogue } = this.#engine;
    return withState(this, await addSongs(state, catalogue, features, options));
  }

  genreProfile(query: Query): GenreShare[] {
    const { indices, values } = this.#engine.resolveQuery(query).history;
    return this.#engine.catalogue.genreProfile(indices.filter((_, at) => this.explicit || values[at] > 0));
  }

  getFactors(subject: Query | { item: Id }): Float32Array | undefined {
    const engine = this.#engine;
    const isSong = typeof subject === "object" && subject !== null && "item" in subject;
    return copyFactors(engine, isSong ? engine.resolveSong(subject.item) : engine.resolveQuery(subject));
  }

  factorsOf(subject: Query | { item: Id }): Float32Array | undefined {
    return this.getFactors(subject);
  }

  topItemsByFactor(options?: LengthOptions): Inference.FactorExtremes[] {
    return findFactorExtremes(this.#engine, parseLength(options));
  }

  factorEnds(options?: LengthOptions): Inference.FactorExtremes[] {
    return this.topItemsByFactor(options);
  }

  save(folder: string): Promise<void> {
    return saveModelFolder(folder, { kind: "recs", about: this.#info, state: this.#engine.state });
  }
}

export function createRecommender(
  source: RecommenderState | QueryEngine,
  info: RecommenderInfo,
): Recommender {
  return new StoredRecommender(source instanceof QueryEngine ? source : new QueryEngine(source), info);
}

/** A recommender's state, scorer, user ids and catalogue. */
export function getEngine(model: Recommender): QueryEngine {
  return StoredRecommender.unwrap(model).engine;
}

export const getInfo = (model: Recommender): RecommenderInfo => StoredRecommender.unwrap(model).info;

/** An engine for a later state of a model. It keeps the indexes that still hold. */
const succeed = (earlier: QueryEngine, state: RecommenderState): QueryEngine =>
  new QueryEngine(state, openCatalogue(state, earlier.catalogue), earlier);

/** The same training, with other songs or names. */
export function withState(model: Recommender, state: RecommenderState): Recommender {
  const { engine, info } = StoredRecommender.unwrap(model);
  return new StoredRecommender(succeed(engine, state), info);
}

/** `Recommender.update`, with a report of what changed. */
export async function updateRecommender(
  model: Recommender,
  plays: PlaysSource,
  options: UpdateOptions = {},
): Promise<{ model: Recommender; summary: UpdateSummary }> {
  const { engine, info } = StoredRecommender.unwrap(model);
  const updated = await applyUpdate(engine.state, info, plays, options);
  return {
    model: new StoredRecommender(succeed(engine, updated.state), updated.info),
    summary: updated.summary,
  };
}

/** Opens a model folder that holds a recommender. */
export async function loadRecommender(folder: string): Promise<Recommender> {
  const { state, about } = await loadModelFolder<SavedState>(folder, "recs");
  return createRecommender(migrateState(state), about as RecommenderInfo);
}
