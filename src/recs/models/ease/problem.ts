// EASE regresses each song on all the others: B = I − P / diag(P), column by column, with P = (XᵀX + Λ)⁻¹.
// Every form here works on Z = X Λ^−½ instead. Then P = (ZᵀZ + I)⁻¹, and B(i, j) is scaled by √(λⱼ / λᵢ).
import { type SparseMatrix, transpose } from "../../../compute/sparse.js";
import { sharedArray } from "../../../core/memory.js";
import { computeNoveltyScales, transformMatrix } from "../transform.js";
import { scaleColumns } from "../sparse-algebra.js";

type EasePenalties = { reg: number; popularityReg: number; novelty: number; countPower: number };

export type Scales = {
  /** λ^−½ of each song. */
  inputScales: Float32Array;
  /** λ^½ of each song, times its share of novelty. */
  outputScales: Float32Array;
};

/** Z, both ways round. */
export type EaseInputs = Scales & { byUser: SparseMatrix; byItem: SparseMatrix };

// Without a penalty XᵀX is often singular, and single precision needs about this much to invert it.
const LEAST_POPULARITY_REG = 1e-2;

export function scaleInputs({
  matrix,
  penalties,
}: {
  matrix: SparseMatrix;
  penalties: EasePenalties;
}): EaseInputs {
  const { reg, popularityReg, novelty, countPower } = penalties;
  const byUser = transformMatrix({ countPower }, matrix);
  const squares = new Float64Array(matrix.columns);
  for (let at = 0; at < byUser.indices.length; at++) squares[byUser.indices[at]] += byUser.values[at] ** 2;
  const inputScales = sharedArray(Float32Array, matrix.columns);
  const outputScales = computeNoveltyScales(matrix, novelty);
  for (let item = 0; item < matrix.columns; item++) {
    // λⱼ = reg + popularityReg · ‖xⱼ‖²
    const square = Math.max(1, squares[item]);
    const penalty = Math.max(reg + popularityReg * squares[item], Math.min(1, LEAST_POPULARITY_REG * square));
    inputScales[item] = 1 / Math.sqrt(penalty);
    outputScales[item] *= Math.sqrt(penalty);
  }
  scaleColumns(byUser, inputScales);
  return { byUser, byItem: transpose(byUser), inputScales, outputScales };
}

export const problemTask = { module: import.meta.url, run: scaleInputs };
