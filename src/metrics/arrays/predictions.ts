// The metrics of predicted classes, scores and ratings, as plain functions. As in scikit-learn, the truth comes first.
import { z } from "zod";
import { InputError, OptionError } from "../../core/errors.js";
import { parseOptions } from "../../core/options.js";
import { computeMean } from "../../core/sums.js";
import { formatList, pluralize } from "../../core/text.js";
import { logLoss as computeLogLoss } from "../classification.js";
import { countConfusion, type PrecisionRecall, summariseConfusion } from "../confusion.js";
import { encodeLabels, type ClassLabel, requireArrays, requireNumbers } from "./inputs.js";
import {
  areaUnderPrecisionRecall,
  areaUnderRoc,
  countByThreshold,
  type PrecisionRecallCurve,
  type RocCurve,
  type ThresholdCounts,
  tracePrecisionRecallCurve,
  traceRocCurve,
} from "../roc.js";

const label = z.union([z.string(), z.number(), z.boolean()]);

const classOrderOptions = z.object({
  labels: z
    .array(label)
    .min(1)
    .optional()
    .describe("the classes, in order (default: those that occur, sorted)"),
});

const positiveOptions = z.object({
  positive: label.optional().describe("the positive class (default: 1 or true)"),
});

const averagingOptions = z.object({
  positive: label.optional().describe("score this class against the rest"),
  average: z
    .enum(["macro", "weighted"])
    .optional()
    .describe(
      "average over the classes, equally or by their rows (default: none for 0 and 1 or booleans, else macro)",
    ),
});

/** The order of the classes in a confusion matrix or a row of probabilities. */
export type ClassOrderOptions = z.input<typeof classOrderOptions>;
/** Which class the scores are for. */
export type PositiveClassOptions = z.input<typeof positiveOptions>;
/** Whether to score one class or average over them all. */
export type AveragingOptions = z.input<typeof averagingOptions>;

/** The class that counts as positive when the labels are 0 and 1, or booleans. */
function findDefaultPositive(classes: ClassLabel[]): ClassLabel | undefined {
  if (classes.every((each) => typeof each === "boolean")) return true;
  return classes.every((each) => each === 0 || each === 1) ? 1 : undefined;
}

function requireClass(positive: ClassLabel, classes: ClassLabel[]): void {
  if (classes.includes(positive)) return;
  const names = classes.map((each) => JSON.stringify(each));
  throw new OptionError(
    "positive",
    `must be ${formatList(names, "or")}, but is ${JSON.stringify(positive)}.`,
  );
}

function tabulate(
  actual: ArrayLike<ClassLabel>,
  predicted: ArrayLike<ClassLabel>,
  labels?: ClassLabel[],
): { classes: ClassLabel[]; counts: number[][] } {
  const { classes, codes } = encodeLabels({ actual, predicted }, labels);
  return { classes, counts: countConfusion(codes[0], codes[1], classes.length) };
}

/**
 * Counts each pair of an actual and a predicted class.
 *
 * @returns A row for each actual class and a column for each predicted one, in the order of `labels`.
 * @throws {@link InputError} if the arrays are empty or differ in length, or a class is not among `labels`.
 * @example
 * confusionMatrix(["jazz", "rap", "rap"], ["jazz", "jazz", "rap"]); // [[1, 0], [1, 1]]
 */
export function confusionMatrix(
  actual: ArrayLike<ClassLabel>,
  predicted: ArrayLike<ClassLabel>,
  options: ClassOrderOptions = {},
): number[][] {
  return tabulate(actual, predicted, parseOptions(classOrderOptions, options).labels).counts;
}

/**
 * Gives the share of predictions that are right.
 *
 * @throws {@link InputError} if the arrays are empty or differ in length.
 * @example
 * accuracy(["jazz", "rap"], ["jazz", "jazz"]); // 0.5
 */
export function accuracy(actual: ArrayLike<ClassLabel>, predicted: ArrayLike<ClassLabel>): number {
  return Number(summariseConfusion(tabulate(actual, predicted).counts).accuracy);
}

/**
 * Gives the mean recall of the actual classes, which a large class cannot inflate.
 *
 * @throws {@link InputError} if the arrays are empty or differ in length.
 * @example
 * balancedAccuracy([0, 0, 0, 1], [0, 0, 0, 0]); // 0.5
 */
export function balancedAccuracy(actual: ArrayLike<ClassLabel>, predicted: ArrayLike<ClassLabel>): number {
  return Number(summariseConfusion(tabulate(actual, predicted).counts).balancedAccuracy);
}

function scorePredictions(
  metric: keyof PrecisionRecall,
  actual: ArrayLike<ClassLabel>,
  predicted: ArrayLike<ClassLabel>,
  options: AveragingOptions,
): number {
  const { average, positive } = parseOptions(averagingOptions, options);
  const { classes, counts } = tabulate(actual, predicted);
  const summary = summariseConfusion(counts);
  if (positive !== undefined) {
    if (average) throw new OptionError("average", "cannot be combined with `positive`. Give one of them.");
    requireClass(positive, classes);
  }
  const scored = average ? undefined : (positive ?? findDefaultPositive(classes));
  const scores =
    scored === undefined ? summary[average ?? "macro"] : summary.perClass[classes.indexOf(scored)];
  return scores?.[metric] ?? 0;
}

/**
 * Gives the share of a class's predictions that are right, or its mean over the classes.
 * A class that is never predicted scores 0.
 *
 * @throws {@link InputError} if the arrays are empty or differ in length.
 * @example
 * precision(["jazz", "rap", "rap"], ["jazz", "jazz", "rap"], { positive: "jazz" }); // 0.5
 */
export function precision(
  actual: ArrayLike<ClassLabel>,
  predicted: ArrayLike<ClassLabel>,
  options: AveragingOptions = {},
): number {
  return scorePredictions("precision", actual, predicted, options);
}

/**
 * Gives the share of a class's rows that are found, or its mean over the classes. A class with no rows scores 0.
 *
 * @throws {@link InputError} if the arrays are empty or differ in length.
 * @example
 * recall([1, 1, 0], [1, 0, 0]); // 0.5
 */
export function recall(
  actual: ArrayLike<ClassLabel>,
  predicted: ArrayLike<ClassLabel>,
  options: AveragingOptions = {},
): number {
  return scorePredictions("recall", actual, predicted, options);
}

/**
 * Gives the harmonic mean of a class's precision and recall, or its mean over the classes.
 *
 * @throws {@link InputError} if the arrays are empty or differ in length.
 * @example
 * f1([1, 1, 0, 0], [1, 0, 1, 0]); // 0.5
 */
export function f1(
  actual: ArrayLike<ClassLabel>,
  predicted: ArrayLike<ClassLabel>,
  options: AveragingOptions = {},
): number {
  return scorePredictions("f1", actual, predicted, options);
}

/**
 * Gives the mean of −ln p, where p is the probability given to the actual class. Lower is better.
 *
 * @param probabilities - For each row, a probability for each class in the order of `labels`.
 * With two classes, the probability of the second is enough.
 * @throws {@link InputError} if the lengths do not match or a probability lies outside 0 to 1.
 * @example
 * logLoss(["jazz", "rap"], [[1, 0], [0, 1]]); // 0
 */
export function logLoss(
  actual: ArrayLike<ClassLabel>,
  probabilities: ArrayLike<ArrayLike<number>> | ArrayLike<number>,
  options: ClassOrderOptions = {},
): number {
  requireArrays({ actual, probabilities });
  const { classes, codes } = encodeLabels({ actual }, parseOptions(classOrderOptions, options).labels);
  const flat = Array.from<number | ArrayLike<number>>(probabilities).flatMap((given, at) => {
    const row = typeof given === "number" ? [1 - given, given] : Array.from(given ?? []);
    if (row.length !== classes.length) {
      throw new InputError(
        `probabilities[${at}] is for ${pluralize(row.length, "class", "classes")}, but there are ${classes.length}. ` +
          "Give a probability for each class, and list the classes as `labels`.",
      );
    }
    if (row.every((each) => typeof each === "number" && each >= 0 && each <= 1)) return row;
    throw new InputError(
      `probabilities[${at}] holds a value outside 0 to 1. Pass probabilities, not scores.`,
    );
  });
  return Number(computeLogLoss(flat, codes[0]));
}

function rankScores(
  actual: ArrayLike<ClassLabel>,
  scores: ArrayLike<number>,
  options: PositiveClassOptions,
): ThresholdCounts {
  requireArrays({ actual, scores });
  requireNumbers({ scores });
  const { classes } = encodeLabels({ actual });
  const positive = parseOptions(positiveOptions, options).positive ?? findDefaultPositive(classes);
  if (positive === undefined) {
    throw new InputError(
      "The first array must hold the actual classes, as 0 and 1 or as booleans. For other labels, name the class " +
        "that the scores are for as `positive`.",
    );
  }
  if (classes.length < 2)
    throw new InputError("actual holds only one class. Pass both positive and negative rows.");
  requireClass(positive, classes);
  return countByThreshold(
    scores,
    Uint8Array.from(actual, (each) => Number(each === positive)),
  );
}

/**
 * Gives the area under the ROC curve: the chance that a positive row outscores a negative one. A tie counts half.
 *
 * @throws {@link InputError} if the lengths differ, a score is not a number, or only one class occurs.
 * @example
 * auroc([0, 0, 1, 1], [0.1, 0.4, 0.35, 0.8]); // 0.75
 */
export function auroc(
  actual: ArrayLike<ClassLabel>,
  scores: ArrayLike<number>,
  options: PositiveClassOptions = {},
): number {
  return Number(areaUnderRoc(rankScores(actual, scores, options)));
}

/**
 * Gives the area under the precision-recall curve, with no interpolation.
 *
 * @throws {@link InputError} if the lengths differ, a score is not a number, or only one class occurs.
 * @example
 * averagePrecision([0, 1, 0, 1], [0.9, 0.8, 0.3, 0.2]); // 0.5
 */
export function averagePrecision(
  actual: ArrayLike<ClassLabel>,
  scores: ArrayLike<number>,
  options: PositiveClassOptions = {},
): number {
  return Number(areaUnderPrecisionRecall(rankScores(actual, scores, options)));
}

/**
 * Lists the corners of the ROC curve, from (0, 0) to (1, 1).
 *
 * @throws {@link InputError} if the lengths differ, a score is not a number, or only one class occurs.
 * @example
 * rocCurve([0, 1], [0.2, 0.7]).truePositiveRate; // [0, 1, 1]
 */
export function rocCurve(
  actual: ArrayLike<ClassLabel>,
  scores: ArrayLike<number>,
  options: PositiveClassOptions = {},
): RocCurve {
  return traceRocCurve(rankScores(actual, scores, options), 2 * scores.length + 2);
}

/**
 * Lists precision and recall at each threshold where recall rises, from the highest down.
 *
 * @throws {@link InputError} if the lengths differ, a score is not a number, or only one class occurs.
 * @example
 * precisionRecallCurve([1, 0, 1], [0.9, 0.5, 0.1]).recall; // [0.5, 1]
 */
export function precisionRecallCurve(
  actual: ArrayLike<ClassLabel>,
  scores: ArrayLike<number>,
  options: PositiveClassOptions = {},
): PrecisionRecallCurve {
  return tracePrecisionRecallCurve(rankScores(actual, scores, options), scores.length);
}

function computeErrors(actual: ArrayLike<number>, predicted: ArrayLike<number>): Float64Array {
  requireArrays({ actual, predicted });
  requireNumbers({ actual, predicted });
  return Float64Array.from(actual, (value, at) => predicted[at] - value);
}

/**
 * Gives the root mean squared error of predicted ratings.
 *
 * @throws {@link InputError} if the arrays are empty or differ in length, or a value is not a number.
 * @example
 * rmse([1, 5], [3, 3]); // 2
 */
export function rmse(actual: ArrayLike<number>, predicted: ArrayLike<number>): number {
  return Math.sqrt(computeMean(computeErrors(actual, predicted).map((error) => error ** 2)));
}

/**
 * Gives the mean absolute error of predicted ratings.
 *
 * @throws {@link InputError} if the arrays are empty or differ in length, or a value is not a number.
 * @example
 * mae([1, 5], [2, 2]); // 2
 */
export function mae(actual: ArrayLike<number>, predicted: ArrayLike<number>): number {
  return computeMean(computeErrors(actual, predicted).map(Math.abs));
}
