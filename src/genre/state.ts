// All that a classifier needs to predict, as plain data. A row goes through it in this order:
//
//   1. each member prepares its columns (Preparation) and its model gives probabilities q
//   2. p ∝ q × correction, which undoes rebalancing; where that sums to 0, p is `shares`
//   3. the members' p are averaged by `weight`: these are the class probabilities
//   4. the decision rule turns them into a class
import type { Stored } from "../store/stored.js";
import type { ExtractorInfo } from "../io/tables.js";

/** Standardised values are clipped to ± this, so that no outlier can overflow a model's arithmetic. */
export const STANDARD_LIMIT = 1e6;

/** How raw columns become a model's input. A missing or infinite value is NaN to begin with. */
export type Preprocessing = {
  /** The positions, in the classifier's `features`, of the columns that the model reads. */
  columns: Int32Array;
  /** What replaces a missing value in each of those columns; absent where the model takes NaN. */
  fill?: Float32Array;
  /** After filling, x becomes (x − mean) / deviation, clipped to ±STANDARD_LIMIT. */
  scaling?: { mean: Float32Array; deviation: Float32Array };
};

export type Engine = "local" | "mljs";

/** One fitted model, with what comes before and after it. */
export type FittedEstimator = {
  /** With `engine`, names the model in the table that can read `state`. */
  model: string;
  engine: Engine;
  preparation: Preprocessing;
  state: Stored;
  /** For each class, its true share over its share of what the model was fitted on. */
  correction: Float64Array;
  /** Its share of the blend. The weights add up to 1. */
  weight: number;
};

export type Decision = {
  /** The rule in words, as the output states it. */
  rule: string;
  /** The class with the largest probability × weight is predicted; the first one on a tie. */
  classWeights: Float64Array;
  /** Replaces the weights: of two classes, the second is predicted when its probability is at least this. */
  threshold?: number;
};

/** Probabilities, and the rule that turns them into a class. */
export type Predictor = {
  /** Each class's share of the training rows. */
  shares: Float64Array;
  /** One, unless the classifier is a blend. */
  members: FittedEstimator[];
  decision: Decision;
};

/** For each row, a hash of its feature values, and one of those values with its id. */
export type RowHashes = { values: Uint32Array; withIds: Uint32Array };

/** Pairs of a name and the genre that it stands for. An empty genre is no label. */
export type GenreMap = [name: string, genre: string][];

export type ClassifierState = Predictor & {
  /** The columns that training was offered, in order. Only those that a member reads are needed to predict. */
  features: string[];
  /** Every column of the matrix that it was trained on, where some were not offered. */
  matrixColumns?: string[];
  /** In the order of the probabilities. With a `target` they are "not <target>" and the target. */
  classes: string[];
  target?: string;
  /** What computes its features from sound, where it was trained on audio. */
  extractors?: ExtractorInfo[];
  /** A multi-label classifier has no members of its own, but a two-class predictor for each genre. */
  perGenre?: Predictor[];
  /** Each array is sorted. Absent from the models of earlier releases and of the Spark engine. */
  trainingRows?: RowHashes;
  /** A sample of training rows to compare a track with, column after column of those that are read. Not every model needs one. */
  background?: Float32Array;
  /** What renamed its training labels, and so renames those that it is evaluated on. */
  genreMap?: GenreMap;
};
