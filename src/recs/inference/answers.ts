// A model's answers by position. The same functions serve one call on this thread and a batch on a worker.
import type { SparseMatrix } from "../../compute/sparse.js";
import { createScorer } from "../fitted.js";
import type { Listener, Scorer } from "../models/kind.js";
import { createPopularScorer } from "../models/popular.js";
import { emptyLists, listAt, type Lists, type ListFilter, setList, rankTopK } from "../ranking/lists.js";
import { songQueries } from "../ranking/queries.js";
import { toFittedModel, type RecommenderState } from "../state.js";
import {
  audienceQueries,
  interleaveLists,
  scoreSongs,
  unplayedQueries,
  rankUnplayedSongs,
} from "../cold-start/ranking.js";
import { requireUnplayed } from "../cold-start/songs.js";
import { listenerAt, chooseSource } from "./listeners.js";
import type { RecommendationSource } from "./types.js";

export type ListRequest = { k: number; newShare: number; restriction: ListFilter };
type SongLists = Lists & { sources: RecommendationSource[] };

function rankPlayedSongs(
  state: RecommenderState,
  scorer: Scorer,
  listeners: Listener[],
  { k, restriction }: ListRequest,
): Lists {
  const songs = state.histories.columns;
  const sources = listeners.map((listener) => chooseSource(state, listener));
  const listsOf = (source: Scorer, isPopular: boolean): Lists => {
    const chosen = listeners.filter((_, at) => (sources[at] === "popular") === isPopular);
    return rankTopK(songQueries(source, chosen, songs), k, restriction);
  };
  const personal = listsOf(scorer, false);
  if (!sources.includes("popular")) return personal;

  const popular = listsOf(createPopularScorer(state.popularity), true);
  const merged = emptyLists(listeners.length, personal.k);
  let [nextPersonal, nextPopular] = [0, 0];
  sources.forEach((source, at) =>
    setList(
      merged,
      at,
      source === "popular" ? listAt(popular, nextPopular++) : listAt(personal, nextPersonal++),
    ),
  );
  return merged;
}

/** `sources` says where each listener's played songs come from. */
export function rankSongs(
  state: RecommenderState,
  scorer: Scorer,
  listeners: Listener[],
  wish: ListRequest,
): SongLists {
  const sources = listeners.map((listener) => chooseSource(state, listener));
  const unplayed = (): Lists => {
    const rows = listeners.map((listener) => getUserFactors(state, scorer, listener));
    return rankUnplayedSongs(state, unplayedQueries(state, rows), wish.k, wish.restriction);
  };
  const played = (): Lists => rankPlayedSongs(state, scorer, listeners, wish);
  return { ...interleaveLists(listeners.length, played, unplayed, wish), sources };
}

/** The factors that unplayed songs are scored against. They have no popularity to fall back on. */
export function getUserFactors(
  state: RecommenderState,
  { factors }: Scorer,
  listener: Listener,
): Float32Array {
  return factors && chooseSource(state, listener) !== "popular"
    ? factors.embed(listener)
    : requireUnplayed(state).typicalUser;
}

type Job = { state: RecommenderState };

/** `users` holds positions, and −1 for a stranger. */
export async function recommendBatch(job: Job & ListRequest & { users: Int32Array }): Promise<SongLists> {
  const listeners = Array.from(job.users, (user) => listenerAt(job.state, user));
  return rankSongs(job.state, await createScorer(toFittedModel(job.state)), listeners, job);
}

export async function audienceBatch(
  job: Job & { items: Int32Array; bySong: SparseMatrix; k: number },
): Promise<Lists> {
  return rankTopK(
    audienceQueries(job.state, await createScorer(toFittedModel(job.state)), job.items, job.bySong),
    job.k,
  );
}

/** The score of each pair of positions, or NaN where it has none. Each user is scored once. */
export async function predictBatch(
  job: Job & { users: Int32Array; items: Int32Array },
): Promise<Float64Array> {
  const { state, users, items } = job;
  const scorer = await createScorer(toFittedModel(state));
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
    const found = scoreSongs(state, scorer, listenerAt(state, user), songs);
    rows.forEach((row, at) => (scores[row] = found[at]));
  }
  return scores;
}
