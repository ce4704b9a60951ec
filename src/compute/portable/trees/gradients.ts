const { fround } = Math;

export interface SoftmaxColumnsInput {
  /** At `class × rowCount + row`, like `probabilities`. */
  scores: Float32Array;
  probabilities: Float32Array;
  rowCount: number;
  classCount: number;
  start: number;
  end: number;
}

/** p = eˢ / Σ eˢ for the rows `start .. end`. */
export function softmaxColumns({
  scores,
  probabilities,
  rowCount,
  classCount,
  start,
  end,
}: SoftmaxColumnsInput): void {
  const size = rowCount * classCount;
  for (let row = start; row < end; row++) {
    let largest = -Infinity;
    let total = 0;
    for (let at = row; at < size; at += rowCount) largest = Math.max(largest, scores[at]);
    for (let at = row; at < size; at += rowCount) total += probabilities[at] = Math.exp(scores[at] - largest);
    for (let at = row; at < size; at += rowCount) probabilities[at] /= total;
  }
}

export interface QuantiseGradientsInput {
  /** Each row's probability of the class `label`. */
  probabilities: Float32Array;
  labels: Int32Array;
  label: number;
  weights: Float32Array;
  /** Receives each row's hessian and then its gradient. */
  gradients: Int32Array;
  /** Receives what the hessians and the gradients were multiplied by, and then the sum of each. */
  totals: Float64Array;
}

/** The power of two that brings `total` to between 2²⁹ and 2³⁰. */
const scaleFor = (total: number): number => 2 ** (29 - Math.floor(Math.log2(Math.max(total, 2 ** -60))));

/**
 * The log loss's gradient w(p − y) and hessian w·p(1 − p), as whole numbers so small that no sum of them overflows.
 * Whole numbers add up the same in any order, and one histogram can be taken from another exactly.
 */
export function quantiseGradients(input: QuantiseGradientsInput): void {
  const { probabilities, labels, label, weights, gradients, totals } = input;
  const hessianOf = (row: number): number =>
    fround(fround(weights[row] * probabilities[row]) * fround(1 - probabilities[row]));
  const gradientOf = (row: number): number =>
    fround(weights[row] * fround(probabilities[row] - Number(labels[row] === label)));
  totals.fill(0);
  for (let row = 0; row < probabilities.length; row++) {
    totals[0] += hessianOf(row);
    totals[1] += Math.abs(gradientOf(row));
  }
  const [hessianScale, gradientScale] = [scaleFor(totals[0]), scaleFor(totals[1])];
  totals.set([hessianScale, gradientScale]);
  for (let row = 0; row < probabilities.length; row++) {
    const gradient = gradientOf(row) * gradientScale;
    gradients[2 * row] = fround(hessianOf(row) * hessianScale + 0.5);
    gradients[2 * row + 1] = fround(gradient + (gradient < 0 ? -0.5 : 0.5));
    totals[2] += gradients[2 * row];
    totals[3] += gradients[2 * row + 1];
  }
}
