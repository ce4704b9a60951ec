// The operations that exports use. Each is known to give right values on the cpu and wasm back ends.
import { type DType, type Tensor, typeAttribute } from "./graph.js";

type Numeric = "float32" | "int32";
type Operand<Type extends Numeric> = Tensor<NoInfer<Type>> | number;

function lift<Type extends Numeric>(value: Operand<Type>, like: Tensor<Type>): Tensor<Type> {
  return typeof value === "number" ? like.graph.scalar(value, like.dtype) : value;
}

const unary =
  (op: string) =>
  (x: Tensor): Tensor =>
    x.graph.node(op, "float32", [x]);

const arithmetic =
  (op: string) =>
  <Type extends Numeric>(a: Tensor<Type>, b: Operand<Type>): Tensor<Type> =>
    a.graph.node(op, a.dtype, [a, lift(b, a)]);

export const abs = unary("Abs");
export const exp = unary("Exp");
export const log1p = unary("Log1p");
export const relu = unary("Relu");
export const sign = unary("Sign");
export const softmax = unary("Softmax");

export const add = arithmetic("AddV2");
export const sub = arithmetic("Sub");
export const mul = arithmetic("Mul");
export const div = arithmetic("RealDiv");
export const pow = arithmetic("Pow");
export const maximum = arithmetic("Maximum");
export const minimum = arithmetic("Minimum");

export const clip = (x: Tensor, low: number, high: number): Tensor => minimum(maximum(x, low), high);

export function greater<Type extends Numeric>(a: Tensor<Type>, b: Operand<Type>): Tensor<"bool"> {
  return a.graph.node("Greater", "bool", [a, lift(b, a)]);
}

export function isFinite(x: Tensor): Tensor<"bool"> {
  return x.graph.node("IsFinite", "bool", [x]);
}

export function where<Type extends Numeric>(
  test: Tensor<"bool">,
  yes: Tensor<Type>,
  no: Operand<Type>,
): Tensor<Type> {
  return test.graph.node("SelectV2", yes.dtype, [test, yes, lift(no, yes)]);
}

export function cast<Type extends DType>(x: Tensor<DType>, dtype: Type): Tensor<Type> {
  return x.graph.node("Cast", dtype, [x], { SrcT: typeAttribute(x.dtype), DstT: typeAttribute(dtype) });
}

export function reshape<Type extends DType>(x: Tensor<Type>, shape: number[]): Tensor<Type> {
  return x.graph.node("Reshape", x.dtype, [x, x.graph.ints(shape)]);
}

export function concat<Type extends Numeric>(parts: Tensor<Type>[], axis = 0): Tensor<Type> {
  const { graph, dtype } = parts[0];
  return graph.node("ConcatV2", dtype, [...parts, graph.scalar(axis, "int32")], { N: { i: parts.length } });
}

/** There is no `batch_dims` here, because the wasm back end gets it wrong: flatten and add offsets instead. */
export function gather<Type extends DType>(x: Tensor<Type>, at: Operand<"int32">, axis = 0): Tensor<Type> {
  const { graph } = x;
  const positions = typeof at === "number" ? graph.scalar(at, "int32") : at;
  return graph.node("GatherV2", x.dtype, [x, positions, graph.scalar(axis, "int32")]);
}

/** The rows of `table` that `at` names; they replace its last axis, of size 1. Far quicker than `gather` in bulk. */
export function gatherNd<Type extends DType>(table: Tensor<Type>, at: Tensor<"int32">): Tensor<Type> {
  return table.graph.node("GatherNd", table.dtype, [table, at]);
}

/** A vector of `size` zeros, with each of `values` added at its place in `at`. */
export function scatter(at: Tensor<"int32">, values: Tensor, size: number): Tensor {
  return at.graph.node("ScatterNd", "float32", [asColumn(at), values, at.graph.ints([size])]);
}

export const countElements = (x: Tensor<DType>): Tensor<"int32"> => x.graph.node("Size", "int32", [x]);

/** 0, `step`, 2 × `step`, … below `end`. */
export function range(end: Tensor<"int32">, step = 1): Tensor<"int32"> {
  const limits = [lift(0, end), end, lift(step, end)];
  return end.graph.node("Range", "int32", limits, { Tidx: typeAttribute("int32") });
}

export function sum(x: Tensor, axis = 0, keepAxis = false): Tensor {
  return x.graph.node("Sum", "float32", [x, x.graph.scalar(axis, "int32")], { keep_dims: { b: keepAxis } });
}

export function cumsum(x: Tensor<"int32">): Tensor<"int32"> {
  return x.graph.node("Cumsum", "int32", [x, lift(0, x)]);
}

/** For each of `values`, how many entries of the sorted vector are at or below it. */
export function upperBound(sorted: Tensor<"int32">, values: Tensor<"int32">): Tensor<"int32"> {
  return reshape(sorted.graph.node("UpperBound", "int32", [sorted, values]), [-1]);
}

export function argMin(x: Tensor): Tensor<"int32"> {
  return x.graph.node("ArgMin", "int32", [x, x.graph.scalar(0, "int32")]);
}

/** The `k` largest values, in falling order, and their positions. The lower position wins a tie. */
export function topK(x: Tensor, k: Tensor<"int32">): { values: Tensor; positions: Tensor<"int32"> } {
  const values = x.graph.node("TopKV2", "float32", [x, k], { sorted: { b: true } });
  return { values, positions: { ...values, name: `${values.name}:1`, dtype: "int32" } };
}

export function matMul(a: Tensor, b: Tensor): Tensor {
  return a.graph.node("MatMul", "float32", [a, b]);
}

export function transpose(x: Tensor): Tensor {
  return x.graph.node("Transpose", "float32", [x, x.graph.ints([1, 0])]);
}

export const asColumn = <Type extends DType>(x: Tensor<Type>): Tensor<Type> => reshape(x, [-1, 1]);

/** A matrix times a vector, and a vector times a matrix. */
export const timesVector = (matrix: Tensor, x: Tensor): Tensor => reshape(matMul(matrix, asColumn(x)), [-1]);
export const vectorTimes = (x: Tensor, matrix: Tensor): Tensor =>
  reshape(matMul(reshape(x, [1, -1]), matrix), [-1]);

export const outer = (column: Tensor, row: Tensor): Tensor => mul(asColumn(column), row);
