// A recommender as a graph from one listener's history to their best unheard songs.
import { InputError } from "../../../core/errors.js";
import type { Content } from "../../../recs/content/scores.js";
import type { Blend, BlendComponent } from "../../../recs/models/blend.js";
import { isAlsState } from "../../../recs/models/als/state.js";
import type { PrimalState } from "../../../recs/models/ease/primal.js";
import type { WeightTable } from "../../../recs/models/neighbours/weight-table.js";
import type { NextState } from "../../../recs/models/next/index.js";
import type { PopularState } from "../../../recs/models/popular.js";
import { findBaseModel } from "../../../recs/models/table.js";
import type { RecommenderState } from "../../../recs/state.js";
import { Graph, type Tensor } from "../graph.js";
import * as op from "../ops.js";
import { scoreAls } from "./als.js";
import { addContent } from "./content.js";
import { scoreBiases, scoreDenseWeights, scoreSparseWeights, scoreTransitions } from "./item-weights.js";
import { type Scoring, type HistoryInputs, addHistoryInputs } from "./history-inputs.js";

export interface RecsGraphInput extends Pick<
  RecommenderState,
  "explicit" | "values" | "popularity" | "unplayed"
> {
  blend: Blend;
  /** Whether the graph takes a `user`, and so holds the users' factors. */
  users: boolean;
  /** 0 for each song that was taken down, if any was. */
  available?: Uint8Array;
  content: Content;
  unplayedCount: number;
}

function scoreMember(
  history: HistoryInputs,
  { model, state }: BlendComponent,
  user?: Tensor<"int32">,
): Scoring {
  if (isAlsState(state)) return scoreAls(history, state, user);
  switch (findBaseModel(model).exportForm) {
    case "item-weights": {
      const weights = state as PrimalState | WeightTable;
      return "dense" in weights ? scoreDenseWeights(history, weights) : scoreSparseWeights(history, weights);
    }
    case "transitions":
      return scoreTransitions(history, state as NextState);
    case "popularity": {
      const popular = state as PopularState;
      if ("baseline" in popular) return scoreBiases(history, popular.baseline);
      return { scores: history.graph.floats(popular.listeners) };
    }
    default:
      throw new InputError(`The ${model} model cannot be exported. Train als instead.`);
  }
}

/** Σ weight · (offset + scale · n^−lengthPower · score), for a history of n liked songs. */
function scoreBlend(
  history: HistoryInputs,
  { members, ratingScale }: Blend,
  user?: Tensor<"int32">,
): Scoring {
  if (members.length === 1) return scoreMember(history, members[0], user);
  const length = op.maximum(op.sum(history.isLiked), 1);
  const parts = members.map((member) => {
    const { offset, scale, lengthPower } = member.calibration;
    const factor = op.mul(op.pow(length, -lengthPower), member.weight * scale);
    return op.add(op.mul(scoreMember(history, member, user).scores, factor), member.weight * offset);
  });
  return {
    scores: parts.reduce((total, part) => op.add(total, part)),
    toRatings: ratingScale && ((scores) => op.clip(scores, ratingScale.lowest, ratingScale.highest)),
  };
}

/** The `k` best songs among those whose entry in `timesHeard` is 0. */
function rankUnheard(scores: Tensor, timesHeard: Tensor, k: Tensor<"int32">): ReturnType<typeof op.topK> {
  const isCandidate = op.add(op.mul(op.sign(timesHeard), -1), 1);
  const ranked = op.where(op.greater(isCandidate, 0), scores, -Infinity);
  return op.topK(ranked, op.minimum(k, op.cast(op.sum(isCandidate), "int32")));
}

export function buildRecsGraph({
  blend,
  explicit,
  values,
  popularity,
  unplayed,
  users,
  available,
  content,
  unplayedCount,
}: RecsGraphInput): Graph {
  const graph = new Graph();
  const history = addHistoryInputs(graph, popularity.length, values);
  const k = graph.input("k", "int32", []);
  const user = users ? graph.input("user", "int32", []) : undefined;
  const { scores: base, scoreFactors, toRatings } = scoreBlend(history, blend, user);
  const scores = content.played ? addContent(history, content.played, base, history.itemCount) : base;

  // As in Earmark, a history with nothing liked in it gets the popular songs.
  const evidence = op.sum(explicit ? history.isReal : history.isLiked);
  const isKnown = op.greater(user ? op.add(evidence, op.cast(op.greater(user, -1), "float32")) : evidence, 0);
  // A song that was taken down counts as heard by everyone.
  const addRemoved = (heard: Tensor, start: number, end?: number): Tensor =>
    available
      ? op.add(heard, graph.floats(Float32Array.from(available.subarray(start, end), (is) => 1 - is)))
      : heard;
  const timesHeard = addRemoved(
    op.scatter(history.items, history.isReal, history.itemCount),
    0,
    history.itemCount,
  );
  const best = rankUnheard(op.where(isKnown, scores, graph.floats(popularity)), timesHeard, k);
  graph.output("items", best.positions, [-1]);
  graph.output(
    "scores",
    toRatings ? op.where(isKnown, toRatings(best.values), best.values) : best.values,
    [-1],
  );
  if (unplayedCount === 0) return graph;

  const placedCount = unplayed ? unplayed.factors.length / unplayed.typicalUser.length : 0;
  const parts =
    placedCount < unplayedCount ? [graph.floats(new Float32Array(unplayedCount - placedCount))] : [];
  if (scoreFactors && unplayed && placedCount > 0)
    parts.unshift(scoreFactors(unplayed.factors, unplayed.typicalUser, isKnown));
  const placed = parts.length > 1 ? op.concat(parts) : parts[0];
  const places = op.sub(history.given, history.itemCount);
  const isUnplayed = op.cast(op.greater(places, -1), "float32");
  const heard = op.scatter(op.maximum(places, 0), isUnplayed, unplayedCount);
  const bestUnplayed = rankUnheard(
    content.unplayed ? addContent(history, content.unplayed, placed, unplayedCount) : placed,
    addRemoved(heard, history.itemCount),
    k,
  );
  graph.output("newItems", op.add(bestUnplayed.positions, history.itemCount), [-1]);
  graph.output("newScores", toRatings?.(bestUnplayed.values) ?? bestUnplayed.values, [-1]);
  return graph;
}
