// Keeps one taste from filling a whole list. As in calibrated recommendations (Steck, 2018), each taste is owed
// places in proportion to its share of the history. A list leaves its ranking only where a taste falls behind.
import { computeSum } from "../core/sums.js";
import { type ListFilter, passesFilter, type Ranked, rankWithCap } from "./ranking.js";
import type { Listening, SongScorer } from "./scorer.js";
import { findLeads, findTastes, type Taste, type TasteLimits, weighPlace } from "./tastes.js";

const LIMITS: TasteLimits = { songs: 24, most: Infinity, minSimilarity: 0.25 };
/** A taste is owed this much of its share, so each of two gets three places in ten. */
const OWED_SHARE = 0.6;
/** The places that are arranged. The rest of a longer list follows the ranking. */
const ARRANGED_PLACES = 100;

/** Counts the places that each taste has had, and says which is owed the next one. */
export class TasteCoverage {
  readonly #shares: number[];
  /** For each taste, the songs that it leads to more than any other does, best first. */
  readonly #songs: number[][];
  readonly #tasteOfSong = new Map<number, number>();
  readonly #places: number[];
  #length = 0;

  /** Undefined where there is only one taste to cover. */
  static of(scorer: SongScorer, listening: Listening): TasteCoverage | undefined {
    const tastes = listening.liked.length > 1 ? findTastes(scorer, listening.liked, LIMITS) : [];
    return tastes.length > 1 ? new TasteCoverage(scorer, tastes, listening) : undefined;
  }

  private constructor(scorer: SongScorer, tastes: Taste[], { excluded, penalties }: Listening) {
    const pulls = new Map<number, number>();
    tastes.forEach(({ liked }, taste) => {
      const total = computeSum(liked.map(({ weight }) => weight));
      const own = new Map<number, number>();
      const leads = findLeads(
        scorer,
        liked.map(({ song }) => song),
      );
      leads.forEach((songs, at) => {
        const weight = liked[at].weight / total;
        songs.forEach((song, place) => own.set(song, (own.get(song) ?? 0) + weight * weighPlace(place)));
      });
      for (const [song, pull] of own) {
        if (pull <= (pulls.get(song) ?? 0)) continue;
        pulls.set(song, pull);
        this.#tasteOfSong.set(song, taste);
      }
    });
    for (const [song, penalty] of penalties ?? []) pulls.set(song, (pulls.get(song) ?? 0) * (1 - penalty));
    this.#songs = tastes.map(() => []);
    for (const [song, taste] of this.#tasteOfSong) if (!excluded.has(song)) this.#songs[taste].push(song);
    for (const songs of this.#songs) songs.sort((a, b) => Number(pulls.get(b)) - Number(pulls.get(a)));
    this.#shares = tastes.map(({ share }) => share);
    this.#places = tastes.map(() => 0);
  }

  /** The songs of each taste that is owed the next place, starting with the one that is furthest behind. */
  listOwed(): number[][] {
    const debts = this.#shares.map(
      (share, taste) => OWED_SHARE * share * (this.#length + 1) - this.#places[taste],
    );
    // Several tastes can fall due at once, so each is served half a place early.
    return [...debts.keys()]
      .filter((taste) => debts[taste] >= 0.5)
      .sort((a, b) => debts[b] - debts[a])
      .map((taste) => this.#songs[taste]);
  }

  add(song: number): void {
    const taste = this.#tasteOfSong.get(song);
    if (taste !== undefined) this.#places[taste]++;
    this.#length++;
  }
}

/** The first places of the list, before any filter, with their scores. */
function arrange(listening: Listening, coverage: TasteCoverage): Map<number, number> {
  const { positions, scores } = listening.rank(ARRANGED_PLACES, {});
  const placed = new Set<number>();
  const isFree = (song: number): boolean => !placed.has(song);
  while (placed.size < positions.length) {
    const owed = coverage.listOwed().map((songs) => songs.find(isFree));
    const song = owed.find((each) => each !== undefined) ?? positions[positions.findIndex(isFree)];
    coverage.add(song);
    placed.add(song);
  }
  const known = new Map(Array.from(positions, (song, at) => [song, scores[at]]));
  const raised = [...placed].filter((song) => !known.has(song));
  const raisedScores = raised.length > 0 ? listening.score(raised) : [];
  raised.forEach((song, at) => known.set(song, raisedScores[at]));
  return new Map([...placed].map((song) => [song, known.get(song) ?? 0]));
}

/**
 * The `k` best songs, arranged so that they cover the listener's tastes. The order does not depend on `k` or on
 * the filter, so pages fit together, and a filtered list is the whole list less the songs that fail.
 */
export function rankCoveringTastes(
  scorer: SongScorer,
  listening: Listening,
  k: number,
  filter: ListFilter,
): Ranked {
  const coverage = TasteCoverage.of(scorer, listening);
  if (!coverage) return listening.rank(k, filter);
  const arranged = arrange(listening, coverage);
  const passing = [...arranged].filter(([song]) => passesFilter(filter, song));
  function rankTo(depth: number): Ranked {
    const listed = passing.slice(0, depth);
    if (listed.length < depth) {
      const { positions, scores } = listening.rank(depth + passing.length, { ...filter, cap: undefined });
      positions.forEach((song, at) => {
        if (listed.length < depth && !arranged.has(song)) listed.push([song, scores[at]]);
      });
    }
    return {
      positions: Int32Array.from(listed, ([song]) => song),
      scores: Float32Array.from(listed, ([, score]) => score),
    };
  }
  return rankWithCap(rankTo, k, filter.cap);
}
