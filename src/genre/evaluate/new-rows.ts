// Scores that a model's own training rows do not flatter.
import type { Control } from "../../core/control.js";
import { formatCount, formatPercent, pluralize } from "../../core/text.js";
import type { FeatureRows } from "../../io/readers/features.js";
import { type Dataset, subset } from "../data/dataset.js";
import { findTrainingRows } from "../leaks/training-rows.js";
import type { LeakWarning } from "../leaks/warning.js";
import type { ClassifierState } from "../state.js";
import type { ClassifierScores } from "./multi-label.js";
import { type MajorityBaseline, scoreBaseline, scoreClassifier } from "./score.js";

/** How many of the scored rows a model was trained on, and how it does on the others. */
export interface TrainingOverlap {
  /** Null if the model keeps no record of its training rows. */
  trainingRows: number | null;
  /** Present where some of the rows are training rows, and some are not. */
  withoutTrainingRows?: ClassifierScores & { rows: number; baseline: MajorityBaseline };
}

interface NewRows {
  /** The rows to explain the model on: the new ones, or all of them if none is new. */
  rows: Dataset;
  overlap: TrainingOverlap;
  warnings: LeakWarning[];
}

const warn = (kind: LeakWarning["kind"], message: string): LeakWarning[] => [
  { kind, columns: [], isHandled: false, message },
];

/** Scores the model on the rows of `test` that it was not trained on, if it was trained on any. */
export async function scoreNewRows(
  state: ClassifierState,
  test: Dataset,
  table: FeatureRows,
  control: Control,
): Promise<NewRows> {
  const isKnown = await findTrainingRows(state, test, table, control);
  if (!isKnown) {
    const message =
      "This model cannot tell whether it was trained on these rows, since an earlier release or the Spark engine " +
      "made it. If it was, the scores flatter it.";
    return { rows: test, overlap: { trainingRows: null }, warnings: warn("unknown training rows", message) };
  }
  const fresh = subset(test, (position) => isKnown[position] === 0);
  const rows = fresh.rows.length;
  const trainingRows = test.rows.length - rows;
  if (trainingRows === 0) return { rows: test, overlap: { trainingRows }, warnings: [] };
  if (rows === 0) {
    const message =
      `The model was trained on every row here (${formatCount(trainingRows)}), so whatever is measured on them ` +
      "flatters it. Evaluate it on tracks that it has not seen.";
    return { rows: test, overlap: { trainingRows }, warnings: warn("training rows", message) };
  }
  const scores = await scoreClassifier(state, fresh, control);
  const baseline = await scoreBaseline(state.shares, fresh, control);
  const message =
    `The model was trained on ${formatCount(trainingRows)} of these ${pluralize(test.rows.length, "row")}, which ` +
    `flatter its scores. Without them, on ${pluralize(rows, "row")}, its accuracy is ` +
    `${formatPercent(scores.metrics.accuracy ?? 0)}.`;
  return {
    rows: fresh,
    overlap: { trainingRows, withoutTrainingRows: { rows, ...scores, baseline } },
    warnings: warn("training rows", message),
  };
}
