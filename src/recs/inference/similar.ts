// The songs most like a song, and the users most like a user.
import { interleaveLists, rankUnplayedSongs } from "../unplayed/ranking.js";
import { getSongFactors } from "../unplayed/songs.js";
import { compareByContent } from "../content/listeners.js";
import { computeCosines } from "../models/als/scorer.js";
import type { Scorer } from "../models/kind.js";
import { listAt, type Lists, type Ranked, rankTopK } from "../../lists/ranking.js";
import type { Queries } from "../../lists/queries.js";
import { placedCount, playedCount, type RecommenderState, scoredCount } from "../state.js";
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

export type SongSimilarity = Pick<Scorer, "factors" | "similarItems" | "content">;

/**
 * Writes one song's similarity to the played songs, or to the unplayed ones. Where either of two songs has neither
 * plays nor a place by its sound, they are compared by their artists, albums and other groups.
 */
function compareSong(
  state: RecommenderState,
  { factors, similarItems, content }: SongSimilarity,
  self: number,
  among: "played" | "unplayed",
  out: Float32Array,
): void {
  const played = playedCount(state);
  if (among === "played" && self < played) return similarItems?.(self, out);
  const first = among === "played" ? 0 : played;
  const targets = among === "played" ? factors?.items : state.unplayed?.factors;
  const count = factors && targets && self < placedCount(state) ? targets.length / factors.width : 0;
  if (factors && targets && count > 0)
    computeCosines(getSongFactors(state, factors, self), targets, factors.rank, out.subarray(0, count));
  out.fill(0, count);
  if (count < out.length && content?.unplayed)
    compareByContent(content.unplayed, self, first + count, out.subarray(count));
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
