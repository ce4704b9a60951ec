// A model's scores as queries that lists can rank.
import type { PartialList, Queries } from "../../lists/queries.js";
import { denseRow } from "../../compute/dense.js";
import { getRow, type SparseMatrix } from "../../compute/sparse.js";
import { addContentScores } from "../content/scores.js";
import { rerankWithContent } from "../content/top-k.js";
import type { Listener, Scorer } from "../models/kind.js";

const BATCH = { listeners: 24, scores: 2 ** 23 };

/** Queries are mostly asked in order, so a scorer that is quicker in batches does the next few along with one. */
function scoreAhead(
  scorer: Pick<Scorer, "scoreItems" | "scoreBatch">,
  listeners: readonly Listener[],
): Queries["score"] {
  let [start, end, scores] = [0, 0, new Float32Array(0)];
  const score: Queries["score"] = (query, out) => {
    const size = Math.min(BATCH.listeners, listeners.length - query, Math.floor(BATCH.scores / out.length));
    if (scorer.scoreBatch && query === end && size > 1) {
      [start, end] = [query, query + size];
      if (scores.length === 0) scores = new Float32Array(size * out.length);
      scorer.scoreBatch(listeners.slice(start, end), scores.subarray(0, size * out.length));
    }
    if (query >= start && query < end) out.set(denseRow(scores, out.length, query - start));
    else scorer.scoreItems(listeners[query], out);
  };
  if (!scorer.scoreItems.terms) return score;
  const { factors, rest } = scorer.scoreItems.terms;
  const rowOf = (query: number): Float32Array => factors.embed(listeners[query]);
  score.terms = {
    factors: { width: factors.width, rowOf, targets: factors.items, norms: factors.itemNorms },
    scoreRest: scoreAhead(rest, listeners),
  };
  return score;
}

/** The first `songs` songs, for each listener, without those in their history. */
export function songQueries(scorer: Scorer, listeners: readonly Listener[], songs: number): Queries {
  const { factors } = scorer;
  const content = scorer.content?.played;
  const additions = content && {
    addTo: (query: number, scores: Float32Array) =>
      addContentScores(content, listeners[query].history, scores),
    rerank: (query: number, list: PartialList, k: number) =>
      rerankWithContent(content, listeners[query].history, list, k),
  };
  const scoreBase = scoreAhead(scorer, listeners);
  function scoreWithContent(query: number, out: Float32Array): void {
    scoreBase(query, out);
    additions?.addTo(query, out);
  }
  return {
    count: listeners.length,
    targetCount: songs,
    excluded: (query) => listeners[query].history.indices,
    score: additions ? scoreWithContent : scoreBase,
    factors: factors && {
      width: factors.width,
      rowOf: (query) => factors.embed(listeners[query]),
      targets: factors.items.subarray(0, songs * factors.width),
      norms: factors.itemNorms.subarray(0, songs),
      additions,
    },
  };
}

/** The training users, for each song, without those who have heard it. `bySong` has a row for each song. */
export function userQueries(scorer: Scorer, items: Int32Array, bySong: SparseMatrix): Queries {
  const { factors } = scorer;
  return {
    count: items.length,
    targetCount: bySong.columns,
    excluded: (query) => getRow(bySong, items[query]).indices,
    score: (query, out) => scorer.scoreUsers(items[query], out),
    factors: factors && {
      width: factors.width,
      rowOf: (query) => denseRow(factors.items, factors.width, items[query]),
      targets: factors.users,
    },
  };
}
