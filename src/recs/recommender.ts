import type { Control } from "../core/control.js";
import { OptionError, UsageError } from "../core/errors.js";
import { parseOptions, splitControl } from "../core/options.js";
import { type FeaturesReadOptions, type FeaturesSource, readFeatures } from "../io/readers/features.js";
import { type ItemsReadOptions, type ItemsSource, readItems } from "../io/readers/items.js";
import { type PlaysReadOptions, type PlaysSource, readPairs } from "../io/readers/plays.js";
import { loadModelFolder, saveModelFolder } from "../store/model-folder.js";
import type { GenreShare, Song } from "./catalogue/catalogue.js";
import { joinNames } from "./catalogue/columns.js";
import { type EvaluateOptions, evaluateOnTable, type RecsEvaluation } from "./evaluate/on-table.js";
import type { RecsMetrics } from "./evaluate/report.js";
import { listAt, rankTopK } from "./ranking/lists.js";
import { rankSongs, type ListRequest } from "./inference/answers.js";
import { Engine, parseId } from "./inference/engine.js";
import {
  explainScore,
  findFactorExtremes,
  copyFactors,
  findSimilarSongs,
  findSimilarUsers,
} from "./inference/explain.js";
import { chooseSource } from "./inference/listeners.js";
import { streamAudiences, streamPredictions, streamRecommendations } from "./inference/streams.js";
import type * as Serving from "./inference/types.js";
import { type Id, lengthOptions, listOptions, type Recommender, type Who } from "./inference/types.js";
import type { RecommenderState } from "./state.js";
import { audienceQueries, scoreSongs } from "./cold-start/ranking.js";
import { playedCount, requireUnplayed, addUnplayedSongs } from "./cold-start/songs.js";

/** What the manifest shows to a person. */
export interface RecommenderInfo {
  name: string;
  options: Record<string, unknown>;
  data?: { source: string; fingerprint: string; rows: number; users: number; items: number; pairs: number };
  metrics: RecsMetrics;
  intervals?: Record<string, [number, number]>;
}

export function describeTraining(
  { name, options, metrics, intervals }: Omit<RecommenderInfo, "data">,
  { source, fingerprint, rows, users, items, pairs }: Required<RecommenderInfo>["data"],
): RecommenderInfo {
  return { name, options, data: { source, fingerprint, rows, users, items, pairs }, metrics, intervals };
}

const parseLength = (options: object = {}): number => parseOptions(lengthOptions, options).k;

class StoredRecommender implements Recommender {
  readonly kind = "recs";
  readonly name: string;
  readonly options: Recommender["options"];
  readonly metrics: Recommender["metrics"];
  readonly explicit: boolean;
  readonly userCount: number;
  readonly itemCount: number;
  readonly unplayedCount: number;
  readonly songFields: Recommender["songFields"];
  readonly #engine: Engine;
  readonly #about: RecommenderInfo;

  constructor(state: RecommenderState, about: RecommenderInfo) {
    this.#engine = new Engine(state);
    this.#about = about;
    this.name = about.name;
    this.options = about.options;
    this.metrics = about.metrics;
    this.explicit = state.explicit;
    this.userCount = this.#engine.users.size;
    this.itemCount = playedCount(state);
    this.unplayedCount = this.#engine.catalogue.ids.size - this.itemCount;
    this.songFields = this.#engine.catalogue.fields;
  }

  static getEngine(model: Recommender): Engine {
    if (model instanceof StoredRecommender) return model.#engine;
    throw new UsageError("That is not a recommender. Pass one from trainRecommender or loadRecommender.");
  }

  users(): Iterable<string> {
    return this.#engine.users[Symbol.iterator]();
  }

  items(): Iterable<string> {
    return this.#engine.catalogue.ids[Symbol.iterator]();
  }

  #wishOf(options: object = {}): ListRequest {
    const settings = parseOptions(listOptions, options);
    if (settings.new && settings.newShare !== undefined) {
      throw new OptionError(
        "newShare",
        "mixes unplayed songs in, and `new` lists nothing else. Leave one out.",
      );
    }
    const newShare = settings.new ? 1 : (settings.newShare ?? 0);
    if (newShare > 0) requireUnplayed(this.#engine.state);
    return { k: settings.k, newShare, restriction: this.#engine.resolveFilter(settings) };
  }

  recommend(who: Who, options?: Serving.ListOptions): Serving.Recommendation[] {
    const engine = this.#engine;
    const lists = rankSongs(
      engine.state,
      engine.scorer,
      [engine.resolveListener(who)],
      this.#wishOf(options),
    );
    const list = listAt(lists, 0);
    return engine.scoredSongs(list).map(({ item, score, ...names }, at) => {
      const source = engine.classifySource(list.positions[at], score, lists.sources[0]);
      return { item, score: engine.displayScore(score, source), source, ...names };
    });
  }

  recommendInBatches(
    users: readonly Id[] | "all",
    options: Serving.ListOptions & Control = {},
  ): AsyncIterable<Serving.RecommendationRow[]> {
    const [control, given] = splitControl(options);
    return streamRecommendations(this.#engine, users, this.#wishOf(given), control);
  }

  audience(item: Id, options?: Serving.LengthOptions): Serving.ScoredUser[] {
    const engine = this.#engine;
    const queries = audienceQueries(
      engine.state,
      engine.scorer,
      Int32Array.of(engine.resolveSong(item)),
      engine.bySong(),
    );
    const { positions, scores } = listAt(rankTopK(queries, parseLength(options)), 0);
    return Array.from(positions, (user, at) => ({
      user: engine.users.idAt(user),
      score: engine.displayScore(scores[at]),
    }));
  }

  audienceInBatches(
    items: readonly Id[] | "all",
    options: Serving.LengthOptions & Control = {},
  ): AsyncIterable<Serving.AudienceRow[]> {
    const [control, given] = splitControl(options);
    return streamAudiences(this.#engine, items, parseLength(given), control);
  }

  similar(to: { item: Id }, options?: Serving.ListOptions): Serving.ScoredSong[];
  similar(to: { user: Id }, options?: Serving.LengthOptions): Serving.ScoredUser[];
  similar(to: { item?: Id; user?: Id }, options?: object): Serving.ScoredSong[] | Serving.ScoredUser[] {
    const { item, user } = to ?? {};
    if ((item === undefined) === (user === undefined)) {
      throw new UsageError("Say what to compare with either { item: id } or { user: id }.");
    }
    if (user !== undefined) {
      return findSimilarUsers(
        this.#engine,
        parseId(user, "user"),
        parseOptions(lengthOptions, options ?? {}, "users").k,
      );
    }
    return findSimilarSongs(this.#engine, this.#engine.resolveSong(item), this.#wishOf(options));
  }

  predict(who: Who, item: Id): number | null {
    const { state, scorer, catalogue } = this.#engine;
    const listener = this.#engine.resolveListener(who);
    const song = catalogue.ids.indexOf(parseId(item, "item"));
    const isStranger = listener.history.indices.length === 0 && chooseSource(state, listener) === "popular";
    return song < 0 || isStranger ? null : scoreSongs(state, scorer, listener, [song])[0];
  }

  async *predictInBatches(
    pairs: PlaysSource,
    options: PlaysReadOptions = {},
  ): AsyncGenerator<Serving.Prediction[]> {
    yield* streamPredictions(this.#engine, await readPairs(pairs, options), splitControl(options)[0]);
  }

  explain(who: Who, item: Id, options?: Serving.LengthOptions): Serving.ScoreExplanation {
    const engine = this.#engine;
    return explainScore(engine, engine.resolveListener(who), engine.resolveSong(item), parseLength(options));
  }

  async evaluate(plays: PlaysSource, options: EvaluateOptions = {}): Promise<RecsEvaluation> {
    return { name: this.name, ...(await evaluateOnTable(this.#engine, plays, options)) };
  }

  findSongs(text: string, options?: Serving.LengthOptions): (Song & { listeners: number })[] {
    const { catalogue, state } = this.#engine;
    const k = parseLength(options);
    const { all, exact } = catalogue.search(parseId(text, "item"));
    const listenersOf = (song: number): number => state.popularity.at(song) ?? 0;
    const popularFirst = (songs: number[]): number[] => songs.sort((a, b) => listenersOf(b) - listenersOf(a));
    return [...new Set([...popularFirst(exact), ...popularFirst(all)])]
      .slice(0, k)
      .map((song) => ({ ...catalogue.songAt(song), listeners: listenersOf(song) }));
  }

  matchHistory(history: Serving.HistoryInput): { matched: number; unmatched: string[] } {
    const { matched, unmatched } = this.#engine.match(history);
    return { matched, unmatched };
  }

  async withItems(items: ItemsSource, options: ItemsReadOptions = {}): Promise<Recommender> {
    const { state, catalogue } = this.#engine;
    const names = joinNames(state.names, catalogue.ids, await readItems(items, options), options);
    return new StoredRecommender({ ...state, names }, this.#about);
  }

  async withSongs(features: FeaturesSource, options: FeaturesReadOptions = {}): Promise<Recommender> {
    const table = await readFeatures(features, options);
    return new StoredRecommender(
      await addUnplayedSongs(this.#engine.state, table, splitControl(options)[0]),
      this.#about,
    );
  }

  genreProfile(who: Who): GenreShare[] {
    const { indices, values } = this.#engine.resolveListener(who).history;
    return this.#engine.catalogue.genreProfile(indices.filter((_, at) => this.explicit || values[at] > 0));
  }

  factorsOf(of: Who | { item: Id }): Float32Array | undefined {
    const engine = this.#engine;
    const isSong = typeof of === "object" && of !== null && "item" in of;
    return copyFactors(engine, isSong ? engine.resolveSong(of.item) : engine.resolveListener(of));
  }

  factorEnds(options?: Serving.LengthOptions): Serving.FactorEnds[] {
    return findFactorExtremes(this.#engine, parseLength(options));
  }

  save(folder: string): Promise<void> {
    return saveModelFolder(folder, { kind: "recs", about: this.#about, state: this.#engine.state });
  }
}

export function createRecommender(state: RecommenderState, about: RecommenderInfo): Recommender {
  return new StoredRecommender(state, about);
}

/** A recommender's insides: its state, scorer, user ids and catalogue. */
export function getEngine(model: Recommender): Engine {
  return StoredRecommender.getEngine(model);
}

/** Opens a model folder that holds a recommender. */
export async function loadRecommender(folder: string): Promise<Recommender> {
  const { state, about } = await loadModelFolder<RecommenderState>(folder, "recs");
  return new StoredRecommender(state, about as RecommenderInfo);
}
