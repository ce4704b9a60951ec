// A model's answers by position. The same functions serve one call on this thread and a batch on a worker.
import type { SparseMatrix } from "../../compute/sparse.js";
import { scorerOf } from "../fitted.js";
import type { Listener, Scorer } from "../models/kind.js";
import { emptyLists, listAt, type Lists, type Restriction, setList, topLists } from "../ranking/lists.js";
import { scorePairs } from "../ranking/pairs.js";
import { songsFor, usersFor } from "../ranking/queries.js";
import { fittedOf, type RecommenderState } from "../state.js";
import { listenerAt, sourceFor } from "./listeners.js";
import type { RecommendationSource } from "./types.js";

export type Wish = { k: number; restriction: Restriction };
export type SongLists = Lists & { sources: RecommendationSource[] };

export function popularScorer({ popularity }: RecommenderState): Scorer {
  return {
    scoreItems: (_listener, out) => out.set(popularity),
    scoreUsers: (item, out) => void out.fill(popularity[item]),
  };
}

export function songLists(
  state: RecommenderState,
  scorer: Scorer,
  listeners: Listener[],
  { k, restriction }: Wish,
): SongLists {
  const songs = state.histories.columns;
  const sources = listeners.map((listener) => sourceFor(state, listener));
  const listsOf = (source: Scorer, isPopular: boolean): Lists => {
    const chosen = listeners.filter((_, at) => (sources[at] === "popular") === isPopular);
    return topLists(songsFor(source, chosen, songs), k, restriction);
  };
  const personal = listsOf(scorer, false);
  if (!sources.includes("popular")) return { ...personal, sources };

  const popular = listsOf(popularScorer(state), true);
  const merged = emptyLists(listeners.length, personal.k);
  let [nextPersonal, nextPopular] = [0, 0];
  sources.forEach((source, at) =>
    setList(
      merged,
      at,
      source === "popular" ? listAt(popular, nextPopular++) : listAt(personal, nextPersonal++),
    ),
  );
  return { ...merged, sources };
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
  return topLists(usersFor(await scorerOf(fittedOf(job.state)), job.items, job.bySong), job.k);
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
    const found = scorePairs(scorer, listenerAt(state, user), songs, state.histories.columns);
    rows.forEach((row, at) => (scores[row] = found[at]));
  }
  return scores;
}
