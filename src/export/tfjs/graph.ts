// Builds the GraphDef and weights that TensorFlow.js's `loadGraphModel` reads.
import type { NumberArray } from "../../core/memory.js";

export type DType = "float32" | "int32" | "bool";

/** An output of a node in a graph. */
export interface Tensor<Type extends DType = "float32"> {
  readonly graph: Graph;
  readonly name: string;
  readonly dtype: Type;
}

type Attribute = { b: boolean } | { i: number } | { type: string } | { shape: object };

interface NodeDef {
  name: string;
  op: string;
  input: string[];
  attr: Record<string, Attribute>;
}

interface Weight {
  name: string;
  shape: number[];
  dtype: DType;
  quantization?: { dtype: "uint8" | "uint16"; scale: 1; min: 0 };
}

type Signature = Record<string, { name: string; dtype: string; tensorShape: object }>;

const typeNames = { float32: "DT_FLOAT", int32: "DT_INT32", bool: "DT_BOOL" };

export const typeAttribute = (dtype: DType): { type: string } => ({ type: typeNames[dtype] });

const toTensorShape = (sizes: number[]): object => ({ dim: sizes.map((size) => ({ size: String(size) })) });

/** In a shape, −1 stands for any size. */
export class Graph {
  private readonly nodes: NodeDef[] = [];
  private readonly weights: Weight[] = [];
  private readonly signature: { inputs: Signature; outputs: Signature } = { inputs: {}, outputs: {} };
  private readonly tinyConstants = new Map<string, Tensor<DType>>();
  /** The weights' values, in the order in which they lie in the weight files. */
  readonly arrays: NumberArray[] = [];

  node<Type extends DType>(
    op: string,
    dtype: Type,
    inputs: Tensor<DType>[],
    attr: Record<string, Attribute> = {},
    name = `${op}_${this.nodes.length}`,
  ): Tensor<Type> {
    this.nodes.push({ name, op, input: inputs.map((input) => input.name), attr });
    return { graph: this, name, dtype };
  }

  input<Type extends DType>(name: string, dtype: Type, shape: number[]): Tensor<Type> {
    this.signature.inputs[name] = { name, dtype: typeNames[dtype], tensorShape: toTensorShape(shape) };
    return this.node(
      "Placeholder",
      dtype,
      [],
      { dtype: typeAttribute(dtype), shape: { shape: toTensorShape(shape) } },
      name,
    );
  }

  output(name: string, value: Tensor<DType>, shape: number[]): void {
    this.signature.outputs[name] = { name, dtype: typeNames[value.dtype], tensorShape: toTensorShape(shape) };
    this.node("Identity", value.dtype, [value], {}, name);
  }

  floats(values: ArrayLike<number>, shape = [values.length]): Tensor {
    return this.constant(
      "float32",
      values instanceof Float32Array ? values : Float32Array.from(values),
      shape,
    );
  }

  /** Small whole numbers are stored in one or two bytes each, which loses nothing. */
  ints(values: ArrayLike<number>, shape = [values.length]): Tensor<"int32"> {
    const wide = values instanceof Int32Array ? values : Int32Array.from(values);
    const bits = wide.reduce((all, value) => all | value, 0) >>> 0;
    if (bits >= 2 ** 16) return this.constant("int32", wide, shape);
    const [dtype, narrow] =
      bits < 2 ** 8
        ? (["uint8", new Uint8Array(wide)] as const)
        : (["uint16", new Uint16Array(wide)] as const);
    return this.constant("int32", narrow, shape, { dtype, scale: 1, min: 0 });
  }

  scalar<Type extends "float32" | "int32">(value: number, dtype: Type): Tensor<Type> {
    return (dtype === "int32" ? this.ints([value], []) : this.floats([value], [])) as Tensor<Type>;
  }

  /** The contents of `model.json`, given the files that hold `arrays` end to end. */
  modelJson(paths: string[], generatedBy: string): object {
    return {
      format: "graph-model",
      generatedBy,
      convertedBy: null,
      signature: this.signature,
      modelTopology: { node: this.nodes, library: {}, versions: { producer: 1, minConsumer: 0 } },
      weightsManifest: [{ paths, weights: this.weights }],
    };
  }

  private constant<Type extends DType>(
    dtype: Type,
    values: NumberArray,
    shape: number[],
    quantization?: Weight["quantization"],
  ): Tensor<Type> {
    // Unrolled steps use the same axes and shapes again and again.
    const key = values.length <= 2 ? [dtype, shape, values].join(" ") : undefined;
    const known = key === undefined ? undefined : this.tinyConstants.get(key);
    if (known) return known as Tensor<Type>;
    const tensor = this.node("Const", dtype, [], { dtype: typeAttribute(dtype) });
    if (key !== undefined) this.tinyConstants.set(key, tensor);
    this.weights.push({ name: tensor.name, shape, dtype, quantization });
    this.arrays.push(values);
    return tensor;
  }
}
