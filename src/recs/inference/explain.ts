// Looking inside a model: why a song scores as it does, and what the latent factors mean.
import { UsageError } from "../../core/errors.js";
import { explainTerms } from "../content/listeners.js";
import { SIGNALS } from "../content/model.js";
import { scoreSongs } from "../unplayed/ranking.js";
import { getSongFactors } from "../unplayed/songs.js";
import type { Listener } from "../models/kind.js";
import { rankScores } from "../../lists/ranking.js";
import { selectTopK } from "../../compute/top-k.js";
import { toDisplayScore } from "../ranking/pairs.js";
import { getFallbackScores, placedCount, playedCount } from "../state.js";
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
  if (song < playedCount(state)) return penalise(listener, song, getFallbackScores(state)[song]);
  const row = getUserFactors(state, scorer, listener);
  const [score] = scoreSongs(state, { ...scorer, toRating: undefined }, listener, [song], row);
  return toDisplayScore(scorer, penalise(listener, song, score));
}

/** What each song of the history adds to the base model's score of a song. */
function findContributions(
  { state, scorer }: QueryEngine,
  listener: Listener,
  song: number,
): Float32Array | undefined {
  if (song < playedCount(state)) return scorer.explain?.(listener, song);
  if (song >= placedCount(state)) return undefined;
  return scorer.factors?.explain(listener, getSongFactors(state, scorer.factors, song));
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
  const side = song < playedCount(state) ? "played" : "unplayed";
  const isKnown = listSource !== "popular";
  const terms =
    isKnown || side === "unplayed" ? explainTerms(engine.content?.[side], listener.history, song) : [];
  const ofBase = isKnown ? findContributions(engine, listener, song) : undefined;
  // What a removed song adds is left in the rest.
  const contributions = Float32Array.from(indices, (heard, at) =>
    catalogue.isAvailable(heard)
      ? terms.reduce((sum, { shares }) => sum + shares[at], ofBase?.[at] ?? 0)
      : -Infinity,
  );
  const reasons = terms
    .filter(({ value }) => value > 0)
    .sort((a, b) => b.value - a.value)
    .map(({ signal, value }) => ({ signal, reason: SIGNALS[signal].reason, contribution: value }));
  const because = Array.from(selectTopK(contributions, k), (at) => ({
    ...catalogue.songAt(indices[at]),
    value: values[at],
    contribution: contributions[at],
  })).filter(({ contribution }) => contribution !== 0);
  const rest = because.reduce((left, { contribution }) => left - contribution, score);
  const isHeard = indices.includes(song);
  return {
    ...catalogue.songAt(song),
    score,
    source,
    isHeard,
    because,
    rest,
    ...(reasons.length > 0 && { reasons }),
  };
}

/** The latent factors of a listener, or of the song at a position. */
export function copyFactors(
  { scorer: { factors }, state }: QueryEngine,
  subject: Listener | number,
): Float32Array | undefined {
  if (!factors) return undefined;
  if (typeof subject === "number")
    return subject < placedCount(state)
      ? getSongFactors(state, factors, subject).slice(0, factors.rank)
      : undefined;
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
