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
import { type AlsState, computeLayout } from "./state.js";

export function recoverObjective({ settings, scale, weighting }: AlsState): Objective {
  return buildObjective(settings, !weighting, scale?.mean ?? 0);
}

const boundedCount = ({ settings }: AlsState): number => (settings.nonnegative ? settings.factors : 0);

function buildEquations(state: AlsState, history: SparseRow): RowEquations {
  const formula = recoverObjective(state);
  const { width, used, userConstant } = computeLayout(state.settings.factors, formula.hasBiases);
  const values = Float32Array.from(history.values);
  if (state.weighting) weighEntries(state.weighting, history, 0, values.length, values);
  const matrix = { offsets: Int32Array.of(0, values.length), indices: history.indices, values };
  const regs = fillRegs(matrix, state.itemNorms.length, state.settings, formula, new Float32Array(1));
  return {
    matrix,
    regs,
    terms: formula.terms,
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
  kernels().solveRows({ ...equations, factors, start: 0, end: 1, nonnegative: boundedCount(state) });
  return factors;
}

/**
 * The score is y·x = y·A⁻¹ Σ bⱼ yⱼ, so song j of the history adds bⱼ (A⁻¹y)·yⱼ (Hu, Koren and Volinsky, 2008).
 * With biases, the mean and the song's own bias make up the rest.
 */
export function computeContributions(state: AlsState, history: SparseRow, song: Float32Array): Float32Array {
  const equations = buildEquations(state, history);
  const { terms, width, used, constant } = equations;
  const isFree = findFreePositions(foldIn(state, history), boundedCount(state), constant);
  const b = Float64Array.from(song.subarray(0, used));
  const influence = solveFree({ a: buildNormalEquations(equations, 0).a, b }, isFree);
  return equations.matrix.values.map((value, at) => {
    const y = denseRow(state.items, width, history.indices[at]);
    const target =
      computeTarget(terms, value) - (constant === undefined ? 0 : computeWeight(terms, value) * y[constant]);
    return target * dot(influence, 0, y, 0, used);
  });
}
