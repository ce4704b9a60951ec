import type { Random } from "../../../compute/random.js";
import { sequence } from "../../../core/memory.js";
import { assignFolds } from "../../../tuning/folds.js";
import type { TrainingSet } from "../kind.js";
import type { Batch } from "./layers-model.js";

const FOLDS = 10;
/** With fewer validation rows than this, their loss is too noisy to stop on. */
const MIN_VALIDATION_ROWS = 30;

/** Sets a tenth of each class aside, unless that is too few rows. */
export function splitForValidation({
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
export function makeBatch(
  { columns, labels, classCount, weights }: TrainingSet,
  rows: Int32Array,
  scale: number,
): Batch {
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
export function maskSource(
  dropout: number,
  longest: number,
  random: Random,
): (length: number) => Float32Array {
  const pool = new Float32Array(longest + MASK_OFFSETS).map(() =>
    random.uniform() < dropout ? 0 : 1 / (1 - dropout),
  );
  return (length) => pool.subarray(random.below(MASK_OFFSETS)).subarray(0, length);
}
