import { z } from "zod";
import { OptionError } from "../../core/errors.js";
import { parseOptions } from "../../core/options.js";
import { budgetOption } from "../../tuning/budget.js";
import type { Recipe } from "../fit.js";
import { genreKind } from "../models/table.js";

/** One model of the blend that `auto` chose. */
export interface ChosenModel {
  model: string;
  weight: number;
  maxCorrelation: number;
  options: Record<string, unknown>;
}

export const autoOptions = z.object({
  budget: budgetOption,
  choice: z
    .custom<ChosenModel[] | string>()
    .optional()
    .meta({ value: "JSON" })
    .describe("skip the search and fit this choice, as an earlier result's options recorded it"),
});

const choiceSchema = z
  .array(
    z.strictObject({
      model: z.string(),
      weight: z.number().positive(),
      maxCorrelation: z.number().min(0).max(1),
      options: z.record(z.string(), z.unknown()),
    }),
  )
  .min(1);

export function parseChoice(choice: unknown): ChosenModel[] {
  try {
    return choiceSchema.parse(typeof choice === "string" ? JSON.parse(choice) : choice);
  } catch {
    throw new OptionError(
      "choice",
      "must be a list of { model, weight, maxCorrelation, options }. Copy it from the options of an auto model.",
    );
  }
}

/** Rebalancing discards or distorts rows, so `auto` learns from all of them as they are. */
export function recipesOf(choice: ChosenModel[]): Recipe[] {
  const total = choice.reduce((sum, { weight }) => sum + weight, 0);
  return choice.map(({ model, weight, maxCorrelation, options }) => ({
    model,
    engine: "local",
    options: parseOptions(genreKind(model).options, options, `the ${model} model`),
    balance: "none",
    maxCorrelation,
    weight: weight / total,
  }));
}
