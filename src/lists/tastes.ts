// Parts someone's songs into tastes. Two songs are alike if they lead to the same songs. That needs nothing but
// rankings, so it means the same for every model and for a folder of music.
import type { LikedSong, SongScorer } from "./scorer.js";

/** Songs that go together, heaviest first, and their share of the weight of all that were parted. */
export type Taste = { liked: LikedSong[]; share: number };

/** When to stop joining tastes: there are at most `most`, and no two have a cosine of `minSimilarity` or more. */
export type TasteLimits = { songs: number; most: number; minSimilarity: number };

const DEPTH = { least: 5, most: 500 };
const MAX_CACHED_SONGS = 10_000;

/** A song counts for less the further down a ranking it lies, as it does in NDCG. */
export const weighPlace = (place: number): number => 1 / Math.log2(place + 2);

/** In a larger catalogue, the songs of one taste lie further apart, so the rankings must be longer to meet. */
const chooseDepth = (songCount: number): number =>
  Math.min(DEPTH.most, Math.max(DEPTH.least, Math.round(2 * Math.sqrt(songCount))));

const caches = new WeakMap<SongScorer, { leads: Map<number, Int32Array>; weights: Float32Array }>();

function getCache(scorer: SongScorer): { leads: Map<number, Int32Array>; weights: Float32Array } {
  const cache = caches.get(scorer) ?? {
    leads: new Map<number, Int32Array>(),
    weights: new Float32Array(scorer.catalogue.ids.size),
  };
  caches.set(scorer, cache);
  return cache;
}

/** Each song, followed by the songs that it leads to, best first. */
export function findLeads(scorer: SongScorer, songs: readonly number[]): Int32Array[] {
  const { leads } = getCache(scorer);
  if (leads.size > MAX_CACHED_SONGS) leads.clear();
  const missing = songs.filter((song) => !leads.has(song));
  const groups = missing.map((song) => [song]);
  scorer.rankForSongs(groups, chooseDepth(scorer.catalogue.ids.size), {}).forEach(({ positions }, at) => {
    leads.set(missing[at], Int32Array.of(missing[at], ...positions));
  });
  return songs.map((song) => leads.get(song) ?? Int32Array.of(song));
}

/** The cosine of each pair of rankings, where a ranking is a vector of its songs' weights. */
function compareLeads(scorer: SongScorer, leads: Int32Array[]): Float64Array[] {
  const { weights } = getCache(scorer);
  const placeWeights = Float32Array.from({ length: DEPTH.most + 1 }, (_, place) => weighPlace(place));
  const products = leads.map(() => new Float64Array(leads.length));
  leads.forEach((songs, row) => {
    songs.forEach((song, place) => (weights[song] = placeWeights[place]));
    for (let column = 0; column <= row; column++) {
      const others = leads[column];
      let total = 0;
      for (let place = 0; place < others.length; place++)
        total += weights[others[place]] * placeWeights[place];
      products[row][column] = products[column][row] = total;
    }
    for (const song of songs) weights[song] = 0;
  });
  const lengths = products.map((row, at) => Math.sqrt(row[at]));
  return products.map((row, at) => row.map((product, column) => product / (lengths[at] * lengths[column])));
}

/** Ward's clustering. `sums[a][b]` adds up the cosines between the members of two clusters, and is overwritten. */
function cluster(sums: Float64Array[], { most, minSimilarity }: TasteLimits): number[][] {
  const members = sums.map((_, at) => [at]);
  const open = [...members.keys()];
  for (;;) {
    let cheapest: [number, number] | undefined;
    let lowest = Infinity;
    for (const a of open) {
      for (const b of open) {
        if (b >= a) break;
        if (open.length <= most && sums[a][b] < minSimilarity * Math.sqrt(sums[a][a] * sums[b][b])) continue;
        const m = members[a].length;
        const n = members[b].length;
        const cost = ((n * sums[a][a]) / m + (m * sums[b][b]) / n - 2 * sums[a][b]) / (m + n);
        if (cost >= lowest) continue;
        cheapest = [a, b];
        lowest = cost;
      }
    }
    if (!cheapest) return open.map((at) => members[at]);
    const [gone, kept] = cheapest;
    const within = sums[kept][kept] + sums[gone][gone] + 2 * sums[kept][gone];
    for (const other of open) sums[other][kept] = sums[kept][other] += sums[gone][other];
    sums[kept][kept] = within;
    members[kept].push(...members[gone]);
    open.splice(open.indexOf(gone), 1);
  }
}

/** The heaviest songs. Among equals it takes a spread of them, and not just the first, which are the most played. */
function pickHeaviest(liked: readonly LikedSong[], count: number): LikedSong[] {
  const spread = (at: number): number => (liked.length > count ? (at * 0.618034) % 1 : at);
  const order = [...liked.keys()].sort((a, b) => liked[b].weight - liked[a].weight || spread(a) - spread(b));
  return order.slice(0, count).map((at) => liked[at]);
}

const sumWeights = (liked: readonly LikedSong[]): number =>
  liked.reduce((total, { weight }) => total + weight, 0);

/** The tastes among the heaviest of `liked`, largest first. */
export function findTastes(scorer: SongScorer, liked: readonly LikedSong[], limits: TasteLimits): Taste[] {
  const picked = pickHeaviest(liked, limits.songs);
  const leads = findLeads(
    scorer,
    picked.map(({ song }) => song),
  );
  return cluster(compareLeads(scorer, leads), limits)
    .map((members) => members.sort((a, b) => a - b).map((at) => picked[at]))
    .map((songs) => ({ liked: songs, share: sumWeights(songs) / sumWeights(picked) }))
    .sort((a, b) => b.share - a.share);
}
