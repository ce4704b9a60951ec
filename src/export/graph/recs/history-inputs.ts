import type { ValueRule } from "../../../recs/data/values.js";
import type { Graph, Tensor } from "../graph.js";
import * as op from "../ops.js";

/** One listener's history inside a graph. It ends with a spare entry, since back ends mishandle empty tensors. */
export interface HistoryInputs {
  graph: Graph;
  itemCount: number;
  /** Positions among the played songs; 0 for the spare entry, and for an unplayed song. */
  items: Tensor<"int32">;
  /** The positions as they were given, and the spare entry's 0. */
  given: Tensor<"int32">;
  /** Play counts or ratings; the spare entry's is 0. */
  values: Tensor;
  /** 1 for each real entry, and 0 for the spare and for an unplayed song. */
  isReal: Tensor;
  /** 1 for each entry whose value is above 0. */
  isLiked: Tensor;
}

/** A model's scores for a history. */
export interface Scoring {
  /** A score for each song. */
  scores: Tensor;
  /** Scores other songs by their factors. A listener who is not `isKnown` gets `typicalUser`'s scores. */
  scoreFactors?: (factors: Float32Array, typicalUser: Float32Array, isKnown: Tensor<"bool">) => Tensor;
  /** Present when scores are ratings: turns them into ones on the scale of the data. */
  toRatings?: (scores: Tensor) => Tensor;
}

/** The rule of recs/data/values.ts, which made the training values. */
function transformValues(given: Tensor, { binary, scaling }: ValueRule): Tensor {
  const values = binary ? op.sign(op.relu(given)) : given;
  if (!scaling) return values;
  const [[least, most], [low, high]] = [scaling.from, scaling.to];
  const share =
    most > least ? op.clip(op.div(op.sub(values, least), most - least), 0, 1) : op.clip(values, 1, 1);
  return op.add(op.mul(share, high - low), low);
}

export function addHistoryInputs(graph: Graph, itemCount: number, rule: ValueRule): HistoryInputs {
  const given = op.concat([graph.input("history", "int32", [-1]), graph.ints([0])]);
  const counts = op.concat([graph.input("values", "float32", [-1]), graph.floats([0])]);
  const size = op.countElements(given);
  const isPlayed = op.greater(op.mul(given, -1), -itemCount);
  const items = op.where(isPlayed, given, 0);
  const isReal = op.where(isPlayed, op.cast(op.greater(op.sub(size, 1), op.range(size)), "float32"), 0);
  const values = op.mul(transformValues(counts, rule), isReal);
  return { graph, itemCount, items, given, values, isReal, isLiked: op.sign(op.relu(values)) };
}
