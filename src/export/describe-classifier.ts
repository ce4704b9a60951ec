import { findCutOff } from "../genre/decision.js";
import { listEstimators, usedColumns } from "../genre/predict.js";
import type { ClassifierState } from "../genre/state.js";

/** What `earmark.json` says of a classifier in every format. */
export function describeClassifier(state: ClassifierState): object {
  const { features, classes, decision, perGenre } = state;
  const fill = features.map((): number | null => null);
  for (const { preparation } of listEstimators(state)) {
    preparation.fill?.forEach((value, at) => (fill[preparation.columns[at]] = value));
  }
  return {
    model: (perGenre?.[0] ?? state).members.map(({ model }) => model).join(" + "),
    features,
    used: usedColumns(state).map((at) => features[at]),
    fill,
    extractors: state.extractors,
    classes,
    decision: { ...decision, classWeights: [...decision.classWeights] },
    ...(perGenre && { multiLabel: true, thresholds: perGenre.map((genre) => findCutOff(genre.decision)) }),
  };
}
