// Which models to train, with which options.
import { z } from "zod";
import type { Control } from "../core/control.js";
import { OptionError } from "../core/errors.js";
import { distributeOptions, parseOptions, splitOptions } from "../core/options.js";
import type { FittedModel } from "./fitted.js";
import type { Feedback, Fit, RecsModelKind } from "./models/kind.js";
import { findRecsModel, recsModels } from "./all-models.js";
import { validateAndFit } from "./auto/validate.js";

const modelName = z.enum(recsModels.map(({ name }) => name));

export const modelOption = z
  .union([modelName, z.array(modelName).min(1)])
  .default("als")
  .describe("the model, or several to compare");

export interface RecsModelConfig {
  kind: RecsModelKind;
  /** As the user gave them, and with every default filled in. */
  given: Record<string, unknown>;
  options: Record<string, unknown>;
}

export function configureModel(
  kind: RecsModelKind,
  given: Record<string, unknown>,
  explicit: boolean,
): RecsModelConfig {
  const options = parseOptions(kind.options, given, `the ${kind.name} model`);
  return { kind, given, options: kind.settings?.(options, explicit) ?? options };
}

export function configureModels(
  model: string | string[],
  given: Record<string, unknown>,
  explicit: boolean,
): RecsModelConfig[] {
  const kinds = [model].flat().map(findRecsModel);
  const repeated = kinds.find((kind, at) => kinds.indexOf(kind) < at);
  if (repeated)
    throw new OptionError("model", `names ${repeated.name} twice. To compare its settings, use tune.`);
  distributeOptions(kinds, given);
  return kinds.map((kind) => configureModel(kind, splitOptions(kind.options, given)[0], explicit));
}

export async function fitModelConfig(
  { kind, options }: RecsModelConfig,
  feedback: Feedback,
  seed: number,
  control: Control,
): Promise<Omit<Fit, "state"> & { fitted: FittedModel }> {
  const { state, ...told } = await validateAndFit(kind, feedback, options, seed, control);
  return { fitted: { kind: kind.name, state, feedback }, ...told };
}
