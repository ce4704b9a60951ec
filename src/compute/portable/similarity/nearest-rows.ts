import type { SparseMatrix } from "../../sparse.js";
import { largestScores } from "../ranks/largest-scores.js";

export interface NearestRowsInput {
  /** The points to find neighbours for, in the rows `start .. end`. */
  points: Pick<SparseMatrix, "offsets" | "indices" | "values">;
  start: number;
  end: number;
  /** Whether row i is candidate i, and so not its own neighbour. */
  skipsSelf: boolean;
  /** A row for each coordinate and a column for each candidate. */
  coordinates: SparseMatrix;
  /** Of each coordinate, in ⟨a, b⟩ = Σ w a b. */
  weights: Float32Array;
  /** √⟨b, b⟩ of each candidate. */
  norms: Float32Array;
  isJaccard: boolean;
  shrinkage: number;
  k: number;
  power: number;
  /** Receives how many neighbours each point has, and then all of them end to end, with room for `k` each. */
  out: { lengths: Int32Array; indices: Int32Array; values: Float32Array };
}

/** cosine = ⟨a, b⟩ / (‖a‖ ‖b‖ + shrinkage); Jaccard = ⟨a, b⟩ / (‖a‖² + ‖b‖² − ⟨a, b⟩ + shrinkage). */
export function normaliseDot(
  dot: number,
  a: number,
  b: number,
  isJaccard: boolean,
  shrinkage: number,
): number {
  return dot / ((isJaccard ? a * a + b * b - dot : a * b) + shrinkage);
}

/** Adds the point's inner product with every candidate to `dots`, and gives its norm. */
export function addDots(
  { points, coordinates, weights }: Pick<NearestRowsInput, "points" | "coordinates" | "weights">,
  point: number,
  dots: Float32Array,
): number {
  const { offsets, indices, values } = coordinates;
  let square = 0;
  for (let from = points.offsets[point]; from < points.offsets[point + 1]; from++) {
    const row = points.indices[from];
    const weight = Math.fround(points.values[from] * weights[row]);
    square += weight * points.values[from];
    for (let at = offsets[row], end = offsets[row + 1]; at < end; at++)
      dots[indices[at]] += weight * values[at];
  }
  return Math.sqrt(square);
}

/**
 * Each point's `k` most similar candidates in rising order, with their similarities to `power`. Only positive
 * ones count, and a tie goes to the lower position. Gives how many it wrote in all.
 */
export function nearestRows(input: NearestRowsInput): number {
  const { norms, isJaccard, shrinkage, out } = input;
  const size = input.coordinates.columns;
  const [dots, scores, met] = [new Float32Array(size), new Float32Array(size), new Int32Array(size)];
  let written = 0;
  for (let point = input.start; point < input.end; point++) {
    const norm = addDots(input, point, dots);
    if (input.skipsSelf) dots[point] = 0;
    let count = 0;
    for (let other = 0; other < size; other++) {
      if (dots[other] === 0) continue;
      scores[count] = normaliseDot(dots[other], norm, norms[other], isJaccard, shrinkage);
      dots[other] = 0;
      if (scores[count] > 0) met[count++] = other;
    }
    const best = new Int32Array(Math.min(input.k, count));
    largestScores({ scores: scores.subarray(0, count), out: best });
    for (const at of best.sort()) {
      out.indices[written] = met[at];
      out.values[written++] = scores[at] ** input.power;
    }
    out.lengths[point - input.start] = best.length;
  }
  return written;
}
