import { usedColumns } from "../genre/predict.js";
import type { ClassifierState } from "../genre/state.js";

/** What `earmark.json` says of a classifier in every format. */
export function describeClassifier(state: ClassifierState): object {
  const { features, classes, members, decision } = state;
  const fill = features.map((): number | null => null);
  for (const { preparation } of members) {
    preparation.fill?.forEach((value, at) => (fill[preparation.columns[at]] = value));
  }
  return {
    model: members.map(({ model }) => model).join(" + "),
    features,
    used: usedColumns(state).map((at) => features[at]),
    fill,
    extractors: state.extractors,
    classes,
    decision: { ...decision, classWeights: [...decision.classWeights] },
  };
}
