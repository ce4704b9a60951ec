// Half an iteration of ALS: solves every user, or every song, against the other side.
import { diagonaliseGram, rotateMatrices } from "../../../compute/dense.js";
import type { RowEquations, RowsInput } from "../../../compute/portable/als/equations.js";
import type { RefineInput } from "../../../compute/portable/als/refine-rows.js";
import { balancedRanges, taperedRanges } from "../../../compute/ranges.js";
import { runKernelOfSize } from "../../../compute/tasks.js";
import { type Control, threadCount } from "../../../core/control.js";
import type { AlsSettings } from "./options.js";
import type { Objective } from "./rules.js";
import { computeWeightedGram } from "./state.js";

/** The equations of all users, or of all songs, in pieces of equal work. */
export type Side = RowsInput[];

/** Multiply-adds below which a piece is not worth a message to a thread. */
const MIN_PIECE_WORK = 2 ** 22;
/** A row costs as much as this many entries, beside its own. */
const ROW_COST = 8;
const PIECES_PER_THREAD = 48;
/** Conjugate gradient stands in for an exact solve once the squared residual has fallen to this share. */
const TO_CONVERGENCE = { steps: 100, tolerance: 1e-9 };
const USUAL_STEPS_TO_CONVERGE = 10;
/** Up to this width, solving exactly is as quick as that. */
const MAX_CHOLESKY_WIDTH = 32;

/** Rows are solved independently, so the pieces may follow the thread count without changing the result. */
export function partitionRows(equations: Omit<RowsInput, "start" | "end">, control: Control): Side {
  const { matrix, width, regs } = equations;
  const work = 8 * width * (matrix.values.length + regs.length * ROW_COST);
  const threads = threadCount(control);
  const pieces = Math.min(PIECES_PER_THREAD * threads, Math.ceil(work / MIN_PIECE_WORK));
  const ranges = balancedRanges(matrix.offsets, pieces, ROW_COST);
  return taperedRanges(ranges, threads).map((range) => ({ ...equations, ...range }));
}

/**
 * Each step of conjugate gradient multiplies a row by G, which is most of the work with many factors.
 * Turning both sides to G's eigenvectors changes no score and makes G diagonal, for one such product a row.
 */
function isRotationCheaper({ factors, fixed, width }: RowsInput, steps: number): boolean {
  const [rows, others] = [factors.length / width, fixed.length / width];
  return (steps + 1) * rows > rows + others + 16 * width;
}

export type Method = { kernel: "solveRows" | "refineRows"; nonnegative: number } & Pick<
  RefineInput,
  "steps" | "tolerance" | "entryShare"
>;

/** The kernel and its settings for some steps of conjugate gradient, or for the exact solution. */
export function chooseMethod(
  { fixed, width, gram }: RowEquations,
  { rules, solver, nonnegative, factors }: AlsSettings,
  { gramWeight }: Objective,
  steps: number | "exact",
): Method {
  const isPreconditioned = gram !== undefined && rules === "earmark";
  if (solver === "exact" || (steps === "exact" && !(isPreconditioned && width > MAX_CHOLESKY_WIDTH)))
    return { kernel: "solveRows", nonnegative: nonnegative ? factors : 0, steps: 0 };
  return {
    kernel: "refineRows",
    nonnegative: 0,
    ...(steps === "exact" ? TO_CONVERGENCE : { steps }),
    // An entry of weight 1 adds about YᵀY / N to its row's matrix.
    ...(isPreconditioned && { entryShare: width / fixed.length / gramWeight }),
  };
}

export async function runMethod(
  side: Side,
  method: Method & Pick<RefineInput, "gram" | "isDiagonal">,
  control: Control,
): Promise<void> {
  const pieces = side.map((piece) => ({ ...piece, ...method }));
  await runKernelOfSize(method.kernel, pieces, Math.max(...pieces.map(countWork)), control);
}

/** About how many multiply-adds a piece takes. */
function countWork({ matrix, width, start, end, ...method }: RefineInput & Method): number {
  const rows = end - start;
  const entries = matrix.offsets[end] - matrix.offsets[start];
  const perStep =
    3 * width * (entries + ROW_COST * rows) + (method.gram && !method.isDiagonal ? rows * width ** 2 : 0);
  return method.kernel === "solveRows"
    ? width ** 2 * (2 * entries + rows * width)
    : (1 + Math.min(method.steps, USUAL_STEPS_TO_CONVERGE)) * perStep;
}

/** Solves every row of a side, and gives its G. That may turn both sides' factors. */
export async function solveSide(
  side: Side,
  { settings, objective, steps }: { settings: AlsSettings; objective: Objective; steps: number | "exact" },
  control: Control,
): Promise<Float64Array | undefined> {
  const [{ factors, fixed, width, used }] = side;
  const gram = await computeWeightedGram(fixed, width, objective, control);
  const method = chooseMethod({ ...side[0], gram }, settings, objective, steps);
  const isDiagonal =
    !!gram && method.kernel === "refineRows" && (steps === "exact" || isRotationCheaper(side[0], steps));
  if (isDiagonal) {
    const rotation = await diagonaliseGram(gram, width, used, control);
    await rotateMatrices([factors, fixed], width, rotation, control);
  }
  await runMethod(side, { ...method, gram, isDiagonal }, control);
  return gram;
}
