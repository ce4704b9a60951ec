// Similarity between the rows of a sparse matrix, one row against all at a time: no dense matrix is ever built.
import { splitRange, type Range } from "../../../compute/ranges.js";
import { getRow, type SparseMatrix, type SparseRow, transpose } from "../../../compute/sparse.js";
import { runTasks } from "../../../compute/tasks.js";
import type { Control } from "../../../core/control.js";
import { requireMemory, sharedArray } from "../../../core/memory.js";
import type { Scorer } from "../kind.js";
import { lazily } from "../lazily.js";
import { type ValueTransform, transformMatrix, transformRow } from "../transform.js";
import { addRows, packRows, type RowBatch, stackBatches } from "../sparse-algebra.js";
import { TopKHeap } from "./largest.js";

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

/** cosine = ⟨a, b⟩ / (‖a‖ ‖b‖ + shrinkage); Jaccard = ⟨a, b⟩ / (‖a‖² + ‖b‖² − ⟨a, b⟩ + shrinkage). */
function normaliseDot(dot: number, a: number, b: number, isJaccard: boolean, shrinkage: number): number {
  return dot / ((isJaccard ? a * a + b * b - dot : a * b) + shrinkage);
}

/** Adds the point's inner product with every other to `dots`, and gives its norm. */
function addDots({ coordinates, weights }: SimilaritySpace, point: SparseRow, dots: Float32Array): number {
  const values = new Float32Array(point.values.length);
  let square = 0;
  for (let at = 0; at < values.length; at++) {
    values[at] = point.values[at] * weights[point.indices[at]];
    square += values[at] * point.values[at];
  }
  addRows({ indices: point.indices, values }, coordinates, dots);
  return Math.sqrt(square);
}

/** The similarity of `point` to every point of the space. */
export function computeSimilarities(space: SimilaritySpace, point: SparseRow, out: Float32Array): void {
  const { similarity, shrinkage } = space.measure;
  const norm = addDots(space, point, out.fill(0));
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

/** Finds a point's nearest others, and gives their similarities to `power`. Only positive ones count. */
export class NeighbourFinder {
  /** All zero between calls. */
  private readonly dots: Float32Array;
  private readonly found: Float32Array;
  private readonly largest: TopKHeap;

  constructor(
    private readonly space: SimilaritySpace,
    private readonly selection: NeighbourOptions,
  ) {
    this.dots = new Float32Array(space.norms.length);
    this.found = new Float32Array(space.norms.length);
    this.largest = new TopKHeap(Math.min(selection.neighbours, space.norms.length));
  }

  /** `self` is the point's own position, where it has one. */
  nearest(point: SparseRow, self?: number): SparseRow {
    const { offsets, indices, columns } = this.space.coordinates;
    const norm = addDots(this.space, point, this.dots);
    if (self !== undefined) this.dots[self] = 0;
    // Going over the entries again beats going over every point, unless there are more of them.
    let entries = 0;
    for (const row of point.indices) entries += offsets[row + 1] - offsets[row];
    if (entries > columns) this.collect(norm, undefined, 0, columns);
    else for (const row of point.indices) this.collect(norm, indices, offsets[row], offsets[row + 1]);

    const kept = this.largest.take();
    const values = new Float32Array(kept.length);
    for (let at = 0; at < kept.length; at++) values[at] = this.found[kept[at]] ** this.selection.power;
    return { indices: kept, values };
  }

  private collect(norm: number, others: Int32Array | undefined, start: number, end: number): void {
    const { dots, found, largest } = this;
    const { norms, measure } = this.space;
    const isJaccard = measure.similarity === "jaccard";
    for (let at = start; at < end; at++) {
      const other = others ? others[at] : at;
      const similarity = normaliseDot(dots[other], norm, norms[other], isJaccard, measure.shrinkage);
      dots[other] = 0;
      if (similarity >= largest.floor) {
        found[other] = similarity;
        largest.offer(other, similarity);
      }
    }
  }
}

type NeighbourSearch = { space: SimilaritySpace; points: SparseMatrix; selection: NeighbourOptions };

export function findNeighboursInRange({
  space,
  points,
  selection,
  start,
  end,
}: NeighbourSearch & Range): RowBatch {
  const finder = new NeighbourFinder(space, selection);
  return packRows(
    Array.from({ length: end - start }, (_, at) => finder.nearest(getRow(points, start + at), start + at)),
  );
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
  const inputs = splitRange(rows, Math.max(256, rows / 512)).map((range) => ({ ...search, ...range }));
  const batches = await runTasks(
    { module: import.meta.url, run: findNeighboursInRange },
    inputs,
    control,
    step,
  );
  return stackBatches(batches, rows);
}
