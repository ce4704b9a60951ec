import { computeGram } from "../../../compute/dense.js";
import { type RowsInput, computeTarget, computeWeight } from "../../../compute/portable/als/equations.js";
import { dot } from "../../../compute/portable/dense/dot-products.js";
import { runTasks } from "../../../compute/tasks.js";
import type { Control } from "../../../core/control.js";

/** Σ λ |x|² over some rows, and if asked Σ (a s² − 2 b s + c) over their entries, where s = x·y. */
export function computeRowsLoss({ rows, withEntries }: { rows: RowsInput; withEntries: boolean }): number {
  const { matrix, terms, factors, fixed, width, used } = rows;
  let loss = 0;
  for (let row = rows.start; row < rows.end; row++) {
    const squares = dot(factors, row * width, factors, row * width, used);
    loss += rows.regs[row] * (squares - (rows.constant === undefined ? 0 : 1));
    if (!withEntries) continue;
    for (let at = matrix.offsets[row]; at < matrix.offsets[row + 1]; at++) {
      const score = dot(factors, row * width, fixed, matrix.indices[at] * width, used);
      const target = computeTarget(terms, matrix.values[at]);
      // c completes the square: (s − r)² for a rating, and weight · (s − 1)² for a play.
      const completion = terms.signed ? target ** 2 : target;
      loss += computeWeight(terms, matrix.values[at]) * score ** 2 - 2 * target * score + completion;
    }
  }
  return loss;
}

/** The objective that both halves of an iteration minimise, for each entry of the matrix. */
export async function computeLoss(
  userParts: RowsInput[],
  itemParts: RowsInput[],
  gramWeight: number,
  control: Control,
): Promise<number> {
  const inputs = [
    ...userParts.map((rows) => ({ rows, withEntries: true })),
    ...itemParts.map((rows) => ({ rows, withEntries: false })),
  ];
  const parts = await runTasks({ module: import.meta.url, run: computeRowsLoss }, inputs, control);
  let loss = parts.reduce((total, part) => total + part, 0);
  const [{ factors, fixed, width, matrix }] = userParts;
  if (gramWeight > 0) {
    // The sum of s² over all pairs is the sum of the products of XᵀX and YᵀY.
    const [users, items] = await Promise.all([
      computeGram(factors, width, control),
      computeGram(fixed, width, control),
    ]);
    loss += gramWeight * dot(users, 0, items, 0, users.length);
  }
  return loss / Math.max(1, matrix.values.length);
}
