// What a classifier has learnt, in the data's own names and units.
import { Random, streamSeed } from "../../compute/random.js";
import { type Control, silenceCallbacks } from "../../core/control.js";
import { gather, sequence } from "../../core/memory.js";
import { computeSum } from "../../core/sums.js";
import { logLoss } from "../../metrics/classification.js";
import { countConfusion, summariseConfusion } from "../../metrics/confusion.js";
import { summariseScores } from "../../tuning/folds.js";
import { type Dataset, gatherLabels } from "../data/dataset.js";
import { sampleRows } from "../data/split.js";
import { decide } from "../decision.js";
import type { LogisticState } from "../models/logistic/index.js";
import { treeRules, type TreeSet } from "../models/trees/index.js";
import { predictProbabilities, usedColumns } from "../predict.js";
import type { ClassifierState, FittedEstimator } from "../state.js";

/** Logistic regression's log odds for each class; of two classes, only the second's. */
export interface Coefficients {
  features: string[];
  classes: {
    name: string;
    /** For raw features and the true class shares. */
    intercept: number;
    /** For one unit of each feature. */
    coefficients: number[];
    /** For one standard deviation of each feature, so that sizes can be compared. */
    standardised: number[];
  }[];
}

/** One leaf of a decision tree. */
export interface LeafRule {
  /** Each holds when `above < value <= atMost`. A missing value counts as the training mean. */
  conditions: { feature: string; above?: number; atMost?: number }[];
  genre: string;
  /** Of that genre. */
  probability: number;
  /** The rows in the leaf, of those that the tree was fitted on. */
  rows?: number;
}

/** What is lost when one feature's values are shuffled among the rows. */
export interface FeatureImportance {
  feature: string;
  logLossIncrease: number;
  /** Of that increase, across shuffles. */
  deviation: number;
  balancedAccuracyDrop: number;
}

const SHUFFLES = 3;
const MAX_ROWS = 5000;
const MIN_ROWS = 500;
/** Every feature costs a prediction from every feature, so wide tables get fewer rows. */
const MAX_VALUES_READ = { full: 2 ** 28, quick: 2 ** 22 };

function findSoleEstimator({ members }: ClassifierState, model: string): FittedEstimator | undefined {
  const [member] = members;
  return members.length === 1 && member.model === model && member.engine === "local" ? member : undefined;
}

export function extractCoefficients(classifier: ClassifierState): Coefficients | undefined {
  const member = findSoleEstimator(classifier, "logistic");
  if (!member?.preparation.scaling) return undefined;
  const { coefficients, intercepts } = member.state as LogisticState;
  const { mean, deviation } = member.preparation.scaling;
  const isBinary = intercepts.length === 2;
  const shifts = member.correction.map((factor) => Math.log(factor || Number.EPSILON));
  const reference = isBinary ? shifts[0] : 0;
  const classes = classifier.classes.map((name, k) => {
    const standardised = [...coefficients.subarray(k * mean.length, (k + 1) * mean.length)];
    const raw = standardised.map((value, j) => value / deviation[j]);
    const atMean = raw.reduce((total, value, j) => total + value * mean[j], 0);
    return {
      name,
      intercept: intercepts[k] + shifts[k] - reference - atMean,
      coefficients: raw,
      standardised,
    };
  });
  return {
    features: Array.from(member.preparation.columns, (position) => classifier.features[position]),
    classes: classes.slice(isBinary ? 1 : 0),
  };
}

export function extractRules(classifier: ClassifierState): LeafRule[] | undefined {
  const member = findSoleEstimator(classifier, "tree");
  if (!member) return undefined;
  return treeRules(member.state as TreeSet).map(({ conditions, values, rows }) => {
    const odds = Float64Array.from(values, (value, k) => value * member.correction[k]);
    const total = computeSum(odds);
    const probabilities = total === 0 ? classifier.shares : odds.map((value) => value / total);
    const [predicted] = decide(classifier.decision, probabilities);
    return {
      conditions: conditions.map(({ feature, ...range }) => ({
        feature: classifier.features[member.preparation.columns[feature]],
        ...range,
      })),
      genre: classifier.classes[predicted],
      probability: probabilities[predicted],
      rows,
    };
  });
}

/** Permutation importance on a sample of rows that the classifier has not seen; most important first. */
export async function measureImportance(
  classifier: ClassifierState,
  test: Dataset,
  seed: number,
  control: Control,
  { mostRows = MAX_ROWS, isQuick = false }: { mostRows?: number; isQuick?: boolean } = {},
): Promise<FeatureImportance[]> {
  const used = usedColumns(classifier);
  const size = Math.min(
    mostRows,
    Math.max(MIN_ROWS, MAX_VALUES_READ[isQuick ? "quick" : "full"] / used.length ** 2),
  );
  const sample = sampleRows(test, size, seed);
  const [actual, rows] = [gatherLabels(sample), sequence(sample.rows.length)];
  const columns = test.columns.map((column, j) => (used.includes(j) ? gather(column, sample.rows) : column));
  async function score(input: Float32Array[]): Promise<{ loss: number; accuracy: number }> {
    const probabilities = await predictProbabilities(classifier, input, rows, silenceCallbacks(control));
    const confusion = countConfusion(actual, decide(classifier.decision, probabilities), test.classes.length);
    return {
      loss: logLoss(probabilities, actual) ?? 0,
      accuracy: summariseConfusion(confusion).balancedAccuracy ?? 0,
    };
  }

  const intact = await score(columns);
  const importance: FeatureImportance[] = [];
  for (const j of used) {
    const random = new Random(streamSeed(seed, j));
    const shuffles = Array.from({ length: SHUFFLES }, () => random.shuffle(gather(columns[j], rows)));
    const scores = await Promise.all(shuffles.map((shuffled) => score(columns.with(j, shuffled))));
    const increase = summariseScores(scores.map(({ loss }) => loss - intact.loss));
    importance.push({
      feature: classifier.features[j],
      logLossIncrease: increase.mean ?? 0,
      deviation: increase.deviation ?? 0,
      balancedAccuracyDrop:
        summariseScores(scores.map(({ accuracy }) => intact.accuracy - accuracy)).mean ?? 0,
    });
    control.onProgress?.({ step: "Shuffling features", done: importance.length, total: used.length });
  }
  return importance.sort((a, b) => b.logLossIncrease - a.logLossIncrease);
}
