// A classifier's metrics from counts that the cluster made, so that no prediction has to leave it.
import { computeSum } from "../../core/sums.js";
import type { MajorityBaseline } from "../../genre/evaluate/score.js";
import type { Decision } from "../../genre/state.js";
import {
  assembleScores,
  type ClassificationScores,
  CURVE_POINTS,
  type RankedClass,
} from "../../metrics/classification.js";
import {
  areaUnderRoc,
  areaUnderPrecisionRecall,
  tracePrecisionRecallCurve,
  type ThresholdCounts,
  traceRocCurve,
} from "../../metrics/roc.js";
import type { SparkSession } from "../session.js";

/** Scores are ranked in bins of equal width in log odds, up to this far from 0. Those in one bin count as tied. */
const MAX_LOG_ODDS = 16;
const BINS = { each: 2 ** 15, inAll: 2 ** 19 };

interface ClassifierSums {
  confusion: number[][];
  loss: number;
  aurocVariance: number;
  /** For each class: the other rows and its own rows, by rising bin. */
  counts: [others: number[], own: number[]][];
  /** For each class and tenth of the probability scale. */
  calibration: [rows: number, predicted: number, observed: number][][];
}

function rankBins([others, own]: ClassifierSums["counts"][number]): ThresholdCounts {
  const [thresholds, positivesFrom, negativesAbove, negativesFrom]: number[][] = [[], [], [], []];
  let [positives, negatives] = [0, 0];
  for (let bin = own.length - 1; bin >= 0; negatives += others[bin--]) {
    if (own[bin] === 0) continue;
    thresholds.push(bin === 0 ? 0 : 1 / (1 + Math.exp(MAX_LOG_ODDS * (1 - (2 * bin) / own.length))));
    positivesFrom.push((positives += own[bin]));
    negativesAbove.push(negatives);
    negativesFrom.push(negatives + others[bin]);
  }
  return {
    thresholds: Float64Array.from(thresholds),
    positivesFrom: Float64Array.from(positivesFrom),
    negativesAbove: Float64Array.from(negativesAbove),
    negativesFrom: Float64Array.from(negativesFrom),
    positives,
    negatives,
    placements: new Float64Array(),
  };
}

function computeScores(
  classes: string[],
  { confusion, loss, aurocVariance, counts, calibration }: ClassifierSums,
): ClassificationScores {
  const points = classes.length === 2 ? CURVE_POINTS.binary : CURVE_POINTS.multiclass;
  const ranked = classes.map((name, k): RankedClass => {
    const ranking = rankBins(counts[k]);
    const areas = { auroc: areaUnderRoc(ranking), averagePrecision: areaUnderPrecisionRecall(ranking) };
    if (areas.auroc === null) return areas;
    const tenths = calibration[k].filter(([rows]) => rows > 0);
    const curves = {
      name,
      roc: traceRocCurve(ranking, points),
      precisionRecall: tracePrecisionRecallCurve(ranking, points),
      calibration: {
        predicted: tenths.map(([rows, predicted]) => predicted / rows),
        observed: tenths.map(([rows, , observed]) => observed / rows),
        rows: tenths.map(([rows]) => rows),
      },
    };
    return { ...areas, curves };
  });
  return assembleScores({
    classes,
    confusion,
    logLoss: loss / computeSum(confusion.map(computeSum)),
    ranked,
    aurocVariance,
  });
}

/** Scores the model that was fitted last. `adjustment` turns MLlib's probabilities into the saved model's. */
export async function evaluateOn(
  session: SparkSession,
  classes: string[],
  adjustment: { smoothing: number; shares: number[]; correction: number[] },
  { classWeights, threshold }: Decision,
): Promise<ClassificationScores> {
  const bins = Math.min(BINS.each, Math.floor(BINS.inAll / classes.length));
  const scoring = {
    ...adjustment,
    classWeights: [...classWeights],
    threshold: threshold ?? null,
    bins,
    reach: MAX_LOG_ODDS,
  };
  return computeScores(classes, await session.call<ClassifierSums>("genre.evaluate", scoring));
}

/** Always guessing the largest class gives every row the same scores, so the classes' sizes settle it. */
export function scoreBaseline(
  classes: string[],
  shares: Float64Array,
  testCounts: number[],
): MajorityBaseline {
  const largest = shares.indexOf(Math.max(...shares));
  const rows = computeSum(testCounts);
  const { metrics, intervals } = computeScores(classes, {
    confusion: testCounts.map((count) => classes.map((_, k) => (k === largest ? count : 0))),
    loss: computeSum(testCounts.map((count, k) => -count * Math.log(shares[k]))),
    aurocVariance: 0,
    counts: testCounts.map((count) => [[rows - count], [count]]),
    calibration: classes.map(() => []),
  });
  return { name: `always ${classes[largest]}`, metrics, intervals };
}
