import { z } from "zod";
import { runTask } from "../../compute/tasks.js";
import type { Control } from "../../core/control.js";
import { sharedArray } from "../../core/memory.js";
import { seedOption } from "../../core/options.js";
import { type ClassificationScores, scoreClassification } from "../../metrics/classification.js";
import { type Dataset, gatherLabels } from "../data/dataset.js";
import { decide } from "../decision.js";
import {
  type Coefficients,
  extractCoefficients,
  type FeatureImportance,
  measureImportance,
  type LeafRule,
  extractRules,
} from "./explain.js";
import { predictProbabilities } from "../predict.js";
import type { ClassifierState, Decision } from "../state.js";

export const evaluationOptions = z.object({
  explain: z
    .boolean()
    .default(false)
    .describe("add permutation importance, and coefficients or a tree's rules"),
  importanceRows: z
    .int()
    .min(10)
    .optional()
    .describe("add permutation importance alone, measured on at most this many test rows"),
  seed: seedOption,
});

/** What `explain` adds to a result. */
export interface Explanation {
  /** Absent when there are no test rows. */
  importance?: FeatureImportance[];
  coefficients?: Coefficients;
  rules?: LeafRule[];
}

/** The score of always guessing the largest class, with the training shares as its probabilities. */
export interface MajorityBaseline extends Omit<ClassificationScores, "curves"> {
  name: string;
}

export function scoreProbabilities(
  probabilities: Float64Array,
  decision: Decision,
  test: Dataset,
  control: Control,
): Promise<ClassificationScores> {
  const predicted = decide(decision, probabilities);
  const predictions = { classes: test.classes, actual: gatherLabels(test), predicted, probabilities };
  const module = new URL("../../metrics/classification.js", import.meta.url).href;
  return runTask({ module, run: scoreClassification }, predictions, control);
}

export async function scoreClassifier(
  classifier: ClassifierState,
  test: Dataset,
  control: Control,
): Promise<ClassificationScores> {
  const probabilities = await predictProbabilities(classifier, test.columns, test.rows, control);
  return scoreProbabilities(probabilities, classifier.decision, test, control);
}

export async function scoreBaseline(
  shares: Float64Array,
  test: Dataset,
  control: Control,
): Promise<MajorityBaseline> {
  const probabilities = sharedArray(Float64Array, test.rows.length * shares.length);
  for (let at = 0; at < probabilities.length; at++) probabilities[at] = shares[at % shares.length];
  const name = `always ${test.classes[shares.indexOf(Math.max(...shares))]}`;
  const decision = { rule: name, classWeights: shares.map(() => 1) };
  const { metrics, intervals } = await scoreProbabilities(probabilities, decision, test, control);
  return { name, metrics, intervals };
}

export async function explainClassifier(
  classifier: ClassifierState,
  test: Dataset | undefined,
  { explain, importanceRows, seed }: z.output<typeof evaluationOptions>,
  control: Control,
): Promise<Explanation> {
  if (!explain && importanceRows === undefined) return {};
  const effort = { mostRows: importanceRows, isQuick: !explain };
  const [coefficients, rules] = explain ? [extractCoefficients(classifier), extractRules(classifier)] : [];
  return {
    ...(test && { importance: await measureImportance(classifier, test, seed, control, effort) }),
    ...(coefficients && { coefficients }),
    ...(rules && { rules }),
  };
}
