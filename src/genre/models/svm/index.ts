import { z } from "zod";
import { splitRange } from "../../../compute/ranges.js";
import { runTask, runTasks } from "../../../compute/tasks.js";
import { type Control, threadCount } from "../../../core/control.js";
import { InputError } from "../../../core/errors.js";
import { requireMemory, sharedArray, sharedFrom } from "../../../core/memory.js";
import { computeSum } from "../../../core/sums.js";
import { pluralize, formatCount } from "../../../core/text.js";
import { shuffleGroups } from "../../../tuning/folds.js";
import { WORK_RATES } from "../../../tuning/work-rates.js";
import { assignRowsToFolds } from "../../data/split.js";
import { defineModel, type TrainingSet } from "../kind.js";
import { predictTask, type SvmState } from "./machine.js";
import { finishTask, pairTask, type SvmProblem } from "./solve.js";

const svmOptions = z.object({
  cost: z
    .number()
    .min(1e-4)
    .max(1e4)
    .optional()
    .describe(
      "C, the cost of a row inside the margin; a larger one fits more closely (default: 1; tuned for audio)",
    ),
  gamma: z
    .number()
    .positive()
    .max(1e4)
    .optional()
    .describe("how fast the RBF kernel falls with distance (default: 1 / features; tuned for audio)"),
  maxClassRows: z
    .int()
    .min(2)
    .max(20_000)
    .optional()
    .describe("most rows of a class to fit on (default: 2,500, or fewer to keep to 12,000 rows in all)"),
});

const MAX_CLASSES = 100;
/** A fit takes time and memory that grow with the square of the rows, so large classes are sampled. */
const [MAX_CLASS_ROWS, MAX_ROWS] = [2500, 12_000];
const FOLDS = 5;
/** Further folds would cost a fit each and barely move the calibration. */
const ENOUGH_CALIBRATION_ROWS = 1000;
const KERNEL_VALUES_PER_TASK = 2 ** 23;

function chooseClassLimit(sizes: number[]): number {
  let limit = MAX_CLASS_ROWS;
  while (computeSum(sizes.map((size) => Math.min(size, limit))) > MAX_ROWS) limit -= 10;
  return limit;
}

/** Samples each large class. Only the calibration makes up for that, since an SVM ranks better on even classes. */
function sampleClasses(
  set: TrainingSet,
  maxClassRows?: number,
): Pick<SvmProblem, "rowsByClass" | "weights" | "classWeights"> {
  const { rows, offsets } = shuffleGroups(set.labels, set.classCount, set.seed);
  const byClass = Array.from({ length: set.classCount }, (_, k) => rows.subarray(offsets[k], offsets[k + 1]));
  const limit = maxClassRows ?? chooseClassLimit(byClass.map(({ length }) => length));
  const rowsByClass = byClass.map((own) => sharedFrom(Int32Array, own.subarray(0, limit)));
  const weigh = (own: Int32Array): number => own.reduce((total, row) => total + (set.weights?.[row] ?? 1), 0);
  const keptWeight = computeSum(rowsByClass.map(weigh));
  const meanWeight = keptWeight / computeSum(rowsByClass.map(({ length }) => length));
  const weights = sharedArray(Float32Array, rows.length);
  for (const kept of rowsByClass)
    for (const row of kept) weights[row] = (set.weights?.[row] ?? 1) / meanWeight;
  const keptShare = keptWeight / weigh(rows);
  const classWeights = rowsByClass.map((kept, k) => (keptShare * weigh(byClass[k])) / weigh(kept));
  return { rowsByClass, weights, classWeights };
}

async function fit(
  set: TrainingSet,
  options: z.output<typeof svmOptions>,
  control: Control,
): Promise<SvmState> {
  const { columns, classCount, labels } = set;
  if (classCount > MAX_CLASSES) {
    throw new InputError(
      `The svm model takes at most ${MAX_CLASSES} classes, and there are ${formatCount(classCount)}. ` +
        `Use logistic, or leave rare genres out with \`minClassSize\`.`,
    );
  }
  const sample = sampleClasses(set, options.maxClassRows);
  const sizes = sample.rowsByClass.map(({ length }) => length).sort((a, b) => b - a);
  const rows = computeSum(sizes);
  const matrices = classCount === 2 ? 1 : threadCount(control);
  requireMemory(4 * matrices * (sizes[0] + sizes[1]) ** 2, "This svm", "Lower `maxClassRows`.");
  if (rows < labels.length) {
    control.onNotice?.(
      `The svm model is fitted on a sample of ${formatCount(rows)} of the ${pluralize(labels.length, "row")}. ` +
        `Raise \`maxClassRows\` to use more, or try boosting, which uses them all.`,
    );
  }
  const problem: SvmProblem = {
    ...sample,
    columns,
    foldOf: sharedFrom(Uint8Array, assignRowsToFolds(set, FOLDS, set.seed)),
    folds: Math.min(FOLDS, Math.ceil((FOLDS * ENOUGH_CALIBRATION_ROWS) / rows)),
    cost: options.cost ?? 1,
    gamma: options.gamma ?? 1 / columns.length,
  };
  const jobs = sizes.flatMap((_, second) =>
    Array.from({ length: second }, (__, first) => ({ first, second })),
  );
  const batches = splitRange(jobs.length, KERNEL_VALUES_PER_TASK / (sizes[0] + sizes[1]) ** 2 / 8).map(
    ({ start, end }) => ({ problem, pairs: jobs.slice(start, end) }),
  );
  const pairs = (await runTasks(pairTask, batches, control, "Fitting svm")).flat();
  return runTask(finishTask, { problem, pairs }, control);
}

const scaleGamma = (factor: number, features: number): number => Number((factor / features).toPrecision(2));

/** A support vector machine with an RBF kernel, one class against another, with calibrated probabilities. */
export const svm = defineModel({
  name: "svm",
  options: svmOptions,
  input: "standardised",
  exports: { graph: "svm" },
  fit,
  async predict(state, columns, control) {
    const rows = columns[0].length;
    const out = sharedArray(Float64Array, rows * state.offsets.length);
    const vectors = Math.max(1, state.supportVectors.length / columns.length);
    const ranges = splitRange(rows, KERNEL_VALUES_PER_TASK / vectors);
    const inputs = ranges.map((range) => ({ ...range, state, columns, out }));
    await runTasks(predictTask, inputs, control);
    return out;
  },
  searchSpace({ features, classes }) {
    const settings = [
      { cost: 3 },
      { cost: 10, gamma: scaleGamma(0.4, features) },
      { cost: 1 },
      { cost: 10, gamma: scaleGamma(2, features) },
    ];
    return classes <= MAX_CLASSES ? settings : [];
  },
  regularisationGrid: ({ features }) => [
    { cost: 3 },
    { cost: 10, gamma: scaleGamma(0.5, features) },
    { cost: 1 },
  ],
  estimateWork: ({ rows, features, classes }) =>
    Math.min(rows, MAX_ROWS, classes * MAX_CLASS_ROWS) ** 2 *
    (WORK_RATES.svmPair + WORK_RATES.svmPairFeature * features),
});
