// Windows and filter banks, with librosa's conventions.
import type { FilterBank } from "../../compute/portable/audio/spectrogram.js";

/** The periodic Hann window. */
export function hannWindow(length: number): Float32Array {
  return Float32Array.from({ length }, (_, at) => 0.5 - 0.5 * Math.cos((2 * Math.PI * at) / length));
}

/** The frequency of each bin of a real Fourier transform. */
export function binFrequencies(sampleRate: number, fftSize: number): number[] {
  return Array.from({ length: fftSize / 2 + 1 }, (_, bin) => (bin * sampleRate) / fftSize);
}

/** Packs rows of weights, one for each bin, into a filter bank. */
export function packFilters(rows: readonly (readonly number[])[]): FilterBank {
  const offsets = [0];
  const indices: number[] = [];
  const values: number[] = [];
  for (const row of rows) {
    row.forEach((weight, bin) => {
      if (weight === 0) return;
      indices.push(bin);
      values.push(weight);
    });
    offsets.push(indices.length);
  }
  return {
    offsets: Int32Array.from(offsets),
    indices: Int32Array.from(indices),
    values: Float32Array.from(values),
  };
}

// Slaney's mel scale is linear up to 1 kHz, which is 15 mels, and logarithmic above.
const MEL_LOG_STEP = Math.log(6.4) / 27;
const hertzToMel = (hertz: number): number =>
  hertz < 1000 ? (hertz * 15) / 1000 : 15 + Math.log(hertz / 1000) / MEL_LOG_STEP;
const melToHertz = (mel: number): number =>
  mel < 15 ? (mel * 1000) / 15 : 1000 * Math.exp((mel - 15) * MEL_LOG_STEP);

/** Triangles of unit area, evenly spaced on the mel scale from 0 to `highest` Hz. */
export function melFilters(frequencies: readonly number[], count: number, highest: number): number[][] {
  const edge = (at: number): number => melToHertz((at * hertzToMel(highest)) / (count + 1));
  return Array.from({ length: count }, (_, band) => {
    const [low, centre, high] = [edge(band), edge(band + 1), edge(band + 2)];
    return frequencies.map((hertz) => {
      const height = Math.min((hertz - low) / (centre - low), (high - hertz) / (high - centre));
      return (Math.max(0, height) * 2) / (high - low);
    });
  });
}

/** The first `count` rows of the orthonormal discrete cosine transform (type II) of `size` values. */
export function cosineBasis(count: number, size: number): number[][] {
  return Array.from({ length: count }, (_, order) =>
    Array.from(
      { length: size },
      (_, at) => Math.sqrt((order ? 2 : 1) / size) * Math.cos((Math.PI * order * (at + 0.5)) / size),
    ),
  );
}
