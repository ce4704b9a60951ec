import { dot } from "../dense/dot-products.js";
import {
  clearIfEmpty,
  type RowEquations,
  type RowsInput,
  computeTarget,
  computeWeight,
} from "./equations.js";

/** A x = b, with A whole and `b.length` wide. */
export interface System {
  a: Float64Array;
  b: Float64Array;
}

/** A pivot below this share of its diagonal entry is rounding error: the direction is undetermined. */
const SINGULAR_SHARE = 1e-12;
const GRADIENT_TOLERANCE = 1e-10;

/** Solves each row exactly, keeping its first `nonnegative` numbers at or above 0. */
export function solveRows(input: RowsInput & { nonnegative: number }): void {
  const { factors, width, used, constant } = input;
  for (let row = input.start; row < input.end; row++) {
    if (clearIfEmpty(input, row)) continue;
    const x = factors.subarray(row * width, row * width + used);
    x.set(
      solveBounded(
        buildNormalEquations(input, row),
        findFreePositions(x, input.nonnegative, constant),
        input.nonnegative,
      ),
    );
    if (constant !== undefined) x[constant] = 1;
  }
}

/** Which positions of `x` are neither the constant nor held at the bound. */
export function findFreePositions(x: Float32Array, nonnegative: number, constant?: number): boolean[] {
  return Array.from(x, (value, at) => at !== constant && (at >= nonnegative || value > 0));
}

/** A = G + Σ a y yᵀ + λI and b = Σ b y, with the constant's column of A moved over to b. */
export function buildNormalEquations(equations: RowEquations, row: number): System {
  const { terms, fixed, gram, width, used, constant } = equations;
  const { offsets, indices, values } = equations.matrix;
  const a = new Float64Array(used * used);
  const b = new Float64Array(used);
  for (let entry = offsets[row]; entry < offsets[row + 1]; entry++) {
    const y = indices[entry] * width;
    for (let i = 0; i < used; i++) {
      const weighted = computeWeight(terms, values[entry]) * fixed[y + i];
      for (let j = 0; j <= i; j++) a[i * used + j] += weighted * fixed[y + j];
      b[i] += computeTarget(terms, values[entry]) * fixed[y + i];
    }
  }
  for (let i = 0; i < used; i++) {
    for (let j = 0; j <= i; j++) a[j * used + i] = a[i * used + j] += gram ? gram[i * width + j] : 0;
    a[i * used + i] += equations.regs[row];
  }
  if (constant !== undefined) for (let i = 0; i < used; i++) b[i] -= a[i * used + constant];
  return { a, b };
}

/** Solves for the free positions by Cholesky's method, A = L Lᵀ, with the others at 0. */
export function solveFree({ a, b }: System, isFree: readonly boolean[]): Float64Array {
  const size = b.length;
  const lower = new Float64Array(size * size);
  const inversePivots = new Float64Array(size);
  const x = new Float64Array(size);
  for (let i = 0; i < size; i++) {
    const row = i * size;
    for (let j = 0; j < i; j++)
      lower[row + j] = (a[row + j] - dot(lower, row, lower, j * size, j)) * inversePivots[j];
    const pivot = a[row + i] - dot(lower, row, lower, row, i);
    if (isFree[i] && pivot > SINGULAR_SHARE * a[row + i]) inversePivots[i] = 1 / Math.sqrt(pivot);
    x[i] = (b[i] - dot(lower, row, x, 0, i)) * inversePivots[i];
  }
  for (let i = size - 1; i >= 0; i--) {
    x[i] *= inversePivots[i];
    for (let j = 0; j < i; j++) x[j] -= lower[i * size + j] * x[i];
  }
  return x;
}

/**
 * Non-negative least squares by block principal pivoting (Júdice and Pires, 1994). At the optimum a free
 * position is not negative and a bound one has no downhill gradient; those that break this change sides.
 */
function solveBounded(system: System, isFree: boolean[], nonnegative: number): Float64Array {
  const { a, b } = system;
  const tolerance = GRADIENT_TOLERANCE * Math.sqrt(dot(b, 0, b, 0, b.length));
  let fewest = Infinity;
  let patience = 0;
  for (let round = 0; ; round++) {
    const x = solveFree(system, isFree);
    const wrong: number[] = [];
    for (let i = 0; i < nonnegative; i++) {
      if (isFree[i] ? x[i] < 0 : dot(a, i * b.length, x, 0, b.length) - b[i] < -tolerance) wrong.push(i);
    }
    if (wrong.length === 0 || round === 10 * b.length) {
      return x.map((value, i) => (i < nonnegative ? Math.max(0, value) : value));
    }
    patience = wrong.length < fewest ? 3 : patience - 1;
    fewest = Math.min(fewest, wrong.length);
    // Moving only the last one cannot cycle, which moving all of them can.
    for (const i of patience > 0 ? wrong : wrong.slice(-1)) isFree[i] = !isFree[i];
  }
}
