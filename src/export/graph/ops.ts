// The operations that graphs are built from. Each gives right values in ONNX Runtime, and on the cpu and wasm
// back ends of TensorFlow.js.
import type { DType, Operation, Tensor } from "./graph.js";

type Numeric = "float32" | "int32";
type Operand<Type extends Numeric> = Tensor<NoInfer<Type>> | number;

function lift<Type extends Numeric>(value: Operand<Type>, like: Tensor<Type>): Tensor<Type> {
  return typeof value === "number" ? like.graph.scalar(value, like.dtype) : value;
}

const unary =
  (op: Operation) =>
  (x: Tensor): Tensor =>
    x.graph.node(op, "float32", [x]);

const arithmetic =
  (op: Operation) =>
  <Type extends Numeric>(a: Tensor<Type>, b: Operand<Type>): Tensor<Type> =>
    a.graph.node(op, a.dtype, [a, lift(b, a)]);

export const abs = unary("abs");
export const exp = unary("exp");
export const log1p = unary("log1p");
export const relu = unary("relu");
export const sign = unary("sign");
export const softmax = unary("softmax");

/** Goes over to double precision, in a format that has it. The result may meet only other widened tensors. */
export const widen = unary("widen");
export const narrow = unary("narrow");

export const add = arithmetic("add");
export const sub = arithmetic("sub");
export const mul = arithmetic("mul");
export const div = arithmetic("div");
export const pow = arithmetic("pow");
export const maximum = arithmetic("maximum");
export const minimum = arithmetic("minimum");

export const clip = (x: Tensor, low: number, high: number): Tensor => minimum(maximum(x, low), high);

export function greater<Type extends Numeric>(a: Tensor<Type>, b: Operand<Type>): Tensor<"bool"> {
  return a.graph.node("greater", "bool", [a, lift(b, a)]);
}

export function isFinite(x: Tensor): Tensor<"bool"> {
  return x.graph.node("isFinite", "bool", [x]);
}

export function where<Type extends Numeric>(
  test: Tensor<"bool">,
  yes: Tensor<Type>,
  no: Operand<Type>,
): Tensor<Type> {
  return test.graph.node("where", yes.dtype, [test, yes, lift(no, yes)]);
}

export function cast<Type extends DType>(x: Tensor<DType>, dtype: Type): Tensor<Type> {
  return x.graph.node("cast", dtype, [x]);
}

export function reshape<Type extends DType>(x: Tensor<Type>, shape: number[]): Tensor<Type> {
  return x.graph.node("reshape", x.dtype, [x], { shape });
}

export function concat<Type extends Numeric>(parts: Tensor<Type>[], axis = 0): Tensor<Type> {
  const { graph, dtype } = parts[0];
  return graph.node("concat", dtype, parts, { axis });
}

/** There is no `batch_dims` here, because the wasm back end gets it wrong: flatten and add offsets instead. */
export function gather<Type extends DType>(x: Tensor<Type>, at: Operand<"int32">, axis = 0): Tensor<Type> {
  const { graph } = x;
  const positions = typeof at === "number" ? graph.scalar(at, "int32") : at;
  return graph.node("gather", x.dtype, [x, positions], { axis });
}

/** The rows of `table` that `at` names; they replace its last axis, of size 1. Far quicker than `gather` in bulk. */
export function gatherNd<Type extends DType>(table: Tensor<Type>, at: Tensor<"int32">): Tensor<Type> {
  return table.graph.node("gatherNd", table.dtype, [table, at]);
}

/** A vector of `size` zeros, with each of `values` added at its place in `at`. */
export function scatter(at: Tensor<"int32">, values: Tensor, size: number): Tensor {
  return at.graph.node("scatter", "float32", [at, values], { shape: [size] });
}

export const countElements = (x: Tensor<DType>): Tensor<"int32"> =>
  x.graph.node("countElements", "int32", [x]);

/** 0, `step`, 2 × `step`, … below `end`. */
export function range(end: Tensor<"int32">, step = 1): Tensor<"int32"> {
  return end.graph.node("range", "int32", [lift(0, end), end, lift(step, end)]);
}

export function sum(x: Tensor, axis = 0, keepAxis = false): Tensor {
  return x.graph.node("sum", "float32", [x], { axis, keepAxis });
}

export function cumsum(x: Tensor<"int32">): Tensor<"int32"> {
  return x.graph.node("cumsum", "int32", [x]);
}

/** For each of `values`, how many entries of `sorted` are at or below it. All lie between 0 and the last entry. */
export function upperBound(sorted: Tensor<"int32">, values: Tensor<"int32">): Tensor<"int32"> {
  return reshape(sorted.graph.node("upperBound", "int32", [sorted, values]), [-1]);
}

export function argMin(x: Tensor): Tensor<"int32"> {
  return x.graph.node("argMin", "int32", [x]);
}

/** The `k` largest values, in falling order, and their positions. The lower position wins a tie. */
export function topK(x: Tensor, k: Tensor<"int32">): { values: Tensor; positions: Tensor<"int32"> } {
  const values = x.graph.node("topK", "float32", [x, k]);
  return { values, positions: x.graph.node("topKPositions", "int32", [values]) };
}

export function matMul(a: Tensor, b: Tensor): Tensor {
  return a.graph.node("matMul", "float32", [a, b]);
}

export function transpose(x: Tensor): Tensor {
  return x.graph.node("transpose", "float32", [x]);
}

export const asColumn = <Type extends DType>(x: Tensor<Type>): Tensor<Type> => reshape(x, [-1, 1]);

/** A matrix times a vector, and a vector times a matrix. */
export const timesVector = (matrix: Tensor, x: Tensor): Tensor => reshape(matMul(matrix, asColumn(x)), [-1]);
export const vectorTimes = (x: Tensor, matrix: Tensor): Tensor =>
  reshape(matMul(reshape(x, [1, -1]), matrix), [-1]);

export const outer = (column: Tensor, row: Tensor): Tensor => mul(asColumn(column), row);
