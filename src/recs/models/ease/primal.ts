// Exact EASE where there are few songs: the dense matrix B itself.
import { kernels } from "../../../compute/kernels.js";
import type { Feedback, Scorer } from "../kind.js";
import { lazily } from "../lazily.js";
import { type ValueTransform, transformMatrix, transformRow } from "../transform.js";
import { multiply } from "../sparse-algebra.js";
import type { Scales } from "./problem.js";

/** Row `i` of `dense` is what having heard song `i` adds to each song. */
export type PrimalState = { form: "items"; signal: ValueTransform; dense: Float32Array };

/** Turns the lower triangle of −P into all of B, in place. */
export function convertToWeights({
  matrix,
  inputScales,
  outputScales,
}: Scales & { matrix: Float32Array }): void {
  const size = inputScales.length;
  const columnScales = outputScales.map((scale, item) => -scale / matrix[item * size + item]);
  for (let row = 0; row < size; row++) {
    for (let column = 0; column < row; column++) {
      const value = matrix[row * size + column];
      matrix[row * size + column] = inputScales[row] * value * columnScales[column];
      matrix[column * size + row] = inputScales[column] * value * columnScales[row];
    }
    matrix[row * size + row] = 0;
  }
}

export function createPrimalScorer({ signal, dense }: PrimalState, { matrix }: Feedback): Scorer {
  const size = matrix.columns;
  const byUser = lazily(() => transformMatrix(signal, matrix));
  return {
    scoreItems({ history }, out) {
      const { indices, values } = transformRow(signal, history);
      if (indices.length === 0) out.fill(0);
      else
        kernels().mixRows({
          matrix: dense,
          width: size,
          rows: indices,
          weights: values,
          k: indices.length,
          out,
        });
    },
    scoreUsers(item, out) {
      const column = Float32Array.from({ length: size }, (_, heard) => dense[heard * size + item]);
      multiply(byUser(), column, out);
    },
    explain({ history }, item) {
      const { indices, values } = transformRow(signal, history);
      return values.map((value, at) => value * dense[indices[at] * size + item]);
    },
  };
}

export const weightsTask = { module: import.meta.url, run: convertToWeights };
