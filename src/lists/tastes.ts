// Parts someone's songs into tastes. Two songs are alike if they lead to the same songs. That needs nothing but
// rankings, so it means the same for every model and for a folder of music.
import { type Ranked } from "./ranking.js";
import { selectTopK } from "../compute/top-k.js";
import type { LikedSong, SongScorer } from "./scorer.js";

/** Songs that go together, heaviest first, and their share of the weight of all that were parted. */
export type Taste = { liked: LikedSong[]; share: number };

/** When to stop joining tastes: there are at most `most`, and no two have a cosine of `minSimilarity` or more. */
export type TasteLimits = { songs: number; most: number; minSimilarity: number };

const DEPTH = { least: 5, most: 500 };
/** Every song leads to the most played ones, so a score is divided by this power of the listeners. */
const POPULARITY_POWER = 0.2;
const MAX_CACHED_SONGS = 10_000;

/** A song counts for less the further down a ranking it lies, as it does in NDCG. */
const PLACE_WEIGHTS = Float32Array.from({ length: DEPTH.most + 1 }, (_, place) => 1 / Math.log2(place + 2));

/** In a larger catalogue, the songs of one taste lie further apart, so the rankings must be longer to meet. */
const chooseDepth = (songCount: number): number =>
  Math.min(DEPTH.most, Math.max(DEPTH.least, Math.round(2 * Math.sqrt(songCount))));

const leadsByScorer = new WeakMap<SongScorer, Map<number, Int32Array>>();
const scratchByScorer = new WeakMap<SongScorer, Float32Array>();

/** A number for each song, which is far quicker than a map. Whoever uses it must leave it all zeros. */
export function getScratch(scorer: SongScorer): Float32Array {
  const scratch = scratchByScorer.get(scorer) ?? new Float32Array(scorer.catalogue.ids.size);
  scratchByScorer.set(scorer, scratch);
  return scratch;
}

/** Each song, followed by the songs that it leads to, best first. */
function findLeads(scorer: SongScorer, songs: readonly number[]): Int32Array[] {
  const leads = leadsByScorer.get(scorer) ?? new Map<number, Int32Array>();
  leadsByScorer.set(scorer, leads);
  if (leads.size > MAX_CACHED_SONGS) leads.clear();
  const missing = songs.filter((song) => !leads.has(song));
  const groups = missing.map((song) => [song]);
  const { catalogue } = scorer;
  scorer.rankForSongs(groups, chooseDepth(catalogue.ids.size), {}).forEach(({ positions, scores }, at) => {
    const keys = scores.map(
      (score, place) => score / (catalogue.weightAt(positions[place]) || 1) ** POPULARITY_POWER,
    );
    leads.set(
      missing[at],
      Int32Array.of(missing[at], ...selectTopK(keys, keys.length).map((place) => positions[place])),
    );
  });
  return songs.map((song) => leads.get(song) ?? Int32Array.of(song));
}

/** The cosine of each pair of rankings, where a ranking is a vector of its songs' weights. */
function compareLeads(scorer: SongScorer, leads: Int32Array[]): Float64Array[] {
  const weights = getScratch(scorer);
  const products = leads.map(() => new Float64Array(leads.length));
  leads.forEach((songs, row) => {
    songs.forEach((song, place) => (weights[song] = PLACE_WEIGHTS[place]));
    for (let column = 0; column <= row; column++) {
      const others = leads[column];
      let total = 0;
      for (let place = 0; place < others.length; place++)
        total += weights[others[place]] * PLACE_WEIGHTS[place];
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
export function pickHeaviest(liked: readonly LikedSong[], count: number): LikedSong[] {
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

/** The songs that a taste leads to, and how strongly: the weighted mean of its songs' rankings. */
export function measurePulls(scorer: SongScorer, { liked }: Taste): Ranked {
  const weights = getScratch(scorer);
  const total = sumWeights(liked);
  const reached: number[] = [];
  const leads = findLeads(
    scorer,
    liked.map(({ song }) => song),
  );
  leads.forEach((songs, at) => {
    const share = liked[at].weight / total;
    for (let place = 0; place < songs.length; place++) {
      if (weights[songs[place]] === 0) reached.push(songs[place]);
      weights[songs[place]] += share * PLACE_WEIGHTS[place];
    }
  });
  const scores = new Float32Array(reached.length);
  reached.forEach((song, at) => {
    scores[at] = weights[song];
    weights[song] = 0;
  });
  return { positions: new Int32Array(reached), scores };
}
