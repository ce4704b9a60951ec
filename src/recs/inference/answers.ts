// A model's answers by position. The same functions serve one call on this thread and a batch on a worker.
import { getRow, type SparseMatrix, type SparseRow } from "../../compute/sparse.js";
import {
  audienceQueries,
  interleaveLists,
  rankUnplayedSongs,
  scoreSongs,
  unplayedQueries,
} from "../unplayed/ranking.js";
import type { Content } from "../content/scores.js";
import type { GroupMembers } from "../content/signals.js";
import { listSongsOfKnownArtists, raiseNewArtists } from "../ranking/new-artists.js";
import { createScorer } from "../fitted.js";
import type { Listener, Scorer } from "../models/kind.js";
import { createPopularScorer } from "../models/popular.js";
import { emptyLists, listAt, type ListFilter, type Lists, rankTopK, setList } from "../../lists/ranking.js";
import { excludeTargets } from "../../lists/queries.js";
import { songQueries } from "../ranking/queries.js";
import { getFallbackScores, playedCount, type RecommenderState, toFittedModel } from "../state.js";
import { type Penalties, penaliseQueries } from "../../lists/dislikes.js";
import type { RecommendationSource } from "./query.js";

/** A query with its ids turned into positions. */
export interface ResolvedQuery extends Listener {
  /** Disliked and skipped songs, rising. No list holds them. */
  rejected?: Int32Array;
  /** The songs of the history that nobody had played in training, rising. */
  heardUnplayed?: Int32Array;
  penalties?: Penalties;
  /** Half the range of the ratings, for a model of ratings with penalties. */
  ratingSpread?: number;
}

/** List options with their ids turned into positions. `k` counts the songs that an offset passes over. */
export type ListRequest = {
  k: number;
  newShare: number;
  /** The least share of a list that is by artists whom the listener has not played. */
  newArtists?: { share: number; artists: GroupMembers };
  repeats: boolean;
  balance?: boolean;
  filter: ListFilter;
};

/** `sources` says where each listener's played songs come from. */
type SongLists = Lists & { sources: RecommendationSource[] };

const NO_HISTORY: SparseRow = { indices: new Int32Array(0), values: new Float32Array(0) };

/** The user at `position`, or at −1 an unknown one. */
export function getListener({ histories, fittedUsers }: RecommenderState, position: number): Listener {
  if (position < 0) return { history: NO_HISTORY };
  const history = getRow(histories, position);
  return position < fittedUsers ? { user: position, history } : { history };
}

/** Where a listener's recommendations come from. A history with nothing liked in it tells a model nothing. */
export function chooseSource(
  { explicit }: RecommenderState,
  { user, history }: Listener,
): RecommendationSource {
  const likesSomething = history.values.some((value) => explicit || value > 0);
  if (user === undefined) return likesSomething ? "fold-in" : "popular";
  return likesSomething || history.values.length === 0 ? "model" : "popular";
}

/** The factors that placed songs are scored against. They have no popularity to fall back on. */
export function getUserFactors(
  state: RecommenderState,
  { factors }: Scorer,
  listener: Listener,
): Float32Array {
  if (factors && chooseSource(state, listener) !== "popular") return factors.embed(listener);
  return state.unplayed?.typicalUser ?? new Float32Array(factors?.width ?? 0);
}

/** Gives new artists their share of each list. `rank` ranks, less the songs that it is told to leave out. */
function rankWithNewArtists(
  rank: (getMore: (query: number) => Int32Array | undefined) => Lists,
  listeners: readonly Listener[],
  { newArtists }: ListRequest,
): Lists {
  const lists = rank(() => undefined);
  if (!newArtists) return lists;
  const freshLists = rank((at) => listSongsOfKnownArtists(newArtists.artists, listeners[at].history));
  for (let at = 0; at < listeners.length; at++) {
    const best = listAt(lists, at);
    const fresh = listAt(freshLists, at);
    const places = raiseNewArtists(best.positions, fresh.positions, newArtists.share);
    const positions = [...best.positions, ...fresh.positions];
    const scores = [...best.scores, ...fresh.scores];
    setList(lists, at, {
      positions: Int32Array.from(places, (place) => positions[place]),
      scores: Float32Array.from(places, (place) => scores[place]),
    });
  }
  return lists;
}

export function rankSongs(
  state: RecommenderState,
  scorer: Scorer,
  listeners: ResolvedQuery[],
  request: ListRequest,
): SongLists {
  const { k, repeats, filter } = request;
  const played = playedCount(state);
  const sources = listeners.map((listener) => chooseSource(state, listener));

  function rankWith(source: Scorer, group: ResolvedQuery[]): Lists {
    let queries = songQueries(source, group, played);
    if (repeats) queries = { ...queries, excluded: () => NO_HISTORY.indices };
    queries = excludeTargets(queries, (at) => group[at].rejected);
    queries = penaliseQueries(queries, group, 0);
    return rankWithNewArtists(
      (getMore) => rankTopK(excludeTargets(queries, getMore), k, filter),
      group,
      request,
    );
  }

  function rankPlayed(): Lists {
    // Penalties rule out the fused kernel, so listeners who have some are ranked apart from the others.
    const groups = listeners.map(({ penalties }, at) =>
      sources[at] === "popular" ? "popular" : penalties ? "penalised" : "plain",
    );
    if (groups.every((group) => group === "plain")) return rankWith(scorer, listeners);
    const merged = emptyLists(listeners.length, Math.min(k, played));
    for (const group of new Set(groups)) {
      const members = [...groups.keys()].filter((at) => groups[at] === group);
      const lists = rankWith(
        group === "popular" ? createPopularScorer(getFallbackScores(state)) : scorer,
        members.map((at) => listeners[at]),
      );
      members.forEach((at, place) => setList(merged, at, listAt(lists, place)));
    }
    return merged;
  }

  function rankUnplayed(): Lists {
    const rows = state.unplayed && listeners.map((listener) => getUserFactors(state, scorer, listener));
    let queries = unplayedQueries(state, scorer.content?.unplayed, listeners, rows);
    queries = excludeTargets(queries, (at) => listeners[at].rejected, played);
    if (!repeats) queries = excludeTargets(queries, (at) => listeners[at].heardUnplayed, played);
    queries = penaliseQueries(queries, listeners, played);
    return rankWithNewArtists(
      (getMore) => rankUnplayedSongs(state, excludeTargets(queries, getMore, played), k, filter),
      listeners,
      request,
    );
  }

  return { ...interleaveLists(listeners.length, rankPlayed, rankUnplayed, request), sources };
}

/** With play counts, a score of 0 or less gives no reason to expect a play, so a list ends before it. */
export function rankAudiences(
  state: RecommenderState,
  scorer: Scorer,
  { items, bySong, k }: { items: Int32Array; bySong: SparseMatrix; k: number },
): Lists {
  const lists = rankTopK(audienceQueries(state, scorer, items, bySong), k);
  if (!state.explicit) lists.scores.forEach((score, at) => score > 0 || (lists.positions[at] = -1));
  return lists;
}

type QueryBatch = { state: RecommenderState; content?: Content };

const openScorer = ({ state, content }: QueryBatch): Scorer =>
  createScorer({ ...toFittedModel(state), content });

/** `users` holds positions, and −1 for an unknown user. */
export function recommendBatch(batch: QueryBatch & ListRequest & { users: Int32Array }): SongLists {
  const listeners = Array.from(batch.users, (user) => getListener(batch.state, user));
  return rankSongs(batch.state, openScorer(batch), listeners, batch);
}

export function audienceBatch(batch: QueryBatch & Parameters<typeof rankAudiences>[2]): Lists {
  return rankAudiences(batch.state, openScorer(batch), batch);
}

/** The score of each pair of positions, or NaN where it has none. Each user is scored once. */
export function predictBatch(batch: QueryBatch & { users: Int32Array; items: Int32Array }): Float64Array {
  const { state, users, items } = batch;
  const scorer = openScorer(batch);
  const rowsOfUser = new Map<number, number[]>();
  users.forEach((user, row) => {
    if (user < 0 || items[row] < 0) return;
    const rows = rowsOfUser.get(user);
    if (rows) rows.push(row);
    else rowsOfUser.set(user, [row]);
  });
  const scores = new Float64Array(users.length).fill(NaN);
  for (const [user, rows] of rowsOfUser) {
    const songs = rows.map((row) => items[row]);
    const found = scoreSongs(state, scorer, getListener(state, user), songs);
    rows.forEach((row, at) => (scores[row] = found[at]));
  }
  return scores;
}
