// Adds content scores to a base model's. Every function here and in top-k.ts adds the terms in the same order and
// rounds to single precision after each, so that a song has the same score whichever of them is asked.
import type { SparseRow } from "../../compute/sparse.js";
import { sharedArray } from "../../core/memory.js";
import { type Terms, TYPICAL_LENGTH, WEIGHT } from "./model.js";
import { findAffinities, type GroupValues, measureLength, type SignalIndex } from "./signals.js";

/** A term, with all that does not depend on the listener worked out. */
export type IndexedTerm = SignalIndex & {
  affinityPower: number;
  lengthPower: number;
  groupFactors: Float32Array;
  /** For played songs: each one's factor, and the largest in each group. */
  songFactors?: { values: Float32Array; largest: Float32Array };
};

/** The terms of one kind of song. Scores of unplayed songs are held in arrays that start at song `first`. */
export type ContentTerms = { terms: IndexedTerm[]; first: number };

/** A side is absent where it has no terms. It is all in shared memory, so workers take it without a copy. */
export type Content = { readonly played?: ContentTerms; readonly unplayed?: ContentTerms };

/** What a listener's term comes to for each group, before the factor of the song. */
export type ListenerTerm = { term: IndexedTerm; byGroup: GroupValues };

/** Keeps a value that is not 0 from becoming 0 in single precision. */
const TINY = 1e-30;

function computeSongFactors(
  index: SignalIndex,
  logListeners: Float32Array,
  power: number,
): IndexedTerm["songFactors"] {
  const values = sharedArray(Float32Array, logListeners.length);
  const largest = sharedArray(Float32Array, index.sizes.length);
  for (let song = 0; song < values.length; song++) {
    const isSame = song > 0 && logListeners[song] === logListeners[song - 1];
    values[song] = isSame ? values[song - 1] : Math.exp(power * logListeners[song]);
    const group = index.groupOf[song];
    if (group >= 0 && values[song] > largest[group]) largest[group] = values[song];
  }
  return { values, largest };
}

/** Terms for the played songs if given their `logListeners`, and otherwise for the unplayed ones from `first` on. */
export function indexTerms(
  { terms, scale }: Terms,
  signals: readonly SignalIndex[],
  songs: { logListeners: Float32Array } | { first: number },
): ContentTerms {
  const indexed = terms.flatMap(({ signal, weights }): IndexedTerm[] => {
    const index = signals.find((each) => each.signal === signal);
    if (!index) return [];
    const groupFactors = sharedArray(Float32Array, index.sizes.length);
    for (let group = 0; group < groupFactors.length; group++) {
      const bySize = weights[WEIGHT.size] * index.logSizes[group];
      const byListeners = weights[WEIGHT.groupListeners] * index.logListeners[group];
      groupFactors[group] = scale * Math.exp(weights[WEIGHT.scale] + bySize + byListeners);
    }
    const powers = { affinityPower: weights[WEIGHT.affinity], lengthPower: weights[WEIGHT.length] };
    const songFactors =
      "first" in songs ? undefined : computeSongFactors(index, songs.logListeners, weights[WEIGHT.listeners]);
    return [{ ...index, ...powers, groupFactors, songFactors }];
  });
  return { terms: indexed, first: "first" in songs ? songs.first : 0 };
}

export const computeLengthFactor = ({ lengthPower }: IndexedTerm, length: number): number =>
  (length / TYPICAL_LENGTH) ** lengthPower;

export function computeGroupValue(
  term: IndexedTerm,
  group: number,
  affinity: number,
  lengthFactor: number,
): number {
  const byAffinity = affinity === 1 ? 1 : Math.exp(term.affinityPower * Math.log(affinity));
  return Math.fround(Math.max(TINY, byAffinity * lengthFactor * term.groupFactors[group]));
}

/** The next call with the same terms overwrites the result. */
export function applyTerms(content: ContentTerms | undefined, history: SparseRow): ListenerTerm[] {
  if (!content) return [];
  const length = measureLength(history);
  return content.terms.map((term) => {
    const byGroup = findAffinities(term, history);
    const { values, groups, count } = byGroup;
    const lengthFactor = computeLengthFactor(term, length);
    for (let at = 0; at < count; at++)
      values[groups[at]] = computeGroupValue(term, groups[at], values[groups[at]], lengthFactor);
    return { term, byGroup };
  });
}

/** What one term adds to one song. */
export function computeTerm({ term, byGroup }: ListenerTerm, song: number): number {
  const group = term.groupOf[song];
  if (group < 0) return 0;
  return term.songFactors ? byGroup.values[group] * term.songFactors.values[song] : byGroup.values[group];
}

export function addTerms(terms: readonly ListenerTerm[], song: number, base: number): number {
  let score = base;
  for (let at = 0; at < terms.length; at++) score = Math.fround(score + computeTerm(terms[at], song));
  return score;
}

/** Adds to the score of every song of the kind that `content` is for. */
export function addContentScores(content: ContentTerms, history: SparseRow, scores: Float32Array): void {
  const { first } = content;
  for (const { term, byGroup } of applyTerms(content, history)) {
    const { offsets, members, sizes } = term;
    const factors = term.songFactors?.values;
    for (let at = 0; at < byGroup.count; at++) {
      const group = byGroup.groups[at];
      const value = byGroup.values[group];
      const playedEnd = offsets[group] + sizes[group];
      if (factors) {
        for (let place = offsets[group]; place < playedEnd; place++)
          scores[members[place]] += value * factors[members[place]];
      } else {
        for (let place = playedEnd, end = offsets[group + 1]; place < end; place++)
          scores[members[place] - first] += value;
      }
    }
  }
}
