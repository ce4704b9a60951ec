// The eigenvectors of a symmetric matrix: Householder's reduction to three diagonals, then QR steps with
// Wilkinson's shift (Golub and Van Loan, "Matrix Computations", section 8.3).
import { dot } from "./dot-products.js";

export interface DiagonaliseInput {
  /** `width` × `width`, symmetric and with no negative eigenvalue. It becomes diagonal, largest entry first. */
  matrix: Float64Array;
  width: number;
  /** The rows and columns in use; the rest are 0. */
  used: number;
  /** Receives R, `width` × `width`, whose columns are the eigenvectors. */
  rotation: Float32Array;
}

type Tridiagonal = { diagonal: Float64Array; beside: Float64Array; basis: Float64Array[] };

/** R is stored in single precision, so smaller shares of the matrix's size do not matter. */
const NEGLIGIBLE_SHARE = 1e-10;
const MAX_STEPS_PER_VALUE = 30;

/** A = Qᵀ T Q, with Q as the rows of `basis`. */
function tridiagonalise(rows: Float64Array[]): Tridiagonal {
  const size = rows.length;
  const [beside, w] = [new Float64Array(size), new Float64Array(size)];
  const basis = rows.map((_, at) => new Float64Array(size).fill(1, at, at + 1));
  for (let k = 0; k + 1 < size; k++) {
    // H = I − v vᵀ leaves row k with a single entry past the diagonal.
    const [v, next, count] = [rows[k], k + 1, size - k - 1];
    const norm = Math.sqrt(dot(v, next, v, next, count));
    if (!(norm > 0)) continue;
    beside[k] = v[next] < 0 ? norm : -norm;
    const scale = 1 / Math.sqrt(norm * (norm + Math.abs(v[next])));
    v[next] -= beside[k];
    for (let i = next; i < size; i++) v[i] *= scale;

    // H A H = A − v wᵀ − w vᵀ, with w = A v − (vᵀ A v / 2) v
    for (let i = next; i < size; i++) w[i] = dot(rows[i], next, v, next, count);
    const half = dot(w, next, v, next, count) / 2;
    for (let i = next; i < size; i++) w[i] -= half * v[i];
    for (let i = next; i < size; i++) {
      for (let j = next; j < size; j++) rows[i][j] -= v[i] * w[j] + w[i] * v[j];
    }

    w.fill(0);
    for (let i = next; i < size; i++) for (let j = 0; j < size; j++) w[j] += v[i] * basis[i][j];
    for (let i = next; i < size; i++) for (let j = 0; j < size; j++) basis[i][j] -= v[i] * w[j];
  }
  return { diagonal: Float64Array.from(rows, (row, at) => row[at]), beside, basis };
}

/** One QR step on the rows `first .. last`, as a run of plane rotations. */
function takeQrStep({ diagonal, beside, basis }: Tridiagonal, first: number, last: number): void {
  const [half, corner] = [(diagonal[last - 1] - diagonal[last]) / 2, beside[last - 1]];
  const root = Math.hypot(half, corner);
  let x = diagonal[first] - diagonal[last] + corner ** 2 / (half < 0 ? half - root : half + root);
  let z = beside[first];
  for (let k = first; k < last; k++) {
    const length = Math.hypot(x, z);
    const [c, s] = length > 0 ? [x / length, z / length] : [1, 0];
    if (k > first) beside[k - 1] = length;
    const [a, b, d] = [diagonal[k], beside[k], diagonal[k + 1]];
    diagonal[k] = c * c * a + 2 * c * s * b + s * s * d;
    diagonal[k + 1] = a + d - diagonal[k];
    x = beside[k] = c * s * (d - a) + (c * c - s * s) * b;
    z = s * beside[k + 1];
    beside[k + 1] *= c;
    const [upper, lower] = [basis[k], basis[k + 1]];
    for (let j = 0; j < upper.length; j++) {
      const held = upper[j];
      upper[j] = c * held + s * lower[j];
      lower[j] = c * lower[j] - s * held;
    }
  }
}

/** Replaces A by the diagonal matrix Rᵀ A R. Each eigenvector's entries have a positive sum. */
export function diagonalise({ matrix, width, used, rotation }: DiagonaliseInput): void {
  const rows = Array.from({ length: used }, (_, row) => matrix.subarray(row * width, row * width + used));
  const negligible = NEGLIGIBLE_SHARE * rows.reduce((most, row, at) => Math.max(most, row[at]), 0);
  const reduced = tridiagonalise(rows);
  const { diagonal, beside, basis } = reduced;
  for (let last = used - 1, steps = 0; last > 0 && steps < MAX_STEPS_PER_VALUE * used; steps++) {
    let first = last;
    while (first > 0 && Math.abs(beside[first - 1]) > negligible) first--;
    if (first === last) last--;
    else takeQrStep(reduced, first, last);
  }

  matrix.fill(0);
  rotation.fill(0);
  const order = [...diagonal.keys()].sort((a, b) => diagonal[b] - diagonal[a]);
  for (const [column, from] of order.entries()) {
    matrix[column * width + column] = Math.max(0, diagonal[from]);
    const sign = basis[from].reduce((total, value) => total + value) < 0 ? -1 : 1;
    basis[from].forEach((value, row) => (rotation[row * width + column] = sign * value));
  }
}
