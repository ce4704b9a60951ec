import { z } from "zod";
import { parseOptions } from "../../core/options.js";
import { budgetOption } from "../../tuning/budget.js";
import { choiceOption, choiceText, parseMembers, withUnitWeight } from "../../tuning/choice.js";
import type { Recipe } from "../fit.js";
import { genreKind } from "../models/table.js";

/** One model of the blend that `auto` chose. */
export interface ChosenModel {
  model: string;
  weight: number;
  maxCorrelation: number;
  options: Record<string, unknown>;
}

export const autoOptions = z.object({ budget: budgetOption, choice: choiceOption });

/** A member keeps every feature unless it says otherwise. */
const pruningOptions = z.object({ maxCorrelation: z.number().min(0).max(1).default(1) });

export function choiceOf(blend: ChosenModel[]): string {
  return choiceText(
    blend.map(({ maxCorrelation, options, ...member }) => ({
      ...member,
      options: { ...options, ...(maxCorrelation < 1 && { maxCorrelation }) },
    })),
  );
}

/** Rebalancing discards or distorts rows, so `auto` learns from all of them as they are. */
export function recipesOf(choice: string): Recipe[] {
  const recipes = parseMembers(
    choice,
    "0.6 boosting leaves=6 + 0.4 forest",
    ({ model, weight, options: { maxCorrelation, ...options } }): Recipe => ({
      model,
      engine: "local",
      options: parseOptions(genreKind(model).options, options, `the ${model} model`),
      balance: "none",
      ...parseOptions(pruningOptions, { maxCorrelation }),
      weight,
    }),
  );
  return withUnitWeight(recipes);
}
