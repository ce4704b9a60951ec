// Lists and scores that may hold unplayed songs. Positions are the catalogue's: the played songs, then those.
import { kernels } from "../../compute/kernels.js";
import { dot } from "../../compute/portable/dense/dot-products.js";
import type { SparseMatrix } from "../../compute/sparse.js";
import type { Listener, Scorer } from "../models/kind.js";
import {
  emptyLists,
  listAt,
  type Lists,
  type Ranked,
  type ListFilter,
  setList,
  rankTopK,
} from "../../lists/ranking.js";
import { scorePairs, toDisplayScore } from "../ranking/pairs.js";
import { type Queries } from "../../lists/queries.js";
import { userQueries } from "../ranking/queries.js";
import { playedCount, type RecommenderState } from "../state.js";
import { getSongFactors, requireUnplayed } from "./songs.js";

const NOTHING = new Int32Array(0);

/** The best unplayed songs for queries that count them from 0. */
export function rankUnplayedSongs(
  state: RecommenderState,
  queries: Queries,
  k: number,
  { allowed, excluded, cap }: ListFilter,
): Lists {
  if (queries.targetCount === 0) return emptyLists(queries.count, 0);
  const first = playedCount(state);
  const lists = rankTopK(queries, k, {
    allowed: allowed?.subarray(first),
    excluded: excluded?.map((song) => song - first),
    cap: cap && { ...cap, groupOf: cap.groupOf.subarray(first) },
  });
  return { ...lists, positions: lists.positions.map((song) => (song < 0 ? song : first + song)) };
}

/** The unplayed songs, for users with these factors. */
export function unplayedQueries(state: RecommenderState, rows: Float32Array[]): Queries {
  const { factors: targets, typicalUser } = requireUnplayed(state);
  const width = typicalUser.length;
  const common = { targets, targetCount: targets.length / width, width, queryRows: Int32Array.of(0) };
  return {
    count: rows.length,
    targetCount: common.targetCount,
    excluded: () => NOTHING,
    score: (query, out) => kernels().dotProducts({ ...common, queries: rows[query], out }),
    factors: { width, targets, rowOf: (query) => rows[query] },
  };
}

type Interleaving = { k: number; newShare: number; filter: ListFilter };

/** Takes from each list in its own order. Where one runs out, the other fills in. */
function interleaveList(
  played: Ranked,
  unplayed: Ranked,
  { k, newShare, filter: { cap } }: Interleaving,
): Ranked {
  const [ordinary, placed] = [played, unplayed].map((list) => ({ ...list, next: 0, taken: 0 }));
  const [positions, scores]: number[][] = [[], []];
  const byGroup = new Map<number, number>();
  const hasMore = (list: typeof placed): boolean => list.next < list.positions.length;
  while (positions.length < k && (hasMore(ordinary) || hasMore(placed))) {
    const isDue = placed.taken < Math.round(newShare * (positions.length + 1));
    const list = hasMore(placed) && (isDue || !hasMore(ordinary)) ? placed : ordinary;
    const place = list.next++;
    const group = cap?.groupOf[list.positions[place]] ?? -1;
    byGroup.set(group, (byGroup.get(group) ?? 0) + 1);
    if (cap && group >= 0 && Number(byGroup.get(group)) > cap.most) continue;
    positions.push(list.positions[place]);
    scores.push(list.scores[place]);
    list.taken++;
  }
  return { positions: Int32Array.from(positions), scores: Float32Array.from(scores) };
}

/** Lists in which `newShare` of every prefix, rounded, is unplayed songs. Each kind is made only if needed. */
export function interleaveLists(
  count: number,
  played: () => Lists,
  unplayed: () => Lists,
  request: Interleaving,
): Lists {
  if (request.newShare === 0) return played();
  if (request.newShare === 1) return unplayed();
  const [ordinary, placed] = [played(), unplayed()];
  const lists = emptyLists(count, Math.min(request.k, ordinary.k + placed.k));
  for (let query = 0; query < count; query++) {
    setList(lists, query, interleaveList(listAt(ordinary, query), listAt(placed, query), request));
  }
  return lists;
}

/** One listener's displayed scores for a few songs of either kind. */
export function scoreSongs(
  state: RecommenderState,
  scorer: Scorer,
  listener: Listener,
  songs: number[],
): Float64Array {
  const { factors } = scorer;
  if (!factors || !state.unplayed) return scorePairs(scorer, listener, songs, playedCount(state));
  const row = factors.embed(listener);
  return Float64Array.from(songs, (song) =>
    toDisplayScore(scorer, Math.fround(dot(row, 0, getSongFactors(state, factors, song), 0, factors.width))),
  );
}

/** The training users, for songs of either kind. */
export function audienceQueries(
  state: RecommenderState,
  scorer: Scorer,
  songs: Int32Array,
  bySong: SparseMatrix,
): Queries {
  const [queries, { factors }] = [userQueries(scorer, songs, bySong), scorer];
  if (!factors || !state.unplayed) return queries;
  return {
    ...queries,
    excluded: (query) => (songs[query] < playedCount(state) ? queries.excluded(query) : NOTHING),
    factors: {
      width: factors.width,
      targets: factors.users,
      rowOf: (query) => getSongFactors(state, factors, songs[query]),
    },
  };
}
