// Looking inside a model: what is alike, why a song scores as it does, and what the factors mean.
import { denseRow } from "../../compute/dense.js";
import { InputError, UsageError } from "../../core/errors.js";
import { quote } from "../../core/text.js";
import type { Listener } from "../models/kind.js";
import { listAt, type Ranked, rankedOf, type Restriction, topLists } from "../ranking/lists.js";
import { scorePairs } from "../ranking/pairs.js";
import { largestOf } from "../ranking/top-k.js";
import type { Engine } from "./engine.js";
import { sourceFor } from "./listeners.js";
import type { FactorEnds, ScoredSong, ScoredUser, ScoreExplanation } from "./types.js";

function unable({ state }: Engine, what: string): InputError {
  return new InputError(`This ${state.kind} model cannot ${what}. Train an als or item-knn model for that.`);
}

/** The others that are most like `self`. Those with no likeness at all are left out. */
function mostAlike(
  { self, size, likeness }: { self: number; size: number; likeness: (out: Float32Array) => void },
  k: number,
  restriction?: Restriction,
): Ranked {
  const score = (_query: number, out: Float32Array): void => {
    likeness(out);
    for (let at = 0; at < size; at++) if (out[at] === 0) out[at] = -Infinity;
  };
  const queries = { count: 1, targetCount: size, excluded: () => Int32Array.of(self), score };
  return listAt(topLists(queries, k, restriction), 0);
}

export function similarSongs(
  engine: Engine,
  self: number,
  k: number,
  restriction: Restriction,
): ScoredSong[] {
  const { scorer, catalogue } = engine;
  if (!scorer.similarItems) throw unable(engine, "compare songs");
  const likeness = (out: Float32Array): void => scorer.similarItems?.(self, out);
  return engine.scoredSongs(mostAlike({ self, size: catalogue.ids.size, likeness }, k, restriction));
}

export function similarUsers(engine: Engine, user: string, k: number): ScoredUser[] {
  const { scorer, users, state } = engine;
  if (!scorer.similarUsers) throw unable(engine, "compare users");
  const self = users.indexOf(user);
  if (self < 0 || self >= state.fittedUsers) {
    const cause = self < 0 ? "is not in the training data" : "was removed by the activity filter";
    throw new InputError(
      `The user ${quote(user)} ${cause}. Pass one that the model was fitted on, such as ${quote(users.idAt(0))}.`,
    );
  }
  const likeness = (out: Float32Array): void => scorer.similarUsers?.(self, out);
  const { positions, scores } = mostAlike({ self, size: state.fittedUsers, likeness }, k);
  return Array.from(positions, (other, at) => ({ user: users.idAt(other), score: scores[at] }));
}

export function explanationOf(engine: Engine, listener: Listener, song: number, k: number): ScoreExplanation {
  const { state, scorer, catalogue } = engine;
  const source = sourceFor(state, listener);
  const score =
    source === "popular"
      ? state.popularity[song]
      : scorePairs(scorer, listener, [song], catalogue.ids.size)[0];
  const contributions = (source !== "popular" && scorer.explain?.(listener, song)) || new Float32Array(0);
  const { indices, values } = listener.history;
  const because = Array.from(largestOf(contributions, k), (at) => ({
    ...catalogue.songAt(indices[at]),
    value: values[at],
    contribution: contributions[at],
  })).filter(({ contribution }) => contribution !== 0);
  const rest = because.reduce((left, { contribution }) => left - contribution, score);
  return { ...catalogue.songAt(song), score, source, isHeard: indices.includes(song), because, rest };
}

export function factorsOf(
  { scorer: { factors }, state }: Engine,
  of: Listener | number,
): Float32Array | undefined {
  if (!factors) return undefined;
  if (typeof of === "number") return denseRow(factors.items, factors.width, of).slice(0, factors.rank);
  if (of.user === undefined && sourceFor(state, of) === "popular") {
    throw new UsageError(
      "The model knows neither that user nor a liked song of theirs, so they have no factors.",
    );
  }
  return factors.rowOf(of).slice(0, factors.rank);
}

export function factorEnds(engine: Engine, k: number): FactorEnds[] {
  const { factors } = engine.scorer;
  if (!factors) return [];
  const column = new Float32Array(engine.catalogue.ids.size);
  return Array.from({ length: factors.rank }, (_, factor) => {
    for (let song = 0; song < column.length; song++)
      column[song] = factors.items[song * factors.width + factor];
    const high = engine.scoredSongs(rankedOf(column, k));
    for (let song = 0; song < column.length; song++) column[song] *= -1;
    const low = engine.scoredSongs(rankedOf(column, k)).map((song) => ({ ...song, score: -song.score }));
    return { factor: factor + 1, high, low };
  });
}
