// A playlist from any model. Each song is drawn from two rankings at once: the listener's or the seeds', which
// keeps the playlist on its theme, and that of the songs just played, which makes one lead to the next.
import { Random } from "../../compute/random.js";
import { UsageError } from "../../core/errors.js";
import { listAt, type Ranked } from "../ranking/lists.js";
import { playedCount } from "../state.js";
import { chooseSource, type ListRequest, rankSongs, type ResolvedQuery } from "./answers.js";
import { type QueryEngine, parseId } from "./engine.js";
import type { RadioSettings } from "./options.js";
import type { RadioQuery, Recommendation } from "./query.js";

const MIN_POOL = 100;
const POOL_PER_SONG = 4;
/** The second ranking: how many of the latest songs it follows, its length, and its weight beside the first. */
const FOLLOW = { songs: 2, length: 50, weight: 0.5 };
/** Added to each rank, so that the first few songs have nearly equal chances. */
const RANK_OFFSET = 5;
/** At this temperature a song's chance falls about as rank⁻². */
const MAX_TEMPERATURE = 0.7;
/** An unplayed seed cannot be folded in, so this many of its nearest played songs stand in for it. */
const STAND_INS = 5;

function resolveSeeds(engine: QueryEngine, query: RadioQuery): { listener: ResolvedQuery; seeds: number[] } {
  const { items, ...rest } = query ?? {};
  if (items === undefined) return { listener: engine.resolveQuery(rest), seeds: [] };
  if (!Array.isArray(items) || items.length === 0) {
    throw new UsageError("The seed songs, items, must be an array of at least one id or name.");
  }
  const seeds = items.map((item) => engine.resolveSong(parseId(item, "item")));
  const played = seeds.flatMap((song) =>
    song < playedCount(engine.state)
      ? song
      : [...engine.findNeighbours(song)[0].positions.subarray(0, STAND_INS)],
  );
  const { user, history, ...dislikes } = rest;
  if ((user ?? history) !== undefined) {
    throw new UsageError("Start a playlist from seed songs, or from a user or a history, but not from both.");
  }
  return { listener: engine.resolveQuery({ ...dislikes, history: toIds(engine, played) }), seeds };
}

const toIds = ({ catalogue }: QueryEngine, songs: number[]): string[] =>
  songs.map((song) => catalogue.ids.idAt(song));

class Playlist {
  readonly songs: number[] = [];
  private readonly taken: Set<string>;
  /** For each artist, the place of their latest song and how many they have. */
  private readonly byArtist = new Map<string | undefined, { last: number; count: number }>();

  constructor(
    private readonly engine: QueryEngine,
    private readonly settings: RadioSettings,
    heard: Iterable<number>,
  ) {
    const { catalogue } = engine;
    this.taken = new Set(Array.from(heard, (song) => catalogue.getKeys(song).song));
  }

  /** Whether a song may come next, with at least `gap` songs since its artist's last. */
  accepts(song: number, gap: number): boolean {
    const keys = this.engine.catalogue.getKeys(song);
    const artist = this.byArtist.get(keys.artist);
    if (artist && this.songs.length - artist.last <= gap) return false;
    if (artist && artist.count >= (this.settings.maxPerArtist ?? Infinity)) return false;
    return !this.taken.has(keys.song);
  }

  add(song: number): void {
    const { artist, song: key } = this.engine.catalogue.getKeys(song);
    const count = (this.byArtist.get(artist)?.count ?? 0) + 1;
    if (artist !== undefined) this.byArtist.set(artist, { last: this.songs.length, count });
    this.taken.add(key);
    this.songs.push(song);
  }
}

/** The place in `pool` of the next song, or −1. Gumbel noise makes the lowest cost a draw from a softmax. */
function drawNext(
  pool: Ranked,
  computeCost: (place: number) => number,
  accepts: (song: number) => boolean,
  { random, temperature }: { random: Random; temperature: number },
): number {
  let [best, lowest] = [-1, Infinity];
  for (let place = 0, seen = 0; place < pool.positions.length && seen < MIN_POOL; place++) {
    if (!accepts(pool.positions[place])) continue;
    seen++;
    const cost = computeCost(place) + temperature * Math.log(-Math.log(random.uniform() || 0.5));
    if (cost < lowest) [best, lowest] = [place, cost];
  }
  return best;
}

export function buildPlaylist(
  engine: QueryEngine,
  query: RadioQuery,
  settings: RadioSettings,
): Recommendation[] {
  const { state, scorer } = engine;
  const { k, artistGap, repeats } = settings;
  const { listener, seeds } = resolveSeeds(engine, query);
  const source = chooseSource(state, listener);
  const { filter, newShare } = engine.resolveRequest(k, settings);
  const rank = (who: ResolvedQuery, length: number, share: number): Ranked => {
    const request: ListRequest = {
      k: length,
      newShare: share,
      repeats,
      filter: { ...filter, cap: undefined },
    };
    return listAt(rankSongs(state, scorer, [who], request), 0);
  };
  const heard = [...seeds, ...(listener.rejected ?? []), ...(repeats ? [] : listener.history.indices)];
  const playlist = new Playlist(engine, settings, heard);
  const chance = { random: new Random(settings.seed), temperature: MAX_TEMPERATURE * settings.variety };
  let poolSize = Math.max(MIN_POOL, POOL_PER_SONG * k);
  let pool = rank(listener, poolSize, newShare);

  function rankFollowers(): Map<number, number> {
    const history = toIds(engine, playlist.songs.slice(-FOLLOW.songs));
    const recent = engine.resolveQuery({ history });
    if (chooseSource(state, recent) === "popular") return new Map();
    const { positions, scores } = rank(recent, FOLLOW.length, newShare);
    return new Map(Array.from(positions, (song, at) => [song, scores[at] === 0 ? FOLLOW.length : at]));
  }

  const result: Recommendation[] = [];
  while (result.length < k) {
    const followers = rankFollowers();
    const computeCost = (place: number): number => {
      const song = pool.positions[place];
      const isFiller =
        source !== "popular" && engine.classifySource(song, pool.scores[place], source) === "popular";
      const followRank = followers.get(song) ?? FOLLOW.length;
      return (
        Math.log(RANK_OFFSET + place + (isFiller ? poolSize : 0)) +
        FOLLOW.weight * Math.log(RANK_OFFSET + followRank)
      );
    };
    const draw = (gap: number): number =>
      drawNext(pool, computeCost, (song) => playlist.accepts(song, gap), chance);
    let place = draw(artistGap);
    while (place < 0 && pool.positions.length === poolSize) {
      pool = rank(listener, (poolSize *= POOL_PER_SONG), newShare);
      place = draw(artistGap);
    }
    // With few artists the gap shrinks, but two songs of one artist never meet.
    for (let gap = Math.min(artistGap, result.length) - 1; place < 0 && gap >= 1; gap--) place = draw(gap);
    if (place < 0) break;
    playlist.add(pool.positions[place]);
    result.push(engine.toRecommendation(pool.positions[place], pool.scores[place], source));
  }
  return result;
}
