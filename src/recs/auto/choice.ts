// What a search among recommenders settles on.
import { UsageError } from "../../core/errors.js";
import { parseOptions } from "../../core/options.js";
import { formatPercent, listOf, quote } from "../../core/text.js";
import { parseMembers } from "../../tuning/choice.js";
import type { Setting } from "../../tuning/grid.js";
import type { RecsModelKind } from "../models/kind.js";
import { singleModels } from "../models/single.js";

/** A model, and the options in which it departs from its defaults. */
export type Recipe = { model: string; options: Record<string, Setting> };

/** One recipe, or several to blend. */
export type Choice = (Recipe & { weight: number })[];

export function kindNamed(model: string): RecsModelKind {
  const kind = singleModels.find(({ name }) => name === model);
  if (kind) return kind;
  const names = singleModels.map(({ name }) => name);
  throw new UsageError(`The model must be ${listOf(names, "or")}, but is ${quote(model)}.`);
}

/** The recipe's options as its model's `fit` takes them. */
export function settingsOf({ model, options }: Recipe, explicit: boolean): Record<string, unknown> {
  const kind = kindNamed(model);
  const parsed = parseOptions(kind.options, options, `the ${model} model`);
  return kind.settings?.(parsed, explicit) ?? parsed;
}

export function describeChoice(choice: Choice): string {
  if (choice.length === 1) return choice[0].model;
  return `a blend of ${listOf(choice.map(({ model, weight }) => `${model} (${formatPercent(weight, 0)})`))}`;
}

export function parseChoice(text: string, explicit: boolean): Choice {
  return parseMembers(text, "0.6 als factors=128 + 0.4 item-knn", (member) => {
    // No recommender takes a list, so `settingsOf` refuses one.
    const recipe = member as Choice[number];
    settingsOf(recipe, explicit);
    return recipe;
  });
}
