// Measures of predicted classes. Their definitions are scikit-learn's.

export interface PrecisionRecall {
  /** Null when the class is never predicted. */
  precision: number | null;
  /** Null when the class has no rows. */
  recall: number | null;
  /** Null when the class has no rows and is never predicted. */
  f1: number | null;
}

export interface ConfusedPair {
  actual: string;
  predicted: string;
  rows: number;
  /** Of the actual class's rows. */
  share: number;
}

export interface ConfusionMetrics {
  accuracy: number | null;
  /** The mean recall of the classes that have rows. */
  balancedAccuracy: number | null;
  perClass: (PrecisionRecall & { rows: number })[];
  /** The mean over classes that have rows or are predicted; a null counts as 0. */
  macro: PrecisionRecall;
  /** The same, weighted by each class's rows. */
  weighted: PrecisionRecall;
}

const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);
const ratio = (part: number, whole: number): number | null => (whole > 0 ? part / whole : null);

/** Counts, with a row for each actual class and a column for each predicted one. */
export function countConfusion(
  actual: ArrayLike<number>,
  predicted: ArrayLike<number>,
  classes: number,
): number[][] {
  const matrix = Array.from({ length: classes }, () => new Array<number>(classes).fill(0));
  for (let row = 0; row < actual.length; row++) matrix[actual[row]][predicted[row]]++;
  return matrix;
}

/** Each row as shares of its total; an empty row stays 0. */
export function normaliseRows(confusion: number[][]): number[][] {
  return confusion.map((counts) => {
    const total = sum(counts);
    return counts.map((count) => ratio(count, total) ?? 0);
  });
}

export function summariseConfusion(confusion: number[][]): ConfusionMetrics {
  const perClass = confusion.map((counts, k) => {
    const [hits, rows, predicted] = [counts[k], sum(counts), sum(confusion.map((other) => other[k]))];
    return {
      rows,
      precision: ratio(hits, predicted),
      recall: ratio(hits, rows),
      f1: ratio(2 * hits, rows + predicted),
    };
  });
  const average = (weights: number[]): PrecisionRecall => {
    const averageMetric = (key: keyof PrecisionRecall): number | null =>
      ratio(sum(perClass.map((scores, k) => weights[k] * (scores[key] ?? 0))), sum(weights));
    return {
      precision: averageMetric("precision"),
      recall: averageMetric("recall"),
      f1: averageMetric("f1"),
    };
  };
  const sizes = perClass.map(({ rows }) => rows);
  return {
    accuracy: ratio(sum(confusion.map((counts, k) => counts[k])), sum(sizes)),
    balancedAccuracy: average(sizes.map(Math.sign)).recall,
    perClass,
    macro: average(perClass.map(({ f1 }) => Number(f1 !== null))),
    weighted: average(sizes),
  };
}

/** The mistakes that take the largest share of a class's rows. */
export function findMostConfused(
  confusion: number[][],
  classes: readonly string[],
  most: number,
): ConfusedPair[] {
  const shares = normaliseRows(confusion);
  return confusion
    .flatMap((counts, a) =>
      counts.flatMap((rows, b) =>
        a !== b && rows > 0 ? [{ actual: classes[a], predicted: classes[b], rows, share: shares[a][b] }] : [],
      ),
    )
    .sort((x, y) => y.share - x.share)
    .slice(0, most);
}
