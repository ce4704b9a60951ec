// At the start, class k's block of the Hessian is its variance times the features' correlation matrix.
// Dividing by that takes rare classes and correlated features out of the number of iterations.
import type { Control } from "../../../core/control.js";
import { sequence } from "../../../core/memory.js";
import { crossProducts } from "../../data/cross-products.js";
import type { TrainingSet } from "../kind.js";

/** Past this, the correlation matrix costs more than the iterations that it saves. */
const MAX_WHITENED_FEATURES = 512;
/** Keeps the matrix invertible when columns repeat or outnumber the rows. */
const MIN_RIDGE = 1e-4;

/** Overwrites the lower triangle of A with L, where L Lᵀ = A. */
function factorise(matrix: Float64Array, size: number): void {
  for (let i = 0; i < size; i++) {
    for (let j = 0; j <= i; j++) {
      let rest = matrix[i * size + j];
      for (let k = 0; k < j; k++) rest -= matrix[i * size + k] * matrix[j * size + k];
      matrix[i * size + j] = i === j ? Math.sqrt(Math.max(rest, MIN_RIDGE)) : rest / matrix[j * size + j];
    }
  }
}

/** x becomes (L Lᵀ)⁻¹ x. */
function solve(lower: Float64Array, x: Float64Array): void {
  const size = x.length;
  for (let i = 0; i < size; i++) {
    let rest = x[i];
    for (let k = 0; k < i; k++) rest -= lower[i * size + k] * x[k];
    x[i] = rest / lower[i * size + i];
  }
  for (let i = size - 1; i >= 0; i--) {
    const solved = (x[i] /= lower[i * size + i]);
    for (let k = 0; k < i; k++) x[k] -= lower[i * size + k] * solved;
  }
}

async function correlationFactor(set: TrainingSet, ridge: number, control: Control): Promise<Float64Array> {
  const [rows, size] = [set.labels.length, set.columns.length];
  const scaling = { mean: new Float32Array(size), deviation: new Float32Array(size).fill(1) };
  const products = await crossProducts(set.columns, sequence(rows), scaling, control);
  const matrix = products.map((product, at) => product / rows + (at % (size + 1) === 0 ? ridge : 0));
  factorise(matrix, size);
  return matrix;
}

/** Adding one number to every class's coefficient changes no probability; this keeps their sum at 0. */
function centre(vector: Float64Array, width: number): void {
  const classes = vector.length / width;
  for (let j = 0; j < width; j++) {
    let total = 0;
    for (let at = j; at < vector.length; at += width) total += vector[at];
    for (let at = j; at < vector.length; at += width) vector[at] -= total / classes;
  }
}

/** `variances` has an entry for each class that has coefficients. */
export async function createPreconditioner(
  set: TrainingSet,
  variances: number[],
  { l1, l2 }: { l1: number; l2: number },
  control: Control,
): Promise<(vector: Float64Array) => void> {
  const features = set.columns.length;
  const width = features + 1;
  // An L1 penalty treats each coordinate on its own, so nothing may mix them.
  const canMix = l1 === 0;
  const isCentred = canMix && variances.length > 1;
  const typical = variances.reduce((total, variance) => total + variance, 0) / variances.length;
  const lower =
    canMix && features <= MAX_WHITENED_FEATURES
      ? await correlationFactor(set, l2 / typical + MIN_RIDGE, control)
      : undefined;
  return (vector) => {
    if (isCentred) centre(vector, width);
    for (const [k, variance] of variances.entries()) {
      const slopes = vector.subarray(k * width, k * width + features);
      if (lower) solve(lower, slopes);
      const curvature = (variance + l2) / (lower ? 1 + l2 / typical : 1);
      for (let j = 0; j < features; j++) slopes[j] /= curvature;
      vector[k * width + features] /= variance;
    }
    if (isCentred) centre(vector, width);
  };
}
