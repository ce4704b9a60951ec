// Tags and moods, ranked within a library. The networks' raw scores for moods are tiny, but their order is good,
// so scores are compared as logarithms, standardised over the library's tracks.
import type { Analysis } from "./analyse.js";
import type { Extractor } from "./features/extractor.js";
import { musicnn, musicnnMtt } from "./musicnn/index.js";

/** A tag in its network's own spelling, such as "msd:Mellow" or "mtt:piano". */
export type NetworkTag = `${"msd" | "mtt"}:${string}`;

/** How much each tag counts toward a quality. A negative weight counts against it. */
export type TagWeights = Readonly<Partial<Record<NetworkTag, number>>>;

type TaggedTracks = Pick<Analysis, "extractors" | "tracks">;

/** Sums of tags whose order agrees with listeners' ratings. */
export const MOODS = {
  calm: { "mtt:slow": 1, "mtt:soft": 1, "mtt:quiet": 1, "mtt:fast": -1, "mtt:loud": -1 },
  sad: { "msd:sad": 2, "mtt:slow": 1, "mtt:fast": -1 },
  joyful: { "msd:happy": 1, "msd:party": 1, "mtt:fast": 1, "mtt:slow": -1 },
} satisfies Record<string, TagWeights>;

export type Mood = keyof typeof MOODS;

/** Keeps the logarithm finite where a score has rounded to zero. */
const LEAST_SCORE = 1e-12;

const findNetwork = (tag: NetworkTag): Extractor => (tag.startsWith("msd:") ? musicnn : musicnnMtt);

/** Whether the analysis includes the tag's network. */
export const hasTag = ({ extractors }: TaggedTracks, tag: NetworkTag): boolean =>
  extractors.includes(findNetwork(tag));

/** Each track's raw score for one tag, from 0 to 1. The analysis must include the tag's network. */
export function readTagScores({ extractors, tracks }: TaggedTracks, tag: NetworkTag): Float32Array {
  const network = findNetwork(tag);
  const which = extractors.indexOf(network);
  const place = network.tags.indexOf(tag.slice(tag.indexOf(":") + 1));
  if (which < 0 || place < 0) throw new RangeError(`The analysis has no tag ${tag}.`);
  const scores = new Float32Array(tracks.length);
  for (let row = 0; row < tracks.length; row++)
    scores[row] = tracks[row].values[which][network.columns.length + place];
  return scores;
}

/** Scales to a mean of 0 and a standard deviation of 1. Equal values all become 0. */
export function standardise(values: Float32Array): Float32Array {
  const mean = values.reduce((total, value) => total + value, 0) / values.length;
  const variance = values.reduce((total, value) => total + (value - mean) ** 2, 0) / values.length;
  return values.map((value) => (variance > 0 ? (value - mean) / Math.sqrt(variance) : 0));
}

/** How far each track stands out from the library for a weighted sum of tags, in standard deviations. */
export function scoreTags(analysis: TaggedTracks, weights: TagWeights): Float32Array {
  const totals = new Float32Array(analysis.tracks.length);
  for (const [tag, weight = 0] of Object.entries(weights)) {
    const logs = readTagScores(analysis, tag as NetworkTag).map((score) => Math.log(score + LEAST_SCORE));
    standardise(logs).forEach((value, row) => (totals[row] += weight * value));
  }
  return standardise(totals);
}

/** Each track's strongest mood, with how many standard deviations it lies above the library's mean for it. */
export function rankMoods(analysis: TaggedTracks): { mood: Mood; score: number }[] {
  const moods = Object.keys(MOODS) as Mood[];
  const scores = moods.map((mood) => scoreTags(analysis, MOODS[mood]));
  return analysis.tracks.map((_, row) =>
    moods
      .map((mood, at) => ({ mood, score: scores[at][row] }))
      .reduce((best, next) => (next.score > best.score ? next : best)),
  );
}
