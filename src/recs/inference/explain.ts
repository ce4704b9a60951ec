// Looking inside a model: what is alike, why a song scores as it does, and what the factors mean.
import { dot } from "../../compute/portable/dense/dot-products.js";
import { InputError, UsageError } from "../../core/errors.js";
import { quote } from "../../core/text.js";
import { computeContributions as contributionsTo } from "../models/als/fold-in.js";
import { computeCosines } from "../models/als/scorer.js";
import type { AlsState } from "../models/als/state.js";
import type { Listener } from "../models/kind.js";
import { listAt, type Lists, rankScores, rankTopK } from "../ranking/lists.js";
import { toDisplayScore } from "../ranking/pairs.js";
import type { Queries } from "../ranking/queries.js";
import { selectTopK } from "../ranking/top-k.js";
import { interleaveLists, scoreSongs, rankUnplayedSongs } from "../cold-start/ranking.js";
import { playedCount, songRow, requireUnplayed } from "../cold-start/songs.js";
import { getUserFactors, type ListRequest } from "./answers.js";
import type { Engine } from "./engine.js";
import { listenerAt, chooseSource } from "./listeners.js";
import type { FactorEnds, ScoredSong, ScoredUser, ScoreExplanation } from "./types.js";

function unsupportedError({ state }: Engine, what: string): InputError {
  return new InputError(`This ${state.kind} model cannot ${what}. Train an als or item-knn model for that.`);
}

/** Everything but `self`, by its likeness. What has no likeness at all is left out. */
function similarityQueries(self: number, size: number, likeness: (out: Float32Array) => void): Queries {
  const score = (_query: number, out: Float32Array): void => {
    likeness(out);
    for (let at = 0; at < size; at++) if (out[at] === 0) out[at] = -Infinity;
  };
  const excluded = Int32Array.of(self).filter((at) => at >= 0 && at < size);
  return { count: 1, targetCount: size, excluded: () => excluded, score };
}

export function findSimilarSongs(engine: Engine, self: number, wish: ListRequest): ScoredSong[] {
  const { scorer, catalogue, state } = engine;
  if (!scorer.similarItems) throw unsupportedError(engine, "compare songs");
  const [{ factors }, { k, restriction }, count] = [scorer, wish, playedCount(state)];
  const among =
    (targets: Float32Array | undefined) =>
    (out: Float32Array): void =>
      factors && targets && state.unplayed
        ? computeCosines(songRow(state, factors, self), targets, factors.rank, out)
        : scorer.similarItems?.(self, out);
  const played = (): Lists => rankTopK(similarityQueries(self, count, among(factors?.items)), k, restriction);
  const unplayed = (): Lists => {
    const others = similarityQueries(
      self - count,
      catalogue.ids.size - count,
      among(requireUnplayed(state).factors),
    );
    return rankUnplayedSongs(state, others, k, restriction);
  };
  return engine.scoredSongs(listAt(interleaveLists(1, played, unplayed, wish), 0));
}

export function findSimilarUsers(engine: Engine, user: string, k: number): ScoredUser[] {
  const { scorer, users, state } = engine;
  if (!scorer.similarUsers) throw unsupportedError(engine, "compare users");
  const self = users.indexOf(user);
  if (self < 0) {
    throw new InputError(
      `The user ${quote(user)} is not in the training data. Pass one that is, such as ${quote(users.idAt(0))}.`,
    );
  }
  const likeness = (out: Float32Array): void => scorer.similarUsers?.(listenerAt(state, self), out);
  const { positions, scores } = listAt(rankTopK(similarityQueries(self, state.fittedUsers, likeness), k), 0);
  return Array.from(positions, (other, at) => ({ user: users.idAt(other), score: scores[at] }));
}

type ScoreBreakdown = { score: number; contributions?: Float32Array };

function breakDownScore({ state, scorer }: Engine, listener: Listener, song: number): ScoreBreakdown {
  const { factors } = scorer;
  const isStranger = chooseSource(state, listener) === "popular";
  const score = (): number => scoreSongs(state, scorer, listener, [song])[0];
  if (!factors || song < playedCount(state)) {
    return isStranger
      ? { score: state.popularity[song] }
      : { score: score(), contributions: scorer.explain?.(listener, song) };
  }
  const row = songRow(state, factors, song);
  if (isStranger)
    return {
      score: toDisplayScore(scorer, dot(row, 0, getUserFactors(state, scorer, listener), 0, row.length)),
    };
  return { score: score(), contributions: contributionsTo(state.model as AlsState, listener.history, row) };
}

export function explainScore(engine: Engine, listener: Listener, song: number, k: number): ScoreExplanation {
  const { state, catalogue } = engine;
  const { score, contributions = new Float32Array(0) } = breakDownScore(engine, listener, song);
  const source = engine.classifySource(song, score, chooseSource(state, listener));
  const { indices, values } = listener.history;
  const because = Array.from(selectTopK(contributions, k), (at) => ({
    ...catalogue.songAt(indices[at]),
    value: values[at],
    contribution: contributions[at],
  })).filter(({ contribution }) => contribution !== 0);
  const rest = because.reduce((left, { contribution }) => left - contribution, score);
  return { ...catalogue.songAt(song), score, source, isHeard: indices.includes(song), because, rest };
}

export function copyFactors(
  { scorer: { factors }, state }: Engine,
  of: Listener | number,
): Float32Array | undefined {
  if (!factors) return undefined;
  if (typeof of === "number") return songRow(state, factors, of).slice(0, factors.rank);
  if (of.user === undefined && chooseSource(state, of) === "popular") {
    throw new UsageError(
      "The model knows neither that user nor a liked song of theirs, so they have no factors.",
    );
  }
  return factors.embed(of).slice(0, factors.rank);
}

export function findFactorExtremes(engine: Engine, k: number): FactorEnds[] {
  const { factors } = engine.scorer;
  if (!factors) return [];
  const column = new Float32Array(playedCount(engine.state));
  return Array.from({ length: factors.rank }, (_, factor) => {
    for (let song = 0; song < column.length; song++)
      column[song] = factors.items[song * factors.width + factor];
    const high = engine.scoredSongs(rankScores(column, k));
    for (let song = 0; song < column.length; song++) column[song] *= -1;
    const low = engine.scoredSongs(rankScores(column, k)).map((song) => ({ ...song, score: -song.score }));
    return { factor: factor + 1, high, low };
  });
}
