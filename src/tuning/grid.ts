import { z } from "zod";
import { OptionError } from "../core/errors.js";
import { formatCount, formatList } from "../core/text.js";
import type { FoldSummary } from "./folds.js";

export type ParamValue = string | number | boolean;

/** The values to try for each option, such as `{ factors: [32, 64], reg: [0.01, 0.1] }`. */
export type Grid = Record<string, ParamValue[]>;

export const tuningOptions = z.object({
  grid: z
    .record(z.string(), z.array(z.union([z.string(), z.number(), z.boolean()])).min(1))
    .optional()
    .describe("values to try for an option (default: a small grid that suits the model)"),
  folds: z.int().min(2).max(100).default(5).describe("cross-validation folds"),
});

/** One setting of one model, scored across the folds. `options` holds what was varied. */
export interface GridTrial<Metric extends string = string> {
  model: string;
  options: Record<string, unknown>;
  metrics: Record<Metric, FoldSummary>;
  seconds: number;
}

/** Refuses what cannot be tuned, with no need of data. `known` names the options that the models take. */
export function requireTunable(models: string[], grid: Grid, known: () => string[]): void {
  if (models.includes("auto")) {
    throw new OptionError("model", "cannot be auto here, since auto tunes itself. Use it with train.");
  }
  const names = [...new Set(known())];
  const unknown = Object.keys(grid).find((name) => !names.includes(name));
  if (unknown !== undefined)
    throw new OptionError("grid", `cannot vary ${unknown}. Choose ${formatList(names, "or")}.`);
}

const MAX_SETTINGS = 10_000;

/** Every combination of the grid's values; the last option varies fastest. */
export function expandGrid(grid: Grid): Record<string, ParamValue>[] {
  const size = Object.values(grid).reduce((product, values) => product * values.length, 1);
  if (size > MAX_SETTINGS) {
    throw new OptionError(
      "grid",
      `may have ${formatCount(MAX_SETTINGS)} combinations, but has ${formatCount(size)}. Try fewer values.`,
    );
  }
  return Object.entries(grid).reduce<Record<string, ParamValue>[]>(
    (settings, [name, values]) =>
      settings.flatMap((setting) => values.map((value) => ({ ...setting, [name]: value }))),
    [{}],
  );
}
