// A model as a graph of tensor operations, in no file format. tfjs/model.ts and onnx/model.ts translate it.
//
// - A node comes after the nodes that it reads, so a format can write them in order.
// - Every format has a rule for every Operation. The compiler rejects a new one until each has.
// - Arithmetic is in single precision, except between `widen` and `narrow`, and broadcasts as in NumPy.
// - In a shape, −1 stands for any size.

export type DType = "float32" | "int32" | "bool";

/** The function of the same name in ops.ts says what each one does. */
export type Operation =
  | ("abs" | "exp" | "log1p" | "relu" | "sign" | "softmax" | "isFinite" | "cast" | "widen" | "narrow")
  | ("add" | "sub" | "mul" | "div" | "pow" | "maximum" | "minimum" | "greater" | "where")
  | ("reshape" | "concat" | "transpose" | "gather" | "gatherNd" | "scatter" | "countElements" | "range")
  | ("sum" | "cumsum" | "upperBound" | "argMin" | "topK" | "topKPositions" | "matMul");

/** An input, a constant or the result of an operation. */
export interface Tensor<Type extends DType = "float32"> {
  readonly graph: Graph;
  readonly name: string;
  readonly dtype: Type;
}

/** What an operation is told when the graph is built, rather than when it runs. */
interface Attributes {
  axis: number;
  keepAxis: boolean;
  shape: number[];
}

export interface Node extends Tensor<DType>, Attributes {
  operation: Operation;
  inputs: Tensor<DType>[];
}

export interface ShapedTensor extends Tensor<DType> {
  shape: number[];
}

export interface Constant extends ShapedTensor {
  /** An int32 constant may be stored in narrower numbers, which a format must widen. */
  values: Float32Array | Int32Array | Uint16Array | Uint8Array;
}

export class Graph {
  readonly inputs: ShapedTensor[] = [];
  readonly outputs: (ShapedTensor & { value: Tensor<DType> })[] = [];
  nodes: Node[] = [];
  constants: Constant[] = [];
  private readonly tinyConstants = new Map<string, Constant>();
  private namesGiven = 0;

  node<Type extends DType>(
    operation: Operation,
    dtype: Type,
    inputs: Tensor<DType>[],
    { axis = 0, keepAxis = false, shape = [] }: Partial<Attributes> = {},
  ): Tensor<Type> {
    const name = `${operation}_${this.namesGiven++}`;
    const node = { graph: this, name, dtype, operation, inputs, axis, keepAxis, shape };
    this.nodes.push(node);
    return node;
  }

  input<Type extends DType>(name: string, dtype: Type, shape: number[]): Tensor<Type> {
    const input = { graph: this, name, dtype, shape };
    this.inputs.push(input);
    return input;
  }

  output(name: string, value: Tensor<DType>, shape: number[]): void {
    this.outputs.push({ graph: this, name, dtype: value.dtype, shape, value });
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
    if (bits >= 2 ** 16 || wide.length === 1) return this.constant("int32", wide, shape);
    return this.constant("int32", bits < 2 ** 8 ? new Uint8Array(wide) : new Uint16Array(wide), shape);
  }

  scalar<Type extends "float32" | "int32">(value: number, dtype: Type): Tensor<Type> {
    return (dtype === "int32" ? this.ints([value], []) : this.floats([value], [])) as Tensor<Type>;
  }

  /** Drops the nodes and constants that no output depends on. A runtime would load them, and warn of them. */
  prune(): void {
    const needed = new Set(this.outputs.map(({ value }) => value));
    for (const node of [...this.nodes].reverse()) {
      if (needed.has(node)) node.inputs.forEach((input) => needed.add(input));
    }
    this.nodes = this.nodes.filter((node) => needed.has(node));
    this.constants = this.constants.filter((constant) => needed.has(constant));
    for (const [key, constant] of this.tinyConstants) {
      if (!needed.has(constant)) this.tinyConstants.delete(key);
    }
  }

  get weightBytes(): number {
    return this.constants.reduce((total, { values }) => total + values.byteLength, 0);
  }

  private constant<Type extends DType>(
    dtype: Type,
    values: Constant["values"],
    shape: number[],
  ): Tensor<Type> {
    // Unrolled steps use the same axes and shapes again and again.
    const key = values.length <= 2 ? [dtype, shape, values].join(" ") : undefined;
    const known = key === undefined ? undefined : this.tinyConstants.get(key);
    if (known) return known as Tensor<DType> as Tensor<Type>;
    const constant = { graph: this, name: `constant_${this.namesGiven++}`, dtype, shape, values };
    if (key !== undefined) this.tinyConstants.set(key, constant);
    this.constants.push(constant);
    return constant;
  }
}

export const viewBytes = ({ values }: Constant): Uint8Array =>
  new Uint8Array(values.buffer, values.byteOffset, values.byteLength);
