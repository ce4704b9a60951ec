// Lists and scores that may hold unplayed songs. Positions are the catalogue's: the played songs, then those.
import { kernels } from "../../compute/kernels.js";
import { dot } from "../../compute/portable/dense/dot-products.js";
import type { SparseMatrix } from "../../compute/sparse.js";
import { createAudienceAdder } from "../content/listeners.js";
import { addContentScores, addTerms, applyTerms, type ContentTerms } from "../content/scores.js";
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
import { placedCount, playedCount, type RecommenderState, scoredCount } from "../state.js";
import { getSongFactors } from "./songs.js";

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

/** The unplayed songs, for these listeners. `rows` has their factors, if the model places songs. */
export function unplayedQueries(
  state: RecommenderState,
  content: ContentTerms | undefined,
  listeners: readonly Listener[],
  rows?: Float32Array[],
): Queries {
  const targets = state.unplayed?.factors;
  const placed = placedCount(state) - playedCount(state);
  const width = state.unplayed?.typicalUser.length ?? 0;
  const isDotProduct = rows && targets && !content && scoredCount(state) === placedCount(state);
  return {
    count: listeners.length,
    targetCount: scoredCount(state) - playedCount(state),
    excluded: () => NOTHING,
    score(query, out) {
      out.fill(0, placed);
      if (rows && targets && placed > 0) {
        const input = {
          queries: rows[query],
          queryRows: Int32Array.of(0),
          targets,
          targetCount: placed,
          width,
        };
        kernels().dotProducts({ ...input, out: out.subarray(0, placed) });
      }
      if (content) addContentScores(content, listeners[query].history, out);
    },
    factors: isDotProduct ? { width, targets, rowOf: (query) => rows[query] } : undefined,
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

/** One listener's displayed scores for a few songs of either kind. Placed songs are scored against `row`, if given. */
export function scoreSongs(
  state: RecommenderState,
  scorer: Scorer,
  listener: Listener,
  songs: number[],
  row?: Float32Array,
): Float64Array {
  const { factors } = scorer;
  const played = playedCount(state);
  if (songs.every((song) => song < played)) return scorePairs(scorer, listener, songs, played);
  const playedScores = scorePairs(
    scorer,
    listener,
    songs.filter((song) => song < played),
    played,
  );
  const query = row ?? factors?.embed(listener);
  const terms = applyTerms(scorer.content?.unplayed, listener.history);
  let next = 0;
  return Float64Array.from(songs, (song) => {
    if (song < played) return playedScores[next++];
    const base = factors && query ? dot(query, 0, getSongFactors(state, factors, song), 0, factors.width) : 0;
    return toDisplayScore(scorer, addTerms(terms, song, Math.fround(base)));
  });
}

/** The training users, for songs of either kind. */
export function audienceQueries(
  state: RecommenderState,
  scorer: Scorer,
  songs: Int32Array,
  bySong: SparseMatrix,
): Queries {
  const queries = userQueries(scorer, songs, bySong);
  const { factors } = scorer;
  const isPlayed = (song: number): boolean => song < playedCount(state);
  const getTerms = (song: number): ContentTerms | undefined =>
    scorer.content?.[isPlayed(song) ? "played" : "unplayed"];
  const excluded = (query: number): Int32Array =>
    isPlayed(songs[query]) ? queries.excluded(query) : NOTHING;
  const products = factors && {
    width: factors.width,
    targets: factors.users,
    rowOf: (query: number) => getSongFactors(state, factors, songs[query]),
  };
  if (songs.every((song) => !getTerms(song) && (products ?? isPlayed(song))))
    return { ...queries, excluded, factors: products };

  const addContent = createAudienceAdder(state.histories, bySong);
  function score(query: number, out: Float32Array): void {
    const song = songs[query];
    if (products) {
      const input = { ...products, targetCount: out.length, queryRows: Int32Array.of(0) };
      kernels().dotProducts({ ...input, queries: products.rowOf(query), out });
    } else if (isPlayed(song)) queries.score(query, out);
    else out.fill(0);
    const terms = getTerms(song);
    if (terms) addContent(terms, song, out);
  }
  return { ...queries, excluded, score, factors: undefined };
}
