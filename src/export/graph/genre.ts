// A classifier as a graph from raw feature rows to class probabilities, in the steps of genre/state.ts.
import { InputError } from "../../core/errors.js";
import type { LogisticState } from "../../genre/models/logistic/index.js";
import { viewLayers, type Network } from "../../genre/models/mlp/network.js";
import type { TreeSet } from "../../genre/models/trees/tree-set.js";
import {
  type ClassifierState,
  type FittedEstimator,
  type Predictor,
  type Preprocessing,
  STANDARD_LIMIT,
} from "../../genre/state.js";
import { Graph, type Tensor } from "./graph.js";
import * as op from "./ops.js";
import { treesGraph } from "./trees.js";
import { MAX_LOG_ODDS, squaredNorms, type SvmState } from "../../genre/models/svm/machine.js";
import { findGenreModel } from "../../genre/models/table.js";

function preprocessingGraph(features: Tensor, { columns, fill, scaling }: Preprocessing): Tensor {
  const { graph } = features;
  const raw = op.gather(features, graph.ints(columns), 1);
  if (!scaling) return fill ? op.where(op.isFinite(raw), raw, graph.floats(fill)) : raw;
  // A mean that is large beside its deviation, such as a year, needs the digits that float32 rounds away too.
  const { mean, deviation } = scaling;
  const remainder = mean.map((value) => value - Math.fround(value));
  const centred = op.sub(op.sub(raw, graph.floats(mean)), graph.floats(remainder));
  const centredFill = fill?.map((value, at) => value - mean[at]);
  const filled = centredFill ? op.where(op.isFinite(raw), centred, graph.floats(centredFill)) : centred;
  const scaled = op.div(filled, graph.floats(deviation));
  return op.clip(scaled, -STANDARD_LIMIT, STANDARD_LIMIT);
}

function dense(x: Tensor, kernel: ArrayLike<number>, bias: ArrayLike<number>): Tensor {
  const shape = [kernel.length / bias.length, bias.length];
  return op.add(op.matMul(x, x.graph.floats(kernel, shape)), x.graph.floats(bias));
}

/** The transpose of a matrix that has rows of `width` numbers, as a constant. */
function transposed(graph: Graph, matrix: Float32Array | Float64Array, width: number): Tensor {
  const rows = matrix.length / width;
  const values = Float32Array.from(matrix, (_, at) => matrix[(at % rows) * width + Math.floor(at / rows)]);
  return graph.floats(values, [width, rows]);
}

function logisticGraph(x: Tensor, width: number, { coefficients, intercepts }: LogisticState): Tensor {
  return op.softmax(
    op.add(op.matMul(x, transposed(x.graph, coefficients, width)), x.graph.floats(intercepts)),
  );
}

function networkGraph(x: Tensor, network: Network): Tensor {
  return op.softmax(
    viewLayers(network).reduce(
      (values, { kernel, bias }, at) => dense(at > 0 ? op.relu(values) : values, kernel, bias),
      x,
    ),
  );
}

/** The steps of genre/models/svm/machine.ts. A class's decision values against all others make one row. */
function svmGraph(x: Tensor, width: number, state: SvmState): Tensor {
  const { graph } = x;
  const { supportVectors, classStarts, coefficients, intercepts, gamma, slope, offsets } = state;
  const classes = offsets.length;
  const norms = op.sum(op.mul(x, x), 1, true);
  const sums = Array.from(offsets, (_, k) => {
    const own = supportVectors.subarray(classStarts[k] * width, classStarts[k + 1] * width);
    if (own.length === 0) return op.widen(op.mul(norms, graph.floats(new Float32Array(classes))));
    const products = op.matMul(x, transposed(graph, own, width));
    const distances = op.sub(op.add(norms, graph.floats(squaredNorms(own, width))), op.mul(products, 2));
    const kernel = op.exp(op.maximum(op.mul(op.relu(distances), -gamma), -MAX_LOG_ODDS));
    const duals = coefficients.subarray(classStarts[k] * classes, classStarts[k + 1] * classes);
    // These sums are large, and nearly cancel in a decision value.
    return op.matMul(op.widen(kernel), op.widen(transposed(graph, duals, own.length / width)));
  });
  const forClass = op.concat(sums, 1);
  const mirrored = Int32Array.from(
    intercepts,
    (_, at) => (at % classes) * classes + Math.floor(at / classes),
  );
  const decisions = op.add(
    op.narrow(op.sub(forClass, op.gather(forClass, graph.ints(mirrored), 1))),
    graph.floats(intercepts),
  );
  const against = op.exp(op.clip(op.mul(decisions, -slope), -MAX_LOG_ODDS, MAX_LOG_ODDS));
  const odds = op.sum(op.reshape(against, [-1, classes, classes]), 2);
  const scores = op.div(graph.floats(offsets.map(Math.exp)), odds);
  return op.div(scores, op.sum(scores, 1, true));
}

function modelGraph(x: Tensor, { model, engine, state, preparation }: FittedEstimator): Tensor {
  const width = preparation.columns.length;
  switch (findGenreModel(model, engine).exports?.graph) {
    case "linear":
      return logisticGraph(x, width, state as LogisticState);
    case "network":
      return networkGraph(x, state as Network);
    case "trees":
      return treesGraph(x, width, state as TreeSet);
    case "svm":
      return svmGraph(x, width, state as SvmState);
    case undefined:
      throw new InputError(`The ${model} model cannot be exported. Train another model to export.`);
  }
}

/** p ∝ q × correction; where that sums to 0, p is the class shares. */
function correctionGraph(
  probabilities: Tensor,
  { correction }: FittedEstimator,
  shares: Float64Array,
): Tensor {
  const { graph } = probabilities;
  const weighted = op.mul(probabilities, graph.floats(correction));
  const total = op.sum(weighted, 1, true);
  return op.where(op.greater(total, 0), op.div(weighted, total), graph.floats(shares));
}

function predictorGraph(rows: Tensor, { members, shares }: Predictor): Tensor {
  const parts = members.map((member) => {
    const probabilities = modelGraph(preprocessingGraph(rows, member.preparation), member);
    return op.mul(correctionGraph(probabilities, member, shares), member.weight);
  });
  return parts.reduce((total, part) => op.add(total, part));
}

export function genreGraph(state: ClassifierState): Graph {
  const graph = new Graph();
  const rows = graph.input("features", "float32", [-1, state.features.length]);
  const genres = state.perGenre?.map((genre) => op.gather(predictorGraph(rows, genre), graph.ints([1]), 1));
  graph.output("probabilities", genres ? op.concat(genres, 1) : predictorGraph(rows, state), [
    -1,
    state.classes.length,
  ]);
  return graph;
}
