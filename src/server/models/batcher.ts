// Scoring one user reads every song's factors. Scoring many at once reads them once, and is several times faster.
//
// A plain list costs that one pass and nothing more. Only plain lists are ranked on the main thread, where they need
// no message to a worker, and only for so long at a time. All others go to the pool.
import type { ListOptions, Query, Recommendation, Recommender } from "../../index.js";
import type { Training } from "../../recs/info.js";
import { getEngine } from "../../recs/recommender.js";
import { askOnPool } from "./on-pool.js";
import type { ListenerQuery } from "./pending.js";

/** A recommender that may be replaced at any time, and what turns a request into a query for the current one. */
export interface ServedRecommender {
  readonly model: Recommender;
  readonly training: Training;
  toQuery(query: ListenerQuery): Query;
}

interface ListRequest {
  query: Query;
  resolve(list: Recommendation[]): void;
  reject(error: unknown): void;
}

interface Batch {
  key: string;
  model: Recommender;
  options: ListOptions;
  requests: ListRequest[];
}

/** Larger batches are no faster for each list, and delay the first. Smaller ones waste the pass over the songs. */
const MAX_BATCH = 64;
const MIN_BATCH = 8;
/** The most songs in a plain list or its history, and on average in the lists of a full batch. */
const FEW_SONGS = 100;
/** How long the main thread aims to rank before it lets other requests in. */
const TURN_MS = 30;

/** Up to this many songs, any kind of model ranks a plain list in a few milliseconds. */
const SMALL_CATALOGUE = 50_000;

/** Whether a model's plain lists are known to be cheap. On a large catalogue, only factors alone are. */
export function ranksOnMainThread(model: Recommender): boolean {
  const { catalogue, scorer, state } = getEngine(model);
  if (catalogue.ids.size <= SMALL_CATALOGUE) return true;
  return scorer.factors !== undefined && !state.content?.played.terms.length;
}

/** Any other entry may be a name, which is sought in the whole catalogue. */
function areFewKnownIds(model: Recommender, songs: unknown = []): boolean {
  const { ids } = getEngine(model).catalogue;
  const isKnown = (song: string | { item?: string }): boolean =>
    ids.indexOf(typeof song === "string" ? song : (song.item ?? "")) >= 0;
  return Array.isArray(songs) && songs.length <= FEW_SONGS && songs.every(isKnown);
}

/** Whether the listener adds no passes of their own, as skips, dislikes and a history's tastes do. */
function isPlainListener(model: Recommender, query: Query, { balance }: ListOptions): boolean {
  const { history, skips = [], dislikes = [] } = query as ListenerQuery;
  return skips.length + dislikes.length === 0 && (!history || (!balance && areFewKnownIds(model, history)));
}

/** An option that is not named here makes a list not plain, so a new one is safe from the start. */
function arePlainOptions(model: Recommender, options: ListOptions): boolean {
  const { k = 0, offset = 0, exclude, repeats, balance, ...others } = options;
  return k + offset <= FEW_SONGS && !Object.values(others).some(Boolean) && areFewKnownIds(model, exclude);
}

/** Answers together the waiting requests that have equal options. */
export class ListBatcher {
  readonly #open = new Map<string, Batch>();
  readonly #waiting: Batch[] = [];
  /** As many plain lists as fit in a turn, to judge by the last full batch. */
  #size = 2 * MIN_BATCH;

  constructor(private readonly served: ServedRecommender) {}

  async recommend(listener: ListenerQuery, options: ListOptions): Promise<Recommendation[]> {
    const { model } = this.served;
    const query = this.served.toQuery(listener);
    // In a batch, a costly listener would hold up the others.
    if (!isPlainListener(model, query, options))
      return (await askOnPool(model, "recommend", [[query], options]))[0];
    return new Promise((resolve, reject) => {
      this.#findBatch(model, options).requests.push({ query, resolve, reject });
    });
  }

  #findBatch(model: Recommender, options: ListOptions): Batch {
    const key = JSON.stringify(options);
    const room = Math.min(this.#size, (MAX_BATCH * FEW_SONGS) / (options.k ?? 1));
    const open = this.#open.get(key);
    if (open?.model === model && open.requests.length < room) return open;
    const batch = { key, model, options, requests: [] };
    this.#open.set(key, batch);
    if (this.#waiting.push(batch) === 1) setImmediate(() => this.#takeTurn());
    return batch;
  }

  #takeTurn(): void {
    const start = performance.now();
    while (performance.now() - start < TURN_MS / 2) {
      const batch = this.#waiting.shift();
      if (!batch) return;
      if (this.#open.get(batch.key) === batch) this.#open.delete(batch.key);
      void this.#answer(batch);
    }
    if (this.#waiting.length > 0) setImmediate(() => this.#takeTurn());
  }

  async #answer(batch: Batch): Promise<void> {
    const { model, options, requests } = batch;
    const queries = requests.map(({ query }) => query);
    try {
      const lists =
        ranksOnMainThread(model) && arePlainOptions(model, options)
          ? this.#rankHere(model, queries, options)
          : await askOnPool(model, "recommend", [queries, options]);
      lists.forEach((list, at) => requests[at].resolve(list));
    } catch (error) {
      // One bad query must not fail the others.
      if (requests.length === 1) requests[0].reject(error);
      else for (const request of requests) void this.#answer({ ...batch, requests: [request] });
    }
  }

  #rankHere(model: Recommender, queries: Query[], options: ListOptions): Recommendation[][] {
    const start = performance.now();
    const lists = model.recommendMany(queries, options);
    if (queries.length >= this.#size) {
      const fitting = Math.round((queries.length * TURN_MS) / (performance.now() - start));
      this.#size = Math.max(MIN_BATCH, Math.min(MAX_BATCH, fitting));
    }
    return lists;
  }
}
