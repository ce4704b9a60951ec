import type { SparseMatrix } from "../../sparse.js";

/**
 * How an entry's value v enters its row's equations: with weight a = weightBase + weightSlope·|v|
 * and target b = targetBase + targetSlope·v. Unless `signed`, b is 0 where v ≤ 0.
 */
export type Terms = {
  weightBase: number;
  weightSlope: number;
  targetBase: number;
  targetSlope: number;
  signed: boolean;
};

/** Half a step of ALS. Each row x solves (G + Σ a y yᵀ + λI) x = Σ b y over its entries' factors y. */
export interface RowEquations {
  matrix: Pick<SparseMatrix, "offsets" | "indices" | "values">;
  terms: Terms;
  /** The numbers in a row of factors, a multiple of 16. */
  width: number;
  /** How many of them are in use; the rest are 0. */
  used: number;
  /** A position of x that is held at 1, so that it picks up the other side's bias. */
  constant?: number;
  /** The other side's factors, y. */
  fixed: Float32Array;
  /** G, `width` × `width`; 0 when absent. */
  gram?: Float64Array;
  /** λ for each row. */
  regs: Float32Array;
}

export interface RowsInput extends RowEquations {
  /** The factors being solved for: the starting point, overwritten in rows `start .. end`. */
  factors: Float32Array;
  start: number;
  end: number;
}

export function computeWeight(terms: Terms, value: number): number {
  return terms.weightBase + terms.weightSlope * Math.abs(value);
}

export function computeTarget(terms: Terms, value: number): number {
  return terms.signed || value > 0 ? terms.targetBase + terms.targetSlope * value : 0;
}

/** A row with no entries has nothing to learn from: all it keeps is its constant. */
export function clearIfEmpty({ matrix, factors, width, constant }: RowsInput, row: number): boolean {
  if (matrix.offsets[row] < matrix.offsets[row + 1]) return false;
  factors.fill(0, row * width, (row + 1) * width);
  if (constant !== undefined) factors[row * width + constant] = 1;
  return true;
}
