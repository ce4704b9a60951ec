// Every measure of a classifier, from its probabilities and predicted classes.
import {
  type ConfusedPair,
  countConfusion,
  summariseConfusion,
  findMostConfused,
  normaliseRows,
  type PrecisionRecall,
} from "./confusion.js";
import {
  areaUnderRoc,
  areaUnderPrecisionRecall,
  type PrecisionRecallCurve,
  tracePrecisionRecallCurve,
  countByThreshold,
  type RocCurve,
  traceRocCurve,
} from "./roc.js";

export interface ClassMetrics extends PrecisionRecall {
  name: string;
  rows: number;
  /** This class against the rest. */
  auroc: number | null;
  averagePrecision: number | null;
}

/**
 * With two classes, `precision`, `recall`, `f1`, `auroc` and `averagePrecision` are the second class's.
 * With more, they are means over classes. A metric that the rows leave undefined is null.
 */
export interface ClassificationMetrics extends PrecisionRecall {
  accuracy: number | null;
  balancedAccuracy: number | null;
  logLoss: number | null;
  auroc: number | null;
  averagePrecision: number | null;
  macro: PrecisionRecall;
  weighted: PrecisionRecall;
  /** In the order of the classes, as are the rows and columns of `confusion`. */
  perClass: ClassMetrics[];
  /** Counts: a row for each actual class, a column for each predicted one. */
  confusion: number[][];
  /** The same as shares of each row. */
  confusionShares: number[][];
  mostConfused: ConfusedPair[];
}

/** Parallel lists, for each tenth of the probability scale that has rows. */
export interface CalibrationCurve {
  predicted: number[];
  observed: number[];
  rows: number[];
}

/** One class against the rest. */
export interface ClassCurves {
  name: string;
  roc: RocCurve;
  precisionRecall: PrecisionRecallCurve;
  calibration: CalibrationCurve;
}

export interface ClassificationScores {
  metrics: ClassificationMetrics;
  /** 95% intervals: Wilson's for accuracy and DeLong's for AUROC. One that is undefined is absent. */
  intervals: { accuracy?: [number, number]; auroc?: [number, number] };
  curves: ClassCurves[];
}

export interface Predictions {
  classes: string[];
  actual: Int32Array;
  predicted: Int32Array;
  /** Rows × classes. */
  probabilities: Float64Array;
}

/** One class against the rest. It has curves when it counts towards the overall AUROC. */
export type RankedClass = Pick<ClassMetrics, "auroc" | "averagePrecision"> & { curves?: ClassCurves };

/** What the scores are made from: all that needs a pass over the rows. */
export interface ScoreParts {
  classes: string[];
  confusion: number[][];
  logLoss: number | null;
  ranked: RankedClass[];
  /** Of the sum of the AUROCs that count. */
  aurocVariance: number;
}

const Z_95 = 1.959963984540054;
const CONFUSED_PAIRS = 10;
const CALIBRATION_BINS = 10;
export const CURVE_POINTS = { binary: 200, multiclass: 50 };

/** The mean of −ln p of the actual class. As in scikit-learn, p is at least the machine's epsilon. */
export function logLoss(probabilities: ArrayLike<number>, actual: ArrayLike<number>): number | null {
  const classes = probabilities.length / actual.length;
  let total = 0;
  for (let row = 0; row < actual.length; row++) {
    total -= Math.log(Math.max(Number.EPSILON, probabilities[row * classes + actual[row]]));
  }
  return actual.length > 0 ? total / actual.length : null;
}

export function extractColumn(probabilities: Float64Array, classes: number, k: number): Float64Array {
  const column = new Float64Array(probabilities.length / classes);
  for (let row = 0; row < column.length; row++) column[row] = probabilities[row * classes + k];
  return column;
}

function computeCalibration(scores: Float64Array, isPositive: Int32Array): CalibrationCurve {
  const bins = Array.from({ length: CALIBRATION_BINS }, () => ({ rows: 0, predicted: 0, observed: 0 }));
  for (let row = 0; row < scores.length; row++) {
    const bin = bins[Math.max(1, Math.min(CALIBRATION_BINS, Math.ceil(scores[row] * CALIBRATION_BINS))) - 1];
    bin.rows++;
    bin.predicted += scores[row];
    bin.observed += isPositive[row];
  }
  const used = bins.filter(({ rows }) => rows > 0);
  return {
    predicted: used.map(({ predicted, rows }) => predicted / rows),
    observed: used.map(({ observed, rows }) => observed / rows),
    rows: used.map(({ rows }) => rows),
  };
}

const clampInterval = (centre: number, radius: number): [number, number] => [
  Math.max(0, centre - radius),
  Math.min(1, centre + radius),
];

function wilsonInterval(share: number, rows: number): [number, number] {
  const pull = Z_95 ** 2 / rows;
  const radius = Math.sqrt(pull * share * (1 - share) + pull ** 2 / 4);
  return clampInterval((share + pull / 2) / (1 + pull), radius / (1 + pull));
}

/** DeLong's variance, for any number of classes: Σ over classes of rows × the variance of their influence. */
function computeDeLongVariance(influence: Float64Array, actual: Int32Array, sizes: number[]): number {
  const means = sizes.map(() => 0);
  for (let row = 0; row < actual.length; row++) means[actual[row]] += influence[row] / sizes[actual[row]];
  let variance = 0;
  for (let row = 0; row < actual.length; row++) {
    const size = sizes[actual[row]];
    if (size > 1) variance += ((influence[row] - means[actual[row]]) ** 2 * size) / (size - 1);
  }
  return variance;
}

/** Ranks class `k` against the rest, and adds to each row's `influence` what it contributes to that AUROC. */
function rankClass(
  { classes, actual, probabilities }: Predictions,
  k: number,
  influence?: Float64Array,
): RankedClass {
  const scores = extractColumn(probabilities, classes.length, k);
  const isPositive = new Int32Array(actual.length);
  for (let row = 0; row < actual.length; row++) isPositive[row] = actual[row] === k ? 1 : 0;
  const ranking = countByThreshold(scores, isPositive);
  const areas = { auroc: areaUnderRoc(ranking), averagePrecision: areaUnderPrecisionRecall(ranking) };
  if (areas.auroc === null || !influence) return areas;
  const { placements, positives, negatives } = ranking;
  for (let row = 0; row < actual.length; row++) {
    influence[row] += placements[row] / (isPositive[row] ? positives : negatives);
  }
  const points = classes.length === 2 ? CURVE_POINTS.binary : CURVE_POINTS.multiclass;
  const curves = {
    name: classes[k],
    roc: traceRocCurve(ranking, points),
    precisionRecall: tracePrecisionRecallCurve(ranking, points),
    calibration: computeCalibration(scores, isPositive),
  };
  return { ...areas, curves };
}

function averageKnown(values: (number | null)[]): number | null {
  const known = values.filter((value) => value !== null);
  return known.length > 0 ? known.reduce((total, value) => total + value, 0) / known.length : null;
}

/** Of two classes, only the second is reported. */
const firstReported = (classes: string[]): number => (classes.length === 2 ? 1 : 0);

export function assembleScores({
  classes,
  confusion,
  logLoss,
  ranked,
  aurocVariance,
}: ScoreParts): ClassificationScores {
  const { accuracy, balancedAccuracy, perClass, macro, weighted } = summariseConfusion(confusion);
  const rows = perClass.reduce((total, each) => total + each.rows, 0);
  const reported = ranked.slice(firstReported(classes));
  const curves = reported.flatMap((each) => each.curves ?? []);
  const auroc = averageKnown(reported.map((each) => each.auroc));
  const aurocError = Math.sqrt(aurocVariance) / curves.length;
  const { precision, recall, f1 } = classes.length === 2 ? perClass[1] : macro;
  return {
    metrics: {
      ...{
        accuracy,
        balancedAccuracy,
        precision,
        recall,
        f1,
        logLoss,
        auroc,
      },
      averagePrecision: averageKnown(reported.map((each) => each.averagePrecision)),
      macro,
      weighted,
      perClass: classes.map((name, k) => ({
        name,
        ...perClass[k],
        auroc: ranked[k].auroc,
        averagePrecision: ranked[k].averagePrecision,
      })),
      confusion,
      confusionShares: normaliseRows(confusion),
      mostConfused: findMostConfused(confusion, classes, CONFUSED_PAIRS),
    },
    intervals: {
      ...(accuracy !== null && { accuracy: wilsonInterval(accuracy, rows) }),
      ...(auroc !== null && { auroc: clampInterval(auroc, Z_95 * aurocError) }),
    },
    curves,
  };
}

export function scoreClassification(predictions: Predictions): ClassificationScores {
  const { classes, actual, predicted, probabilities } = predictions;
  const confusion = countConfusion(actual, predicted, classes.length);
  const influence = new Float64Array(actual.length);
  const ranked = classes.map((_, k) =>
    rankClass(predictions, k, k >= firstReported(classes) ? influence : undefined),
  );
  const sizes = confusion.map((counts) => counts.reduce((total, count) => total + count, 0));
  const aurocVariance = computeDeLongVariance(influence, actual, sizes);
  return assembleScores({
    classes,
    confusion,
    logLoss: logLoss(probabilities, actual),
    ranked,
    aurocVariance,
  });
}
