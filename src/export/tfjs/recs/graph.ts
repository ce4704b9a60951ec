// A recommender as a graph from one listener's history to their best unheard songs.
import { InputError } from "../../../core/errors.js";
import type { Blend, BlendComponent } from "../../../recs/models/blend.js";
import type { AlsState } from "../../../recs/models/als/state.js";
import type { PrimalState } from "../../../recs/models/ease/primal.js";
import type { WeightTable } from "../../../recs/models/neighbours/weight-table.js";
import type { PopularState } from "../../../recs/models/popular.js";
import { findBaseModel } from "../../../recs/models/table.js";
import type { RecommenderState } from "../../../recs/state.js";
import { Graph, type Tensor } from "../graph.js";
import * as op from "../ops.js";
import { scoreAls } from "./als.js";
import { scoreBiases, scoreDenseWeights, scoreSparseWeights } from "./item-weights.js";
import { type Scoring, type HistoryInputs, addHistoryInputs } from "./history-inputs.js";

export interface RecsGraphInput extends Pick<RecommenderState, "explicit" | "values" | "popularity"> {
  blend: Blend;
  /** Whether the graph takes a `user`, and so holds the users' factors. */
  users: boolean;
}

function scoreMember(
  visitor: HistoryInputs,
  { model, state }: BlendComponent,
  user?: Tensor<"int32">,
): Scoring {
  switch (findBaseModel(model).exportForm) {
    case "factors":
      return scoreAls(visitor, state as AlsState, user);
    case "item-weights": {
      const weights = state as PrimalState | WeightTable;
      return "dense" in weights ? scoreDenseWeights(visitor, weights) : scoreSparseWeights(visitor, weights);
    }
    case "popularity": {
      const popular = state as PopularState;
      if ("baseline" in popular) return scoreBiases(visitor, popular.baseline);
      return { scores: visitor.graph.floats(popular.listeners) };
    }
    default:
      throw new InputError(`The ${model} model cannot be exported to TensorFlow.js. Train als instead.`);
  }
}

/** Σ weight · (offset + scale · n^−lengthPower · score), for a history of n liked songs. */
function scoreBlend(
  visitor: HistoryInputs,
  { members, ratingScale }: Blend,
  user?: Tensor<"int32">,
): Scoring {
  if (members.length === 1) return scoreMember(visitor, members[0], user);
  const length = op.maximum(op.sum(visitor.isLiked), 1);
  const parts = members.map((member) => {
    const { offset, scale, lengthPower } = member.calibration;
    const factor = op.mul(op.pow(length, -lengthPower), member.weight * scale);
    return op.add(op.mul(scoreMember(visitor, member, user).scores, factor), member.weight * offset);
  });
  return {
    scores: parts.reduce((total, part) => op.add(total, part)),
    toRatings: ratingScale && ((scores) => op.clip(scores, ratingScale.lowest, ratingScale.highest)),
  };
}

export function buildRecsGraph({ blend, explicit, values, popularity, users }: RecsGraphInput): Graph {
  const graph = new Graph();
  const visitor = addHistoryInputs(graph, popularity.length, values);
  const k = graph.input("k", "int32", []);
  const user = users ? graph.input("user", "int32", []) : undefined;
  const { scores, toRatings: ratingsOf } = scoreBlend(visitor, blend, user);

  // As in Earmark, a history with nothing liked in it gets the popular songs.
  const evidence = op.sum(explicit ? visitor.isReal : visitor.isLiked);
  const isKnown = op.greater(user ? op.add(evidence, op.cast(op.greater(user, -1), "float32")) : evidence, 0);
  const isHeard = op.sign(op.scatter(visitor.items, visitor.isReal, visitor.itemCount));
  const isCandidate = op.add(op.mul(isHeard, -1), 1);
  const ranked = op.where(
    op.greater(isCandidate, 0),
    op.where(isKnown, scores, graph.floats(popularity)),
    -Infinity,
  );
  const best = op.topK(ranked, op.minimum(k, op.cast(op.sum(isCandidate), "int32")));

  graph.output("items", best.positions, [-1]);
  graph.output(
    "scores",
    ratingsOf ? op.where(isKnown, ratingsOf(best.values), best.values) : best.values,
    [-1],
  );
  return graph;
}
