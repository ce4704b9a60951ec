// The training loop. It loads TensorFlow.js, so only a worker thread imports it.
import { Random } from "../../../compute/random.js";
import { splitRange } from "../../../compute/ranges.js";
import { sequence, sharedFrom } from "../../../core/memory.js";
import { assignFolds } from "../../../tuning/folds.js";
import type { TrainingSet } from "../kind.js";
import { type BackendChoice, fastestBackend } from "./backend.js";
import { type MiniBatch, TensorNetwork } from "./backpropagation.js";
import { type Network, randomNetwork } from "./network.js";
import { Optimiser } from "./optimiser.js";
import type { MlpSettings } from "./options.js";

export interface NetworkJob {
  set: TrainingSet;
  sizes: number[];
  options: MlpSettings;
  /** Shared: its one number counts the passes made, for the calling thread to report. */
  passesDone: Int32Array;
}

export interface Trained {
  network: Network;
  /** The passes over the rows that made this network. */
  passes: number;
  backend: BackendChoice;
}

/** Below this many rows, the validation rows are worth a second fit that includes them. */
const REFIT_BELOW_ROWS = 10_000;
const SCORED_AT_ONCE = 2048;
/** A fall in mean log loss that is smaller than this does not reset the patience. */
const MIN_DELTA = 5e-4;

const FOLDS = 10;
/** With fewer validation rows than this, their loss is too noisy to stop on. */
const MIN_VALIDATION_ROWS = 30;

/** Sets a tenth of each class aside, unless that is too few rows. */
function splitForValidation({
  labels,
  classCount,
  seed,
}: TrainingSet): { training: Int32Array; validation: Int32Array } | undefined {
  if (labels.length < FOLDS * MIN_VALIDATION_ROWS) return undefined;
  const foldOf = assignFolds(labels, classCount, FOLDS, seed);
  const rows = sequence(labels.length);
  return {
    training: rows.filter((row) => foldOf[row] > 0),
    validation: rows.filter((row) => foldOf[row] === 0),
  };
}

/** These rows as a batch, each with its weight times `scale`. */
function makeBatch(
  { columns, labels, classCount, weights }: TrainingSet,
  rows: Int32Array,
  scale: number,
): MiniBatch {
  const width = columns.length;
  const inputs = new Float32Array(rows.length * width);
  const targets = new Float32Array(rows.length * classCount);
  for (let feature = 0; feature < width; feature++) {
    const column = columns[feature];
    for (let at = 0; at < rows.length; at++) inputs[at * width + feature] = column[rows[at]];
  }
  rows.forEach((row, at) => (targets[at * classCount + labels[row]] = scale * (weights?.[row] ?? 1)));
  return { rows: rows.length, inputs, targets };
}

const MASK_OFFSETS = 2 ** 16;

/** Draws dropout masks of up to `longest` values, as windows on one long mask, which costs nothing a step. */
function maskSource(dropout: number, longest: number, random: Random): (length: number) => Float32Array {
  const pool = new Float32Array(longest + MASK_OFFSETS).map(() =>
    random.uniform() < dropout ? 0 : 1 / (1 - dropout),
  );
  return (length) => pool.subarray(random.below(MASK_OFFSETS)).subarray(0, length);
}

function totalWeight({ weights }: TrainingSet, rows: Int32Array): number {
  return weights ? rows.reduce((total, row) => total + weights[row], 0) : rows.length;
}

/** Learns from `rows`, and yields the averaged parameters after each pass over them. */
function* runEpochs(job: NetworkJob, model: TensorNetwork, rows: Int32Array): Generator<Float32Array, never> {
  const { set, sizes, options } = job;
  const random = new Random(set.seed);
  const network = randomNetwork(sizes, random);
  const optimiser = new Optimiser(network, options.learningRate, options.reg);
  const gradient = new Float32Array(network.parameters.length);
  const steps = Math.ceil(rows.length / options.batchSize);
  const batches = splitRange(rows.length, rows.length / steps);
  const scale = batches.length / totalWeight(set, rows);
  const hidden = sizes.slice(1, -1);
  const drawMask = maskSource(options.dropout, batches[0].end * Math.max(...hidden), random);
  for (;;) {
    random.shuffle(rows);
    for (const { start, end } of batches) {
      const masks = options.dropout > 0 ? hidden.map((units) => drawMask((end - start) * units)) : [];
      model.setParameters(network.parameters);
      model.gradient({ ...makeBatch(set, rows.subarray(start, end), scale), masks }, gradient);
      optimiser.step(gradient);
    }
    job.passesDone[0]++;
    yield optimiser.average;
  }
}

function meanLoss(set: TrainingSet, model: TensorNetwork, rows: Int32Array): number {
  const scale = 1 / totalWeight(set, rows);
  return splitRange(rows.length, SCORED_AT_ONCE).reduce(
    (loss, { start, end }) => loss + model.loss(makeBatch(set, rows.subarray(start, end), scale)),
    0,
  );
}

interface Fit {
  parameters: Float32Array;
  passes: number;
}

function fitAllRows(job: NetworkJob, model: TensorNetwork, passes: number): Fit {
  const descent = runEpochs(job, model, sequence(job.set.labels.length));
  for (let pass = 1; pass < passes; pass++) descent.next();
  return { parameters: descent.next().value, passes };
}

function fitWithEarlyStopping(
  job: NetworkJob,
  model: TensorNetwork,
  training: Int32Array,
  validation: Int32Array,
): Fit {
  const { iterations, patience } = job.options;
  const descent = runEpochs(job, model, training);
  let best: Fit = { parameters: new Float32Array(), passes: 0 };
  let [bestLoss, lossToBeat, lastGain] = [Infinity, Infinity, 0];
  for (let passes = 1; passes <= iterations && passes - lastGain <= patience; passes++) {
    const parameters = descent.next().value;
    model.setParameters(parameters);
    const loss = meanLoss(job.set, model, validation);
    if (passes === 1 || loss < bestLoss)
      [best, bestLoss] = [{ parameters: parameters.slice(), passes }, loss];
    if (loss < lossToBeat) [lossToBeat, lastGain] = [loss - MIN_DELTA, passes];
  }
  return best;
}

function fit(job: NetworkJob, model: TensorNetwork): Fit {
  const split = job.options.patience > 0 ? splitForValidation(job.set) : undefined;
  if (!split) return fitAllRows(job, model, job.options.iterations);
  const best = fitWithEarlyStopping(job, model, split.training, split.validation);
  return job.set.labels.length < REFIT_BELOW_ROWS ? fitAllRows(job, model, best.passes) : best;
}

export async function train(job: NetworkJob): Promise<Trained> {
  const backend = await fastestBackend();
  const model = new TensorNetwork(job.sizes);
  try {
    const { parameters, passes } = fit(job, model);
    return {
      network: { sizes: job.sizes, parameters: sharedFrom(Float32Array, parameters) },
      passes,
      backend,
    };
  } finally {
    model.dispose();
  }
}
