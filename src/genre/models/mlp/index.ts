import { splitRange } from "../../../compute/ranges.js";
import { runTask, runTasks } from "../../../compute/tasks.js";
import type { Control } from "../../../core/control.js";
import { InputError, OptionError } from "../../../core/errors.js";
import { sharedArray } from "../../../core/memory.js";
import { computeSum } from "../../../core/sums.js";
import { formatCount } from "../../../core/text.js";
import { WORK_RATES } from "../../../tuning/work-rates.js";
import { defineModel, type TrainingSet } from "../kind.js";
import { forward, type Network, parameterCount } from "./network.js";
import { type MlpOptions, mlpOptions, resolveSettings } from "./options.js";
import { train } from "./train.js";

type MlpState = Network & {
  /** The passes over the rows that early stopping chose. */
  passes: number;
  /** What trained it: "earmark", or a back end of TensorFlow.js. */
  backend: string;
};

const REPORT_EVERY_MS = 100;
/** About how much longer TensorFlow.js takes than the C++ kernel. */
const TFJS_SLOWDOWN = 15;
const MULTIPLICATIONS_PER_TASK = 2 ** 25;
/** WebAssembly has 2 GB to work in, and a step holds several copies of its weights and activations. */
const MAX_NUMBERS_PER_STEP = 2 ** 25;

function requireFittingStep(sizes: number[], batchSize: number): void {
  const numbers = parameterCount(sizes) + batchSize * computeSum(sizes);
  if (numbers <= MAX_NUMBERS_PER_STEP) return;
  throw new OptionError(
    "hidden",
    `makes one training step hold ${formatCount(numbers)} numbers, and the limit is ` +
      `${formatCount(MAX_NUMBERS_PER_STEP)}. Use smaller layers or a smaller batch size.`,
  );
}

async function fit(set: TrainingSet, given: MlpOptions, control: Control): Promise<MlpState> {
  const options = resolveSettings(set.labels.length, given);
  const sizes = [set.columns.length, options.hidden, set.classCount].flat();
  requireFittingStep(sizes, options.batchSize);
  const job = { set, sizes, options, passesDone: sharedArray(Int32Array, 1) };
  const total = options.iterations;
  const report = (done: number): void => control.onProgress?.({ step: "Fitting mlp", done, total });
  const timer = setInterval(() => report(Math.min(job.passesDone[0], total)), REPORT_EVERY_MS);
  const task = { module: new URL("./train.js", import.meta.url).href, run: train };
  const { network, passes, backend } = await runTask(task, job, control).finally(() => clearInterval(timer));
  report(total);
  for (const fault of backend.faults) control.onNotice?.(`${fault}, so mlp trained on ${backend.name}.`);
  if (!network.parameters.every(Number.isFinite)) {
    throw new InputError("The mlp model diverged on this data. Lower the learning rate.");
  }
  return { ...network, passes, backend: backend.name };
}

/** A multilayer perceptron. Prediction needs only its weights, whatever trained them. */
export const mlp = defineModel({
  name: "mlp",
  options: mlpOptions,
  input: "standardised",
  exports: { graph: "network" },
  fit,

  async predict(network, columns, control) {
    const rows = columns[0].length;
    const out = sharedArray(Float64Array, rows * network.sizes[network.sizes.length - 1]);
    const ranges = splitRange(rows, MULTIPLICATIONS_PER_TASK / network.parameters.length);
    const inputs = ranges.map((range) => ({ ...range, network, columns, out }));
    await runTasks({ module: new URL("./network.js", import.meta.url).href, run: forward }, inputs, control);
    return out;
  },

  searchSpace: ({ rows }) =>
    rows < 5000
      ? [{}, { hidden: 256, dropout: 0.5 }]
      : [
          { hidden: [64, 32], learningRate: 0.02, dropout: 0, batchSize: 512, iterations: 30, patience: 4 },
          {},
        ],

  // Early stopping and any refit take about 60 passes between them.
  estimateWork({ rows, features, classes }, given) {
    const { hidden, batchSize, iterations } = resolveSettings(rows, given);
    const weights = parameterCount([features, hidden, classes].flat());
    return (
      (given.backend === "tfjs" ? TFJS_SLOWDOWN : 1) *
      Math.min(60, iterations) *
      (rows / batchSize) *
      (WORK_RATES.mlpBatch + weights * (WORK_RATES.mlpWeightStep + WORK_RATES.mlpWeightRow * batchSize))
    );
  },
});
