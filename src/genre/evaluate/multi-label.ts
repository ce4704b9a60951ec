// Scores for tracks that may have several genres: each genre against the rest, and the means over genres.
import { computeSum } from "../../core/sums.js";
import type {
  ClassificationMetrics,
  ClassificationScores,
  ClassMetrics,
} from "../../metrics/classification.js";

/** The scores of a classifier. A multi-label one has no confusion matrix, and one with no test rows has no metrics. */
export type ClassifierScores = Omit<ClassificationScores, "metrics"> & {
  metrics: Partial<ClassificationMetrics>;
};

type Key = "precision" | "recall" | "f1";

/** As in scikit-learn, an undefined score counts as 0; a genre that neither occurs nor is predicted is left out. */
function average(
  perClass: ClassMetrics[],
  weigh: (genre: ClassMetrics) => number,
): Record<Key, number | null> {
  const used = perClass.filter(({ rows, precision }) => rows > 0 || precision !== null);
  const total = computeSum(used.map(weigh));
  const mean = (key: Key): number | null =>
    total > 0 ? computeSum(used.map((genre) => weigh(genre) * (genre[key] ?? 0))) / total : null;
  return { precision: mean("precision"), recall: mean("recall"), f1: mean("f1") };
}

/** `accuracy` is the share of rows whose whole set of genres was predicted rightly. */
export function combineGenreScores(genres: ClassificationScores[], accuracy: number): ClassifierScores {
  const perClass = genres.map(({ metrics }) => metrics.perClass[1]);
  const mean = (key: "auroc" | "averagePrecision" | "logLoss" | "balancedAccuracy"): number | null => {
    const known = genres.map(({ metrics }) => metrics[key]).filter((score) => score !== null);
    return known.length > 0 ? computeSum(known) / known.length : null;
  };
  const macro = average(perClass, () => 1);
  return {
    metrics: {
      accuracy,
      balancedAccuracy: mean("balancedAccuracy"),
      ...macro,
      logLoss: mean("logLoss"),
      auroc: mean("auroc"),
      averagePrecision: mean("averagePrecision"),
      macro,
      weighted: average(perClass, ({ rows }) => rows),
      perClass,
    },
    intervals: {},
    curves: genres.flatMap(({ curves }) => curves),
  };
}
