// A playlist from any scorer. Each song is drawn from two rankings at once: the listener's or the seeds', which
// keeps the playlist on its theme, and that of the songs just played, which makes one lead to the next.
import { Random } from "../compute/random.js";
import { TasteCoverage } from "./coverage.js";
import type { PlaylistSettings } from "./options.js";
import { PlaylistRules } from "./playlist.js";
import { type ListFilter, passesFilter, type Ranked } from "./ranking.js";
import type { Listening, SongScorer } from "./scorer.js";

/** How many songs each draw chooses among. */
const MIN_POOL = 100;
const POOL_PER_SONG = 4;
/** The second ranking: how many of the latest songs it follows, its length, and its weight beside the first. */
const FOLLOW = { songs: 2, length: 50, weight: 0.5 };
/** The weight of a user's own ranking in a playlist from seeds. */
const PERSONAL_WEIGHT = 0.5;
/** Added to each rank, so that the first few songs have nearly equal chances. */
const RANK_OFFSET = 5;
/** At this temperature a song's chance falls about as rank⁻². */
const MAX_TEMPERATURE = 0.7;

export interface RadioStart {
  /** What the playlist is about. */
  theme: Listening;
  /** Songs to leave out with all their versions, besides those that the theme excludes. */
  heard?: Iterable<number>;
  /** Songs that have just played. The playlist follows on from them, and keeps its distance from their artists. */
  after?: readonly number[];
  /** Whose playlist it is, where seeds give the theme. It leans toward their taste. */
  listener?: Pick<Listening, "score">;
  /** How far the gap between an artist's songs may shrink before the playlist ends early. It is 1 unless given. */
  leastArtistGap?: number;
  /**
   * The songs that suit the theme, which are played before any other, and how far the gap may shrink for their
   * sake. Where one artist has all of a style, keeping the gap would fill the playlist with other styles.
   */
  close?: { marks: Uint8Array; leastArtistGap: number };
}

/** Songs to draw from, best first, and what each costs before the latest songs are considered. */
type Pool = { songs: ArrayLike<number>; costs: number[] };

const costOfRank = (rank: number): number => Math.log(RANK_OFFSET + rank);

function createPool(songs: number[], ranks: number[], { listener }: RadioStart): Pool {
  const costs = ranks.map(costOfRank);
  if (!listener) return { songs, costs };
  const scores = listener.score(songs);
  const byListener = [...songs.keys()].sort((a, b) => scores[b] - scores[a]);
  byListener.forEach((place, rank) => (costs[place] += PERSONAL_WEIGHT * costOfRank(rank)));
  return { songs, costs };
}

/** `k` songs in playing order, or fewer if no other song keeps the rules. */
export function buildRadio(
  scorer: SongScorer,
  start: RadioStart,
  { cap, ...filter }: ListFilter,
  { k, seed, variety, artistGap }: PlaylistSettings,
): Ranked {
  const { theme, heard = [], after = [], leastArtistGap = 1, close } = start;
  const rules = new PlaylistRules(scorer, [...theme.excluded, ...heard], cap?.most);
  const coverage = TasteCoverage.of(scorer, theme);
  const random = new Random(seed);
  const played = [...after];
  const scoreOf = new Map<number, number>();
  const tastePools = new Map<number[], Pool>();
  let poolSize = Math.max(MIN_POOL, POOL_PER_SONG * k);
  let pool = rankPool();

  function rankPool(): Pool {
    const { positions, scores } = theme.rank(poolSize, filter);
    positions.forEach((song, at) => scoreOf.set(song, scores[at]));
    const ranks = Array.from(
      positions,
      (song, at) => at + (theme.isFiller?.(song, scores[at]) ? poolSize : 0),
    );
    return createPool([...positions], ranks, start);
  }

  function getTastePool(all: number[]): Pool {
    const known = tastePools.get(all);
    if (known) return known;
    const songs = all.filter((song) => passesFilter(filter, song));
    const tastePool = createPool(songs, [...songs.keys()], start);
    tastePools.set(all, tastePool);
    return tastePool;
  }

  /** The next song, or −1. Gumbel noise makes the lowest cost a draw from a softmax. */
  function draw(
    { songs, costs }: Pool,
    followers: Map<number, number>,
    gap: number,
    marks?: Uint8Array,
  ): number {
    const near = played.slice(Math.max(0, played.length - gap));
    let best = -1;
    let lowest = Infinity;
    for (let place = 0, seen = 0; place < songs.length && seen < MIN_POOL; place++) {
      if (marks?.[songs[place]] === 0 || !rules.accepts(songs[place], near)) continue;
      seen++;
      const noise = MAX_TEMPERATURE * variety * Math.log(-Math.log(random.uniform() || 0.5));
      const cost =
        costs[place] + FOLLOW.weight * costOfRank(followers.get(songs[place]) ?? FOLLOW.length) + noise;
      if (cost >= lowest) continue;
      best = songs[place];
      lowest = cost;
    }
    return best;
  }

  /** A song from the theme's pool, which grows while it offers none and may have more to offer. */
  function drawFromTheme(followers: Map<number, number>, gap: number, marks?: Uint8Array): number {
    let song = draw(pool, followers, gap, marks);
    while (song < 0 && pool.songs.length === poolSize && marks?.[pool.songs[poolSize - 1]] !== 0) {
      poolSize *= POOL_PER_SONG;
      pool = rankPool();
      song = draw(pool, followers, gap, marks);
    }
    return song;
  }

  /** Tries a gap of `most` between an artist's songs, and then ever smaller ones down to `least`. */
  function shrinkGap(most: number, least: number, drawWith: (gap: number) => number): number {
    let song = drawWith(most);
    for (let gap = Math.min(most, played.length) - 1; song < 0 && gap >= least; gap--) song = drawWith(gap);
    return song;
  }

  function drawNext(): number {
    const [{ positions }] = scorer.rankForSongs([played.slice(-FOLLOW.songs)], FOLLOW.length, filter);
    const followers = new Map(Array.from(positions, (song, rank) => [song, rank]));
    const leastIfClose = close?.leastArtistGap ?? artistGap;
    let song = -1;
    for (const songs of coverage?.listOwed() ?? []) {
      if (song < 0)
        song = shrinkGap(artistGap, leastIfClose, (gap) =>
          draw(getTastePool(songs), followers, gap, close?.marks),
        );
    }
    if (song < 0 && close)
      song = shrinkGap(artistGap, leastIfClose, (gap) => drawFromTheme(followers, gap, close.marks));
    // Once the close songs are used up, the gap does not widen again, or it would pass over the next best.
    return song < 0 ? shrinkGap(leastIfClose, leastArtistGap, (gap) => drawFromTheme(followers, gap)) : song;
  }

  while (played.length < after.length + k) {
    const song = drawNext();
    if (song < 0) break;
    played.push(song);
    rules.add(song);
    coverage?.add(song);
  }
  const playlist = played.slice(after.length);
  const unscored = playlist.filter((song) => !scoreOf.has(song));
  const scores = unscored.length > 0 ? theme.score(unscored) : [];
  unscored.forEach((song, at) => scoreOf.set(song, scores[at]));
  return {
    positions: Int32Array.from(playlist),
    scores: Float32Array.from(playlist, (song) => scoreOf.get(song) ?? 0),
  };
}
