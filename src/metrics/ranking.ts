// How good one user's ranking is. The definitions are Spark's, with binary relevance.

/** Where a user's held-out songs, the set T, came in a list of recommendations. */
export interface Hits {
  /** The places in the list that hold a song of T: rising, with 0 at the top. */
  places: readonly number[];
  /** The size of T. */
  relevant: number;
}

export function countHits({ places }: Hits, k: number): number {
  let count = 0;
  while (count < places.length && places[count] < k) count++;
  return count;
}

/** A user with nothing held out scores 0, as in Spark. */
const divideOrZero = (part: number, whole: number): number => (whole > 0 ? part / whole : 0);

/** hits / k, even where the list is shorter than k. */
export function precisionAt(hits: Hits, k: number): number {
  return countHits(hits, k) / k;
}

/** hits / |T|. */
export function recallAt(hits: Hits, k: number): number {
  return divideOrZero(countHits(hits, k), hits.relevant);
}

/** hits / min(k, |T|): the recall of Liang and others, which a perfect list of any length brings to 1. */
export function cappedRecallAt(hits: Hits, k: number): number {
  return divideOrZero(countHits(hits, k), Math.min(k, hits.relevant));
}

/** 1 if any of the first k places is a hit. Its mean over users is the hit rate. */
export const hitAt = (hits: Hits, k: number): number => Math.min(1, countHits(hits, k));

/** 1 / the rank of the first hit, if it is among the first k. Its mean over users is MRR@k. */
export const reciprocalRankAt = (hits: Hits, k: number): number =>
  hitAt(hits, k) ? 1 / (hits.places[0] + 1) : 0;

function sumPrecisions(hits: Hits, k: number): number {
  let sum = 0;
  for (let hit = 0, count = countHits(hits, k); hit < count; hit++) sum += (hit + 1) / (hits.places[hit] + 1);
  return sum;
}

/** Σ precision at each hit / |T|, over a list of `length`. Its mean over users is MAP. */
export function averagePrecisionOverList(hits: Hits, length: number): number {
  return divideOrZero(sumPrecisions(hits, length), hits.relevant);
}

/** Σ precision at each hit / min(k, |T|). Its mean over users is MAP@k. */
export function averagePrecisionAt(hits: Hits, k: number): number {
  return divideOrZero(sumPrecisions(hits, k), Math.min(k, hits.relevant));
}

/** Σ 1 / log₂(place + 2) over the hits, divided by the same for a list that starts with min(k, |T|) hits. */
export function ndcgAt(hits: Hits, k: number): number {
  let [gain, ideal] = [0, 0];
  for (let hit = 0, count = countHits(hits, k); hit < count; hit++)
    gain += 1 / Math.log2(hits.places[hit] + 2);
  for (let place = 0; gain > 0 && place < Math.min(k, hits.relevant); place++)
    ideal += 1 / Math.log2(place + 2);
  return divideOrZero(gain, ideal);
}

/** A rank among `candidates` as a percentile: 0 at the top, 1 at the bottom. ROEM is its weighted mean. */
export function toPercentile(rank: number, candidates: number): number {
  return candidates > 1 ? rank / (candidates - 1) : 0.5;
}

/**
 * The chance that a held-out song outscores another candidate, a tie counting as half, from the held-out
 * songs' mean ranks (0 at the top). Null where either side is empty.
 */
export function aurocFromRanks(ranks: Float64Array, candidates: number): number | null {
  const pairs = ranks.length * (candidates - ranks.length);
  if (pairs === 0) return null;
  // Mann–Whitney: the ranks add up to the pairs that are lost, plus those among the held-out songs.
  const lost = ranks.reduce((total, rank) => total + rank, 0) - (ranks.length * (ranks.length - 1)) / 2;
  return 1 - lost / pairs;
}
