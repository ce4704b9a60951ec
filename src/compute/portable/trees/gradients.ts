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

export interface SumGradientsInput {
  /** Each row's probability of the class `label`. */
  probabilities: Float32Array;
  labels: Int32Array;
  label: number;
  weights: Float32Array;
  /** Receives the sum of the hessians, and then that of the gradients. */
  totals: Float64Array;
}

const computeHessian = ({ probabilities, weights }: SumGradientsInput, row: number): number =>
  fround(fround(weights[row] * probabilities[row]) * fround(1 - probabilities[row]));

const computeGradient = ({ probabilities, weights, labels, label }: SumGradientsInput, row: number): number =>
  fround(weights[row] * fround(probabilities[row] - Number(labels[row] === label)));

/** Adds up the sizes of the log loss's hessian w·p(1 − p) and gradient w(p − y). */
export function sumGradients(input: SumGradientsInput): void {
  const { probabilities, totals } = input;
  totals.fill(0, 0, 2);
  for (let row = 0; row < probabilities.length; row++) {
    totals[0] += computeHessian(input, row);
    totals[1] += Math.abs(computeGradient(input, row));
  }
}

export interface QuantiseGradientsInput extends SumGradientsInput {
  /** Powers of two that bring each sum of sizes below 2³⁰. */
  hessianScale: number;
  gradientScale: number;
  /** Receives each row's hessian and then its gradient. */
  gradients: Int32Array;
}

/** Hessians and gradients as whole numbers, which add up the same in any order and can be subtracted exactly. */
export function quantiseGradients(input: QuantiseGradientsInput): void {
  const { probabilities, hessianScale, gradientScale, gradients, totals } = input;
  totals.fill(0, 0, 2);
  for (let row = 0; row < probabilities.length; row++) {
    const gradient = computeGradient(input, row) * gradientScale;
    gradients[2 * row] = fround(computeHessian(input, row) * hessianScale + 0.5);
    gradients[2 * row + 1] = fround(gradient + (gradient < 0 ? -0.5 : 0.5));
    totals[0] += gradients[2 * row];
    totals[1] += gradients[2 * row + 1];
  }
}

export interface AddLeafValuesInput {
  /** One for each leaf. */
  values: Float32Array;
  /** Where each leaf starts and ends in `rows`. */
  bounds: Int32Array;
  rows: Int32Array;
  scores: Float32Array;
  firstRow: number;
}

/** Adds each leaf's value to the scores of its rows, and then numbers `rows` from `firstRow` for the next tree. */
export function addLeafValues({ values, bounds, rows, scores, firstRow }: AddLeafValuesInput): void {
  for (const [leaf, value] of values.entries()) {
    for (let at = bounds[2 * leaf]; at < bounds[2 * leaf + 1]; at++) scores[rows[at]] += value;
  }
  for (let at = 0; at < rows.length; at++) rows[at] = firstRow + at;
}
