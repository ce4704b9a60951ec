// Updates EASE to first order, without inverting anything. With D = diag(XᵀX) + Λ standing for everyone else, the
// Sherman–Morrison formula has a user's new pair of songs add h xᵢ xⱼ / Dᵢ to B(i, j), where h = 1 / (1 + Σ x² / D).
import { type Range, splitRange } from "../../../compute/ranges.js";
import type { SparseMatrix } from "../../../compute/sparse.js";
import { runTask, runTasks } from "../../../compute/tasks.js";
import type { Control } from "../../../core/control.js";
import { sharedArray } from "../../../core/memory.js";
import type { DataChange, Feedback } from "../kind.js";
import type { WeightTable } from "../neighbours/weight-table.js";
import { type RowBatch, stackBatches } from "../sparse-algebra.js";
import { computeNoveltyScales, transformMatrix, type ValueTransform } from "../transform.js";
import {
  ageWeights,
  type Delta,
  DeltaRow,
  ROWS_PER_TASK,
  splitDelta,
  type Staleness,
  updateRows,
} from "../update-weights.js";
import type { DualState } from "./dual.js";
import type { PrimalState } from "./primal.js";

type Weights = (PrimalState | (WeightTable & { form: "sparse" })) & Staleness;
type EaseUpdateOptions = { reg: number; popularityReg: number; novelty: number; exactLimit: number };
/** `diagonal` is D. A song's old weights are multiplied by `kept`, its old D over its new one. */
type EaseUpdateInputs = { delta: Delta; diagonal: Float32Array; kept: Float32Array; novelty: Float32Array };

const NEW_LINKS_PER_SONG = 100;
/** The formula ignores what other songs already explain, so only part of its step is taken. */
const STEP = 0.5;
/** The formula is at its worst for new songs, so with more than this share of them the model is fitted afresh. */
const MAX_NEW_SONGS = 0.05;

function computeDiagonal(
  { columns, indices, values }: SparseMatrix,
  { reg, popularityReg }: EaseUpdateOptions,
): Float32Array {
  const diagonal = sharedArray(Float32Array, columns).fill(Math.max(1, reg));
  for (let at = 0; at < indices.length; at++) diagonal[indices[at]] += (1 + popularityReg) * values[at] ** 2;
  return diagonal;
}

export function prepareUpdate(
  job: Pick<DataChange, "previous" | "added"> & {
    signal: ValueTransform;
    matrix: SparseMatrix;
    options: EaseUpdateOptions;
  },
): EaseUpdateInputs {
  const transformed = transformMatrix(job.signal, job.matrix);
  const { rows, offsets, indices, values } = transformed;
  const diagonal = computeDiagonal(transformed, job.options);
  const userWeights = sharedArray(Float32Array, rows);
  for (let user = 0; user < rows; user++) {
    let leverage = 0;
    for (let at = offsets[user]; at < offsets[user + 1]; at++)
      leverage += values[at] ** 2 / diagonal[indices[at]];
    userWeights[user] = STEP / (1 + leverage);
  }
  const delta = splitDelta(transformed, job, userWeights);
  const kept = computeDiagonal(delta.earlier, job.options);
  for (let song = 0; song < kept.length; song++) kept[song] /= diagonal[song];
  return { delta, diagonal, kept, novelty: computeNoveltyScales(job.matrix, job.options.novelty) };
}

export function updateSparseRows(job: EaseUpdateInputs & Range & { weights: SparseMatrix }): RowBatch {
  const { diagonal, kept, novelty } = job;
  return updateRows(
    job,
    NEW_LINKS_PER_SONG,
    (from, to, weight, delta) => kept[from] * weight + (delta * novelty[to]) / diagonal[from],
  );
}

export function updateDenseRows(
  job: EaseUpdateInputs & Range & { dense: Float32Array; out: Float32Array },
): void {
  const { diagonal, kept, novelty, dense, out } = job;
  const [oldSize, size, row] = [Math.sqrt(dense.length), diagonal.length, new DeltaRow(job.delta)];
  for (let from = job.start; from < job.end; from++) {
    row.compute(from);
    for (let to = 0; to < size; to++) {
      const weight = from < oldSize && to < oldSize ? dense[from * oldSize + to] : 0;
      out[from * size + to] = kept[from] * weight + (row.sums[to] * novelty[to]) / diagonal[from];
    }
  }
}

/** The dual form holds the training matrix inside its inverse, so it is always fitted afresh. */
export async function updateEase(
  state: Weights | DualState,
  feedback: Feedback,
  change: DataChange,
  control: Control,
): Promise<Weights | undefined> {
  const staleness = state.form !== "users" && ageWeights(state, change, feedback);
  const [options, { matrix }] = [change.getOptions() as EaseUpdateOptions, feedback];
  if (!staleness || (state.form === "items" && matrix.columns > options.exactLimit)) return undefined;
  if (matrix.columns > (1 + MAX_NEW_SONGS) * change.previous.matrix.columns) return undefined;
  const [module, { previous, added }, { columns }] = [import.meta.url, change, matrix];
  const inputs = await runTask(
    { module, run: prepareUpdate },
    { signal: state.signal, previous, added, matrix, options },
    control,
  );
  const jobs = splitRange(columns, Math.max(ROWS_PER_TASK, columns / 64)).map((range) => ({
    ...inputs,
    ...range,
  }));
  if (state.form === "sparse") {
    const batches = await runTasks(
      { module, run: updateSparseRows },
      jobs.map((job) => ({ ...job, weights: state.weights })),
      control,
      "Updating ease",
    );
    return { ...state, ...staleness, weights: stackBatches(batches, columns) };
  }
  const out = sharedArray(Float32Array, columns ** 2);
  await runTasks(
    { module, run: updateDenseRows },
    jobs.map((job) => ({ ...job, dense: state.dense, out })),
    control,
    "Updating ease",
  );
  return { ...state, ...staleness, dense: out };
}
