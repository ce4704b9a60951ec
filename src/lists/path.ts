// A playlist that leads from one song to another. It starts with its two ends, and again and again puts into its
// longest step the song that is nearest to both sides of it.
import { selectTopK } from "../compute/top-k.js";
import type { PlaylistSettings } from "./options.js";
import { PlaylistRules } from "./playlist.js";
import { type ListFilter, passesFilter, type Ranked } from "./ranking.js";
import { SHRINKAGE, type SongScorer } from "./scorer.js";

/** The nearer side counts this much too, so that a path grows from its ends where nothing connects them. */
const NEARER_SIDE_WEIGHT = 0.1;
/** Two songs of one artist are kept from meeting if one of so many nearest songs can prevent it. */
const NEAREST_SONGS = 64;
/** A song is near another if it is this similar to it, as a share of the nearest song's similarity. */
const MIN_NEARNESS = 0.2;
const MAX_NEAR_SONGS = 2000;
const MAX_EXPLORED = 30;
/** Each song's similarities take as much memory as a column of the catalogue. */
const MAX_CACHED_SONGS = 32;

export interface PathEnds {
  /** The songs to pass through, in order. The first and the last are the ends. */
  stops: readonly number[];
  /** Songs to leave out with all their versions. */
  heard?: Iterable<number>;
  /** The share of a song's fit that may be given up to keep an artist's songs apart. All of it, unless given. */
  gapCost?: number;
}

/**
 * `k` songs in playing order, with the stops among them, or fewer if no other song keeps the rules. A stop that
 * fails the filter guides the path, but is not in it. Each score is the song's similarity to the one before it.
 */
export function buildPath(
  scorer: SongScorer,
  { stops, heard = [], gapCost = Infinity }: PathEnds,
  filter: ListFilter,
  { k, artistGap }: Pick<PlaylistSettings, "k" | "artistGap">,
): Ranked {
  const { catalogue } = scorer;
  const size = catalogue.ids.size;
  const rules = new PlaylistRules(scorer, heard, filter.cap?.most);
  for (const song of stops) rules.add(song);
  const trust = new Float32Array(size).map((_, song) =>
    passesFilter(filter, song) ? catalogue.weightAt(song) / (catalogue.weightAt(song) + SHRINKAGE) : 0,
  );
  const rows = new Map<number, Float32Array>();
  const fits = new Float32Array(size);

  function compareWith(song: number): Float32Array {
    const known = rows.get(song);
    if (known) return known;
    if (rows.size >= MAX_CACHED_SONGS) rows.clear();
    const row = new Float32Array(size);
    scorer.measureSimilarity(song, row);
    rows.set(song, row);
    return row;
  }

  const path = [...stops];
  /** The similarity across each step. */
  const steps = stops.slice(1).map((song, at) => compareWith(stops[at])[song]);

  /** The songs that are like a song by more than chance, nearest first. */
  function listNear(song: number): Int32Array {
    const row = compareWith(song);
    for (let other = 0; other < size; other++) fits[other] = other === song ? 0 : trust[other] * row[other];
    const nearest = selectTopK(fits, MAX_NEAR_SONGS);
    return nearest.filter((other) => fits[other] > MIN_NEARNESS * fits[nearest[0]]);
  }

  /**
   * Where no song is like both sides of a step, this explores outward from `from`, always from the song that is
   * least like any explored so far. It gives a song halfway along the first chain that gets near to `to`.
   */
  function findWaypoint(from: number, to: number): number | undefined {
    const goal = new Set(listNear(to));
    const chains = new Map([[from, [from]]]);
    const nearness = new Map([[from, 0]]);
    for (let explored = 0; explored < MAX_EXPLORED && nearness.size > 0; explored++) {
      const [song] = [...nearness].reduce((least, each) => (each[1] < least[1] ? each : least));
      const row = compareWith(song);
      nearness.delete(song);
      for (const [other, known] of nearness) nearness.set(other, Math.max(known, row[other]));
      for (const next of listNear(song).subarray(0, NEAREST_SONGS)) {
        if (chains.has(next) || !rules.accepts(next, [])) continue;
        const chain = [...(chains.get(song) ?? []), next];
        if (goal.has(next)) return chain[chain.length >> 1];
        chains.set(next, chain);
        nearness.set(next, row[next]);
      }
    }
    return undefined;
  }

  function isBridged(from: number, to: number): boolean {
    const near = new Set(listNear(from));
    return near.has(to) || listNear(to).some((song) => near.has(song));
  }

  let mayConnect = true;

  function findBetween(step: number): number | undefined {
    if (mayConnect && !isBridged(path[step], path[step + 1])) {
      const waypoint = findWaypoint(path[step], path[step + 1]);
      if (waypoint !== undefined) return waypoint;
      mayConnect = false;
    }
    const left = compareWith(path[step]);
    const right = compareWith(path[step + 1]);
    for (let song = 0; song < size; song++) {
      const farther = Math.min(left[song], right[song]);
      const nearer = Math.max(left[song], right[song]);
      fits[song] = trust[song] > 0 ? trust[song] * (farther + NEARER_SIDE_WEIGHT * nearer) : -Infinity;
    }
    const near = artistGap > 0 ? path.slice(step, step + 2) : [];
    const isFree = (song: number): boolean => rules.accepts(song, []);
    const nearest = selectTopK(fits, NEAREST_SONGS);
    const best = nearest.find(isFree) ?? selectTopK(fits, size).find(isFree);
    const apart = nearest.find((song) => rules.accepts(song, near));
    if (best === undefined || apart === undefined) return best;
    return fits[best] - fits[apart] > gapCost * Math.abs(fits[best]) ? best : apart;
  }

  const hidden = stops.filter((song) => !passesFilter(filter, song));
  while (path.length - hidden.length < k) {
    const longest = steps.indexOf(Math.min(...steps));
    const song = findBetween(longest);
    if (song === undefined) break;
    steps.splice(longest, 1, ...path.slice(longest, longest + 2).map((side) => compareWith(side)[song]));
    path.splice(longest + 1, 0, song);
    rules.add(song);
  }
  const places = [...path.keys()].filter((at) => !hidden.includes(path[at])).slice(-k);
  return {
    positions: Int32Array.from(places, (at) => path[at]),
    scores: Float32Array.from(places, (at) => (at === 0 ? 1 : steps[at - 1])),
  };
}
