const WINDOW = 31;
const REACH = (WINDOW - 1) / 2;
const SMALLEST_FLOAT = 2 ** -126;

export interface HarmonicPartInput {
  /** A short-time Fourier transform, with a row for each bin. It is changed in place. */
  real: Float32Array;
  imaginary: Float32Array;
  binCount: number;
  frameCount: number;
  /** Receives the magnitudes from before the change. */
  magnitudes: Float32Array;
  /** Working memory of the same size. */
  work: Float32Array;
}

/** Calls `take` with each place on a line of `values` and the median round it. The line is mirrored at its ends. */
function filterLine(
  values: Float32Array,
  start: number,
  stride: number,
  length: number,
  take: (place: number, median: number) => void,
): void {
  const valueAt = (at: number): number => {
    const folded = (at < 0 ? -at - 1 : at) % (2 * length);
    return values[start + stride * Math.min(folded, 2 * length - 1 - folded)];
  };
  const sorted = Float32Array.from({ length: WINDOW }, (_, at) => valueAt(at - REACH)).sort();
  for (let at = 0; at < length; at++) {
    take(start + at * stride, sorted[REACH]);
    const entering = valueAt(at + REACH + 1);
    let rank = sorted.indexOf(valueAt(at - REACH));
    for (; rank > 0 && sorted[rank - 1] > entering; rank--) sorted[rank] = sorted[rank - 1];
    for (; rank < WINDOW - 1 && sorted[rank + 1] < entering; rank++) sorted[rank] = sorted[rank + 1];
    sorted[rank] = entering;
  }
}

/**
 * Masks out percussive sound, by comparing medians of 31 cells along time and along frequency
 * (Fitzgerald, 2010, with librosa's soft mask).
 */
export function keepHarmonicPart(input: HarmonicPartInput): void {
  const { real, imaginary, binCount, frameCount, magnitudes, work } = input;
  for (let at = 0; at < binCount * frameCount; at++) {
    magnitudes[at] = Math.sqrt(real[at] * real[at] + imaginary[at] * imaginary[at]);
  }
  for (let bin = 0; bin < binCount; bin++) {
    filterLine(magnitudes, bin * frameCount, 1, frameCount, (place, median) => (work[place] = median));
  }
  for (let frame = 0; frame < frameCount; frame++) {
    filterLine(magnitudes, frame, frameCount, binCount, (place, percussive) => {
      const harmonic = work[place] * work[place];
      const total = harmonic + percussive * percussive;
      const mask = total > SMALLEST_FLOAT ? harmonic / total : 0.5;
      real[place] *= mask;
      imaginary[place] *= mask;
    });
  }
}
