import { z } from "zod";
import type { Control } from "../core/control.js";
import { UsageError } from "../core/errors.js";
import { parseOptions, splitControl } from "../core/options.js";
import { type ExtractorInfo, mergeSkipped } from "../io/tables.js";
import type { ClassificationMetrics } from "../metrics/classification.js";
import { loadModelFolder, saveModelFolder } from "../store/model-folder.js";
import type { LabelledFeatures } from "./data/classes.js";
import type { Dataset } from "./data/dataset.js";
import { type GenreData, loadTestRows, type TestData } from "./data/load.js";
import { sourceOptions, Sources } from "./data/sources.js";
import { describeDecision } from "./decision.js";
import {
  type MajorityBaseline,
  evaluationOptions,
  explainClassifier,
  type Explanation,
  scoreBaseline,
  scoreClassifier,
} from "./evaluate/score.js";
import { type Coefficients, extractCoefficients, type LeafRule, extractRules } from "./evaluate/explain.js";
import { type GenrePrediction, usedColumns } from "./predict.js";
import {
  type ExplainOptions,
  explainTrack,
  type PredictOptions,
  predictTracks,
  type TrackExplanation,
} from "./queries.js";
import type { ClassifierState } from "./state.js";
import type { ClassifierResult } from "./train.js";
import { scoreNewRows, type TrainingOverlap } from "./evaluate/new-rows.js";
import type { ClassifierInput } from "./data/arrays.js";
import type { ClassifierScores } from "./evaluate/multi-label.js";
import type { LeakWarning } from "./leaks/warning.js";

const evaluateOptions = z.object({ ...sourceOptions.shape, ...evaluationOptions.shape });

/** The options of {@link Classifier.evaluate}. */
export type EvaluateOptions = z.input<typeof evaluateOptions> & Control;

/** The JSON of `earmark genre evaluate`. */
export interface GenreEvaluation extends ClassifierScores, Explanation, TrainingOverlap {
  name: string;
  data: TestData & { classes: string[]; multiLabel?: boolean };
  decision: ClassifierResult["decision"];
  baseline: MajorityBaseline;
  /** Says so if the model was trained on some of the rows, or cannot tell; otherwise empty. */
  warnings: LeakWarning[];
}

/** A trained genre model, with its preprocessing and its decision rule. */
export interface Classifier {
  /** Tells it from a recommender. */
  readonly kind: "genre";
  /** Such as "forest". */
  readonly name: string;
  /** The options that it was trained with, defaults included. */
  readonly options: Readonly<Record<string, unknown>>;
  /** On the test rows of its training; empty if there were none. */
  readonly metrics: Partial<ClassificationMetrics>;
  /** The genres, in the order of the confusion matrix. With a `target`: "not" the target, then the target. */
  readonly classes: readonly string[];
  /** The columns that it needs. They are matched by name, and others are ignored. */
  readonly features: readonly string[];
  /** What computes its features from sound, with their versions; absent if it was trained on a table. */
  readonly extractors?: readonly ExtractorInfo[];
  /** How probabilities become a genre. */
  readonly decision: ClassifierResult["decision"];
  /** Whether a track can have several genres. Its predictions then have `genres`. */
  readonly multiLabel: boolean;
  /** What training found that could make `metrics` too good; empty for honest data. */
  readonly warnings: readonly LeakWarning[];

  /**
   * Predicts the genre of each row, in order. Data in memory gets exactly one answer for each row. In a file,
   * a malformed row is skipped and reported to `onNotice`, unless `strict` is set. `id` and `untagged` choose rows.
   *
   * @param features - A path, records, columns, an Arrow table, or rows of numbers in the order of training's
   * features. Null, NaN and infinite values count as missing.
   * @throws {@link InputError} if a feature is absent, or a row in memory is bad; the message names the row.
   * @example
   * const [{ genre, probabilities }] = await model.predict([{ tempo: 120, energy: 0.8 }]);
   */
  predict(features: ClassifierInput, options?: PredictOptions): Promise<GenrePrediction[]>;

  /**
   * The same as {@link Classifier.predict}, a few thousand rows at a time, for tables too long to hold as objects.
   *
   * @throws {@link InputError} as `predict` does, before the first batch.
   * @example
   * for await (const batch of model.predictInBatches("features.csv")) console.log(batch.length);
   */
  predictInBatches(features: ClassifierInput, options?: PredictOptions): AsyncIterable<GenrePrediction[]>;

  /**
   * Says what each feature added to one track's score for a genre: its Shapley value. These are exact for logistic
   * regression and for trees, forests and boosting, and are sampled for other models and for blends.
   *
   * @param features - As for `predict`. If it has several tracks, `id` names the one to explain.
   * @throws {@link InputError} if a feature is absent, or no track has that id.
   * @example
   * const { genre, contributions } = await model.explain([{ tempo: 120, energy: 0.8 }]);
   * console.log(genre, contributions[0].feature);
   */
  explain(features: ClassifierInput, options?: ExplainOptions): Promise<TrackExplanation>;

  /**
   * Scores it on labelled rows, beside always guessing the largest class.
   *
   * @returns Metrics, intervals and curves for all the rows. If it was trained on some, `warnings` says so,
   * `withoutTrainingRows` has the scores of the others, and only those are used to explain it. Rows of a genre that it never saw are counted in `data.skipped`.
   * @throws {@link InputError} if a feature is absent, or no row has one of its genres.
   * @example
   * const { metrics } = await model.evaluate("test.csv", { labels: "genres.tsv" });
   */
  evaluate(features: ClassifierInput, options?: EvaluateOptions): Promise<GenreEvaluation>;

  /**
   * Logistic regression's coefficients, per unit and per standard deviation of each feature.
   *
   * @returns Undefined for any other model, a blend or a multi-label model.
   * @example
   * console.log(model.coefficients()?.classes[0].standardised);
   */
  coefficients(): Coefficients | undefined;

  /**
   * A decision tree as a rule for each leaf, in the features' own names and units.
   *
   * @returns Undefined for any other model, a blend or a multi-label model.
   * @example
   * for (const { conditions, genre } of model.rules() ?? []) console.log(genre, conditions);
   */
  rules(): LeafRule[] | undefined;

  /**
   * Writes a model folder, whole or not at all. It replaces an earlier model, and nothing else.
   *
   * @throws {@link InputError} if the folder holds other files, or cannot be written.
   * @example
   * await model.save("models/genre");
   */
  save(folder: string): Promise<void>;
}

/** The table that a model was made from. */
export interface ModelData {
  source: string;
  fingerprint: string;
  /** Before any were held out. */
  rows: number;
  /** Those that a classifier was trained on; absent if an earlier release saved it. */
  trainingRows?: number;
}

/** What the manifest shows to a person. */
type ClassifierSummary = Pick<ClassifierResult, "name" | "options" | "metrics" | "intervals"> & {
  data: ModelData;
  warnings?: LeakWarning[];
};

class StoredClassifier implements Classifier {
  readonly kind = "genre";
  readonly name: string;
  readonly options: Classifier["options"];
  readonly metrics: Classifier["metrics"];
  readonly classes: readonly string[];
  readonly features: readonly string[];
  readonly extractors: Classifier["extractors"];
  readonly decision: Classifier["decision"];
  readonly multiLabel: boolean;
  readonly warnings: Classifier["warnings"];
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
    this.multiLabel = state.perGenre !== undefined;
    this.warnings = about.warnings ?? [];
    this.#state = state;
    this.#about = about;
  }

  static getState(classifier: Classifier): ClassifierState {
    if (classifier instanceof StoredClassifier) return classifier.#state;
    throw new UsageError("That is not a classifier. Pass one from trainClassifier or loadClassifier.");
  }

  async predict(features: ClassifierInput, options?: PredictOptions): Promise<GenrePrediction[]> {
    const batches = [];
    for await (const batch of this.predictInBatches(features, options)) batches.push(batch);
    return batches.flat();
  }

  predictInBatches(source: ClassifierInput, options: PredictOptions = {}): AsyncGenerator<GenrePrediction[]> {
    return predictTracks(this.#state, source, options);
  }

  explain(source: ClassifierInput, options: ExplainOptions = {}): Promise<TrackExplanation> {
    return explainTrack(this.#state, source, options);
  }

  async evaluate(source: ClassifierInput, options: EvaluateOptions = {}): Promise<GenreEvaluation> {
    return (await scoreOnTable(this, source, options)).result;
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
  data: GenreData,
  warnings: LeakWarning[] = [],
): Classifier {
  const { name, options, metrics, intervals } = result;
  const { source, fingerprint, rows } = data;
  return new StoredClassifier(state, {
    name,
    options,
    data: { source, fingerprint, rows, trainingRows: data.train.rows },
    metrics,
    intervals,
    ...(warnings.length > 0 && { warnings }),
  });
}

export function getClassifierState(classifier: Classifier): ClassifierState {
  return StoredClassifier.getState(classifier);
}

/** The work of `evaluate`, with the rows that it scored. */
export async function scoreOnTable(
  model: Classifier,
  source: ClassifierInput,
  options: EvaluateOptions,
): Promise<{ result: GenreEvaluation; dataset: Dataset; table: LabelledFeatures }> {
  const state = getClassifierState(model);
  const [control, given] = splitControl(options);
  const settings = parseOptions(evaluateOptions, given);
  const sources = new Sources(settings, control);
  const { multiLabel } = model;
  const {
    test,
    features: table,
    about,
  } = await loadTestRows(sources, source, {
    ...state,
    multiLabel,
    used: [...model.features],
  });
  const { rows, overlap, warnings } = await scoreNewRows(state, test, table, control);
  for (const { message } of warnings) control.onNotice?.(message);
  const result = {
    name: model.name,
    data: {
      ...about,
      skipped: mergeSkipped(about.skipped, await sources.skippedLabels()),
      classes: test.classes,
      ...(multiLabel && { multiLabel }),
    },
    decision: model.decision,
    baseline: await scoreBaseline(state.shares, test, control),
    ...(await scoreClassifier(state, test, control)),
    ...overlap,
    warnings,
    ...(await explainClassifier(state, { test: rows, table }, settings, control)),
  };
  return { result, dataset: test, table };
}

/**
 * Opens a model folder that holds a genre classifier, saved by this or any earlier release.
 *
 * @throws {@link InputError} if the folder is missing or damaged, or holds a recommender.
 * @example
 * const model = await loadClassifier("models/genre");
 */
export async function loadClassifier(folder: string): Promise<Classifier> {
  const { state, about } = await loadModelFolder<ClassifierState>(folder, "genre");
  return new StoredClassifier(state, about as ClassifierSummary);
}
