// Linear algebra that TensorFlow.js and ONNX lack, unrolled into plain operations.
import type { Graph, Tensor } from "../graph.js";
import * as op from "../ops.js";

/** A x = b, with A symmetric, positive definite and `size` wide. */
export interface TensorSystem {
  a: Tensor;
  b: Tensor;
  size: number;
  /** b − A x, from the terms that A sums, which keep digits that A has lost. */
  residual: (x: Tensor) => Tensor;
}

/** With a diagonal of ones, a smaller pivot is single precision's rounding: that direction is undetermined. */
const MIN_PIVOT = 1e-6;
const REFINEMENTS = 2;
/** Finding which positions are bound takes about one exchange for each free one; the rest is margin. */
const EXCHANGES_PER_POSITION = 2;

export function identity(graph: Graph, size: number): Tensor {
  const values = new Float32Array(size * size).map((_, at) => Number(at % (size + 1) === 0));
  return graph.floats(values, [size, size]);
}

/**
 * Exchanges unknown `k` of y = T x + q with its y, where `unit` is 1 at `k` alone and `step` is 1 / T(k, k):
 * T ← T − (column k + unit)(row k − unit)ᵀ step. A step of 0 changes nothing.
 */
function exchange(
  table: Tensor,
  k: Tensor<"int32"> | number,
  unit: Tensor,
  isWanted?: Tensor,
): { table: Tensor; column: Tensor; step: Tensor } {
  const row = op.gather(table, k);
  const pivot = op.gather(row, k);
  const isSound = op.cast(op.greater(pivot, MIN_PIVOT), "float32");
  const step = op.div(isWanted ? op.mul(isSound, isWanted) : isSound, op.maximum(pivot, MIN_PIVOT));
  const column = op.mul(op.add(op.gather(table, k, 1), unit), step);
  return { table: op.sub(table, op.outer(column, op.sub(row, unit))), column, step };
}

/** 1 at each position that is not held at 0 in the least-squares solution whose first `bounded` are not negative. */
function findFreePositions(a: Tensor, b: Tensor, eye: Tensor, size: number, bounded: number): Tensor {
  const { graph } = a;
  const isBounded = graph.floats(new Float32Array(size).fill(1, 0, bounded));
  // Principal pivoting: q holds a free position's value and a bound one's gradient, and the lowest changes sides.
  let [table, q, isFree] = [a, op.mul(b, -1), graph.floats(new Float32Array(size))];
  for (let round = bounded - size; round < EXCHANGES_PER_POSITION * bounded + 4; round++) {
    const k = round < 0 ? size + round : op.argMin(op.mul(q, isBounded));
    const [unit, lowest] = [op.gather(eye, k), op.gather(q, k)];
    const isWrong = round < 0 ? undefined : op.relu(op.mul(op.sign(op.gather(op.mul(q, isBounded), k)), -1));
    const next = exchange(table, k, unit, isWrong);
    table = next.table;
    q = op.sub(q, op.mul(next.column, lowest));
    isFree = op.abs(op.sub(isFree, op.mul(unit, op.sign(next.step))));
  }
  return isFree;
}

/** Solves the system, keeping its first `bounded` unknowns at or above 0. */
export function solve({ a, b, size, residual }: TensorSystem, bounded: number): Tensor {
  const { graph } = a;
  const eye = identity(graph, size);
  const scale = op.pow(op.maximum(op.sum(op.mul(a, eye)), 1e-30), -0.5);
  const scaled = op.mul(a, op.outer(scale, scale));
  const isFree = bounded > 0 ? findFreePositions(scaled, op.mul(b, scale), eye, size, bounded) : undefined;

  // Exchanging every free unknown inverts their part of A (Gauss–Jordan elimination).
  let table = scaled;
  const steps: Tensor[] = [];
  for (let k = 0; k < size; k++) {
    const next = exchange(table, k, op.gather(eye, k), isFree && op.gather(isFree, k));
    table = next.table;
    steps.push(op.asColumn(next.step));
  }
  const kept = op.mul(scale, op.sign(op.reshape(op.concat(steps), [-1])));
  const inverse = op.mul(table, op.outer(kept, kept));

  let x = op.timesVector(inverse, b);
  for (let round = 0; round < REFINEMENTS; round++) x = op.add(x, op.timesVector(inverse, residual(x)));
  return x;
}

const CONJUGATE_GRADIENT_STEPS = 32;
/** Keeps a system that is solved already from dividing 0 by 0. */
const TINY = 1e-30;

/** Solves A x = b by conjugate gradient. `diagonal` is that of a matrix near A, which preconditions it. */
export function solveIteratively(multiply: (v: Tensor) => Tensor, b: Tensor, diagonal: Tensor): Tensor {
  const dot = (left: Tensor, right: Tensor): Tensor => op.sum(op.mul(left, right));
  let [x, residual, direction] = [op.mul(b, 0), b, op.div(b, diagonal)];
  let size = dot(residual, direction);
  for (let step = 1; ; step++) {
    const product = multiply(direction);
    const length = op.div(size, op.maximum(dot(direction, product), TINY));
    x = op.add(x, op.mul(direction, length));
    if (step === CONJUGATE_GRADIENT_STEPS) return x;
    residual = op.sub(residual, op.mul(product, length));
    const [scaled, before] = [op.div(residual, diagonal), size];
    size = dot(residual, scaled);
    direction = op.add(scaled, op.mul(direction, op.div(size, op.maximum(before, TINY))));
  }
}
