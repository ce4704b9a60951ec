// Models whose score is a sum, over the songs heard, of song-to-song weights; and the baseline under ratings.
import type { SparseMatrix } from "../../../compute/sparse.js";
import type { BiasModel } from "../../../recs/models/biases.js";
import type { WeightTable } from "../../../recs/models/neighbours/weight-table.js";
import type { NextState } from "../../../recs/models/next/index.js";
import type { ValueTransform } from "../../../recs/models/transform.js";
import type { Tensor } from "../graph.js";
import * as op from "../ops.js";
import type { Scoring, HistoryInputs } from "./history-inputs.js";

/** The damped mean's rating for each song: μ + bᵢ + bᵤ, with bᵤ = Σ (r − μ − bᵢ) / (n + damping). */
export function scoreBiases({ graph, items, values, isReal }: HistoryInputs, baseline: BiasModel): Scoring {
  const means = op.add(graph.floats(baseline.itemBiases), baseline.mean);
  const excess = op.sum(op.mul(op.sub(values, op.gather(means, items)), isReal));
  const bias = op.div(excess, op.maximum(op.add(op.sum(isReal), baseline.damping), 1e-30));
  return {
    scores: op.add(means, bias),
    toRatings: (scores) => op.clip(scores, baseline.lowest, baseline.highest),
  };
}

/** x = (log(1 + plays) / the listener's mean of it)^power, for each song that was played. */
function playSignal({ values, isLiked }: HistoryInputs, { countPower }: ValueTransform): Tensor {
  if (countPower === 0) return isLiked;
  const logs = op.log1p(op.relu(values));
  return op.pow(op.div(op.mul(logs, op.sum(isLiked)), op.maximum(op.sum(logs), 1e-30)), countPower);
}

/** Multiplies the history's rows of a sparse matrix by a number for each, and adds them up. */
function createRowAdder(
  { graph, items, itemCount }: HistoryInputs,
  matrix: SparseMatrix,
): (multipliers: Tensor) => Tensor {
  // Every row gets a spare entry at its end, with no weight, so that there is always something to add.
  const offsets = matrix.offsets.map((offset, row) => offset + row);
  const columns = new Int32Array(offsets[matrix.rows]);
  const values = new Float32Array(columns.length);
  for (let row = 0; row < matrix.rows; row++) {
    const [start, end] = [matrix.offsets[row], matrix.offsets[row + 1]];
    columns.set(matrix.indices.subarray(start, end), offsets[row]);
    values.set(matrix.values.subarray(start, end), offsets[row]);
  }
  // Laid end to end, the history's rows stop at `stops`. Each place there finds its row, and so its entry.
  const table = graph.ints(offsets);
  const ends = op.gather(table, op.add(items, 1));
  const stops = op.cumsum(op.sub(ends, op.gather(table, items)));
  const places = op.range(op.gather(stops, op.sub(op.countElements(stops), 1)));
  const owners = op.upperBound(stops, places);
  const entries = op.add(places, op.gather(op.sub(ends, stops), owners));
  const [targets, weights] = [
    op.gather(graph.ints(columns), entries),
    op.gather(graph.floats(values), entries),
  ];
  return (multipliers) => op.scatter(targets, op.mul(weights, op.gather(multipliers, owners)), itemCount);
}

export function scoreSparseWeights(
  history: HistoryInputs,
  { signal, weights, priorWeight = 0 }: WeightTable,
): Scoring {
  const addRows = createRowAdder(history, weights);
  if (!signal.baseline) return { scores: addRows(playSignal(history, signal)) };
  // rating = baseline + Σ similarity · residual / (Σ similarity + priorWeight)
  const { items, values, isReal } = history;
  const { scores, toRatings } = scoreBiases(history, signal.baseline);
  const residuals = op.mul(op.sub(values, op.gather(scores, items)), isReal);
  return {
    scores: op.add(scores, op.div(addRows(residuals), op.add(addRows(isReal), priorWeight))),
    toRatings,
  };
}

export function scoreDenseWeights(
  history: HistoryInputs,
  { signal, dense }: { signal: ValueTransform; dense: Float32Array },
): Scoring {
  const { graph, items, itemCount } = history;
  const rows = op.gather(graph.floats(dense, [itemCount, itemCount]), items);
  return { scores: op.vectorTimes(playSignal(history, signal), rows) };
}

/** The history is oldest first, and its t-th latest liked song weighs t^−recency. */
export function scoreTransitions(history: HistoryInputs, { settings, transitions }: NextState): Scoring {
  const { isLiked } = history;
  const likedSoFar = op.cast(op.cumsum(op.cast(isLiked, "int32")), "float32");
  const step = op.add(op.mul(op.sub(likedSoFar, op.sum(isLiked)), -1), 1);
  const isRecent = op.cast(op.greater(op.mul(step, -1), -settings.context - 0.5), "float32");
  const weights = op.mul(op.pow(step, -settings.recency), op.mul(isLiked, isRecent));
  return { scores: createRowAdder(history, transitions)(weights) };
}
