// Writes a graph as the GraphDef and weight files that TensorFlow.js's `loadGraphModel` reads.
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { splitRange } from "../../compute/ranges.js";
import { version } from "../../core/version.js";
import {
  type Constant,
  type DType,
  type Graph,
  type Node,
  type Operation,
  type ShapedTensor,
  viewBytes,
} from "../graph/graph.js";

/** Some static hosts take no file over 25 MB. */
const SHARD_BYTES = 2 ** 24;

type Attributes = Record<string, { b: boolean } | { i: number } | { type: string } | { shape: object }>;

interface NodeDef {
  name: string;
  op: string;
  input: string[];
  attr: Attributes;
}

/** Gives the TensorFlow nodes for one of the graph's. The last has that node's name. */
type Rule = (node: Node) => NodeDef[];

const typeNames = { float32: "DT_FLOAT", int32: "DT_INT32", bool: "DT_BOOL" };

const toType = (dtype: DType): { type: string } => ({ type: typeNames[dtype] });
const toShape = (sizes: number[]): object => ({ dim: sizes.map((size) => ({ size: String(size) })) });

function define(name: string, op: string, inputs: { name: string }[], attr: Attributes = {}): NodeDef {
  return { name, op, input: inputs.map((input) => input.name), attr };
}

const rename =
  (op: string, attr?: Attributes): Rule =>
  ({ name, inputs }) => [define(name, op, inputs, attr)];

/** TensorFlow takes an axis as a last input. */
const alongAxis =
  (op: string, describe?: (node: Node) => Attributes): Rule =>
  (node) => [
    define(node.name, op, [...node.inputs, node.graph.scalar(node.axis, "int32")], describe?.(node)),
  ];

const rules: Record<Operation, Rule> = {
  abs: rename("Abs"),
  exp: rename("Exp"),
  log1p: rename("Log1p"),
  relu: rename("Relu"),
  sign: rename("Sign"),
  softmax: rename("Softmax"),
  isFinite: rename("IsFinite"),
  widen: rename("Identity"),
  narrow: rename("Identity"),
  add: rename("AddV2"),
  sub: rename("Sub"),
  mul: rename("Mul"),
  div: rename("RealDiv"),
  pow: rename("Pow"),
  maximum: rename("Maximum"),
  minimum: rename("Minimum"),
  greater: rename("Greater"),
  where: rename("SelectV2"),
  gatherNd: rename("GatherNd"),
  countElements: rename("Size"),
  range: rename("Range", { Tidx: toType("int32") }),
  upperBound: rename("UpperBound"),
  matMul: rename("MatMul"),
  topK: rename("TopKV2", { sorted: { b: true } }),
  topKPositions: ({ name, inputs: [top] }) => [define(name, "Identity", [{ name: `${top.name}:1` }])],
  gather: alongAxis("GatherV2"),
  cumsum: alongAxis("Cumsum"),
  argMin: alongAxis("ArgMin"),
  sum: alongAxis("Sum", ({ keepAxis }) => ({ keep_dims: { b: keepAxis } })),
  concat: alongAxis("ConcatV2", ({ inputs }) => ({ N: { i: inputs.length } })),
  cast: ({ name, inputs, dtype }) => [
    define(name, "Cast", inputs, { SrcT: toType(inputs[0].dtype), DstT: toType(dtype) }),
  ],
  reshape: ({ name, graph, inputs, shape }) => [define(name, "Reshape", [...inputs, graph.ints(shape)])],
  transpose: ({ name, graph, inputs }) => [define(name, "Transpose", [...inputs, graph.ints([1, 0])])],
  scatter({ name, graph, inputs: [at, values], shape }) {
    const column = define(`${name}_at`, "Reshape", [at, graph.ints([-1, 1])]);
    return [column, define(name, "ScatterNd", [column, values, graph.ints(shape)])];
  },
};

/** The rules add constants to the graph, so its weights are complete only after this. */
function listNodes(graph: Graph): NodeDef[] {
  const operations = graph.nodes.flatMap((node) => rules[node.operation](node));
  return [
    ...graph.inputs.map(({ name, dtype, shape }) =>
      define(name, "Placeholder", [], { dtype: toType(dtype), shape: { shape: toShape(shape) } }),
    ),
    ...graph.constants.map(({ name, dtype }) => define(name, "Const", [], { dtype: toType(dtype) })),
    ...operations,
    ...graph.outputs.map(({ name, value }) => define(name, "Identity", [value])),
  ];
}

function toSignature(tensors: ShapedTensor[]): object {
  return Object.fromEntries(
    tensors.map(({ name, dtype, shape }) => [
      name,
      { name, dtype: typeNames[dtype], tensorShape: toShape(shape) },
    ]),
  );
}

function describeWeight({ name, shape, dtype, values }: Constant): object {
  const bits = 8 * values.BYTES_PER_ELEMENT;
  return {
    name,
    shape,
    dtype,
    ...(bits < 32 && { quantization: { dtype: `uint${bits}`, scale: 1, min: 0 } }),
  };
}

async function writeShards(constants: Constant[], folder: string): Promise<string[]> {
  const bytes = Buffer.concat(constants.map(viewBytes));
  const paths: string[] = [];
  for (const { start, end } of splitRange(bytes.length, SHARD_BYTES)) {
    const name = `weights-${paths.length + 1}.bin`;
    await writeFile(join(folder, name), bytes.subarray(start, end));
    paths.push(name);
  }
  return paths;
}

export async function writeModel(graph: Graph, folder: string): Promise<void> {
  const node = listNodes(graph);
  const paths = await writeShards(graph.constants, folder);
  const model = {
    format: "graph-model",
    generatedBy: `Earmark ${version}`,
    convertedBy: null,
    signature: { inputs: toSignature(graph.inputs), outputs: toSignature(graph.outputs) },
    modelTopology: { node, library: {}, versions: { producer: 1, minConsumer: 0 } },
    weightsManifest: [{ paths, weights: graph.constants.map(describeWeight) }],
  };
  await writeFile(join(folder, "model.json"), JSON.stringify(model));
}
