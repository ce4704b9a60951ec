import type { Stored } from "../store/stored.js";
import { type Blend, createBlendScorer } from "./models/blend.js";
import type { Feedback, Scorer } from "./models/kind.js";
import { findBaseModel } from "./models/table.js";

/** A trained model as plain data, which any thread can score with. */
export interface FittedModel {
  /** Its name in the table of models, or "auto", whose state is a blend of those. */
  kind: string;
  state: Stored;
  feedback: Feedback;
}

export function createScorer({ kind, state, feedback }: FittedModel): Scorer {
  if (kind === "auto") return createBlendScorer(state as Blend, feedback);
  return findBaseModel(kind).scorer(state, feedback);
}
