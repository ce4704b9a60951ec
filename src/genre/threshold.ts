// A decision rule for two classes: a threshold that is given, or found on rows that the model has not seen.
import { z } from "zod";
import type { Control } from "../core/control.js";
import { InputError, OptionError } from "../core/errors.js";
import { pluralize, formatScore } from "../core/text.js";
import { extractColumn } from "../metrics/classification.js";
import { precisionAtThreshold, countByThreshold, type ThresholdCounts } from "../metrics/roc.js";
import { crossValidate, makeValidationFolds } from "./evaluate/cross-validate.js";
import { gatherLabels } from "./data/dataset.js";
import { thresholdDecision } from "./decision.js";
import type { Fitter, EstimatorConfig } from "./fit.js";
import type { Decision } from "./state.js";

const goal = z.number().gt(0).max(1).optional();

export const thresholdOptions = z.object({
  threshold: z
    .union([z.number().min(0).max(1), z.enum(["f1"])])
    .optional()
    .describe(
      "predict the target from this probability up: a number, or the one with the best validation F1",
    ),
  minPrecision: goal.describe("choose the threshold with the most recall at this validation precision"),
  minRecall: goal.describe("choose the highest threshold with this validation recall"),
});

export type ThresholdOptions = z.output<typeof thresholdOptions>;

const FOLDS = 5;
/** Further folds would cost a fit each and barely move the threshold. */
const ENOUGH_ROWS_OF_EACH_CLASS = 1000;

/** Whether a threshold is asked for. Refuses a request that cannot be met. */
export function wantsThreshold(options: ThresholdOptions, classCount: number): boolean {
  const [first, second] = thresholdOptions.keyof().options.filter((name) => options[name] !== undefined);
  if (second) throw new OptionError(second, `cannot be combined with \`${first}\`. Give one of them.`);
  if (first && classCount !== 2) {
    throw new OptionError(
      first,
      `needs two classes, and there are ${classCount}. Name one genre with \`target\`.`,
    );
  }
  return first !== undefined;
}

/** The threshold that meets the goal on these rows, and the goal in words. */
function chooseThreshold(
  ranking: ThresholdCounts,
  { minPrecision, minRecall }: ThresholdOptions,
): [number, string] {
  const { thresholds, positivesFrom, negativesFrom, positives } = ranking;
  if (minRecall !== undefined) {
    return [
      thresholds[positivesFrom.findIndex((hits) => hits / positives >= minRecall)],
      `recall ${minRecall}`,
    ];
  }
  if (minPrecision === undefined) {
    const f1 = thresholds.map(
      (_, at) => (2 * positivesFrom[at]) / (positives + positivesFrom[at] + negativesFrom[at]),
    );
    return [thresholds[f1.reduce((best, score, at) => (score > f1[best] ? at : best), 0)], "the best F1"];
  }
  const precisions = thresholds.map((_, at) => precisionAtThreshold(ranking, at));
  const lowest = precisions.findLastIndex((precision) => precision >= minPrecision);
  if (lowest >= 0) return [thresholds[lowest], `precision ${minPrecision}`];
  throw new InputError(
    `No threshold reaches precision ${minPrecision} on the validation rows; the best is ` +
      `${formatScore(precisions.reduce((a, b) => Math.max(a, b)))}. Lower \`minPrecision\` or try another model.`,
  );
}

export async function fitThreshold(
  fitter: Fitter,
  estimators: EstimatorConfig[],
  options: ThresholdOptions,
  control: Control,
): Promise<Decision> {
  const { classes } = fitter.train;
  if (typeof options.threshold === "number") return thresholdDecision(classes, options.threshold);
  const needed = Math.ceil((FOLDS * ENOUGH_ROWS_OF_EACH_CLASS) / Math.min(...fitter.counts));
  const folds = makeValidationFolds(fitter, FOLDS, 2).slice(0, needed);
  const [byFold] = await crossValidate(
    [estimators],
    folds,
    ({ probabilities }) => [...extractColumn(probabilities, 2, 1)],
    control,
    "Choosing a threshold",
  );
  const actual = Int32Array.from(folds.flatMap(({ test }) => [...gatherLabels(test)]));
  const rows = actual.length;
  const ranking = countByThreshold(Float64Array.from(byFold.flat()), actual);
  if (ranking.positives === 0) {
    throw new InputError(
      `No validation row is ${classes[1]}, so no threshold can be found. Give one as a number.`,
    );
  }
  const [threshold, aim] = chooseThreshold(ranking, options);
  return thresholdDecision(classes, threshold, `chosen for ${aim} on ${pluralize(rows, "validation row")}`);
}
