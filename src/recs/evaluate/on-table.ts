// A finished model against a table that it was not fitted on.
import { z } from "zod";
import type { Control } from "../../core/control.js";
import { InputError } from "../../core/errors.js";
import { parseOptions, seedOption, splitControl } from "../../core/options.js";
import { playsReadOptions, type PlaysSource } from "../../io/readers/plays.js";
import type { Skipped } from "../../io/tables.js";
import { findRecsModel } from "../all-models.js";
import { splitWithTestTable } from "../data/hold-out.js";
import { loadPlays } from "../data/sources.js";
import type { QueryEngine } from "../inference/engine.js";
import { evaluateUnplayedOnSplit } from "../unplayed/evaluate.js";
import type { UnplayedEvaluation } from "../unplayed/result.js";
import { evaluationOptions } from "./metric-keys.js";
import {
  buildEvalContext,
  type EvalContext,
  evaluateModel,
  type RecsScores,
  type SampleUser,
} from "./report.js";

export const tableEvaluationOptions = evaluationOptions.extend({ seed: seedOption });

const allOptions = z.object({ ...tableEvaluationOptions.shape, ...playsReadOptions.shape });

/** The flags of `earmark recs evaluate`, in camel case. */
export type RecsEvaluateOptions = z.input<typeof allOptions> & Control;

/** The JSON of `earmark recs evaluate`. */
export interface RecsEvaluation extends RecsScores, Omit<EvalContext["summary"], "split"> {
  name: string;
  data: { source: string; rows: number; skipped: Skipped; users: number; items: number; pairs: number };
  samples: SampleUser[];
  /** Present when the table holds songs that the model placed by their audio features. */
  unplayed?: UnplayedEvaluation;
}

export async function evaluateOnTable(
  { state, fitted, users, catalogue }: QueryEngine,
  source: PlaysSource,
  options: RecsEvaluateOptions,
): Promise<Omit<RecsEvaluation, "name">> {
  const [control, given] = splitControl(options);
  const settings = parseOptions(allOptions, given);
  const plays = await loadPlays(source, settings, control);
  const known = { users, items: catalogue.ids, feedback: fitted.feedback, values: state.values };
  const split = await splitWithTestTable(known, plays, control, state.unplayed !== undefined);
  const unplayed = await evaluateUnplayedOnSplit(state, split, settings, control);
  const context = await buildEvalContext(
    split,
    { ...settings, explicit: state.explicit, readsOrder: findRecsModel(state.kind).readsOrder },
    { ...control, onNotice: undefined },
  );
  const { evaluation, baseline } = context.summary;
  if (evaluation.users === 0) {
    throw new InputError(
      `No row of ${plays.source} is a new play by a user of the model, so nothing can be scored. ` +
        `Pass plays that it was not trained on: a saved model has been refitted on its hold-out too.`,
    );
  }
  const data = {
    source: plays.source,
    rows: plays.user.length,
    skipped: plays.skipped,
    users: plays.users.size,
    items: plays.items.size,
    pairs: evaluation.rows,
  };
  return {
    data,
    evaluation,
    baseline,
    ...(await evaluateModel(fitted, context, catalogue, control)),
    ...(unplayed && { unplayed }),
  };
}
