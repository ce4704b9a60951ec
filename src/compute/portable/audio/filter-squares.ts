export interface FilterSquaresInput {
  samples: Float32Array;
  /** Two second-order filters in a row, each as b0, b1, b2, a1 and a2. */
  taps: Float64Array;
  /** Two numbers for each filter, in transposed direct form II. They carry over from one call to the next. */
  state: Float64Array;
}

/** Filters the samples, and gives the sum of the output's squares. */
export function filterSquares({ samples, taps, state }: FilterSquaresInput): number {
  let total = 0;
  for (let at = 0; at < samples.length; at++) {
    let value = samples[at];
    for (let tap = 0, delay = 0; delay < 4; tap += 5, delay += 2) {
      const output = taps[tap] * value + state[delay];
      state[delay] = taps[tap + 1] * value - taps[tap + 3] * output + state[delay + 1];
      state[delay + 1] = taps[tap + 2] * value - taps[tap + 4] * output;
      value = output;
    }
    total += value * value;
  }
  return total;
}
