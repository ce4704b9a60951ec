// Looking inside a model: why a song scores as it does, and what the latent factors mean.
import { dot } from "../../compute/portable/dense/dot-products.js";
import { UsageError } from "../../core/errors.js";
import { scoreSongs } from "../unplayed/ranking.js";
import { getSongFactors } from "../unplayed/songs.js";
import type { Listener } from "../models/kind.js";
import { rankScores } from "../../lists/ranking.js";
import { selectTopK } from "../../compute/top-k.js";
import { toDisplayScore } from "../ranking/pairs.js";
import { getFallbackScores, playedCount } from "../state.js";
import { chooseSource, getUserFactors, type ResolvedQuery } from "./answers.js";
import { penaliseScore } from "../../lists/dislikes.js";
import type { QueryEngine } from "./engine.js";
import type { FactorExtremes, ScoreExplanation } from "./query.js";

/** The model's score for one song, less any penalty. */
export function scoreSong(engine: QueryEngine, listener: ResolvedQuery, song: number): number {
  return toDisplayScore(engine.scorer, scoreForList(engine, listener, [song])[0]);
}

/** The scores by which a listener's list ranks these songs, before they are put on the scale of the ratings. */
export function scoreForList(
  engine: QueryEngine,
  listener: ResolvedQuery,
  songs: readonly number[],
): number[] {
  const scores = scoreSongs(engine.state, { ...engine.scorer, toRating: undefined }, listener, [...songs]);
  return songs.map((song, at) => penalise(listener, song, scores[at]));
}

function penalise({ penalties, ratingSpread }: ResolvedQuery, song: number, score: number): number {
  return Math.fround(penaliseScore(score, penalties?.get(song) ?? 0, ratingSpread));
}

/** The score that puts a song where it stands in the list of someone who likes nothing that the model knows. */
function scoreForUnknown({ state, scorer }: QueryEngine, listener: ResolvedQuery, song: number): number {
  if (!scorer.factors || song < playedCount(state))
    return penalise(listener, song, getFallbackScores(state)[song]);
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
  const { indices, values } = listener.history;
  // What a removed song adds is left in the rest.
  const contributions = findContributions(engine, listener, song).map((share, at) =>
    catalogue.isAvailable(indices[at]) ? share : -Infinity,
  );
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
    const [high, low] = [1, -1].map((sign) => {
      for (let song = 0; song < column.length; song++) {
        const value = sign * factors.items[song * factors.width + factor];
        column[song] = engine.catalogue.isAvailable(song) ? value : -Infinity;
      }
      return engine
        .toScoredSongs(rankScores(column, k))
        .map((song) => ({ ...song, score: sign * song.score }));
    });
    return { factor: factor + 1, high, low };
  });
}
