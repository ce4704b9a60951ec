/** Rows are stored in tiles of this many, a column at a time, so that vectors run along rows. */
export const TILE_ROWS = 256;

export interface SoftmaxLossInput {
  /** tiles × `width` × TILE_ROWS. An intercept is a column of ones. */
  tiles: Float32Array;
  width: number;
  /** One for each row of every tile. Rows that pad the last tile have weight 0. */
  labels: Int32Array;
  weights: Float32Array;
  classes: number;
  /** The tiles to sum over. */
  start: number;
  end: number;
  /** `width` numbers for each class; of two classes, only for the second, since the first one's score is 0. */
  coefficients: Float32Array;
  /** Shaped like `coefficients`; overwritten. */
  gradient: Float64Array;
}

/** The weighted log loss of a linear softmax model, summed over rows, and its gradient. */
export function softmaxLoss(input: SoftmaxLossInput): number {
  const { tiles, width, labels, weights, classes, start, end, coefficients, gradient } = input;
  const fixed = classes === 2 ? 1 : 0;
  const values = new Float64Array(width);
  const scores = new Float64Array(classes);
  let loss = 0;
  gradient.fill(0);
  for (let row = start * TILE_ROWS; row < end * TILE_ROWS; row++) {
    if (weights[row] === 0) continue;
    const inTile = row % TILE_ROWS;
    for (let j = 0; j < width; j++) values[j] = tiles[(row - inTile) * width + j * TILE_ROWS + inTile];

    // z = B x
    scores[0] = 0;
    let largest = fixed ? 0 : -Infinity;
    for (let k = fixed; k < classes; k++) {
      let score = 0;
      for (let j = 0; j < width; j++) score += coefficients[(k - fixed) * width + j] * values[j];
      scores[k] = score;
      if (score > largest) largest = score;
    }

    // loss = w (log Σ exp z − z of the label)
    const margin = largest - scores[labels[row]];
    let total = 0;
    for (let k = 0; k < classes; k++) total += scores[k] = Math.exp(scores[k] - largest);
    loss += weights[row] * (Math.log(total) + margin);

    // gradient = w (p − y) xᵀ
    for (let k = fixed; k < classes; k++) {
      const residual = weights[row] * (scores[k] / total - (k === labels[row] ? 1 : 0));
      for (let j = 0; j < width; j++) gradient[(k - fixed) * width + j] += residual * values[j];
    }
  }
  return loss;
}
