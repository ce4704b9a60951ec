// The songs most like a song, and the users most like a user.
import { interleaveLists, rankUnplayedSongs } from "../unplayed/ranking.js";
import { getSongFactors, requireUnplayed } from "../unplayed/songs.js";
import { computeCosines } from "../models/als/scorer.js";
import type { Scorer } from "../models/kind.js";
import { listAt, type Lists, type Ranked, rankTopK } from "../../lists/ranking.js";
import type { Queries } from "../../lists/queries.js";
import { playedCount, type RecommenderState, scoredCount } from "../state.js";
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

export type SongSimilarity = Pick<Scorer, "factors" | "similarItems">;

/** Writes one song's similarity to the played songs, or to the placed unplayed ones. */
function compareSong(
  state: RecommenderState,
  { factors, similarItems }: SongSimilarity,
  self: number,
  among: "played" | "unplayed",
  out: Float32Array,
): void {
  if (among === "played" && self < playedCount(state)) return similarItems?.(self, out);
  if (!factors || out.length === 0) return;
  const targets = among === "played" ? factors.items : requireUnplayed(state).factors;
  computeCosines(getSongFactors(state, factors, self), targets, factors.rank, out);
}

/** Writes one song's similarity to every song of the catalogue. */
export function measureSimilarSongs(
  state: RecommenderState,
  similarity: SongSimilarity,
  self: number,
  out: Float32Array,
): void {
  out.fill(0);
  if (self >= scoredCount(state)) return;
  compareSong(state, similarity, self, "played", out.subarray(0, playedCount(state)));
  compareSong(state, similarity, self, "unplayed", out.subarray(playedCount(state), scoredCount(state)));
}

export function rankSimilarSongs(
  state: RecommenderState,
  similarity: SongSimilarity,
  self: number,
  request: ListRequest,
): Ranked {
  const { k, filter } = request;
  const played = playedCount(state);
  const rankPlayed = (): Lists => {
    const queries = similarityQueries(self, played, (out) =>
      compareSong(state, similarity, self, "played", out),
    );
    return rankTopK(queries, k, filter);
  };
  const rankUnplayed = (): Lists => {
    const measure = (out: Float32Array): void => compareSong(state, similarity, self, "unplayed", out);
    return rankUnplayedSongs(
      state,
      similarityQueries(self - played, scoredCount(state) - played, measure),
      k,
      filter,
    );
  };
  return listAt(interleaveLists(1, rankPlayed, rankUnplayed, request), 0);
}

export function rankSimilarUsers(state: RecommenderState, scorer: Scorer, self: number, k: number): Ranked {
  const measure = (out: Float32Array): void => scorer.similarUsers?.(getListener(state, self), out);
  return listAt(rankTopK(similarityQueries(self, state.fittedUsers, measure), k), 0);
}
