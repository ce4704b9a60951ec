// Updates item-knn: each similarity is turned back into an inner product, which takes its share of the new entries.
import { type Range, splitRange } from "../../../compute/ranges.js";
import type { SparseMatrix } from "../../../compute/sparse.js";
import { runTask, runTasks } from "../../../compute/tasks.js";
import type { Control } from "../../../core/control.js";
import { fitBiases } from "../biases.js";
import type { DataChange, Feedback } from "../kind.js";
import { profileData } from "../profile.js";
import { type RowBatch, stackBatches } from "../sparse-algebra.js";
import { computeNoveltyScales, transformMatrix, type ValueTransform } from "../transform.js";
import {
  ageWeights,
  type Delta,
  ROWS_PER_TASK,
  splitDelta,
  type Staleness,
  updateRows,
} from "../update-weights.js";
import { estimateNeighbourSearch } from "./fit.js";
import { buildSpace, type NeighbourOptions, type SimilarityMeasure } from "./similarity.js";
import type { WeightTable } from "./weight-table.js";

type State = WeightTable & Staleness & { measure: SimilarityMeasure };
type KnnUpdateOptions = NeighbourOptions & SimilarityMeasure & { novelty: number };
/** Each song's length, and what novelty multiplies its scores by. */
type SongScales = { norms: Float32Array; novelty: Float32Array };
type KnnUpdateInputs = { signal: ValueTransform; delta: Delta; before: SongScales; after: SongScales };

export function prepareUpdate(
  job: Pick<DataChange, "previous" | "added"> & {
    signal: ValueTransform;
    feedback: Feedback;
    options: KnnUpdateOptions;
  },
): KnnUpdateInputs {
  const { previous, feedback, options } = job;
  const { baseline } = job.signal;
  const signal = { ...job.signal, baseline: baseline && fitBiases(feedback.matrix, baseline.damping) };
  const novelty = feedback.explicit ? 0 : options.novelty;
  const old = buildSpace(transformMatrix(job.signal, previous.matrix), options);
  const space = buildSpace(transformMatrix(signal, feedback.matrix), options);
  return {
    signal,
    delta: splitDelta(space.coordinates, job, space.weights),
    before: { norms: old.norms, novelty: computeNoveltyScales(previous.matrix, novelty) },
    after: { norms: space.norms, novelty: computeNoveltyScales(feedback.matrix, novelty) },
  };
}

export function updateSimilarities(
  job: KnnUpdateInputs & Range & { weights: SparseMatrix; options: KnnUpdateOptions },
): RowBatch {
  const { before, after } = job;
  const { similarity, shrinkage, power, neighbours } = job.options;
  const isJaccard = similarity === "jaccard";
  const computeDivisor = (a: number, b: number): number => (isJaccard ? a * a + b * b : a * b) + shrinkage;
  return updateRows(job, neighbours, (from, to, weight, delta) => {
    let dot = delta;
    if (weight > 0) {
      const old = power === 1 ? weight / before.novelty[to] : (weight / before.novelty[to]) ** (1 / power);
      dot += (old * computeDivisor(before.norms[from], before.norms[to])) / (isJaccard ? 1 + old : 1);
    }
    const divisor = computeDivisor(after.norms[from], after.norms[to]) - (isJaccard ? dot : 0);
    const updated = dot > 0 && divisor > 0 ? Math.min(1, dot / divisor) : 0;
    return (power === 1 ? updated : updated ** power) * after.novelty[to];
  });
}

/** An update passes over the whole table and all entries, so it beats a fit only for a small change to dense data. */
export async function updateItemKnn(
  state: State,
  feedback: Feedback,
  change: DataChange,
  control: Control,
): Promise<State | undefined> {
  const { items, entries, itemPairs } = await profileData(feedback, control);
  const fit = estimateNeighbourSearch(items, itemPairs, Number(change.getOptions().neighbours));
  const share = change.added.indices.length / entries;
  const update = 1.2e-7 * state.weights.indices.length + 4e-7 * entries + 8 * share * fit;
  return update < fit ? shiftSimilarities(state, feedback, change, control) : undefined;
}

export async function shiftSimilarities(
  state: State,
  feedback: Feedback,
  change: DataChange,
  control: Control,
): Promise<State | undefined> {
  const staleness = ageWeights(state, change, feedback);
  const options = change.getOptions() as KnnUpdateOptions;
  if (!staleness || options.power === 0) return undefined;
  const [module, { previous, added }, { columns }] = [import.meta.url, change, feedback.matrix];
  const inputs = await runTask(
    { module, run: prepareUpdate },
    { signal: state.signal, previous, added, feedback, options },
    control,
  );
  const jobs = splitRange(columns, Math.max(ROWS_PER_TASK, columns / 64)).map((range) => ({
    ...inputs,
    ...range,
    weights: state.weights,
    options,
  }));
  const batches = await runTasks({ module, run: updateSimilarities }, jobs, control, "Updating item-knn");
  return { ...state, ...staleness, signal: inputs.signal, weights: stackBatches(batches, columns) };
}
