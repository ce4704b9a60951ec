// Every spectrogram has a row for each frequency and a column for each frame.
import { fft } from "./fft.js";

/** Frame `f` starts at sample `f · hop − padding`. Samples outside the signal count as zero. */
export interface Framing {
  samples: Float32Array;
  /** Its length is a power of two, 8 or more. */
  window: Float32Array;
  hop: number;
  padding: number;
  frameCount: number;
}

/** A sparse matrix with a row for each band and a column for each frequency bin. */
export interface FilterBank {
  offsets: Int32Array;
  indices: Int32Array;
  values: Float32Array;
}

/** A filter bank, and the array that receives a row of frames for each of its bands. */
export type Bands = FilterBank & { out: Float32Array };

export interface BandSpectrogramInput extends Framing {
  /** Added to the power of every bin. */
  floor: number;
  power: Bands;
  magnitude?: Bands;
  /** Filters for the natural logarithm of the power. */
  logPower?: Bands;
}

export interface StftInput extends Framing {
  real: Float32Array;
  imaginary: Float32Array;
}

function transformFrame(input: Framing, frame: number, real: Float64Array, imaginary: Float64Array): void {
  const { samples, window, hop, padding } = input;
  for (let at = 0, sample = frame * hop - padding; at < window.length; at++, sample++) {
    real[at] = sample >= 0 && sample < samples.length ? samples[sample] * window[at] : 0;
  }
  imaginary.fill(0);
  fft(real, imaginary);
}

function applyFilters(bands: Bands, spectrum: Float64Array, frame: number, frameCount: number): void {
  const { offsets, indices, values, out } = bands;
  for (let band = 0; band + 1 < offsets.length; band++) {
    let total = 0;
    for (let at = offsets[band]; at < offsets[band + 1]; at++) total += values[at] * spectrum[indices[at]];
    out[band * frameCount + frame] = total;
  }
}

/** Passes each frame's spectrum through filter banks, without keeping the whole spectrogram. */
export function bandSpectrogram(input: BandSpectrogramInput): void {
  const { window, frameCount, floor, power, magnitude, logPower } = input;
  const real = new Float64Array(window.length);
  const imaginary = new Float64Array(window.length);
  const powers = new Float64Array(window.length / 2 + 1);
  for (let frame = 0; frame < frameCount; frame++) {
    transformFrame(input, frame, real, imaginary);
    for (let bin = 0; bin < powers.length; bin++) {
      powers[bin] = real[bin] * real[bin] + imaginary[bin] * imaginary[bin] + floor;
    }
    applyFilters(power, powers, frame, frameCount);
    if (magnitude) applyFilters(magnitude, powers.map(Math.sqrt), frame, frameCount);
    if (logPower) applyFilters(logPower, powers.map(Math.log), frame, frameCount);
  }
}

/** The short-time Fourier transform of `samples`, into `real` and `imaginary`. */
export function stft(input: StftInput): void {
  const { window, frameCount } = input;
  const real = new Float64Array(window.length);
  const imaginary = new Float64Array(window.length);
  for (let frame = 0; frame < frameCount; frame++) {
    transformFrame(input, frame, real, imaginary);
    for (let bin = 0; bin <= window.length / 2; bin++) {
      input.real[bin * frameCount + frame] = real[bin];
      input.imaginary[bin * frameCount + frame] = imaginary[bin];
    }
  }
}

/** Inverts each frame, multiplies it by the window and adds it to `samples`. */
export function overlapAdd(input: StftInput): void {
  const { samples, window, hop, padding, frameCount } = input;
  const size = window.length;
  const real = new Float64Array(size);
  const imaginary = new Float64Array(size);
  for (let frame = 0; frame < frameCount; frame++) {
    for (let bin = 0; bin < size; bin++) {
      const place = Math.min(bin, size - bin) * frameCount + frame;
      real[bin] = input.real[place];
      imaginary[bin] = bin > size / 2 ? -input.imaginary[place] : input.imaginary[place];
    }
    fft(imaginary, real);
    for (let at = 0, sample = frame * hop - padding; at < size; at++, sample++) {
      if (sample >= 0 && sample < samples.length) samples[sample] += (real[at] * window[at]) / size;
    }
  }
}
