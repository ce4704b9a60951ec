import { z } from "zod";
import { parseOptions } from "../../core/options.js";
import { formatChoice, parseComponents, normaliseWeights } from "../../tuning/choice.js";
import type { EstimatorConfig } from "../fit.js";
import { findGenreModel } from "../models/table.js";

/** One model of the blend that `auto` chose. */
export interface ChosenModel {
  model: string;
  weight: number;
  maxCorrelation: number;
  options: Record<string, unknown>;
}

/** A member keeps every feature unless it says otherwise. */
const pruningOptions = z.object({ maxCorrelation: z.number().min(0).max(1).default(1) });

export function formatBlend(blend: ChosenModel[]): string {
  return formatChoice(
    blend.map(({ maxCorrelation, options, ...member }) => ({
      ...member,
      options: { ...options, ...(maxCorrelation < 1 && { maxCorrelation }) },
    })),
  );
}

/** Rebalancing discards or distorts rows, so `auto` learns from all of them as they are. */
export function parseBlend(choice: string): EstimatorConfig[] {
  const estimators = parseComponents(
    choice,
    "0.6 boosting leaves=6 + 0.4 forest",
    ({ model, weight, options: { maxCorrelation, ...options } }): EstimatorConfig => ({
      model,
      engine: "local",
      options: parseOptions(findGenreModel(model).options, options, `the ${model} model`),
      balance: "none",
      ...parseOptions(pruningOptions, { maxCorrelation }),
      weight,
    }),
  );
  return normaliseWeights(estimators);
}
