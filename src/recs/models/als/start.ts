// What training starts from: weighed entries, both ways round, and random factors.
import { Random } from "../../../compute/random.js";
import { balancedRanges } from "../../../compute/ranges.js";
import { emptyTranspose, fillTransposed, type SparseMatrix } from "../../../compute/sparse.js";
import { runTask, runTasks } from "../../../compute/tasks.js";
import { type Control, threadCount } from "../../../core/control.js";
import { sharedArray } from "../../../core/memory.js";
import type { Feedback } from "../kind.js";
import { applyWeighting, type Weighting, weighMatrix } from "./confidence.js";
import type { AlsSettings } from "./options.js";
import { fillRegs, buildObjective } from "./rules.js";
import type { AlsState, RatingScale } from "./state.js";

export interface RegularisedRows {
  matrix: SparseMatrix;
  regs: Float32Array;
}

export interface AlsInputs {
  byUser: RegularisedRows;
  byItem: RegularisedRows;
  learned: Pick<AlsState, "scale" | "weighting">;
}

export function measureRatings(ratings: Float32Array): RatingScale {
  let [total, least, most] = [0, ratings[0] ?? 0, ratings[0] ?? 0];
  for (let at = 0; at < ratings.length; at++) {
    total += ratings[at];
    if (ratings[at] < least) least = ratings[at];
    if (ratings[at] > most) most = ratings[at];
  }
  return { mean: total / Math.max(1, ratings.length), least, most };
}

type EntriesJob = { feedback: Feedback; settings: AlsSettings };

export function weighFeedback({
  feedback: { matrix, explicit },
  settings,
  trained,
}: EntriesJob & { trained?: Weighting }): {
  values: Float32Array;
  learned: AlsInputs["learned"];
} {
  if (explicit) return { values: matrix.values, learned: { scale: measureRatings(matrix.values) } };
  if (trained) return { values: applyWeighting(trained, matrix), learned: { weighting: trained } };
  const { values, weighting } = weighMatrix(matrix, settings);
  return { values, learned: { weighting } };
}

export function attachRegs({ feedback: { matrix, explicit }, settings }: EntriesJob): RegularisedRows {
  const regs = sharedArray(Float32Array, matrix.rows);
  return {
    matrix,
    regs: fillRegs(matrix, matrix.columns, settings, buildObjective(settings, explicit, 0), regs),
  };
}

const MAX_BRIEF_ENTRIES = 2 ** 20;
const module = import.meta.url;
const sparseModule = new URL("../../../compute/sparse.js", module).href;

/** With `trained`, counts are weighed as an earlier fit weighed them. */
export async function prepareEntries(
  feedback: Feedback,
  settings: AlsSettings,
  control: Control,
  trained?: Weighting,
): Promise<AlsInputs> {
  const isBrief = feedback.matrix.values.length <= MAX_BRIEF_ENTRIES;
  const [{ values, learned }, into] = await Promise.all([
    runTask({ module, run: weighFeedback, isBrief }, { feedback, settings, trained }, control),
    runTask({ module: sparseModule, run: emptyTranspose, isBrief }, feedback.matrix, control),
  ]);
  const matrix = { ...feedback.matrix, values };
  const parts = balancedRanges(into.offsets, threadCount(control)).map((range) => ({
    matrix,
    into,
    ...range,
  }));
  await runTasks({ module: sparseModule, run: fillTransposed, isBrief }, parts, control);
  const sides = [matrix, into].map((side) => ({ feedback: { ...feedback, matrix: side }, settings }));
  const [byUser, byItem] = await runTasks({ module, run: attachRegs, isBrief }, sides, control);
  return { byUser, byItem, learned };
}

interface RandomRows {
  factors: Float32Array;
  width: number;
  constant?: number;
  settings: AlsSettings;
  seed: number;
}

/** The size of a first row matters, so each set of rules keeps its own. */
export function randomiseRows({ factors, width, constant, settings, seed }: RandomRows): void {
  const { rules, factors: rank, nonnegative } = settings;
  // Uniform in ±√(3 / rank) has a length of about 1.
  const reach = rules === "implicit" ? 0.01 : (rules === "spark" ? 1 : 0.1) * Math.sqrt(3 / rank);
  const least = rules === "implicit" || nonnegative ? 0 : -reach;
  const random = new Random(seed);
  for (let row = 0; row < factors.length; row += width) {
    random.fillUniform(factors, row, row + rank, least, reach);
    if (constant !== undefined) factors[row + constant] = 1;
  }
}
