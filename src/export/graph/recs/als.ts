// ALS as a graph: the fold-in of recs/models/als/fold-in.ts, and then a dot product with every song.
import { BM25_B, BM25_K1, LARGEST_WEIGHT, type Weighting } from "../../../recs/models/als/confidence.js";
import { recoverObjective } from "../../../recs/models/als/fold-in.js";
import { MIN_REG } from "../../../recs/models/als/rules.js";
import { type AlsState, computeLayout } from "../../../recs/models/als/state.js";
import type { Tensor } from "../graph.js";
import * as op from "../ops.js";
import { identity, solve, solveIteratively } from "./solve.js";
import type { Scoring, HistoryInputs } from "./history-inputs.js";

/** Elimination costs the cube of the factors. */
const MAX_ELIMINATED = 64;

/** The given columns of a matrix whose rows are `width` long. */
function pickColumns(matrix: ArrayLike<number>, width: number, columns: number[]): Float32Array {
  const size = columns.length;
  const picked = new Float32Array((matrix.length / width) * size);
  for (let row = 0; row < matrix.length / width; row++) {
    for (let at = 0; at < size; at++) picked[row * size + at] = matrix[row * width + columns[at]];
  }
  return picked;
}

function computeConfidence(counts: Tensor, items: Tensor<"int32">, { confidence, bm25 }: Weighting): Tensor {
  if (confidence === "log") return op.log1p(counts);
  if (confidence === "binary") return op.sign(counts);
  if (!bm25) return counts;
  // w = rarity · r (K₁ + 1) / (K₁ (1 − B + B · plays / mean plays) + r)
  const damping = op.add(op.mul(op.sum(counts), (BM25_K1 * BM25_B) / bm25.meanPlays), BM25_K1 * (1 - BM25_B));
  const rarity = op.gather(counts.graph.floats(bm25.rarity), items);
  return op.mul(op.mul(rarity, BM25_K1 + 1), op.div(counts, op.add(counts, damping)));
}

function weighValues({ items, values }: HistoryInputs, weighting: Weighting): Tensor {
  const weights = op.minimum(computeConfidence(op.abs(values), items, weighting), LARGEST_WEIGHT);
  return op.mul(op.mul(weights, weighting.scale), op.sign(values));
}

/** Solves (G + Σ a y yᵀ + λI) x = Σ b y. With biases, b loses a × the song's bias, which x does not hold. */
function foldIn(
  history: HistoryInputs,
  state: AlsState,
  factors: Tensor,
  size: number,
  biases?: Tensor,
): Tensor {
  const { graph, items, isReal, itemCount } = history;
  const { settings, weighting, itemGram } = state;
  const { terms, regShare } = recoverObjective(state);
  const values = weighting ? weighValues(history, weighting) : history.values;
  const counted = terms.signed ? isReal : op.cast(op.greater(values, 0), "float32");
  const weights = op.mul(op.add(op.mul(op.abs(values), terms.weightSlope), terms.weightBase), isReal);
  let targets = op.mul(op.add(op.mul(values, terms.targetSlope), terms.targetBase), counted);
  if (biases) targets = op.sub(targets, op.mul(weights, op.gather(biases, items)));
  const activity = op.pow(op.add(op.sum(counted), regShare * itemCount), settings.regExponent);

  const reg = op.maximum(op.mul(activity, settings.reg), MIN_REG);
  const eye = identity(graph, size);
  let shared = op.mul(eye, reg);
  if (itemGram) {
    const width = Math.sqrt(itemGram.length);
    const gram = pickColumns(itemGram.subarray(0, size * width), width, [...new Array(size).keys()]);
    shared = op.add(shared, graph.floats(gram, [size, size]));
  }
  const heard = op.gather(factors, items);
  const b = op.vectorTimes(targets, heard);
  if (itemGram && settings.rules === "earmark" && !settings.nonnegative && size > MAX_ELIMINATED) {
    const multiply = (v: Tensor): Tensor =>
      op.add(op.timesVector(shared, v), op.vectorTimes(op.mul(weights, op.timesVector(heard, v)), heard));
    return solveIteratively(multiply, b, op.sum(op.mul(shared, eye)));
  }
  const a = op.add(shared, op.matMul(op.mul(op.transpose(heard), weights), heard));
  const residual = (x: Tensor): Tensor =>
    op.sub(
      op.vectorTimes(op.sub(targets, op.mul(weights, op.timesVector(heard, x))), heard),
      op.timesVector(shared, x),
    );
  return solve({ a, b, size, residual }, settings.nonnegative ? settings.factors : 0);
}

/** `user`, where given and not negative, picks a trained user's factors instead of folding the history in. */
export function scoreAls(history: HistoryInputs, state: AlsState, user?: Tensor<"int32">): Scoring {
  const { graph } = history;
  const { hasBiases } = recoverObjective(state);
  const { width, used, userConstant } = computeLayout(state.settings.factors, hasBiases);
  const solved = [...new Array(used).keys()].filter((at) => at !== userConstant);
  const toMatrix = (rows: Float32Array): Tensor =>
    graph.floats(pickColumns(rows, width, solved), [rows.length / width, solved.length]);
  const factors = toMatrix(state.items);
  const biases =
    userConstant === undefined ? undefined : graph.floats(pickColumns(state.items, width, [userConstant]));

  let row = foldIn(history, state, factors, solved.length, biases);
  if (user) row = op.where(op.greater(user, -1), op.gather(toMatrix(state.users), op.maximum(user, 0)), row);
  const scores = op.timesVector(factors, row);
  const scoreFactors: Scoring["scoreFactors"] = (others, typicalUser, isKnown) => {
    const typical = graph.floats(pickColumns(typicalUser, width, solved));
    const products = op.timesVector(toMatrix(others), op.where(isKnown, row, typical));
    if (userConstant === undefined) return products;
    return op.add(products, graph.floats(pickColumns(others, width, [userConstant])));
  };
  const { scale } = state;
  if (!biases || !scale) return { scores, scoreFactors };
  return {
    scores: op.add(scores, biases),
    scoreFactors,
    toRatings: (raw) => op.clip(op.add(raw, scale.mean), scale.least, scale.most),
  };
}
