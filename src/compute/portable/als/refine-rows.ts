import { dot } from "../dense/dot-products.js";
import { clearIfEmpty, type RowsInput, computeTarget, computeWeight } from "./equations.js";

/** A squared residual below this, or this share of where it started, is rounding error. */
const NEGLIGIBLE = 1e-20;
const NEGLIGIBLE_SHARE = 1e-12;

export interface RefineInput extends RowsInput {
  steps: number;
  /** Whether to read only G's diagonal. */
  isDiagonal?: boolean;
  /** Turns on the preconditioner M = (1 + entryShare · the row's entries) diag(G) + λI. */
  entryShare?: number;
  /** A row stops once r·M⁻¹r has fallen to this share of where it started. */
  tolerance?: number;
}

/** Improves each row by `steps` steps of conjugate gradient, which never forms the row's matrix A. */
export function refineRows(input: RefineInput): void {
  const { factors, gram, width, used, steps, entryShare, tolerance = NEGLIGIBLE_SHARE } = input;
  const { offsets } = input.matrix;
  const [x, residual, scaled, scales, direction, product] = Array.from(
    { length: 6 },
    () => new Float64Array(used),
  );
  /** z = M⁻¹ r. Gives r·z. */
  function precondition(): number {
    for (let at = 0; at < used; at++) scaled[at] = scales[at] * residual[at];
    return dot(residual, 0, scaled, 0, used);
  }

  scales.fill(1);
  for (let row = input.start; row < input.end; row++) {
    if (clearIfEmpty(input, row)) continue;
    x.set(factors.subarray(row * width, row * width + used));
    if (entryShare !== undefined) {
      const growth = 1 + entryShare * (offsets[row + 1] - offsets[row]);
      for (let at = 0; at < used; at++)
        scales[at] = 1 / (growth * (gram?.[at * width + at] ?? 0) + input.regs[row]);
    }

    // r = Σ b y − A x;  p = z
    multiply(input, row, x, true, product);
    for (let at = 0; at < used; at++) residual[at] = -product[at];
    let size = precondition();
    direction.set(scaled);
    const enough = Math.max(NEGLIGIBLE, tolerance * size);

    for (let step = 0; step < steps && size > enough; step++) {
      // α = r·z / p·Ap;  x += α p;  r −= α Ap
      multiply(input, row, direction, false, product);
      const curvature = dot(direction, 0, product, 0, used);
      if (!(curvature > 0)) break;
      for (let at = 0; at < used; at++) {
        x[at] += (size / curvature) * direction[at];
        residual[at] -= (size / curvature) * product[at];
      }
      // p = z + (r·z / the r·z before) p
      const sizeBefore = size;
      size = precondition();
      for (let at = 0; at < used; at++) direction[at] = scaled[at] + (size / sizeBefore) * direction[at];
    }
    factors.set(x, row * width);
  }
}

/** out = (G + λI) v + Σ a (y·v) y, less Σ b y if asked. */
function multiply(
  input: RefineInput,
  row: number,
  v: Float64Array,
  lessTargets: boolean,
  out: Float64Array,
): void {
  const { terms, fixed, gram, width, used, constant } = input;
  const { offsets, indices, values } = input.matrix;
  for (let at = 0; at < used; at++) {
    out[at] = input.regs[row] * v[at];
    if (gram) out[at] += input.isDiagonal ? gram[at * width + at] * v[at] : dot(gram, at * width, v, 0, used);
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
