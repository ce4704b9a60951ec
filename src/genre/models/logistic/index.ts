import { z } from "zod";
import { type Range, splitRange } from "../../../compute/ranges.js";
import { runTasks } from "../../../compute/tasks.js";
import type { Control } from "../../../core/control.js";
import { sharedArray } from "../../../core/memory.js";
import { pluralize } from "../../../core/text.js";
import { WORK_RATES } from "../../../tuning/work-rates.js";
import { classShares } from "../../data/balance.js";
import { defineModel, type TrainingSet } from "../kind.js";
import { createLoss } from "./loss.js";
import { minimise } from "../../../compute/minimise.js";
import { createPreconditioner } from "./preconditioner.js";

/** p = softmax(coefficients · x + intercepts), on standardised x. With two classes the first has all zeros. */
export type LogisticState = {
  /** Class by class: classes × features. */
  coefficients: Float64Array;
  intercepts: Float64Array;
};

const logisticOptions = z.object({
  reg: z
    .number()
    .min(0)
    .max(1e6)
    .optional()
    .describe("strength of the penalty (default: 1 / training rows; tuned for audio)"),
  elasticNet: z
    .number()
    .min(0)
    .max(1)
    .default(0)
    .describe("share of the penalty that is L1: 0 ridge, 1 lasso"),
  iterations: z.int().min(1).max(100_000).default(500).describe("most L-BFGS iterations"),
  tolerance: z.number().min(1e-8).default(1e-6).describe("stop once no entry of the gradient is above this"),
});

const ROWS_PER_TASK = 2048;

// Spark's objective on standardised features: mean log loss + λ [a Σ |β| + (1 − a)/2 Σ β²].
async function fit(
  set: TrainingSet,
  { reg = 1 / set.labels.length, elasticNet, iterations, tolerance }: z.output<typeof logisticOptions>,
  control: Control,
): Promise<LogisticState> {
  const width = set.columns.length + 1;
  const isBinary = set.classCount === 2;
  const [l1, l2] = [reg * elasticNet, reg * (1 - elasticNet)];
  // The floor gives a class with no rows a finite intercept.
  const shares = [...classShares(set)].map((share) => Math.max(share, 1e-3 / set.labels.length));
  const intercepts = isBinary ? [Math.log(shares[1] / shares[0])] : shares.map(Math.log);
  const isIntercept = (at: number): boolean => at % width === width - 1;
  const start = new Float64Array(intercepts.length * width);
  for (const [k, intercept] of intercepts.entries()) start[(k + 1) * width - 1] = intercept;

  const loss = await createLoss(set, control);
  async function evaluate(point: Float64Array, gradient: Float64Array): Promise<number> {
    let value = await loss(point, gradient);
    for (let at = 0; at < point.length; at++) {
      if (isIntercept(at)) continue;
      value += (l2 / 2) * point[at] ** 2;
      gradient[at] += l2 * point[at];
    }
    return value;
  }
  const variances = isBinary ? [shares[0] * shares[1]] : shares;
  const precondition = await createPreconditioner(set, variances, { l1, l2 }, control);
  const problem = { evaluate, precondition, l1: start.map((_, at) => (isIntercept(at) ? 0 : l1)) };
  const onIteration = (done: number): void =>
    control.onProgress?.({ step: "Fitting logistic", done, total: iterations });
  const minimum = await minimise(problem, start, { iterations, tolerance, onIteration });
  if (!minimum.hasConverged) {
    control.onNotice?.(
      `Logistic regression had not converged after ${pluralize(iterations, "iteration")}. ` +
        `Raise \`iterations\` or \`reg\`.`,
    );
  }

  const all = new Float64Array(set.classCount * width);
  all.set(minimum.point, isBinary ? width : 0);
  const fitted = all.filter((_, at) => isIntercept(at));
  const shift = isBinary ? 0 : fitted.reduce((total, value) => total + value, 0) / fitted.length;
  return {
    coefficients: all.filter((_, at) => !isIntercept(at)),
    intercepts: fitted.map((value) => value - shift),
  };
}

export function predictRows(
  input: Range & LogisticState & { columns: Float32Array[]; out: Float64Array },
): void {
  const { coefficients, intercepts, columns, out, start, end } = input;
  const [classes, features] = [intercepts.length, columns.length];
  const values = new Float64Array(features);
  for (let row = start; row < end; row++) {
    for (let j = 0; j < features; j++) values[j] = columns[j][row];
    const first = row * classes;
    let largest = -Infinity;
    for (let k = 0; k < classes; k++) {
      let score = intercepts[k];
      for (let j = 0; j < features; j++) score += coefficients[k * features + j] * values[j];
      out[first + k] = score;
      if (score > largest) largest = score;
    }
    let total = 0;
    for (let k = 0; k < classes; k++) total += out[first + k] = Math.exp(out[first + k] - largest);
    for (let k = 0; k < classes; k++) out[first + k] /= total;
  }
}

/** Each strength is 1 / C in scikit-learn's terms. */
const toPenalties = (strengths: number[], rows: number): { reg: number }[] =>
  strengths.map((strength) => ({ reg: Number((strength / rows).toPrecision(1)) }));

/** Binary or multinomial logistic regression. */
export const logistic = defineModel({
  name: "logistic",
  options: logisticOptions,
  input: "standardised",
  exports: { graph: "linear", mljs: "linear" },
  fit,
  async predict(state, columns, control) {
    const rows = columns[0].length;
    const out = sharedArray(Float64Array, rows * state.intercepts.length);
    const inputs = splitRange(rows, ROWS_PER_TASK).map((range) => ({ ...range, ...state, columns, out }));
    await runTasks({ module: import.meta.url, run: predictRows }, inputs, control);
    return out;
  },
  shap: {
    method: "exact",
    // A standardised feature's mean is 0, so its Shapley value is its own term of the logit.
    compute: ({ state: { coefficients, intercepts }, row, label }) => ({
      isLogit: true,
      base: intercepts[label],
      contributions: Float64Array.from(row, (value, j) => value * coefficients[label * row.length + j]),
    }),
  },
  // The fewer rows there are for each coefficient, the more a penalty can matter.
  searchSpace: ({ rows, features, classes }) =>
    toPenalties(rows > 100 * features * classes ? [1, 30] : [1, 10, 100, 0.1], rows),
  regularisationGrid: ({ rows }) => toPenalties([10, 100, 30, 3, 1], rows),
  estimateWork: ({ rows, features, classes }) =>
    WORK_RATES.logisticWeight * (rows + 10 * features) * (features + 16) * classes,
});
