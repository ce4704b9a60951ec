// Looking inside a model: why a song scores as it does, and what the latent factors mean.
import { dot } from "../../compute/portable/dense/dot-products.js";
import { UsageError } from "../../core/errors.js";
import { scoreSongs } from "../unplayed/ranking.js";
import { getSongFactors } from "../unplayed/songs.js";
import type { Listener } from "../models/kind.js";
import { rankScores } from "../ranking/lists.js";
import { selectTopK } from "../ranking/top-k.js";
import { toDisplayScore } from "../ranking/pairs.js";
import { playedCount } from "../state.js";
import { chooseSource, getUserFactors, type ResolvedQuery } from "./answers.js";
import { penaliseScore } from "./dislikes.js";
import type { QueryEngine } from "./engine.js";
import type { FactorExtremes, ScoreExplanation } from "./query.js";

/** The model's score for one song, less any penalty. */
export function scoreSong({ state, scorer }: QueryEngine, listener: ResolvedQuery, song: number): number {
  const [score] = scoreSongs(state, { ...scorer, toRating: undefined }, listener, [song]);
  return toDisplayScore(scorer, penalise(listener, song, score));
}

function penalise({ penalties, ratingSpread }: ResolvedQuery, song: number, score: number): number {
  return Math.fround(penaliseScore(score, penalties?.get(song) ?? 0, ratingSpread));
}

/** The score that puts a song where it stands in the list of someone who likes nothing that the model knows. */
function scoreForUnknown({ state, scorer }: QueryEngine, listener: ResolvedQuery, song: number): number {
  if (!scorer.factors || song < playedCount(state)) return penalise(listener, song, state.popularity[song]);
  const row = getSongFactors(state, scorer.factors, song);
  const score = dot(row, 0, getUserFactors(state, scorer, listener), 0, row.length);
  return toDisplayScore(scorer, penalise(listener, song, score));
}

/** What each song of the history adds to a song's score. */
function findContributions({ state, scorer }: QueryEngine, listener: Listener, song: number): Float32Array {
  const none = new Float32Array(0);
  if (chooseSource(state, listener) === "popular") return none;
  if (!scorer.factors || song < playedCount(state)) return scorer.explain?.(listener, song) ?? none;
  const row = getSongFactors(state, scorer.factors, song);
  return scorer.factors.explain(listener, row);
}

export function explainScore(
  engine: QueryEngine,
  listener: ResolvedQuery,
  song: number,
  k: number,
): ScoreExplanation {
  const { state, catalogue } = engine;
  const listSource = chooseSource(state, listener);
  const score = (listSource === "popular" ? scoreForUnknown : scoreSong)(engine, listener, song);
  const source = engine.classifySource(song, score, listSource);
  const contributions = findContributions(engine, listener, song);
  const { indices, values } = listener.history;
  const because = Array.from(selectTopK(contributions, k), (at) => ({
    ...catalogue.songAt(indices[at]),
    value: values[at],
    contribution: contributions[at],
  })).filter(({ contribution }) => contribution !== 0);
  const rest = because.reduce((left, { contribution }) => left - contribution, score);
  return { ...catalogue.songAt(song), score, source, isHeard: indices.includes(song), because, rest };
}

/** The latent factors of a listener, or of the song at a position. */
export function copyFactors(
  { scorer: { factors }, state }: QueryEngine,
  subject: Listener | number,
): Float32Array | undefined {
  if (!factors) return undefined;
  if (typeof subject === "number") return getSongFactors(state, factors, subject).slice(0, factors.rank);
  if (subject.user === undefined && chooseSource(state, subject) === "popular") {
    throw new UsageError(
      "The model knows neither that user nor a liked song of theirs, so they have no factors.",
    );
  }
  return factors.embed(subject).slice(0, factors.rank);
}

export function findFactorExtremes(engine: QueryEngine, k: number): FactorExtremes[] {
  const { factors } = engine.scorer;
  if (!factors) return [];
  const column = new Float32Array(playedCount(engine.state));
  return Array.from({ length: factors.rank }, (_, factor) => {
    for (let song = 0; song < column.length; song++)
      column[song] = factors.items[song * factors.width + factor];
    const high = engine.toScoredSongs(rankScores(column, k));
    for (let song = 0; song < column.length; song++) column[song] *= -1;
    const low = engine.toScoredSongs(rankScores(column, k)).map((song) => ({ ...song, score: -song.score }));
    return { factor: factor + 1, high, low };
  });
}
