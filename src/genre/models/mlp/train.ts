// The training loop, which runs on a worker thread.
import { kernels } from "../../../compute/kernels.js";
import type { BackpropagateInput } from "../../../compute/portable/network/backpropagate.js";
import { Random } from "../../../compute/random.js";
import { splitRange } from "../../../compute/ranges.js";
import { sequence, sharedArray, sharedFrom } from "../../../core/memory.js";
import { assignFolds } from "../../../tuning/folds.js";
import type { TrainingSet } from "../kind.js";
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
  /** What computed the gradients, and why any faster back end of TensorFlow.js was passed over. */
  backend: { name: string; faults: string[] };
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

/** Gives the loss of a batch of the job's rows, or writes its gradient. */
type Model = (
  batch: Pick<BackpropagateInput, "parameters" | "rows" | "scale" | "dropout" | "gradient">,
) => number;

/** The table as rows × features, so that a batch reads whole rows. */
function toRows({ columns, labels }: TrainingSet): Float32Array {
  const width = columns.length;
  const features = sharedArray(Float32Array, labels.length * width);
  for (const { start, end } of splitRange(labels.length, 256)) {
    for (let feature = 0; feature < width; feature++) {
      const column = columns[feature];
      for (let row = start; row < end; row++) features[row * width + feature] = column[row];
    }
  }
  return features;
}

const MASK_OFFSETS = 2 ** 16;

/** Dropout masks are random windows on one long mask, which costs nothing a step. */
function drawLongMask(dropout: number, longestWindow: number, random: Random): Float32Array {
  const mask = new Float32Array(longestWindow + MASK_OFFSETS);
  random.fillUniform(mask, 0, mask.length, 0, 1);
  for (let at = 0; at < mask.length; at++) mask[at] = Number(mask[at] >= dropout) / (1 - dropout);
  return mask;
}

function totalWeight({ weights }: TrainingSet, rows: Int32Array): number {
  return weights ? rows.reduce((total, row) => total + weights[row], 0) : rows.length;
}

/** Learns from `rows`, and yields the averaged parameters after each pass over them. */
function* runEpochs(job: NetworkJob, model: Model, rows: Int32Array): Generator<Float32Array, never> {
  const { set, sizes, options } = job;
  const random = new Random(set.seed);
  const network = randomNetwork(sizes, random);
  const optimiser = new Optimiser(network, options.learningRate, options.reg);
  const steps = Math.ceil(rows.length / options.batchSize);
  const batches = splitRange(rows.length, rows.length / steps);
  const scale = batches.length / totalWeight(set, rows);
  const hidden = sizes.slice(1, -1);
  const mask = drawLongMask(options.dropout, batches[0].end * Math.max(...hidden), random);
  const starts = new Int32Array(hidden.length);
  const dropout = options.dropout > 0 ? { mask, starts } : undefined;
  const { parameters } = network;
  for (;;) {
    random.shuffle(rows);
    for (const { start, end } of batches) {
      for (let at = 0; dropout && at < starts.length; at++) starts[at] = random.below(MASK_OFFSETS);
      model({ parameters, rows: rows.subarray(start, end), scale, dropout, gradient: optimiser.gradient });
      optimiser.step();
    }
    job.passesDone[0]++;
    yield optimiser.average;
  }
}

function meanLoss(set: TrainingSet, model: Model, parameters: Float32Array, rows: Int32Array): number {
  const scale = 1 / totalWeight(set, rows);
  return splitRange(rows.length, SCORED_AT_ONCE).reduce(
    (loss, { start, end }) => loss + model({ parameters, rows: rows.subarray(start, end), scale }),
    0,
  );
}

interface Fit {
  parameters: Float32Array;
  passes: number;
}

function fitAllRows(job: NetworkJob, model: Model, passes: number): Fit {
  const descent = runEpochs(job, model, sequence(job.set.labels.length));
  for (let pass = 1; pass < passes; pass++) descent.next();
  return { parameters: descent.next().value, passes };
}

function fitWithEarlyStopping(
  job: NetworkJob,
  model: Model,
  training: Int32Array,
  validation: Int32Array,
): Fit {
  const { iterations, patience } = job.options;
  const descent = runEpochs(job, model, training);
  let best: Fit = { parameters: new Float32Array(), passes: 0 };
  let bestLoss = Infinity;
  let lossToBeat = Infinity;
  let lastGain = 0;
  for (let passes = 1; passes <= iterations && passes - lastGain <= patience; passes++) {
    const parameters = descent.next().value;
    const loss = meanLoss(job.set, model, parameters, validation);
    if (passes === 1 || loss < bestLoss) {
      best = { parameters: parameters.slice(), passes };
      bestLoss = loss;
    }
    if (loss < lossToBeat) {
      lossToBeat = loss - MIN_DELTA;
      lastGain = passes;
    }
  }
  return best;
}

function fit(job: NetworkJob, model: Model): Fit {
  const split = job.options.patience > 0 ? splitForValidation(job.set) : undefined;
  if (!split) return fitAllRows(job, model, job.options.iterations);
  const best = fitWithEarlyStopping(job, model, split.training, split.validation);
  return job.set.labels.length < REFIT_BELOW_ROWS ? fitAllRows(job, model, best.passes) : best;
}

type Backend = Trained["backend"] & { backpropagate: (input: BackpropagateInput) => number };

async function loadBackend({ backend }: MlpSettings): Promise<Backend> {
  if (backend === "earmark") return { name: backend, faults: [], backpropagate: kernels().backpropagate };
  const choice = await (await import("./backend.js")).fastestBackend();
  return { ...choice, backpropagate: (await import("./backpropagation.js")).backpropagateOnTensors };
}

export async function train(job: NetworkJob): Promise<Trained> {
  const { backpropagate, ...backend } = await loadBackend(job.options);
  const { labels, weights } = job.set;
  const sizes = Int32Array.from(job.sizes);
  const features = toRows(job.set);
  const { parameters, passes } = fit(job, (batch) =>
    backpropagate({ sizes, features, labels, weights, ...batch }),
  );
  return { network: { sizes: job.sizes, parameters: sharedFrom(Float32Array, parameters) }, passes, backend };
}
