import type { z } from "zod";
import type { Control } from "../../core/control.js";
import type { OptionSchema } from "../../core/options.js";
import type { Stored } from "../../store/stored.js";

/** Preprocessed rows for a model to learn from. Every array is shared. */
export interface TrainingSet {
  /** One array for each feature, prepared as the model's `input` asks. There is at least one. */
  columns: Float32Array[];
  /** Each row's class, below `classCount`. A class may have no rows. */
  labels: Int32Array;
  classCount: number;
  /** Positive row weights; all 1 when absent. */
  weights?: Float32Array;
  /** Rows with the same number, such as one artist's, belong on one side of any validation split. */
  groups?: Int32Array;
  seed: number;
}

/** The size of a training set. */
export interface TableShape {
  rows: number;
  features: number;
  classes: number;
}

/**
 * For each format that a model exports to, the standard form that its state has: `linear` is a `LogisticState`,
 * `network` a `Network`, `svm` an `SvmState`, and the others a `TreeSet`.
 */
export interface ExportForms {
  /** For TensorFlow.js and ONNX. */
  graph?: "linear" | "network" | "trees" | "svm";
  mljs?: "linear" | "tree" | "forest";
}

/** One row whose score for one class is to be shared out among its features. All values are prepared. */
export interface ShapJob<State> {
  state: State;
  row: Float32Array;
  /** Columns of the rows to compare with. */
  background: Float32Array[];
  label: number;
}

/** `base` and the contributions add up to the row's score: the class's probability, or its logit. */
export interface ShapValues {
  isLogit: boolean;
  base: number;
  contributions: Float64Array;
}

/** A model's own way to exact Shapley values. An `exact` one compares with the training means, and gets no background. */
export interface ShapMethod<State = Stored> {
  method: "exact" | "TreeSHAP";
  compute(job: ShapJob<State>, control: Control): ShapValues | Promise<ShapValues>;
}

/** One kind of genre model. Its state is plain data, so saving it and sending it to threads need no code. */
export interface GenreModelKind<
  Schema extends OptionSchema = OptionSchema,
  State extends Stored = Stored,
  Name extends string = string,
> {
  name: Name;
  options: Schema;
  /** "raw" keeps missing values as NaN; "filled" has none; "standardised" also has mean 0 and deviation 1. */
  input: "raw" | "filled" | "standardised";
  /** A model without this is saved and served, but not exported. */
  exports?: ExportForms;
  /** A model without this has its predictions explained by sampling. */
  shap?: ShapMethod<State>;
  fit(set: TrainingSet, options: z.output<Schema>, control: Control): Promise<State>;
  /** Class probabilities, row by row: rows × classes. */
  predict(state: State, columns: Float32Array[], control: Control): Promise<Float64Array>;
  /** The settings that `auto` and `tune` try, most promising first; none if the model does not suit the data. */
  searchSpace(shape: TableShape): z.input<Schema>[];
  /** The penalties that training on audio features chooses among, unless the user gives one; the safest first. */
  regularisationGrid?(shape: TableShape): z.input<Schema>[];
  /** Roughly how many seconds a fit takes on one core. `auto` plans by this, so that load cannot sway it. */
  estimateWork?(shape: TableShape, options: z.output<Schema>): number;
}

/** Checks a model against the interface, and keeps its name and options as types for the public API. */
export function defineModel<Schema extends OptionSchema, State extends Stored, const Name extends string>(
  model: GenreModelKind<Schema, State, Name>,
): GenreModelKind<Schema, State, Name> {
  return model;
}
