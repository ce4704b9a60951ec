// What training starts from: weighed entries, both ways round, and random factors.
import { Random } from "../../../compute/random.js";
import { type SparseMatrix, transpose } from "../../../compute/sparse.js";
import { sharedArray } from "../../../core/memory.js";
import type { Feedback } from "../kind.js";
import { weighMatrix } from "./confidence.js";
import type { AlsSettings } from "./options.js";
import { fillRegs, formulaOf } from "./rules.js";
import type { AlsState, RatingScale } from "./state.js";

export interface Entries {
  matrix: SparseMatrix;
  regs: Float32Array;
}

export interface Prepared {
  byUser: Entries;
  byItem: Entries;
  learned: Pick<AlsState, "scale" | "weighting">;
}

function scaleOf(ratings: Float32Array): RatingScale {
  let [total, least, most] = [0, ratings[0] ?? 0, ratings[0] ?? 0];
  for (let at = 0; at < ratings.length; at++) {
    total += ratings[at];
    if (ratings[at] < least) least = ratings[at];
    if (ratings[at] > most) most = ratings[at];
  }
  return { mean: total / Math.max(1, ratings.length), least, most };
}

export function prepareEntries({
  feedback,
  settings,
}: {
  feedback: Feedback;
  settings: AlsSettings;
}): Prepared {
  const weighed = feedback.explicit ? undefined : weighMatrix(feedback.matrix, settings);
  const learned = weighed ? { weighting: weighed.weighting } : { scale: scaleOf(feedback.matrix.values) };
  const formula = formulaOf(settings, feedback.explicit, learned.scale?.mean ?? 0);
  const entriesOf = (matrix: SparseMatrix): Entries => ({
    matrix,
    regs: fillRegs(matrix, matrix.columns, settings, formula, sharedArray(Float32Array, matrix.rows)),
  });
  const matrix = { ...feedback.matrix, values: weighed?.values ?? feedback.matrix.values };
  return { byUser: entriesOf(matrix), byItem: entriesOf(transpose(matrix)), learned };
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
    for (let at = row; at < row + rank; at++) factors[at] = least + (reach - least) * random.uniform();
    if (constant !== undefined) factors[row + constant] = 1;
  }
}
