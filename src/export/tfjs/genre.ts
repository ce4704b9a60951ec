// A classifier as a graph from raw feature rows to class probabilities, in the steps of genre/state.ts.
import { InputError } from "../../core/errors.js";
import type { LogisticState } from "../../genre/models/logistic/state.js";
import { viewLayers, type Network } from "../../genre/models/mlp/network.js";
import type { TreeSet } from "../../genre/models/trees/tree-set.js";
import {
  type ClassifierState,
  type FittedEstimator,
  type Preprocessing,
  STANDARD_LIMIT,
} from "../../genre/state.js";
import { Graph, type Tensor } from "./graph.js";
import * as op from "./ops.js";
import { treesGraph } from "./trees.js";

function preprocessingGraph(features: Tensor, { columns, fill, scaling }: Preprocessing): Tensor {
  const { graph } = features;
  const raw = op.gather(features, graph.ints(columns), 1);
  const filled = fill ? op.where(op.isFinite(raw), raw, graph.floats(fill)) : raw;
  if (!scaling) return filled;
  const scaled = op.div(op.sub(filled, graph.floats(scaling.mean)), graph.floats(scaling.deviation));
  return op.clip(scaled, -STANDARD_LIMIT, STANDARD_LIMIT);
}

function dense(x: Tensor, kernel: ArrayLike<number>, bias: ArrayLike<number>): Tensor {
  const shape = [kernel.length / bias.length, bias.length];
  return op.add(op.matMul(x, x.graph.floats(kernel, shape)), x.graph.floats(bias));
}

function logisticGraph(x: Tensor, width: number, { coefficients, intercepts }: LogisticState): Tensor {
  const classes = intercepts.length;
  const kernel = coefficients.map((_, at) => coefficients[(at % classes) * width + Math.floor(at / classes)]);
  return op.softmax(dense(x, kernel, intercepts));
}

function networkGraph(x: Tensor, network: Network): Tensor {
  return op.softmax(
    viewLayers(network).reduce(
      (values, { kernel, bias }, at) => dense(at > 0 ? op.relu(values) : values, kernel, bias),
      x,
    ),
  );
}

function modelGraph(x: Tensor, { model, state, preparation }: FittedEstimator): Tensor {
  const width = preparation.columns.length;
  switch (model) {
    case "logistic":
      return logisticGraph(x, width, state as LogisticState);
    case "mlp":
      return networkGraph(x, state as Network);
    case "tree":
    case "forest":
    case "boosting":
      return treesGraph(x, width, state as TreeSet);
    default:
      throw new InputError(`This release cannot export a ${model} model to TensorFlow.js. Upgrade Earmark.`);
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

export function genreGraph({ features, classes, shares, members }: ClassifierState): Graph {
  const graph = new Graph();
  const rows = graph.input("features", "float32", [-1, features.length]);
  const parts = members.map((member) =>
    op.mul(
      correctionGraph(modelGraph(preprocessingGraph(rows, member.preparation), member), member, shares),
      member.weight,
    ),
  );
  graph.output(
    "probabilities",
    parts.reduce((total, part) => op.add(total, part)),
    [-1, classes.length],
  );
  return graph;
}
