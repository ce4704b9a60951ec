// Dislikes and skips push their neighbours down. This acts on finished scores, so it works with every model.
import { sortDistinct } from "./entries.js";
import type { Queries } from "./queries.js";
import type { Ranked } from "./ranking.js";

/** For each song that is pushed down, the share of its score that it loses. */
export type Penalties = Map<number, number>;

/**
 * The share that the nearest neighbour loses. The others lose less, in proportion to their similarity.
 * The best scores of a list lie close together, so a tenth already costs a song a few places.
 */
const PENALTY_STRENGTH = { dislike: 0.8, skip: 0.1 };
export const PENALISED_NEIGHBOURS = 50;

/** Lets a song with a score of 0 fall behind the others that have one. */
const MIN_MAGNITUDE = 1e-6;

/** Penalties compound: each takes its share of what the earlier ones left. */
function addPenalties(penalties: Penalties, { positions, scores }: Ranked, strength: number): void {
  for (let at = 0; at < positions.length && scores[at] > 0; at++) {
    const kept = (1 - (penalties.get(positions[at]) ?? 0)) * (1 - (strength * scores[at]) / scores[0]);
    penalties.set(positions[at], 1 - kept);
  }
}

/** The songs that no list may hold, and the penalties of their neighbours. A song that is both counts as disliked. */
export function findPenalties(
  songs: { dislikes: number[]; skips: number[] },
  findNeighbours: (song: number) => Ranked[],
): { rejected: Int32Array; penalties: Penalties } {
  const disliked = new Set(songs.dislikes);
  const rejected = sortDistinct([...disliked, ...songs.skips]);
  const penalties: Penalties = new Map();
  for (const song of rejected) {
    const strength = PENALTY_STRENGTH[disliked.has(song) ? "dislike" : "skip"];
    for (const neighbours of findNeighbours(song)) addPenalties(penalties, neighbours, strength);
  }
  return { rejected, penalties };
}

/** Ratings have no natural zero, so they lose a share of `ratingSpread` instead of a share of themselves. */
export function penaliseScore(score: number, penalty: number, ratingSpread: number | undefined): number {
  return score - penalty * Math.max(ratingSpread ?? Math.abs(score), MIN_MAGNITUDE);
}

/** The same queries with each listener's penalties. Their targets are the songs from position `first` on. */
export function penaliseQueries(
  queries: Queries,
  listeners: readonly { penalties?: Penalties; ratingSpread?: number }[],
  first: number,
): Queries {
  if (!listeners.some(({ penalties }) => penalties)) return queries;
  return {
    ...queries,
    factors: undefined,
    score(query, out) {
      queries.score(query, out);
      const { penalties = [], ratingSpread } = listeners[query];
      for (const [song, penalty] of penalties) {
        const at = song - first;
        if (at >= 0 && at < out.length) out[at] = penaliseScore(out[at], penalty, ratingSpread);
      }
    },
  };
}
