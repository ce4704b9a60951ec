// What librosa's chroma_stft computes, including its estimate of the tuning.
import type { FilterBank, Framing } from "../../../compute/portable/audio/spectrogram.js";
import { argmax, type AudioKernels, createSeries, range, type Series, splitRows } from "../series.js";
import { FREQUENCIES } from "./framing.js";

const BIN_HERTZ = FREQUENCIES[1];
const FIRST_PEAK_BIN = Math.ceil(150 / BIN_HERTZ);
const END_PEAK_BIN = Math.ceil(4000 / BIN_HERTZ);
/** A peak counts if its power is over this share of the frame's largest. */
const PEAK_THRESHOLD = 0.1;
const CENTS = 100;

const semitonesAboveA0 = (hertz: number): number => 12 * Math.log2(hertz / 27.5);

function findFrameMaxima(rows: Float32Array[]): Float32Array {
  const maxima = new Float32Array(rows[0].length);
  for (const row of rows) {
    for (let at = 0; at < row.length; at++) if (row[at] > maxima[at]) maxima[at] = row[at];
  }
  return maxima;
}

/** The most common offset from A440 among the stronger half of the spectral peaks, in semitones. */
function estimateTuning(magnitudes: Series): number {
  const rows = splitRows(magnitudes);
  const thresholds = findFrameMaxima(rows).map((most) => Math.sqrt(PEAK_THRESHOLD) * most);
  const pitches: number[] = [];
  const powers: number[] = [];
  for (let bin = FIRST_PEAK_BIN; bin < END_PEAK_BIN; bin++) {
    const [below, row, above] = [rows[bin - 1], rows[bin], rows[bin + 1]];
    for (let at = 0; at < row.length; at++) {
      if (row[at] <= thresholds[at] || row[at] <= below[at] || row[at] < above[at]) continue;
      // The top of the parabola through the three powers.
      const slope = (above[at] ** 2 - below[at] ** 2) / 2;
      const shift = slope / (2 * row[at] ** 2 - above[at] ** 2 - below[at] ** 2);
      pitches.push((bin + shift) * BIN_HERTZ);
      powers.push(Math.fround(row[at] ** 2 + 0.5 * slope * shift));
    }
  }
  if (powers.length === 0) return 0;
  const median = Float32Array.from(powers).sort()[powers.length >> 1];
  const counts = new Array<number>(CENTS).fill(0);
  pitches.forEach((hertz, at) => {
    if (powers[at] >= median) counts[Math.floor(CENTS * (semitonesAboveA0(hertz) + 0.5)) % CENTS]++;
  });
  return argmax(counts) / CENTS - 0.5;
}

/** A Gaussian round each pitch class, fading over two octaves either side of A5. */
function designChromaFilters(tuning: number): FilterBank {
  const binCount = FREQUENCIES.length;
  const binToPitch = (bin: number): number =>
    bin === 0 ? binToPitch(1) - 18 : semitonesAboveA0(bin * BIN_HERTZ) - tuning;
  const values = new Float32Array(12 * binCount);
  const names = range(12);
  for (let bin = 0; bin < binCount; bin++) {
    const pitch = binToPitch(bin);
    const width = Math.max(binToPitch(bin + 1) - pitch, 1);
    const weights = names.map((name) => Math.exp(-2 * ((((pitch - name + 126) % 12) - 6) / width) ** 2));
    const scale = Math.exp(-0.5 * ((pitch / 12 - 5) / 2) ** 2) / Math.hypot(...weights);
    // Tiny weights would make denormal products, which are slow.
    for (const name of names)
      values[name * binCount + bin] = weights[name] > 1e-9 ? scale * weights[name] : 0;
  }
  const offsets = Int32Array.from(range(13), (name) => name * binCount);
  return { offsets, indices: new Int32Array(values.length).map((_, at) => at % binCount), values };
}

/** The power of each pitch class, as a share of the frame's largest. */
export function computeChroma(kernels: AudioKernels, framing: Framing, magnitudes: Series): Series {
  const chroma = createSeries(12, framing.frameCount);
  const filters = designChromaFilters(estimateTuning(magnitudes));
  kernels.bandSpectrogram({ ...framing, floor: 0, power: { ...filters, out: chroma.values } });
  const rows = splitRows(chroma);
  const maxima = findFrameMaxima(rows);
  for (const row of rows) for (let at = 0; at < row.length; at++) row[at] /= maxima[at] || 1;
  return chroma;
}
