// What a search among recommenders settles on.
import { parseOptions } from "../../core/options.js";
import { formatList, formatPercent } from "../../core/text.js";
import { parseComponents } from "../../tuning/choice.js";
import type { ParamValue } from "../../tuning/grid.js";
import { findBaseModel } from "../models/table.js";

/** A model, and the options in which it departs from its defaults. */
export type ModelConfig = { model: string; options: Record<string, ParamValue> };

/** One model, or several to blend. */
export type Choice = (ModelConfig & { weight: number })[];

/** The options as the model's `fit` takes them. */
export function resolveConfig({ model, options }: ModelConfig, explicit: boolean): Record<string, unknown> {
  const kind = findBaseModel(model);
  const parsed = parseOptions(kind.options, options, `the ${model} model`);
  return kind.settings?.(parsed, explicit) ?? parsed;
}

export function describeChoice(choice: Choice): string {
  if (choice.length === 1) return choice[0].model;
  return `a blend of ${formatList(choice.map(({ model, weight }) => `${model} (${formatPercent(weight, 0)})`))}`;
}

export function parseChoice(text: string, explicit: boolean): Choice {
  return parseComponents(text, "0.6 als factors=128 + 0.4 item-knn", (member) => {
    // No recommender takes a list, so `resolveConfig` refuses one.
    const config = member as Choice[number];
    resolveConfig(config, explicit);
    return config;
  });
}
