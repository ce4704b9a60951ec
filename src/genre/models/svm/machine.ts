// A fitted one-against-one SVM as plain arrays, and its decision values and probabilities.
import { kernels } from "../../../compute/kernels.js";
import { dot } from "../../../compute/portable/dense/dot-products.js";
import { type Range, splitRange } from "../../../compute/ranges.js";

/** The decision value of class i against class j is Σ over i's vectors − Σ over j's + the intercept. */
export type Machine = {
  gamma: number;
  /** Standardised training rows, sorted by class: vectors × features. */
  supportVectors: Float32Array;
  /** Class `i` has the vectors `classStarts[i] .. classStarts[i + 1]`. */
  classStarts: Int32Array;
  /** For each class, a block of classes × its vectors: their dual coefficients against each other class. */
  coefficients: Float32Array;
  /** At `i × classes + j`; the intercept of j against i is its negative. */
  intercepts: Float64Array;
};

/** pᵢ ∝ exp(offsetᵢ) / (1 + Σⱼ exp(−slope × decision of i against j)). */
export type PlattScaling = { slope: number; offsets: Float64Array };

export type SvmState = Machine & PlattScaling;

/** Keeps a block's kernel values in the processor's cache. */
const BLOCK_ROWS = 96;
/**
 * A decision value is a small difference between two large sums. Summed whole in single precision it keeps about
 * three digits, so only this many vectors are summed at a time, and their totals are added in double precision.
 */
const BLOCK_VECTORS = 32;
/** Bounds each exponent, so that sums of exponentials stay finite in float32 too. */
export const MAX_LOG_ODDS = 60;

const firstRows = (count: number): Int32Array => new Int32Array(count).map((_, row) => row);

export function squaredNorms(matrix: Float32Array, width: number): Float32Array {
  return new Float32Array(matrix.length / width).map((_, row) =>
    dot(matrix, row * width, matrix, row * width, width),
  );
}

/** Rows of a matrix, with their squared lengths. */
export type Points = { values: Float32Array; norms: Float32Array };

/** Writes the RBF kernel between each of `left` and each of `right` to `out`. */
export function computeKernel(left: Points, right: Points, gamma: number, out: Float32Array): void {
  kernels().dotProducts({
    queries: left.values,
    queryRows: firstRows(left.norms.length),
    targets: right.values,
    targetCount: right.norms.length,
    width: left.values.length / left.norms.length,
    out,
  });
  kernels().rbfFromProducts({ products: out, leftNorms: left.norms, rightNorms: right.norms, gamma });
}

/** These rows of `columns`, row by row. A row of −1 is all zeros. */
export function toPoints(columns: Float32Array[], rows: Int32Array): Points {
  const width = columns.length;
  const values = new Float32Array(rows.length * width);
  for (const [feature, column] of columns.entries()) {
    for (let at = 0; at < rows.length; at++)
      if (rows[at] >= 0) values[at * width + feature] = column[rows[at]];
  }
  return { values, norms: squaredNorms(values, width) };
}

/** One class's support vectors, padded to whole blocks. The padding has coefficients of 0. */
interface ClassVectors extends Points {
  /** For each block: its dual coefficients as classes × vectors, and which run of the kernel values is each row's. */
  blocks: { duals: Float32Array; runs: Int32Array }[];
}

function blockVectors(machine: Machine, label: number, width: number): ClassVectors {
  const { supportVectors, classStarts, coefficients } = machine;
  const classes = classStarts.length - 1;
  const first = classStarts[label];
  const count = classStarts[label + 1] - first;
  const blockCount = Math.ceil(count / BLOCK_VECTORS);
  const values = new Float32Array(blockCount * BLOCK_VECTORS * width);
  values.set(supportVectors.subarray(first * width, (first + count) * width));
  const blocks = Array.from({ length: blockCount }, (_, block) => {
    const start = block * BLOCK_VECTORS;
    const end = Math.min(count, start + BLOCK_VECTORS);
    const duals = new Float32Array(classes * BLOCK_VECTORS);
    for (let other = 0; other < classes; other++) {
      const row = first * classes + other * count;
      duals.set(coefficients.subarray(row + start, row + end), other * BLOCK_VECTORS);
    }
    return { duals, runs: firstRows(BLOCK_ROWS).map((row) => row * blockCount + block) };
  });
  return { values, norms: squaredNorms(values, width), blocks };
}

/** Calls `use` with each row's decision values, at `i × classes + j`. The array is reused for the next row. */
export function forEachDecision(
  machine: Machine,
  columns: Float32Array[],
  rows: Int32Array,
  use: (decisions: Float64Array, position: number) => void,
): void {
  const { gamma, classStarts, intercepts } = machine;
  const classes = classStarts.length - 1;
  const vectors = Array.from({ length: classes }, (_, k) => blockVectors(machine, k, columns.length));
  const kernel = new Float32Array(BLOCK_ROWS * Math.max(...vectors.map(({ norms }) => norms.length)));
  const part = new Float32Array(BLOCK_ROWS * classes);
  const sums = vectors.map(() => new Float64Array(part.length));
  const decisions = new Float64Array(classes * classes);
  for (const { start, end } of splitRange(rows.length, BLOCK_ROWS)) {
    const points = toPoints(columns, rows.subarray(start, end));
    for (const [k, own] of vectors.entries()) {
      const sum = sums[k].fill(0);
      if (own.norms.length > 0) computeKernel(points, own, gamma, kernel);
      for (const { duals, runs } of own.blocks) {
        kernels().dotProducts({
          queries: kernel,
          queryRows: runs.subarray(0, end - start),
          targets: duals,
          targetCount: classes,
          width: BLOCK_VECTORS,
          out: part,
        });
        for (let at = 0; at < part.length; at++) sum[at] += part[at];
      }
    }
    for (let row = 0; row < end - start; row++) {
      for (let i = 0, at = 0; i < classes; i++) {
        for (let j = 0; j < classes; j++, at++) {
          decisions[at] = sums[i][row * classes + j] - sums[j][row * classes + i] + intercepts[at];
        }
      }
      use(decisions, start + row);
    }
  }
}

/**
 * Couples one row's pairwise odds into class probabilities, by the rule of Price and others (1995).
 * `derivatives` receives how fast each class's unnormalised log probability rises with the slope.
 */
export function coupleDecisions(
  decisions: Float64Array,
  { slope, offsets }: PlattScaling,
  out: Float64Array,
  derivatives?: Float64Array,
): void {
  const classes = offsets.length;
  let total = 0;
  for (let i = 0; i < classes; i++) {
    // The decision of a class against itself is 0, which supplies the 1 in the formula.
    let odds = 0;
    let weighted = 0;
    for (let at = i * classes; at < (i + 1) * classes; at++) {
      const against = Math.exp(Math.min(MAX_LOG_ODDS, -slope * decisions[at]));
      odds += against;
      weighted += against * decisions[at];
    }
    total += out[i] = Math.exp(offsets[i]) / odds;
    if (derivatives) derivatives[i] = weighted / odds;
  }
  for (let i = 0; i < classes; i++) out[i] /= total;
}

export function predictRows(
  input: Range & { state: SvmState; columns: Float32Array[]; out: Float64Array },
): void {
  const { state, columns, start, end, out } = input;
  const rows = firstRows(end - start).map((row) => start + row);
  forEachDecision(state, columns, rows, (decisions, position) =>
    coupleDecisions(decisions, state, out.subarray((start + position) * state.offsets.length)),
  );
}

export const predictTask = { module: import.meta.url, run: predictRows };
