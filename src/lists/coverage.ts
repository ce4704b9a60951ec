// Keeps one taste from filling a whole list. As in calibrated recommendations (Steck, 2018), each taste is owed
// places in proportion to its share of the history. A list leaves its ranking only where a taste falls behind.
import { computeSum } from "../core/sums.js";
import { selectTopK } from "../compute/top-k.js";
import { type ListFilter, passesFilter, type Ranked, rankWithCap } from "./ranking.js";
import type { Listening, SongScorer } from "./scorer.js";
import { findTastes, getScratch, measurePulls, type Taste, type TasteLimits } from "./tastes.js";

const LIMITS: TasteLimits = { songs: 24, most: Infinity, minSimilarity: 0.25 };
/** A taste is owed this much of its share, so each of two gets three places in ten. */
const OWED_SHARE = 0.6;
/** Each of its songs that is skipped or disliked leaves a taste this much of its weight. */
const KEPT_AFTER_REFUSAL = 0.75;
/** Only about so many of its best songs count as a place for a taste. Hits lie further down every taste. */
const TYPICAL_SONGS = 30;
/** The places that are arranged. The rest of a longer list follows the ranking. */
const ARRANGED_PLACES = 100;

/** Counts the places that each taste has had, and says which is owed the next one. */
export class TasteCoverage {
  readonly #shares: number[];
  /** For each taste, the songs that it leads to, with −1 for those that another leads to more. */
  readonly #pulls: Ranked[];
  /** The same songs, best first. They are ranked when they are first needed. */
  readonly #songs: (number[] | undefined)[] = [];
  readonly #places: number[];
  #length = 0;

  /** Undefined where there is only one taste to cover. */
  static of(scorer: SongScorer, listening: Listening): TasteCoverage | undefined {
    const tastes = listening.liked.length > 1 ? findTastes(scorer, listening.liked, LIMITS) : [];
    return tastes.length > 1 ? new TasteCoverage(scorer, tastes, listening) : undefined;
  }

  private constructor(
    scorer: SongScorer,
    tastes: Taste[],
    private readonly listening: Listening,
  ) {
    this.#pulls = tastes.map((taste) => measurePulls(scorer, taste));
    const strongest = getScratch(scorer);
    this.#pulls.forEach(({ positions, scores }) => {
      for (let at = 0; at < scores.length; at++)
        strongest[positions[at]] = Math.max(strongest[positions[at]], scores[at]);
    });
    // A song belongs to the taste that pulls it hardest, and of equals to the first.
    for (const { positions, scores } of this.#pulls) {
      for (let at = 0; at < scores.length; at++) {
        if (scores[at] === strongest[positions[at]]) strongest[positions[at]] = 0;
        else positions[at] = -1;
      }
    }
    const rejected = new Set(listening.rejected);
    const weights = tastes.map(({ share }, taste) => {
      const refusals =
        rejected.size && this.#pulls[taste].positions.filter((song) => rejected.has(song)).length;
      return share * KEPT_AFTER_REFUSAL ** refusals;
    });
    this.#shares = weights.map((weight) => weight / computeSum(weights));
    this.#places = tastes.map(() => 0);
  }

  #getSongs(taste: number): number[] {
    return (this.#songs[taste] ??= this.#rankSongs(taste));
  }

  #rankSongs(taste: number): number[] {
    const { positions, scores } = this.#pulls[taste];
    const { excluded, penalties } = this.listening;
    const keys = scores.map((score, at) =>
      positions[at] < 0 || excluded.has(positions[at])
        ? -Infinity
        : score * (1 - (penalties?.get(positions[at]) ?? 0)),
    );
    return Array.from(selectTopK(keys, keys.length), (at) => positions[at]);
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
      .map((taste) => this.#getSongs(taste));
  }

  add(song: number): void {
    const taste = this.#pulls.findIndex(({ positions }) => positions.includes(song));
    const place = taste < 0 ? -1 : this.#getSongs(taste).indexOf(song);
    if (place >= 0 && place < this.#length + TYPICAL_SONGS) this.#places[taste]++;
    this.#length++;
  }
}

/** The first places of the list, before any filter, with their scores. */
function arrange(listening: Listening, coverage: TasteCoverage, places: number): Map<number, number> {
  const { positions, scores } = listening.rank(places, {});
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
  const isFiltered = (filter.allowed ?? filter.excluded ?? filter.cap) !== undefined;
  const arranged = arrange(listening, coverage, isFiltered ? ARRANGED_PLACES : Math.min(k, ARRANGED_PLACES));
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
