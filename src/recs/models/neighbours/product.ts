// Neighbour models score by a product of two sparse matrices: histories × similar songs, or similar users × histories.
import { getRow, type SparseMatrix, type SparseRow, transpose } from "../../../compute/sparse.js";
import { type BiasModel, clipToScale, predictUserMean, predictUserMeans } from "../biases.js";
import type { Listener, Scorer } from "../kind.js";
import { lazily } from "../lazily.js";
import { addRows } from "../sparse-algebra.js";

export interface Product {
  /** A row for each training user. */
  left: () => SparseMatrix;
  leftRow: (listener: Listener) => SparseRow;
  /** A column for each song. */
  right: SparseMatrix;
  /** Which of the two holds similarities. */
  similarities: "left" | "right";
}

/** What turns a sum of neighbours' residuals into a rating. */
interface RatingRule {
  baseline: BiasModel;
  priorWeight: number;
  ratings: SparseMatrix;
}

/** For each place in `row` · `matrix`, the total of the similarities that went into it. */
function sumSimilarities(row: SparseRow, matrix: SparseMatrix, isInRow: boolean, out: Float32Array): void {
  const { offsets, indices, values } = matrix;
  out.fill(0);
  for (let from = 0; from < row.indices.length; from++) {
    const end = offsets[row.indices[from] + 1];
    for (let at = offsets[row.indices[from]]; at < end; at++) {
      out[indices[at]] += isInRow ? row.values[from] : values[at];
    }
  }
}

export function createProductScorer({ left, leftRow, right }: Product): Scorer {
  const transposes = lazily(() => [transpose(left()), transpose(right)]);
  return {
    scoreItems: (listener, out) => addRows(leftRow(listener), right, out.fill(0)),
    scoreUsers(item, out) {
      const [leftColumns, rightColumns] = transposes();
      addRows(getRow(rightColumns, item), leftColumns, out.fill(0));
    },
  };
}

/** rating = μ + bᵤ + bᵢ + Σ similarity · residual / (Σ similarity + priorWeight) */
export function createRatingScorer(product: Product, { baseline, priorWeight, ratings }: RatingRule): Scorer {
  const { left, leftRow, right, similarities } = product;
  const transposes = lazily(() => [transpose(left()), transpose(right)]);
  const levels = lazily(() => predictUserMeans(baseline, ratings));
  const support = lazily(() => new Float32Array(Math.max(ratings.rows, ratings.columns)));

  function predict(
    row: SparseRow,
    matrix: SparseMatrix,
    isInRow: boolean,
    shift: number,
    biases: Float32Array,
    out: Float32Array,
  ): void {
    const totals = support();
    addRows(row, matrix, out.fill(0));
    sumSimilarities(row, matrix, isInRow, totals);
    for (let at = 0; at < out.length; at++)
      out[at] = shift + biases[at] + out[at] / (totals[at] + priorWeight);
  }

  return {
    scoreItems(listener, out) {
      const level = predictUserMean(baseline, listener.history);
      predict(leftRow(listener), right, similarities === "left", level, baseline.itemBiases, out);
    },
    scoreUsers(item, out) {
      const [leftColumns, rightColumns] = transposes();
      const bias = baseline.itemBiases[item];
      predict(getRow(rightColumns, item), leftColumns, similarities === "right", bias, levels(), out);
    },
    toRating: (score) => clipToScale(baseline, score),
  };
}
