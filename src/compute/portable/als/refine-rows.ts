import { dot } from "../dense/dot-products.js";
import { clearIfEmpty, type RowsInput, computeTarget, computeWeight } from "./equations.js";

/** A squared residual below this, or this share of where it started, is rounding error. */
const NEGLIGIBLE = 1e-20;
const NEGLIGIBLE_SHARE = 1e-12;

/** Improves each row by `steps` steps of conjugate gradient, which never forms the row's matrix A. */
export function refineRows(input: RowsInput & { steps: number }): void {
  const { factors, width, used, steps } = input;
  const [x, residual, direction, product] = Array.from({ length: 4 }, () => new Float64Array(used));
  for (let row = input.start; row < input.end; row++) {
    if (clearIfEmpty(input, row)) continue;
    x.set(factors.subarray(row * width, row * width + used));

    // r = p = Σ b y − A x
    multiply(input, row, x, true, product);
    for (let at = 0; at < used; at++) residual[at] = direction[at] = -product[at];
    let size = dot(residual, 0, residual, 0, used);
    const enough = Math.max(NEGLIGIBLE, NEGLIGIBLE_SHARE * size);

    for (let step = 0; step < steps && size > enough; step++) {
      // α = r·r / p·Ap;  x += α p;  r −= α Ap
      multiply(input, row, direction, false, product);
      const curvature = dot(direction, 0, product, 0, used);
      if (!(curvature > 0)) break;
      for (let at = 0; at < used; at++) {
        x[at] += (size / curvature) * direction[at];
        residual[at] -= (size / curvature) * product[at];
      }
      // p = r + (r·r / the r·r before) p
      const sizeBefore = size;
      size = dot(residual, 0, residual, 0, used);
      for (let at = 0; at < used; at++) direction[at] = residual[at] + (size / sizeBefore) * direction[at];
    }
    factors.set(x, row * width);
  }
}

/** out = (G + λI) v + Σ a (y·v) y, less Σ b y if asked. */
function multiply(
  input: RowsInput,
  row: number,
  v: Float64Array,
  lessTargets: boolean,
  out: Float64Array,
): void {
  const { terms, fixed, gram, width, used, constant } = input;
  const { offsets, indices, values } = input.matrix;
  for (let at = 0; at < used; at++) {
    out[at] = input.regs[row] * v[at] + (gram ? dot(gram, at * width, v, 0, used) : 0);
  }
  for (let entry = offsets[row]; entry < offsets[row + 1]; entry++) {
    const y = indices[entry] * width;
    // Written out, since a `dot` that meets both kinds of array runs at half the speed.
    let score = 0;
    for (let at = 0; at < used; at++) score += fixed[y + at] * v[at];
    const amount =
      computeWeight(terms, values[entry]) * score - (lessTargets ? computeTarget(terms, values[entry]) : 0);
    for (let at = 0; at < used; at++) out[at] += amount * fixed[y + at];
  }
  if (constant !== undefined) out[constant] = 0;
}
