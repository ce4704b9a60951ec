// Writes a graph as model.onnx, which is a protocol buffer. The field numbers are those of onnx.proto.
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { PbfWriter } from "pbf";
import { version } from "../../core/version.js";
import { type Constant, type Graph, type ShapedTensor, viewBytes } from "../graph/graph.js";
import { dataTypes, listOperations, type OnnxNode, OPSET } from "./operators.js";

/** The oldest version of the file format that has the opset. A runtime refuses a file newer than itself. */
const IR_VERSION = 8;

/** The values of AttributeProto.AttributeType. */
const attributeTypes = { int: 2, string: 3, ints: 7 };

/** A message's fields, by number. An array is a repeated field. */
interface Message {
  [field: number]: Value | Value[];
}
type Value = number | string | Uint8Array | Message;

function writeFields(message: Message, writer: PbfWriter): void {
  for (const [key, values] of Object.entries(message) as [string, Value | Value[]][]) {
    const field = Number(key);
    for (const value of Array.isArray(values) ? values : [values]) {
      if (typeof value === "number") writer.writeVarintField(field, value);
      else if (typeof value === "string") writer.writeStringField(field, value);
      else if (value instanceof Uint8Array) writer.writeBytesField(field, value);
      else writer.writeMessage(field, writeFields, value);
    }
  }
}

/** Gives a function that makes a message from its fields' names. */
function messageType<Field extends string>(
  numbers: Record<Field, number>,
): (fields: Partial<Record<Field, Value | Value[]>>) => Message {
  return (fields) =>
    Object.fromEntries(
      Object.entries(fields).map(([name, value]) => [numbers[name as Field], value]),
    ) as Message;
}

const proto = {
  model: messageType({
    irVersion: 1,
    producerName: 2,
    producerVersion: 3,
    graph: 7,
    opsets: 8,
    metadata: 14,
  }),
  opset: messageType({ domain: 1, version: 2 }),
  entry: messageType({ key: 1, value: 2 }),
  graph: messageType({ nodes: 1, name: 2, initializers: 5, inputs: 11, outputs: 12 }),
  node: messageType({ inputs: 1, outputs: 2, operator: 4, attributes: 5 }),
  attribute: messageType({ name: 1, int: 3, string: 4, ints: 8, type: 20 }),
  tensor: messageType({ dims: 1, dataType: 2, name: 8, rawData: 9 }),
  valueInfo: messageType({ name: 1, type: 2 }),
  type: messageType({ tensorType: 1 }),
  tensorType: messageType({ elementType: 1, shape: 2 }),
  shape: messageType({ dims: 1 }),
  dimension: messageType({ size: 1 }),
};

function toNode({ attributes, ...node }: OnnxNode): Message {
  return proto.node({
    ...node,
    attributes: Object.entries(attributes).map(([name, value]) => {
      const kind = typeof value === "number" ? "int" : typeof value === "string" ? "string" : "ints";
      return proto.attribute({ name, [kind]: value, type: attributeTypes[kind] });
    }),
  });
}

function toValueInfo({ name, dtype, shape }: ShapedTensor): Message {
  const dims = shape.map((size) => proto.dimension(size < 0 ? {} : { size }));
  const tensorType = proto.tensorType({ elementType: dataTypes[dtype], shape: proto.shape({ dims }) });
  return proto.valueInfo({ name, type: proto.type({ tensorType }) });
}

/** A constant's initializer. One that is stored in narrow numbers also needs a node that widens them. */
function toInitializer(constant: Constant): { tensor: Message; widening: OnnxNode[] } {
  const { name, dtype, shape, values } = constant;
  const stored = values instanceof Uint8Array ? "uint8" : values instanceof Uint16Array ? "uint16" : dtype;
  const storedName = stored === dtype ? name : `${name}_${stored}`;
  const cast = {
    operator: "Cast",
    inputs: [storedName],
    outputs: [name],
    attributes: { to: dataTypes[dtype] },
  };
  return {
    tensor: proto.tensor({
      name: storedName,
      dims: shape,
      dataType: dataTypes[stored],
      rawData: viewBytes(constant),
    }),
    widening: stored === dtype ? [] : [cast],
  };
}

function toGraph(graph: Graph): Message {
  const operations = listOperations(graph);
  const initializers = graph.constants.map(toInitializer);
  return proto.graph({
    name: "earmark",
    nodes: [...initializers.flatMap(({ widening }) => widening), ...operations].map(toNode),
    initializers: initializers.map(({ tensor }) => tensor),
    inputs: graph.inputs.map(toValueInfo),
    outputs: graph.outputs.map(toValueInfo),
  });
}

/** Each entry of `metadata` becomes a metadata property of the model, as JSON. */
export async function writeModel(graph: Graph, folder: string, metadata: object): Promise<void> {
  const model = proto.model({
    irVersion: IR_VERSION,
    producerName: "Earmark",
    producerVersion: version,
    opsets: proto.opset({ domain: "", version: OPSET }),
    graph: toGraph(graph),
    metadata: Object.entries(metadata)
      .filter(([, value]) => value !== undefined)
      .map(([key, value]) => proto.entry({ key, value: JSON.stringify(value) })),
  });
  // Room for everything spares the writer from doubling a buffer that may hold gigabytes.
  const writer = new PbfWriter(new Uint8Array(graph.weightBytes + 2 ** 24));
  writeFields(model, writer);
  await writeFile(join(folder, "model.onnx"), writer.finish());
}
