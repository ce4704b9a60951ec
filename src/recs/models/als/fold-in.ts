// A listener's own equations against the trained songs: what folding in solves, and explaining takes apart.
import { denseRow } from "../../../compute/dense.js";
import { kernels } from "../../../compute/kernels.js";
import { type RowEquations, computeTarget, computeWeight } from "../../../compute/portable/als/equations.js";
import {
  findFreePositions,
  buildNormalEquations,
  solveFree,
} from "../../../compute/portable/als/solve-rows.js";
import { dot } from "../../../compute/portable/dense/dot-products.js";
import type { SparseRow } from "../../../compute/sparse.js";
import { weighEntries } from "./confidence.js";
import { fillRegs, type Objective, buildObjective } from "./rules.js";
import { chooseMethod } from "./solve.js";
import { type AlsState, computeLayout, isDiagonal } from "./state.js";

/** Tighter than a fit's, since one row is cheap and an export must give the same scores. */
const TOLERANCE = 1e-12;

export function recoverObjective({ settings, scale, weighting }: AlsState): Objective {
  return buildObjective(settings, !weighting, scale?.mean ?? 0);
}

function buildEquations(state: AlsState, history: SparseRow): RowEquations {
  const objective = recoverObjective(state);
  const { width, used, userConstant } = computeLayout(state.settings.factors, objective.hasBiases);
  const values = Float32Array.from(history.values);
  if (state.weighting) weighEntries(state.weighting, history, 0, values.length, values);
  const matrix = { offsets: Int32Array.of(0, values.length), indices: history.indices, values };
  const regs = fillRegs(matrix, state.itemNorms.length, state.settings, objective, new Float32Array(1));
  return {
    matrix,
    regs,
    terms: objective.terms,
    width,
    used,
    constant: userConstant,
    fixed: state.items,
    gram: state.itemGram,
  };
}

/** The row of factors that a user with this history would have. */
export function foldIn(state: AlsState, history: SparseRow): Float32Array {
  const equations = buildEquations(state, history);
  const factors = new Float32Array(equations.width);
  const method = chooseMethod(equations, state.settings, recoverObjective(state), "exact");
  const diagonal = { isDiagonal: state.itemGram !== undefined && isDiagonal(state.itemGram) };
  // Unless G is diagonal, conjugate gradient gains little on one row.
  const kernel = diagonal.isDiagonal ? method.kernel : "solveRows";
  const row = { factors, start: 0, end: 1, tolerance: TOLERANCE };
  kernels()[kernel]({ ...equations, ...method, ...diagonal, ...row });
  return factors;
}

/**
 * The score is y·x = y·A⁻¹ Σ bⱼ yⱼ, so song j of the history adds bⱼ (A⁻¹y)·yⱼ (Hu, Koren and Volinsky, 2008).
 * With biases, the mean and the song's own bias make up the rest.
 */
export function computeContributions(state: AlsState, history: SparseRow, song: Float32Array): Float32Array {
  const equations = buildEquations(state, history);
  const { terms, width, used, constant } = equations;
  const bounded = state.settings.nonnegative ? state.settings.factors : 0;
  const isFree = findFreePositions(foldIn(state, history), bounded, constant);
  const b = Float64Array.from(song.subarray(0, used));
  const influence = solveFree({ a: buildNormalEquations(equations, 0).a, b }, isFree);
  return equations.matrix.values.map((value, at) => {
    const y = denseRow(state.items, width, history.indices[at]);
    const target =
      computeTarget(terms, value) - (constant === undefined ? 0 : computeWeight(terms, value) * y[constant]);
    return target * dot(influence, 0, y, 0, used);
  });
}
