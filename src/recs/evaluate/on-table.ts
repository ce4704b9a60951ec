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
import { sequence } from "../../core/memory.js";
import { indexArtists } from "../ranking/new-artists.js";
import { playedCount, scoredCount } from "../state.js";
import { compareAll, type ModelComparison } from "./comparison.js";
import type { Scores } from "./evaluate.js";
import { buildTestCase } from "./cases.js";
import { evaluationOptions } from "./metric-keys.js";
import type { PredictionSink } from "./predictions.js";
import {
  buildEvalContext,
  type EvalContext,
  evaluateModel,
  type RecsScores,
  type SampleUser,
  toRecsScores,
} from "./report.js";

export const tableEvaluationOptions = evaluationOptions.extend({
  seed: seedOption,
  perUser: z.boolean().default(false).describe("also give each user's own scores"),
});

const allOptions = z.object({ ...tableEvaluationOptions.shape, ...playsReadOptions.shape });

/** The flags of `earmark recs evaluate`, in camel case. */
export type RecsEvaluateOptions = z.input<typeof allOptions> & Control;

/** One test user, and their score by each metric but coverage. A metric that their rows leave undefined is null. */
export interface UserEvaluation {
  user: string;
  historySize: number;
  /** How many of their held-out songs count. */
  heldOutSize: number;
  metrics: Record<string, number | null>;
}

/** The JSON of `earmark recs evaluate`. */
export interface RecsEvaluation extends RecsScores, Omit<EvalContext["summary"], "split"> {
  name: string;
  data: { source: string; rows: number; skipped: Skipped; users: number; items: number; pairs: number };
  samples: SampleUser[];
  /** The model less the baseline, user by user. */
  comparisons: ModelComparison[];
  /** Present with the option `perUser`. */
  perUser?: UserEvaluation[];
  /** Present when the table holds songs that the model scores although nobody has played them. */
  unplayed?: UnplayedEvaluation;
}

function listUserScores({ split, evalSet }: EvalContext, { byUser }: Scores): UserEvaluation[] {
  const places = [...evalSet.users.keys()].sort((a, b) => evalSet.users[a] - evalSet.users[b]);
  return places.map((at) => {
    const row = evalSet.users[at];
    const { listener, relevant } = buildTestCase(evalSet.data, row);
    const scores = Object.entries(byUser).map(([key, { x, w }]): [string, number | null] => {
      const mean = x[at] / w[at];
      return [key, w[at] === 0 ? null : key === "rmse" ? Math.sqrt(mean) : mean];
    });
    return {
      user: split.userAt(row),
      historySize: listener.history.indices.length,
      heldOutSize: relevant,
      metrics: Object.fromEntries(scores),
    };
  });
}

export async function evaluateOnTable(
  { state, fitted, users, catalogue }: QueryEngine,
  source: PlaysSource,
  options: RecsEvaluateOptions,
  sink?: PredictionSink,
): Promise<Omit<RecsEvaluation, "name">> {
  const [control, given] = splitControl(options);
  const settings = parseOptions(allOptions, given);
  const plays = await loadPlays(source, settings, control);
  const known = { users, items: catalogue.ids, feedback: fitted.feedback, values: state.values };
  const hasScoredSongs = plays.items
    .positionsIn(catalogue.ids)
    .some((song) => song >= 0 && song < scoredCount(state));
  const split = await splitWithTestTable(known, plays, control, hasScoredSongs);
  const unplayed = await evaluateUnplayedOnSplit({ state, fitted, catalogue }, split, settings, control);
  const artists = indexArtists(catalogue, sequence(playedCount(state)));
  const context = await buildEvalContext(
    split,
    {
      ...settings,
      ...sink,
      artists,
      explicit: state.explicit,
      readsOrder: findRecsModel(state.kind).readsOrder,
    },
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
  const { scores, samples } = await evaluateModel(fitted, context, catalogue, control);
  return {
    data,
    evaluation,
    baseline,
    ...toRecsScores(scores),
    comparisons: compareAll([{ ...scores, name: state.kind }], [context.baseline], context.metric),
    samples,
    ...(settings.perUser && { perUser: listUserScores(context, scores) }),
    ...(unplayed && { unplayed }),
  };
}
