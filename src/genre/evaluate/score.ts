import { z } from "zod";
import { runTask } from "../../compute/tasks.js";
import type { Control } from "../../core/control.js";
import { sharedArray } from "../../core/memory.js";
import { seedOption } from "../../core/options.js";
import type { FeatureRows } from "../../io/readers/features.js";
import { type ClassificationScores, scoreClassification } from "../../metrics/classification.js";
import { binarise, type Dataset, gatherLabels } from "../data/dataset.js";
import { decide } from "../decision.js";
import { explainConfusions, type GenreConfusion } from "./confusions.js";
import {
  type Coefficients,
  extractCoefficients,
  type FeatureImportance,
  measureImportance,
  type LeafRule,
  extractRules,
} from "./explain.js";
import { predictProbabilities } from "../predict.js";
import type { ClassifierState, Decision, Predictor } from "../state.js";
import { OptionError } from "../../core/errors.js";
import { computeSum } from "../../core/sums.js";
import { type ClassifierScores, combineGenreScores } from "./multi-label.js";

export const evaluationOptions = z.object({
  explain: z
    .boolean()
    .default(false)
    .describe("add permutation importance, the most confused pairs, and coefficients or a tree's rules"),
  importanceRows: z
    .int()
    .min(10)
    .optional()
    .describe(
      "add the confused pairs and permutation importance alone, the latter on at most this many test rows",
    ),
  seed: seedOption,
});

/** What `explain` adds to a result. */
export interface Explanation {
  /** Absent when there are no test rows. */
  importance?: FeatureImportance[];
  /** The pairs of genres that are most often taken for each other. Absent when there are no test rows. */
  confusions?: GenreConfusion[];
  coefficients?: Coefficients;
  rules?: LeafRule[];
}

/** The score of always guessing the largest class, with the training shares as its probabilities. */
export interface MajorityBaseline extends Omit<ClassifierScores, "curves"> {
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

/** Scores each genre against the rest. `predict` gives a genre's two-class probabilities and its rule. */
async function scoreEachGenre(
  test: Dataset,
  predict: (k: number) => Promise<[Float64Array, Decision]>,
  control: Control,
): Promise<ClassifierScores> {
  const isWrong = new Uint8Array(test.rows.length);
  const scores = [];
  for (const k of test.classes.keys()) {
    const [own, [probabilities, decision]] = [binarise(test, k), await predict(k)];
    decide(decision, probabilities).forEach((label, at) => (isWrong[at] |= label ^ own.labels[own.rows[at]]));
    scores.push(await scoreProbabilities(probabilities, decision, own, control));
  }
  return combineGenreScores(scores, 1 - computeSum(isWrong) / isWrong.length);
}

export async function scoreClassifier(
  state: ClassifierState,
  test: Dataset,
  control: Control,
): Promise<ClassifierScores> {
  const { perGenre } = state;
  const predict = async (predictor: Predictor): Promise<[Float64Array, Decision]> => [
    await predictProbabilities(predictor, test.columns, test.rows, control),
    predictor.decision,
  ];
  if (perGenre) return scoreEachGenre(test, (k) => predict(perGenre[k]), control);
  return scoreProbabilities(...(await predict(state)), test, control);
}

export async function scoreBaseline(
  shares: Float64Array,
  test: Dataset,
  control: Control,
): Promise<MajorityBaseline> {
  const guess = (own: number[]): [Float64Array, Decision] => {
    const probabilities = sharedArray(Float64Array, test.rows.length * own.length);
    for (let at = 0; at < probabilities.length; at++) probabilities[at] = own[at % own.length];
    return [probabilities, { rule: "the largest class", classWeights: new Float64Array(own.length).fill(1) }];
  };
  const { metrics, intervals } = test.labelSets
    ? await scoreEachGenre(test, (k) => Promise.resolve(guess([1 - shares[k], shares[k]])), control)
    : await scoreProbabilities(...guess([...shares]), test, control);
  const name = test.labelSets
    ? "each genre's share"
    : `always ${test.classes[shares.indexOf(Math.max(...shares))]}`;
  return { name, metrics, intervals };
}

export const cannotExplain = (): OptionError =>
  new OptionError("explain", "does not apply to a multi-label model. Explain one genre, with `target`.");

export async function explainClassifier(
  classifier: ClassifierState,
  { test, ...others }: { test?: Dataset; table: FeatureRows; train?: Dataset },
  { explain, importanceRows, seed }: z.output<typeof evaluationOptions>,
  control: Control,
): Promise<Explanation> {
  if (classifier.perGenre && explain) throw cannotExplain();
  if (classifier.perGenre || (!explain && importanceRows === undefined)) return {};
  const effort = { mostRows: importanceRows, isQuick: !explain };
  const [coefficients, rules] = explain ? [extractCoefficients(classifier), extractRules(classifier)] : [];
  return {
    ...(test && {
      importance: await measureImportance(classifier, test, seed, control, effort),
      confusions: await explainConfusions(classifier, { test, ...others }, control),
    }),
    ...(coefficients && { coefficients }),
    ...(rules && { rules }),
  };
}
