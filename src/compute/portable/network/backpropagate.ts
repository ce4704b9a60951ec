export interface BackpropagateInput {
  /** The width of the input, of each hidden layer and of the output. */
  sizes: Int32Array;
  /** Each layer's kernel (inputs × outputs) and then its bias, end to end. */
  parameters: Float32Array;
  /** The whole table, as rows × features, with a label and perhaps a weight for each row. */
  features: Float32Array;
  labels: Int32Array;
  weights?: Float32Array;
  /** The rows of the batch. Each counts as its weight times `scale`. */
  rows: Int32Array;
  scale: number;
  /** Dropout: hidden layer h's output (batch × units) is multiplied by the numbers of `mask` from `starts[h]` on. */
  dropout?: { mask: Float32Array; starts: Int32Array };
  /** Overwritten, and laid out as the parameters are. Without it, only the loss is computed. */
  gradient?: Float32Array;
}

/** The weighted log loss of dense layers with ReLU between them and a softmax after the last, and its gradient. */
export function backpropagate(input: BackpropagateInput): number {
  const { sizes, parameters, features, labels, weights, rows, scale, dropout, gradient } = input;
  const last = sizes.length - 1;
  // A last input of 1 makes a layer's bias one more row of its kernel.
  const values = Array.from(sizes, (size) => new Float64Array(size + 1).fill(1));
  const deltas = Array.from(sizes, (size) => new Float64Array(size));
  const starts = [0];
  for (let layer = 0; layer < last; layer++)
    starts.push(starts[layer] + (sizes[layer] + 1) * sizes[layer + 1]);
  const maskAt = (depth: number, at: number, unit: number): number =>
    dropout ? dropout.mask[dropout.starts[depth - 1] + at * sizes[depth] + unit] : 1;

  function goForward(layer: number, at: number): void {
    const outputs = sizes[layer + 1];
    const to = values[layer + 1].fill(0, 0, outputs);
    values[layer].forEach((value, from) => {
      if (value === 0) return;
      const start = starts[layer] + from * outputs;
      for (let unit = 0; unit < outputs; unit++) to[unit] += value * parameters[start + unit];
    });
    if (layer + 1 === last) return;
    for (let unit = 0; unit < outputs; unit++) to[unit] = Math.max(0, to[unit]) * maskAt(layer + 1, at, unit);
  }

  function goBackward(layer: number, at: number, out: Float32Array): void {
    const delta = deltas[layer + 1];
    deltas[layer].fill(0);
    values[layer].forEach((value, from) => {
      if (value === 0) return;
      const start = starts[layer] + from * delta.length;
      let total = 0;
      for (let unit = 0; unit < delta.length; unit++) {
        out[start + unit] += value * delta[unit];
        total += parameters[start + unit] * delta[unit];
      }
      if (layer > 0 && from < sizes[layer]) deltas[layer][from] = total * maskAt(layer, at, from);
    });
  }

  let loss = 0;
  gradient?.fill(0);
  for (const [at, row] of rows.entries()) {
    values[0].set(features.subarray(row * sizes[0], (row + 1) * sizes[0]));
    for (let layer = 0; layer < last; layer++) goForward(layer, at);

    // loss = w (log Σ exp z − z of the label);  δ = w (p − y)
    const scores = values[last].subarray(0, -1);
    const weight = scale * (weights?.[row] ?? 1);
    const largest = scores.reduce((most, score) => Math.max(most, score));
    const logTotal =
      largest + Math.log(scores.reduce((total, score) => total + Math.exp(score - largest), 0));
    loss += weight * (logTotal - scores[labels[row]]);
    if (!gradient) continue;
    scores.forEach(
      (score, k) => (deltas[last][k] = weight * (Math.exp(score - logTotal) - Number(k === labels[row]))),
    );
    for (let layer = last - 1; layer >= 0; layer--) goBackward(layer, at, gradient);
  }
  return loss;
}
