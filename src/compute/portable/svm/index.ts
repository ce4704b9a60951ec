// The two inner loops of a support vector machine with an RBF kernel.

export interface RbfFromProductsInput {
  /** The dot product of each left row with each right row, left row by left row. Overwritten. */
  products: Float32Array;
  /** The squared length of each left row, and of each right row. */
  leftNorms: Float32Array;
  rightNorms: Float32Array;
  gamma: number;
}

/** Turns dot products into exp(−γ ‖a − b‖²), in place. */
export function rbfFromProducts({ products, leftNorms, rightNorms, gamma }: RbfFromProductsInput): void {
  for (let left = 0, at = 0; left < leftNorms.length; left++) {
    for (let right = 0; right < rightNorms.length; right++, at++) {
      const distance = leftNorms[left] + rightNorms[right] - 2 * products[at];
      products[at] = Math.exp(-gamma * Math.max(0, distance));
    }
  }
}

/** The rows of a problem are padded to a multiple of this, so that they fill whole vectors. */
export const SVM_ROW_STEP = 16;
/** Stands in for the curvature between two equal rows, which is 0. */
const MIN_CURVATURE = 1e-6;

export interface SolveSvmInput {
  /** The kernel between each pair of rows, with 1 on the diagonal. */
  kernel: Float32Array;
  /** Each row's C, negated for the negative class. A row with 0 takes no part. */
  bounds: Float32Array;
  /** Stop once no pair of rows violates the optimality conditions by more than this. */
  tolerance: number;
  maxIterations: number;
  /** Receives each row's dual coefficient, which lies between 0 and its bound. */
  dual: Float32Array;
}

/** The mean residual of the free support vectors; with none, the middle of the range that the others allow. */
function findIntercept(bounds: Float32Array, dual: Float32Array, residuals: Float32Array): number {
  let [total, free, low, high] = [0, 0, -Infinity, Infinity];
  for (let row = 0; row < bounds.length; row++) {
    const canRise = dual[row] < Math.max(0, bounds[row]);
    const canFall = dual[row] > Math.min(0, bounds[row]);
    if (canRise && canFall) [total, free] = [total + residuals[row], free + 1];
    else if (canRise) low = Math.max(low, residuals[row]);
    else if (canFall) high = Math.min(high, residuals[row]);
  }
  if (free > 0) return total / free;
  if (low === -Infinity) return high === Infinity ? 0 : high;
  return high === Infinity ? low : (low + high) / 2;
}

/**
 * Solves the dual problem by sequential minimal optimisation, choosing each pair of rows by the second-order
 * rule of Fan, Chen and Lin (2005). Returns b, where the decision function is Σ dual · kernel + b.
 */
export function solveSvm({ kernel, bounds, tolerance, maxIterations, dual }: SolveSvmInput): number {
  const size = bounds.length;
  const upper = bounds.map((bound) => Math.max(0, bound));
  const lower = bounds.map((bound) => Math.min(0, bound));
  const residuals = bounds.map(Math.sign);
  dual.fill(0, 0, size);
  for (let iteration = 0; iteration < maxIterations; iteration++) {
    let [i, highest, lowest] = [0, -Infinity, Infinity];
    for (let row = 0; row < size; row++) {
      if (dual[row] < upper[row] && residuals[row] > highest) highest = residuals[(i = row)];
      if (dual[row] > lower[row] && residuals[row] < lowest) lowest = residuals[row];
    }
    if (!(highest - lowest > tolerance)) break;

    let [j, bestGain, step] = [0, -Infinity, 0];
    for (let row = 0; row < size; row++) {
      const gap = highest - residuals[row];
      if (!(dual[row] > lower[row] && gap > 0)) continue;
      const ownStep = gap / Math.max(MIN_CURVATURE, 2 - 2 * kernel[i * size + row]);
      if (gap * ownStep <= bestGain) continue;
      j = row;
      step = ownStep;
      bestGain = gap * ownStep;
    }

    const [roomAbove, roomBelow] = [upper[i] - dual[i], dual[j] - lower[j]];
    step = Math.min(step, roomAbove, roomBelow);
    dual[i] = step === roomAbove ? upper[i] : dual[i] + step;
    dual[j] = step === roomBelow ? lower[j] : dual[j] - step;
    for (let row = 0; row < size; row++) {
      residuals[row] -= step * (kernel[i * size + row] - kernel[j * size + row]);
    }
  }
  return findIntercept(bounds, dual, residuals);
}
