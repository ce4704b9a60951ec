// Comparing two recommenders that have been trained already.
import { z } from "zod";
import type { Control } from "../core/control.js";
import { InputError, OptionError } from "../core/errors.js";
import { parseOptions, splitControl } from "../core/options.js";
import { sourceOption } from "../io/options.js";
import { playsReadOptions, type PlaysSource } from "../io/readers/plays.js";
import { loadPlays } from "../recs/data/sources.js";
import { compareOnTable, headToHeadOptions, type RecsComparison } from "../recs/evaluate/head-to-head.js";
import type { Recommender } from "../recs/inference/types.js";
import { getEngine } from "../recs/recommender.js";
import { loadRecommender } from "./load-model.js";

export const comparisonOptions = z.object({
  test: sourceOption<PlaysSource>("plays or ratings that neither model was trained on"),
  ...headToHeadOptions.shape,
});

const allOptions = comparisonOptions.extend(playsReadOptions.shape);

/** The flags of `earmark recs compare`, in camel case. */
export type RecsCompareOptions = z.input<typeof allOptions> & { test: PlaysSource } & Control;

/**
 * Scores two trained recommenders on the same users, and on the plays in `test` that neither has seen.
 *
 * @param a - A recommender, or the folder of one. So is `b`.
 * @returns The score of `b` less that of `a`, with its 95% interval.
 * @throws `InputError` if a model or the plays cannot be read, or if no play is new to both.
 * @example
 * const rival = await trainRecommender("plays.csv", { model: "item-knn" });
 * const { difference, interval } = await compareTrainedRecommenders("models/recs", rival, { test: "next-week.csv" });
 */
export async function compareTrainedRecommenders(
  a: Recommender | string,
  b: Recommender | string,
  options: RecsCompareOptions,
): Promise<RecsComparison> {
  const [control, given] = splitControl(options ?? {});
  const settings = parseOptions(allOptions, given);
  if (!settings.test)
    throw new OptionError("test", "is needed: pass plays that neither model was trained on.");
  const [first, second] = await Promise.all(
    [a, b].map(async (model) => getEngine(typeof model === "string" ? await loadRecommender(model) : model)),
  );
  const plays = await loadPlays(settings.test, settings, control);
  const result = await compareOnTable([first, second], plays, settings, control);
  if (result.users === 0) {
    throw new InputError(
      `No row of ${plays.source} is a play that is new to both models, so nothing can be compared. ` +
        `Pass later plays: a saved model has been refitted on its hold-out too.`,
    );
  }
  return { ...result, a: typeof a === "string" ? a : result.a, b: typeof b === "string" ? b : result.b };
}
