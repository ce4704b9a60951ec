export interface PolyphaseFilterInput {
  /** Padded so that every output has `taps` samples to read. */
  samples: Float32Array;
  /** `up` filters of `taps` weights each. */
  filters: Float32Array;
  /** A multiple of 16. */
  taps: number;
  /** There are `up` outputs for every `down` samples. */
  up: number;
  down: number;
  out: Float32Array;
}

/** Output `n` lies at `n * down / up` samples. The whole part picks the samples, and the remainder the filter. */
export function polyphaseFilter({ samples, filters, taps, up, down, out }: PolyphaseFilterInput): void {
  for (let n = 0; n < out.length; n++) {
    const first = Math.floor((n * down) / up);
    const filter = ((n * down) % up) * taps;
    let [even, odd] = [0, 0];
    for (let tap = 0; tap < taps; tap += 2) {
      even += filters[filter + tap] * samples[first + tap];
      odd += filters[filter + tap + 1] * samples[first + tap + 1];
    }
    out[n] = even + odd;
  }
}
