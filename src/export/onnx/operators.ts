// Translates a graph's operations to standard ONNX operators, so that any runtime can load the result.
// ONNX wants int64 for shapes, axes and counts, where the graph has only int32.
import type { Graph, Node, Operation } from "../graph/graph.js";

/** ScatterElements has summed since opset 16. ONNX Runtime has run opset 17 since its release 1.13. */
export const OPSET = 17;

/** The values of TensorProto.DataType. */
export const dataTypes = { float32: 1, uint8: 2, uint16: 4, int32: 6, int64: 7, bool: 9, float64: 11 };

type Attributes = Record<string, number | number[] | string>;

export interface OnnxNode {
  operator: string;
  inputs: string[];
  outputs: string[];
  attributes: Attributes;
}

class NodeList {
  readonly nodes: OnnxNode[] = [];
  private readonly vectors = new Map<string, string>();

  /** Adds a node, and gives the name of its output. */
  add(operator: string, inputs: string[], attributes: Attributes = {}): string {
    const output = `step_${this.nodes.length}`;
    this.nodes.push({ operator, inputs, outputs: [output], attributes });
    return output;
  }

  int64s(values: number[]): string {
    const name = this.vectors.get(values.join()) ?? this.add("Constant", [], { value_ints: values });
    this.vectors.set(values.join(), name);
    return name;
  }

  cast(x: string, type: keyof typeof dataTypes): string {
    return this.add("Cast", [x], { to: dataTypes[type] });
  }

  /** An int32 scalar as a vector of one int64. */
  toSize(scalar: string): string {
    return this.add("Reshape", [this.cast(scalar, "int64"), this.int64s([1])]);
  }
}

/** Adds the nodes for one operation. The last that it adds gives the result. */
type Rule = (list: NodeList, inputs: string[], node: Node) => unknown;

const rename =
  (operator: string, attributes?: Attributes): Rule =>
  (list, inputs) =>
    list.add(operator, inputs, attributes);

const positionsOf = (topK: string): string => `${topK}_positions`;

const rules: Record<Operation, Rule> = {
  abs: rename("Abs"),
  exp: rename("Exp"),
  relu: rename("Relu"),
  sign: rename("Sign"),
  softmax: rename("Softmax"),
  add: rename("Add"),
  sub: rename("Sub"),
  mul: rename("Mul"),
  div: rename("Div"),
  pow: rename("Pow"),
  maximum: rename("Max"),
  minimum: rename("Min"),
  greater: rename("Greater"),
  where: rename("Where"),
  range: rename("Range"),
  matMul: rename("MatMul"),
  transpose: rename("Transpose", { perm: [1, 0] }),
  gather: (list, inputs, { axis }) => list.add("Gather", inputs, { axis }),
  concat: (list, inputs, { axis }) => list.add("Concat", inputs, { axis }),
  cast: (list, [x], { dtype }) => list.cast(x, dtype),
  widen: (list, [x]) => list.cast(x, "float64"),
  narrow: (list, [x]) => list.cast(x, "float32"),
  reshape: (list, [x], { shape }) => list.add("Reshape", [x, list.int64s(shape)]),
  countElements: (list, [x]) => list.cast(list.add("Size", [x]), "int32"),
  argMin: (list, [x]) => list.cast(list.add("ArgMin", [x], { keepdims: 0 }), "int32"),
  cumsum: (list, [x], { graph }) => list.add("CumSum", [x, graph.scalar(0, "int32").name]),
  sum: (list, [x], { axis, keepAxis }) =>
    list.add("ReduceSum", [x, list.int64s([axis])], { keepdims: Number(keepAxis) }),
  // Gather takes int32 positions as they are, where GatherND would need them widened.
  gatherNd: (list, [table, at]) => list.add("Gather", [table, list.add("Squeeze", [at, list.int64s([-1])])]),
  // NaN is less than nothing, so it fails this test as the infinities do.
  isFinite: (list, [x], { graph }) =>
    list.add("Less", [list.add("Abs", [x]), graph.scalar(Infinity, "float32").name]),

  // With u = 1 + x as it is rounded, log(u) · x / (u − 1) keeps the digits of a small x (Goldberg, 1991).
  log1p(list, [x], { graph }) {
    const one = graph.scalar(1, "float32").name;
    const u = list.add("Add", [x, one]);
    const correction = list.add("Div", [x, list.add("Sub", [u, one])]);
    const result = list.add("Mul", [list.add("Log", [u]), correction]);
    list.add("Where", [list.add("Equal", [u, one]), x, result]);
  },

  scatter(list, [at, values], { shape }) {
    const zeros = list.add("ConstantOfShape", [list.int64s(shape)]);
    list.add("ScatterElements", [zeros, at, values], { reduction: "add" });
  },

  // ONNX has no binary search. Count the entries at each whole number, and look up the running total.
  upperBound(list, [sorted, values], { graph }) {
    const zero = graph.scalar(0, "int32").name;
    const one = graph.scalar(1, "int32").name;
    const size = list.add("Add", [list.add("ReduceMax", [sorted], { keepdims: 0 }), one]);
    const zeros = list.add("Expand", [zero, list.toSize(size)]);
    const ones = list.add("Expand", [one, list.add("Shape", [sorted])]);
    const counts = list.add("ScatterElements", [zeros, sorted, ones], { reduction: "add" });
    list.add("Gather", [list.add("CumSum", [counts, zero]), values]);
  },

  topK(list, [x, k], { name }) {
    const inputs = [x, list.toSize(k)];
    list.nodes.push({ operator: "TopK", inputs, outputs: [name, positionsOf(name)], attributes: {} });
  },
  topKPositions: (list, [topK]) => list.cast(positionsOf(topK), "int32"),
};

/** The rules add constants to the graph, so its weights are complete only after this. */
export function listOperations(graph: Graph): OnnxNode[] {
  const list = new NodeList();
  for (const node of graph.nodes) {
    const inputs = node.inputs.map(({ name }) => name);
    rules[node.operation](list, inputs, node);
    list.nodes[list.nodes.length - 1].outputs[0] = node.name;
  }
  for (const { name, value } of graph.outputs) {
    list.nodes.push({ operator: "Identity", inputs: [value.name], outputs: [name], attributes: {} });
  }
  return list.nodes;
}
