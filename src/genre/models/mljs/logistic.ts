import { z } from "zod";
import { runTask } from "../../../compute/tasks.js";
import { defineModel, type TrainingSet } from "../kind.js";
import { logistic, type LogisticState } from "../logistic/index.js";
import { countExamples, toExamples, warnIfSlow } from "./job.js";
import { trainLogistic } from "./packages.js";

const options = z.object({
  iterations: z.int().min(1).max(100_000).default(500).describe("steps of gradient descent"),
  learningRate: z
    .number()
    .gt(0)
    .max(100)
    .optional()
    .describe("step size on the mean loss (default: 8 / (features + 1), at most 2)"),
});

/** The rough cost of one value in one step for one class. */
const SECONDS_PER_VALUE = 2e-8;
/** The intercept of a class with no rows, which the package cannot be told about. */
const ABSENT = -30;

/**
 * The package fits each class against the rest and picks the best odds. A softmax of those log odds picks the
 * same class, and with two classes it is the package's own probability.
 */
export function fitLogistic({
  set,
  iterations,
  rate,
}: {
  set: TrainingSet;
  iterations: number;
  rate: number;
}): LogisticState {
  const { rows, labels } = toExamples(set);
  const present = [...new Set(labels)].sort((a, b) => a - b);
  const { classifiers } = trainLogistic(
    { rows: rows.map((row) => [...row, 1]), labels: labels.map((label) => present.indexOf(label)) },
    // Its gradient is a sum over the rows, not a mean.
    { numSteps: iterations, learningRate: rate / rows.length },
  );
  const width = set.columns.length;
  const coefficients = new Float64Array(set.classCount * width);
  const intercepts = new Float64Array(set.classCount).fill(ABSENT);
  present.forEach((label, at) => {
    const isReference = present.length === 2 && at === 0;
    const weights = classifiers[at].weights[0].map((weight) => (isReference ? 0 : -weight));
    coefficients.set(weights.slice(0, width), label * width);
    intercepts[label] = weights[width];
  });
  return { coefficients, intercepts };
}

export const mljsLogistic = defineModel({
  name: "logistic",
  options,
  input: "standardised",
  exports: logistic.exports,
  async fit(set, { iterations, learningRate }, control) {
    const [rows, width] = [countExamples(set), set.columns.length + 1];
    const seconds = SECONDS_PER_VALUE * rows * width * set.classCount * iterations;
    warnIfSlow("ml-logistic-regression", rows, seconds, control);
    // On standardised features the loss curves by at most width / 4, so a step of 8 / width cannot diverge.
    const rate = learningRate ?? Math.min(2, 8 / width);
    return runTask({ module: import.meta.url, run: fitLogistic }, { set, iterations, rate }, control);
  },
  predict: (state, columns, control) => logistic.predict(state, columns, control),
  shap: logistic.shap,
  searchSpace: () => [{}],
});
