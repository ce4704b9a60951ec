import { z } from "zod";
import { splitRange } from "../compute/ranges.js";
import { type Control, silenceCallbacks } from "../core/control.js";
import { UsageError } from "../core/errors.js";
import { sequence } from "../core/memory.js";
import { parseOptions, splitControl } from "../core/options.js";
import { computeSum } from "../core/sums.js";
import type { FeaturesSource } from "../io/readers/features.js";
import { pluralize } from "../core/text.js";
import { reportSkipped } from "../io/readers/skipped.js";
import { type ExtractorInfo, mergeSkipped } from "../io/tables.js";
import type { ClassificationMetrics, ClassificationScores } from "../metrics/classification.js";
import { loadModelFolder, saveModelFolder } from "../store/model-folder.js";
import { matchColumns } from "./data/columns.js";
import { loadTestRows, type TestData } from "./data/load.js";
import { sourceOptions, Sources } from "./data/sources.js";
import { decide, describeDecision } from "./decision.js";
import {
  type MajorityBaseline,
  evaluationOptions,
  explainClassifier,
  type Explanation,
  scoreBaseline,
  scoreClassifier,
} from "./evaluate/score.js";
import { type Coefficients, extractCoefficients, type LeafRule, extractRules } from "./evaluate/explain.js";
import { predictProbabilities, usedColumns } from "./predict.js";
import type { ClassifierState } from "./state.js";
import type { ClassifierResult } from "./train.js";

const predictOptions = sourceOptions.omit({ labels: true });
const evaluateOptions = z.object({ ...sourceOptions.shape, ...evaluationOptions.shape });

export type PredictOptions = z.input<typeof predictOptions> & Control;
export type EvaluateOptions = z.input<typeof evaluateOptions> & Control;

export interface GenrePrediction {
  id: string;
  /** Follows the decision rule, so it need not be the most probable class. */
  genre: string;
  /** By class. They follow the true class shares and add up to 1. */
  probabilities: Record<string, number>;
}

/** The JSON of `earmark genre evaluate`. */
export interface GenreEvaluation extends ClassificationScores, Explanation {
  name: string;
  data: TestData & { classes: string[] };
  decision: ClassifierResult["decision"];
  baseline: MajorityBaseline;
}

/** A trained genre model, with its preprocessing and its decision rule. */
export interface Classifier {
  readonly kind: "genre";
  /** Such as "forest". */
  readonly name: string;
  /** The options that it was trained with, defaults included. */
  readonly options: Readonly<Record<string, unknown>>;
  /** On the test rows of its training; empty if there were none. */
  readonly metrics: Partial<ClassificationMetrics>;
  readonly classes: readonly string[];
  /** The columns that it needs. They are matched by name, and others are ignored. */
  readonly features: readonly string[];
  /** What computes its features from sound, with their versions; absent if it was trained on a table. */
  readonly extractors?: readonly ExtractorInfo[];
  /** How probabilities become a genre. */
  readonly decision: ClassifierResult["decision"];
  /** A prediction for each row of a file, an array of records or a data frame. */
  predict(features: FeaturesSource, options?: PredictOptions): Promise<GenrePrediction[]>;
  /** The same, a few thousand rows at a time, for tables too long to hold as objects. */
  predictInBatches(features: FeaturesSource, options?: PredictOptions): AsyncIterable<GenrePrediction[]>;
  /** Scores it on labelled rows, beside always guessing the largest class. */
  evaluate(features: FeaturesSource, options?: EvaluateOptions): Promise<GenreEvaluation>;
  /** For logistic regression. */
  coefficients(): Coefficients | undefined;
  /** For a decision tree: a rule for each leaf. */
  rules(): LeafRule[] | undefined;
  /** Writes a model folder, whole or not at all. Replaces an earlier model, and nothing else. */
  save(folder: string): Promise<void>;
}

/** What the manifest shows to a person. */
type ClassifierSummary = Pick<ClassifierResult, "name" | "options" | "metrics" | "intervals"> & {
  data: { source: string; fingerprint: string; rows: number };
};

const ROWS_PER_BATCH = 2 ** 13;

class StoredClassifier implements Classifier {
  readonly kind = "genre";
  readonly name: string;
  readonly options: Classifier["options"];
  readonly metrics: Classifier["metrics"];
  readonly classes: readonly string[];
  readonly features: readonly string[];
  readonly extractors: Classifier["extractors"];
  readonly decision: Classifier["decision"];
  readonly #state: ClassifierState;
  readonly #about: ClassifierSummary;

  constructor(state: ClassifierState, about: ClassifierSummary) {
    this.name = about.name;
    this.options = about.options;
    this.metrics = about.metrics;
    this.classes = [...state.classes];
    this.features = usedColumns(state).map((position) => state.features[position]);
    this.decision = describeDecision(state.decision);
    this.extractors = state.extractors;
    this.#state = state;
    this.#about = about;
  }

  static getState(classifier: Classifier): ClassifierState {
    if (classifier instanceof StoredClassifier) return classifier.#state;
    throw new UsageError("That is not a classifier. Pass one from trainClassifier or loadClassifier.");
  }

  async predict(features: FeaturesSource, options?: PredictOptions): Promise<GenrePrediction[]> {
    const batches = [];
    for await (const batch of this.predictInBatches(features, options)) batches.push(batch);
    return batches.flat();
  }

  async *predictInBatches(
    source: FeaturesSource,
    options: PredictOptions = {},
  ): AsyncGenerator<GenrePrediction[]> {
    const state = this.#state;
    const { classes } = state;
    const [control, given] = splitControl(options);
    const sources = new Sources(parseOptions(predictOptions, given), control);
    sources.model = state;
    const features = await sources.features(source);
    const columns = matchColumns(features, state.features, usedColumns(state));
    const rows = sequence(features.ids.size);
    reportSkipped(features, control);
    const incomplete = computeSum(features.isIncomplete);
    if (incomplete > 0) {
      control.onNotice?.(
        `A joined feature set lacks ${pluralize(incomplete, "track")}; those values count as missing.`,
      );
    }
    for (const { start, end } of splitRange(rows.length, ROWS_PER_BATCH)) {
      const probabilities = await predictProbabilities(
        state,
        columns,
        rows.subarray(start, end),
        silenceCallbacks(control),
      );
      control.onProgress?.({ step: "Predicting", done: end, total: rows.length });
      yield Array.from(decide(state.decision, probabilities), (predicted, at) => ({
        id: features.ids.idAt(start + at),
        genre: classes[predicted],
        probabilities: Object.fromEntries(
          classes.map((name, k) => [name, probabilities[at * classes.length + k]]),
        ),
      }));
    }
  }

  async evaluate(source: FeaturesSource, options: EvaluateOptions = {}): Promise<GenreEvaluation> {
    const state = this.#state;
    const [control, given] = splitControl(options);
    const settings = parseOptions(evaluateOptions, given);
    const sources = new Sources(settings, control);
    const { test, about } = await loadTestRows(sources, source, state, usedColumns(state));
    return {
      name: this.name,
      data: {
        ...about,
        skipped: mergeSkipped(about.skipped, await sources.skippedLabels()),
        classes: test.classes,
      },
      decision: this.decision,
      baseline: await scoreBaseline(state.shares, test, control),
      ...(await scoreClassifier(state, test, control)),
      ...(await explainClassifier(state, test, settings, control)),
    };
  }

  coefficients(): Coefficients | undefined {
    return extractCoefficients(this.#state);
  }

  rules(): LeafRule[] | undefined {
    return extractRules(this.#state);
  }

  save(folder: string): Promise<void> {
    return saveModelFolder(folder, { kind: "genre", about: this.#about, state: this.#state });
  }
}

export function createClassifier(
  state: ClassifierState,
  result: ClassifierResult,
  data: ClassifierSummary["data"],
): Classifier {
  const { name, options, metrics, intervals } = result;
  const { source, fingerprint, rows } = data;
  return new StoredClassifier(state, {
    name,
    options,
    data: { source, fingerprint, rows },
    metrics,
    intervals,
  });
}

export function getClassifierState(classifier: Classifier): ClassifierState {
  return StoredClassifier.getState(classifier);
}

/** Opens a model folder that holds a genre classifier. */
export async function loadClassifier(folder: string): Promise<Classifier> {
  const { state, about } = await loadModelFolder<ClassifierState>(folder, "genre");
  return new StoredClassifier(state, about as ClassifierSummary);
}
