// The songs most like a song, and the users most like a user.
import { interleaveLists, rankUnplayedSongs } from "../unplayed/ranking.js";
import { getSongFactors, requireUnplayed } from "../unplayed/songs.js";
import { computeCosines } from "../models/als/scorer.js";
import type { Scorer } from "../models/kind.js";
import { listAt, type Lists, type Ranked, rankTopK } from "../ranking/lists.js";
import type { Queries } from "../ranking/queries.js";
import { playedCount, type RecommenderState } from "../state.js";
import { getListener, type ListRequest } from "./answers.js";

/** Everything but `self`, by its similarity. What has none at all is left out. */
function similarityQueries(self: number, size: number, measure: (out: Float32Array) => void): Queries {
  const score = (_query: number, out: Float32Array): void => {
    measure(out);
    for (let at = 0; at < size; at++) if (out[at] === 0) out[at] = -Infinity;
  };
  const excluded = Int32Array.of(self).filter((at) => at >= 0 && at < size);
  return { count: 1, targetCount: size, excluded: () => excluded, score };
}

export function rankSimilarSongs(
  state: RecommenderState,
  { factors, similarItems }: Pick<Scorer, "factors" | "similarItems">,
  self: number,
  request: ListRequest,
): Ranked {
  const [{ k, filter }, played] = [request, playedCount(state)];
  const compareWith = (targets: Float32Array | undefined, out: Float32Array): void => {
    if (factors && targets) computeCosines(getSongFactors(state, factors, self), targets, factors.rank, out);
  };
  const rankPlayed = (): Lists => {
    const measure = (out: Float32Array): void =>
      self < played ? similarItems?.(self, out) : compareWith(factors?.items, out);
    return rankTopK(similarityQueries(self, played, measure), k, filter);
  };
  const rankUnplayed = (): Lists => {
    const { factors: targets, typicalUser } = requireUnplayed(state);
    const size = targets.length / typicalUser.length;
    const queries = similarityQueries(self - played, size, (out) => compareWith(targets, out));
    return rankUnplayedSongs(state, queries, k, filter);
  };
  return listAt(interleaveLists(1, rankPlayed, rankUnplayed, request), 0);
}

export function rankSimilarUsers(state: RecommenderState, scorer: Scorer, self: number, k: number): Ranked {
  const measure = (out: Float32Array): void => scorer.similarUsers?.(getListener(state, self), out);
  return listAt(rankTopK(similarityQueries(self, state.fittedUsers, measure), k), 0);
}
