import type { z } from "zod";
import type { Control } from "../../core/control.js";
import type { OptionSchema } from "../../core/options.js";
import type { Stored } from "../../store/stored.js";

/** Prepared rows for a model to learn from. Every array is shared. */
export interface TrainingSet {
  /** One array for each feature, prepared as the model's `input` asks. There is at least one. */
  columns: Float32Array[];
  /** Each row's class, below `classCount`. A class may have no rows. */
  labels: Int32Array;
  classCount: number;
  /** Positive row weights; all 1 when absent. */
  weights?: Float32Array;
  seed: number;
}

/** One kind of genre model. Its state is plain data, so saving it and sending it to threads need no code. */
export interface GenreModelKind<Schema extends OptionSchema = OptionSchema, State extends Stored = Stored> {
  name: string;
  options: Schema;
  /** "raw" keeps missing values as NaN; "filled" has none; "standardised" also has mean 0 and deviation 1. */
  input: "raw" | "filled" | "standardised";
  fit(set: TrainingSet, options: z.output<Schema>, control: Control): Promise<State>;
  /** Class probabilities, row by row: rows × classes. */
  predict(state: State, columns: Float32Array[], control: Control): Promise<Float64Array>;
  /** The settings that `auto` tries on data of this size, most promising first. */
  candidates(shape: { rows: number; features: number; classes: number }): z.input<Schema>[];
}
