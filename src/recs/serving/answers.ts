// A model's answers by position. The same functions serve one call on this thread and a batch on a worker.
import type { SparseMatrix } from "../../compute/sparse.js";
import { scorerOf } from "../fitted.js";
import type { Listener, Scorer } from "../models/kind.js";
import { popularScorer } from "../models/popular.js";
import { emptyLists, listAt, type Lists, type Restriction, setList, topLists } from "../ranking/lists.js";
import { songsFor } from "../ranking/queries.js";
import { fittedOf, type RecommenderState } from "../state.js";
import { audienceQueries, mixedLists, scoreSongs, unplayedFor, unplayedLists } from "../unplayed/answers.js";
import { unplayedOf } from "../unplayed/songs.js";
import { listenerAt, sourceFor } from "./listeners.js";
import type { RecommendationSource } from "./types.js";

export type Wish = { k: number; newShare: number; restriction: Restriction };
type SongLists = Lists & { sources: RecommendationSource[] };

function playedLists(
  state: RecommenderState,
  scorer: Scorer,
  listeners: Listener[],
  { k, restriction }: Wish,
): Lists {
  const songs = state.histories.columns;
  const sources = listeners.map((listener) => sourceFor(state, listener));
  const listsOf = (source: Scorer, isPopular: boolean): Lists => {
    const chosen = listeners.filter((_, at) => (sources[at] === "popular") === isPopular);
    return topLists(songsFor(source, chosen, songs), k, restriction);
  };
  const personal = listsOf(scorer, false);
  if (!sources.includes("popular")) return personal;

  const popular = listsOf(popularScorer(state.popularity), true);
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
export function songLists(
  state: RecommenderState,
  scorer: Scorer,
  listeners: Listener[],
  wish: Wish,
): SongLists {
  const sources = listeners.map((listener) => sourceFor(state, listener));
  const unplayed = (): Lists => {
    const rows = listeners.map((listener) => tasteOf(state, scorer, listener));
    return unplayedLists(state, unplayedFor(state, rows), wish.k, wish.restriction);
  };
  const played = (): Lists => playedLists(state, scorer, listeners, wish);
  return { ...mixedLists(listeners.length, played, unplayed, wish), sources };
}

/** The factors that unplayed songs are scored against. They have no popularity to fall back on. */
export function tasteOf(state: RecommenderState, { factors }: Scorer, listener: Listener): Float32Array {
  return factors && sourceFor(state, listener) !== "popular"
    ? factors.rowOf(listener)
    : unplayedOf(state).typicalUser;
}

type Job = { state: RecommenderState };

/** `users` holds positions, and −1 for a stranger. */
export async function recommendBatch(job: Job & Wish & { users: Int32Array }): Promise<SongLists> {
  const listeners = Array.from(job.users, (user) => listenerAt(job.state, user));
  return songLists(job.state, await scorerOf(fittedOf(job.state)), listeners, job);
}

export async function audienceBatch(
  job: Job & { items: Int32Array; bySong: SparseMatrix; k: number },
): Promise<Lists> {
  return topLists(
    audienceQueries(job.state, await scorerOf(fittedOf(job.state)), job.items, job.bySong),
    job.k,
  );
}

/** The score of each pair of positions, or NaN where it has none. Each user is scored once. */
export async function predictBatch(
  job: Job & { users: Int32Array; items: Int32Array },
): Promise<Float64Array> {
  const { state, users, items } = job;
  const scorer = await scorerOf(fittedOf(state));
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
