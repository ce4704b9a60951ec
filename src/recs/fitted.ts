import type { Control } from "../core/control.js";
import type { Stored } from "../store/stored.js";
import type { Content } from "./content/scores.js";
import { type Blend, createBlendScorer } from "./models/blend.js";
import type { Factors, Feedback, Scorer } from "./models/kind.js";
import { findBaseModel } from "./models/table.js";

/** A trained model as plain data, which any thread can score with. */
export interface FittedModel {
  /** Its name in the table of models, or "auto", whose state is a blend of those. */
  kind: string;
  state: Stored;
  feedback: Feedback;
  content?: Content;
}

export function createScorer({ kind, state, feedback, content }: FittedModel): Scorer {
  const scorer =
    kind === "auto"
      ? createBlendScorer(state as Blend, feedback)
      : findBaseModel(kind).scorer(state, feedback);
  return content ? { ...scorer, content } : scorer;
}

/** For callers that have made sure that the model's kind has `withItemFactors`. */
export function getFactors(fitted: FittedModel): Factors {
  const { factors } = createScorer(fitted);
  if (factors) return factors;
  throw new Error(`The ${fitted.kind} model has no factors.`);
}

/** The model as it would be if its songs had the factors `items`. */
export async function withItemFactors(
  fitted: FittedModel,
  items: Float32Array,
  control: Control,
): Promise<FittedModel> {
  const state = await findBaseModel(fitted.kind).withItemFactors?.(fitted.state, items, control);
  if (state) return { ...fitted, state };
  throw new Error(`The ${fitted.kind} model has no factors.`);
}
