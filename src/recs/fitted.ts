import type { Stored } from "../store/stored.js";
import type { Feedback, Scorer } from "./models/kind.js";

/** A trained model as plain data, which any thread can score with. */
export interface FittedModel {
  /** Its name in the table of models. */
  kind: string;
  state: Stored;
  feedback: Feedback;
}

/** The table is loaded late because `auto`, which is in it, evaluates other models through this. */
export async function createScorer({ kind, state, feedback }: FittedModel): Promise<Scorer> {
  const { findRecsModel: recsModelNamed } = await import("./models/table.js");
  return recsModelNamed(kind).scorer(state, feedback);
}
