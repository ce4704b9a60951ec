// Fits a machine for each pair of classes, and calibrates them on rows that they have not seen.
import { kernels } from "../../../compute/kernels.js";
import { SVM_ROW_STEP } from "../../../compute/portable/svm/index.js";
import { sharedArray, sharedFrom } from "../../../core/memory.js";
import { minimise } from "../../../compute/minimise.js";
import {
  type PlattScaling,
  computeKernel,
  coupleDecisions,
  forEachDecision,
  type Machine,
  toPoints,
} from "./machine.js";

/** The rows to fit on. `weights` and `foldOf` have an entry for every row of `columns`. */
export type SvmProblem = {
  columns: Float32Array[];
  rowsByClass: Int32Array[];
  /** With a mean of 1 over the rows to fit on. */
  weights: Float32Array;
  /** What gives each class of a sample the share that it has among all the rows. */
  classWeights: number[];
  foldOf: Uint8Array;
  /** Each of the first `folds` folds is left out of one extra fit. */
  folds: number;
  cost: number;
  gamma: number;
};

type Pair = { first: number; second: number };

/** Two classes' dual coefficients, the first class's rows first: for each fold left out, then for all rows. */
type PairFit = Pair & { fits: { dual: Float32Array; intercept: number }[] };

/** LIBSVM's and scikit-learn's default. */
const TOLERANCE = 1e-3;
const MAX_ITERATIONS_PER_ROW = 200;

/** The kernel matrix is computed once, and serves every fold. */
function fitPair(problem: SvmProblem, { first, second }: Pair): PairFit {
  const { columns, rowsByClass, weights, foldOf, folds, cost, gamma } = problem;
  const positives = rowsByClass[first].length;
  const used = positives + rowsByClass[second].length;
  const size = SVM_ROW_STEP * Math.max(1, Math.ceil(used / SVM_ROW_STEP));
  const rows = new Int32Array(size).fill(-1);
  rows.set(rowsByClass[first]);
  rows.set(rowsByClass[second], positives);
  const points = toPoints(columns, rows);
  const kernel = new Float32Array(size * size);
  computeKernel(points, points, gamma, kernel);
  const fits = Array.from({ length: folds + 1 }, (_, fold) => {
    const bounds = Float32Array.from(rows, (row, at) =>
      row < 0 || (fold < folds && foldOf[row] === fold) ? 0 : (at < positives ? cost : -cost) * weights[row],
    );
    const dual = new Float32Array(size);
    const maxIterations = MAX_ITERATIONS_PER_ROW * size;
    return {
      dual,
      intercept: kernels().solveSvm({ kernel, bounds, tolerance: TOLERANCE, maxIterations, dual }),
    };
  });
  return { first, second, fits };
}

export function fitPairs({ problem, pairs }: { problem: SvmProblem; pairs: Pair[] }): PairFit[] {
  return pairs.map((pair) => fitPair(problem, pair));
}

/** Gathers one fit of every pair into a machine, which keeps only the rows that are support vectors of some pair. */
function assembleMachine(
  { columns, rowsByClass, gamma }: SvmProblem,
  pairs: PairFit[],
  fit: number,
): Machine {
  const classes = rowsByClass.length;
  const duals = rowsByClass.map(({ length }) =>
    rowsByClass.map((): Float32Array => new Float32Array(length)),
  );
  const intercepts = sharedArray(Float64Array, classes * classes);
  for (const { first, second, fits } of pairs) {
    const { dual, intercept } = fits[fit];
    duals[first][second] = dual;
    duals[second][first] = dual.subarray(rowsByClass[first].length).map(Math.abs);
    intercepts[first * classes + second] = intercept;
    intercepts[second * classes + first] = -intercept;
  }
  const [rows, coefficients, classStarts]: number[][] = [[], [], [0]];
  for (const [k, own] of rowsByClass.entries()) {
    const support = [...own.keys()].filter((at) => duals[k].some((dual) => dual[at] > 0));
    for (const at of support) rows.push(own[at]);
    for (const dual of duals[k]) for (const at of support) coefficients.push(dual[at]);
    classStarts.push(rows.length);
  }
  return {
    gamma,
    supportVectors: sharedFrom(Float32Array, toPoints(columns, Int32Array.from(rows)).values),
    classStarts: sharedFrom(Int32Array, classStarts),
    coefficients: sharedFrom(Float32Array, coefficients),
    intercepts,
  };
}

type HeldOutRow = { label: number; weight: number; decisions: Float64Array };

/** Bounds the memory and time of calibration, which holds classes² decision values for each row. */
const MAX_CALIBRATION_VALUES = 2 ** 20;

function decideHeldOutRows(problem: SvmProblem, pairs: PairFit[]): HeldOutRow[] {
  const { columns, rowsByClass, weights, classWeights, foldOf, folds } = problem;
  const maxRows = Math.ceil(MAX_CALIBRATION_VALUES / rowsByClass.length ** 3 / folds);
  const heldOut: HeldOutRow[] = [];
  for (let fold = 0; fold < folds; fold++) {
    const chosen = rowsByClass.flatMap((own, label) => {
      const inFold = [...own].filter((row) => foldOf[row] === fold);
      // A machine that saw no row of a class says nothing about how well it recognises that class.
      const kept = inFold.length < own.length ? inFold.slice(0, maxRows) : [];
      const scale = (classWeights[label] * inFold.length) / kept.length;
      return kept.map((row) => ({ row, label, weight: scale * weights[row] }));
    });
    const rows = Int32Array.from(chosen, ({ row }) => row);
    forEachDecision(assembleMachine(problem, pairs, fold), columns, rows, (decisions, at) =>
      heldOut.push({ ...chosen[at], decisions: decisions.slice() }),
    );
  }
  return heldOut;
}

/** The slope that a handful of rows leaves in place. */
const PRIOR_SLOPE = 2;

/**
 * Platt scaling for any number of classes: one slope, and an offset for each class, with the least log loss.
 * A standard normal prior on the offsets and the slope's logarithm keeps them finite on separable classes.
 */
async function calibrate(heldOut: HeldOutRow[], classes: number): Promise<PlattScaling> {
  const unpack = (point: Float64Array): PlattScaling => ({
    slope: PRIOR_SLOPE * Math.exp(point[classes]),
    offsets: point.slice(0, classes),
  });
  const [probabilities, derivatives] = [new Float64Array(classes), new Float64Array(classes)];
  const scale = 1 / (1 + heldOut.length);
  function evaluate(point: Float64Array, gradient: Float64Array): Promise<number> {
    const calibration = unpack(point);
    let loss = point.reduce((total, value) => total + (scale * value ** 2) / 2, 0);
    gradient.set(point.map((value) => scale * value));
    for (const { label, weight, decisions } of heldOut) {
      coupleDecisions(decisions, calibration, probabilities, derivatives);
      loss -= scale * weight * Math.log(probabilities[label]);
      for (let k = 0; k < classes; k++) {
        const residual = scale * weight * (probabilities[k] - Number(k === label));
        gradient[k] += residual;
        gradient[classes] += residual * derivatives[k] * calibration.slope;
      }
    }
    return Promise.resolve(loss);
  }
  const start = new Float64Array(classes + 1);
  const problem = { evaluate, l1: start, precondition: (): void => {} };
  return unpack((await minimise(problem, start, { iterations: 50, tolerance: 1e-5 })).point);
}

export async function finishFit(input: {
  problem: SvmProblem;
  pairs: PairFit[];
}): Promise<Machine & PlattScaling> {
  const { problem, pairs } = input;
  return {
    ...assembleMachine(problem, pairs, problem.folds),
    ...(await calibrate(decideHeldOutRows(problem, pairs), problem.rowsByClass.length)),
  };
}

export const pairTask = { module: import.meta.url, run: fitPairs };
export const finishTask = { module: import.meta.url, run: finishFit };
