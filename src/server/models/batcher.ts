// Scoring one user reads every song's factors. Scoring many at once reads them once, and is several times faster.
import type { ListOptions, Query, Recommendation, Recommender } from "../../index.js";
import type { Training } from "../../recs/info.js";
import type { ListenerQuery } from "./pending.js";

/** A recommender that may be replaced at any time, and what turns a request into a query for the current one. */
export interface ServedRecommender {
  readonly model: Recommender;
  readonly training: Training;
  toQuery(query: ListenerQuery): Query;
}

interface ListRequest {
  query: ListenerQuery;
  resolve(list: Recommendation[]): void;
  reject(error: unknown): void;
}

/** Larger batches are no faster for each list, and delay the first. */
const MAX_BATCH = 64;

/** Answers together the requests with equal options that arrive in one turn of the event loop. */
export class ListBatcher {
  readonly #batches = new Map<string, ListRequest[]>();

  constructor(private readonly served: ServedRecommender) {}

  recommend(query: ListenerQuery, options: ListOptions): Promise<Recommendation[]> {
    const key = JSON.stringify(options);
    return new Promise((resolve, reject) => {
      const request = { query, resolve, reject };
      const open = this.#batches.get(key);
      if (open && open.length < MAX_BATCH) return void open.push(request);
      const batch = [request];
      this.#batches.set(key, batch);
      setImmediate(() => {
        if (this.#batches.get(key) === batch) this.#batches.delete(key);
        this.#answer(batch, options);
      });
    });
  }

  #answer(batch: ListRequest[], options: ListOptions): void {
    try {
      const queries = batch.map(({ query }) => this.served.toQuery(query));
      this.served.model.recommendMany(queries, options).forEach((list, at) => batch[at].resolve(list));
    } catch (error) {
      // One bad query must not fail the others.
      if (batch.length === 1) batch[0].reject(error);
      else for (const request of batch) this.#answer([request], options);
    }
  }
}
