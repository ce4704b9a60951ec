// Similarity between the rows of a sparse matrix, one row against all at a time: no dense matrix is ever built.
import { kernels } from "../../../compute/kernels.js";
import {
  addDots,
  type NearestRowsInput,
  normaliseDot,
} from "../../../compute/portable/similarity/nearest-rows.js";
import { splitRange, type Range } from "../../../compute/ranges.js";
import { getRow, type SparseMatrix, type SparseRow, transpose } from "../../../compute/sparse.js";
import { runTasks } from "../../../compute/tasks.js";
import type { Control } from "../../../core/control.js";
import { requireMemory, sharedArray } from "../../../core/memory.js";
import type { Scorer } from "../kind.js";
import { lazily } from "../lazily.js";
import { type ValueTransform, transformMatrix, transformRow } from "../transform.js";
import { type RowBatch, stackBatches } from "../sparse-algebra.js";

export type SimilarityMeasure = { similarity: "cosine" | "jaccard"; shrinkage: number; rarity: number };

export const PLAIN_COSINE: SimilarityMeasure = { similarity: "cosine", shrinkage: 0, rarity: 0 };

/** Points to compare: songs described by their listeners, or users by their songs. */
export type SimilaritySpace = {
  measure: SimilarityMeasure;
  /** A row for each coordinate and a column for each point. */
  coordinates: SparseMatrix;
  /** Of each coordinate, in ⟨a, b⟩ = Σ w a b. */
  weights: Float32Array;
  /** √⟨a, a⟩ of each point. */
  norms: Float32Array;
};

/** w ∝ (points that have the coordinate)^−rarity, with a mean of 1 over all entries so that shrinkage keeps its scale. */
function computeRarityWeights({ rows, offsets, values }: SparseMatrix, rarity: number): Float32Array {
  const weights = sharedArray(Float32Array, rows);
  let [entries, total] = [0, 0];
  for (let row = 0; row < rows; row++) {
    let count = 0;
    for (let at = offsets[row]; at < offsets[row + 1]; at++) if (values[at] !== 0) count++;
    weights[row] = Math.max(1, count) ** -rarity;
    entries += count;
    total += count * weights[row];
  }
  for (let row = 0; row < rows && total > 0; row++) weights[row] *= entries / total;
  return weights;
}

export function buildSpace(
  coordinates: SparseMatrix,
  { similarity, shrinkage, rarity }: SimilarityMeasure,
): SimilaritySpace {
  const { rows, columns, offsets, indices, values } = coordinates;
  const weights = computeRarityWeights(coordinates, rarity);
  const squares = new Float64Array(columns);
  for (let row = 0; row < rows; row++) {
    for (let at = offsets[row]; at < offsets[row + 1]; at++) {
      squares[indices[at]] += weights[row] * values[at] * values[at];
    }
  }
  const norms = sharedArray(Float32Array, columns);
  for (let point = 0; point < columns; point++) norms[point] = Math.sqrt(squares[point]);
  return { measure: { similarity, shrinkage, rarity }, coordinates, weights, norms };
}

const asMatrix = (row: SparseRow): NearestRowsInput["points"] => ({
  ...row,
  offsets: Int32Array.of(0, row.indices.length),
});

/** The similarity of `point` to every point of the space. */
export function computeSimilarities(space: SimilaritySpace, point: SparseRow, out: Float32Array): void {
  const { similarity, shrinkage } = space.measure;
  const norm = addDots({ ...space, points: asMatrix(point) }, 0, out.fill(0));
  for (let other = 0; other < out.length; other++) {
    if (out[other] === 0) continue;
    out[other] = normaliseDot(out[other], norm, space.norms[other], similarity === "jaccard", shrinkage);
  }
}

/** Exact similarity between the songs of a matrix, and between its users, set up on first use. */
export function createSimilarityQueries(
  signal: ValueTransform,
  matrix: SparseMatrix,
  measure: SimilarityMeasure,
): Required<Pick<Scorer, "similarItems" | "similarUsers">> {
  const byUser = lazily(() => transformMatrix(signal, matrix));
  const byItem = lazily(() => transpose(byUser()));
  const items = lazily(() => buildSpace(byUser(), measure));
  const users = lazily(() => buildSpace(byItem(), measure));
  return {
    similarItems: (item, out) => computeSimilarities(items(), getRow(byItem(), item), out),
    similarUsers: ({ history }, out) => computeSimilarities(users(), transformRow(signal, history), out),
  };
}

export type NeighbourOptions = { neighbours: number; power: number };

type NeighbourSearch = { space: SimilaritySpace; points: SparseMatrix; selection: NeighbourOptions };

type SimilarityJob = Omit<NeighbourSearch, "points"> & Range & Pick<NearestRowsInput, "points" | "skipsSelf">;

export function findNeighboursInRange({ space, selection, ...job }: SimilarityJob): RowBatch {
  const { similarity, shrinkage } = space.measure;
  const [count, k] = [job.end - job.start, Math.min(selection.neighbours, space.norms.length)];
  const [indices, values] = [new Int32Array(count * k), new Float32Array(count * k)];
  const out = { lengths: new Int32Array(count), indices, values };
  const measure = { isJaccard: similarity === "jaccard", shrinkage };
  const written = kernels().nearestRows({ ...space, ...job, ...measure, k, power: selection.power, out });
  return { ...out, indices: indices.slice(0, written), values: values.slice(0, written) };
}

/** The nearest points to one that is not of the space, with their similarities to `power`. */
export function findNeighbours(
  space: SimilaritySpace,
  point: SparseRow,
  selection: NeighbourOptions,
): SparseRow {
  return findNeighboursInRange({
    space,
    selection,
    points: asMatrix(point),
    start: 0,
    end: 1,
    skipsSelf: false,
  });
}

/** A row for each point: its nearest others. `points` is the transpose of the space's coordinates. */
export async function findAllNeighbours(
  search: NeighbourSearch,
  control: Control,
  step: string,
): Promise<SparseMatrix> {
  const { rows } = search.points;
  requireMemory(
    16 * rows * Math.min(rows, search.selection.neighbours),
    "The table of neighbours",
    "Lower `neighbours`.",
  );
  const inputs = splitRange(rows, Math.max(256, rows / 512)).map((range) => ({
    ...search,
    ...range,
    skipsSelf: true,
  }));
  const batches = await runTasks(
    { module: import.meta.url, run: findNeighboursInRange },
    inputs,
    control,
    step,
  );
  return stackBatches(batches, rows);
}
