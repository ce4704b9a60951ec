// Band-limited resampling with a Kaiser-windowed sinc. Exported models run this in a browser, so the kernel
// is handed in.
import type { PolyphaseFilterInput } from "../../compute/portable/dense/polyphase-filter.js";

// The response follows soxr's "HQ", which librosa uses: flat to 91% of the lower Nyquist frequency, and
// 100 dB down from that frequency on.
const CUTOFF = 0.9565;
const HALF_WIDTH = 80;
const KAISER_BETA = 10.5;

const MAX_PHASES = 2048;
const MAX_WEIGHTS = 2 ** 21;
const MAX_CACHED_BANKS = 8;

type PolyphaseFilters = Pick<PolyphaseFilterInput, "filters" | "taps" | "up" | "down">;

const banks = new Map<number, PolyphaseFilters>();

function besselI0(x: number): number {
  let total = 1;
  for (let k = 1, term = 1; term > 1e-10 * total; k++) {
    term *= (x * x) / (4 * k * k);
    total += term;
  }
  return total;
}

/** The denominator, up to `most`, of the fraction nearest to `ratio`. It is exact for all the usual rates. */
function findDenominator(ratio: number, most: number): number {
  const error = (up: number): number => Math.abs(Math.round(ratio * up) / up - ratio);
  let best = 1;
  for (let up = 2; up <= most; up++) if (error(up) < error(best) - 1e-12) best = up;
  return best;
}

function designFilters(ratio: number): PolyphaseFilters {
  const stretch = Math.max(1, ratio);
  const taps = 16 * Math.ceil((HALF_WIDTH * stretch) / 8);
  const up = findDenominator(ratio, Math.min(MAX_PHASES, MAX_WEIGHTS / taps));
  const scale = CUTOFF / stretch / besselI0(KAISER_BETA);
  const filters = new Float32Array(up * taps);
  for (let phase = 0; phase < up; phase++) {
    for (let tap = 0; tap < taps; tap++) {
      const distance = (tap - (taps / 2 - 1) - phase / up) / stretch;
      if (Math.abs(distance) >= HALF_WIDTH) continue;
      const angle = Math.PI * CUTOFF * distance;
      const window = besselI0(KAISER_BETA * Math.sqrt(1 - (distance / HALF_WIDTH) ** 2));
      filters[phase * taps + tap] = scale * window * (angle === 0 ? 1 : Math.sin(angle) / angle);
    }
  }
  return { filters, taps, up, down: Math.round(ratio * up) };
}

/** Converts `samples` from one rate to another, without delay. At the same rate, it returns them as they are. */
export function resample(
  samples: Float32Array,
  fromRate: number,
  toRate: number,
  polyphaseFilter: (input: PolyphaseFilterInput) => void,
): Float32Array {
  if (fromRate === toRate) return samples;
  const ratio = fromRate / toRate;
  const bank = banks.get(ratio) ?? designFilters(ratio);
  if (banks.size >= MAX_CACHED_BANKS) banks.clear();
  banks.set(ratio, bank);
  const padded = new Float32Array(samples.length + bank.taps);
  padded.set(samples, bank.taps / 2 - 1);
  const out = new Float32Array(Math.ceil((samples.length * bank.up) / bank.down));
  polyphaseFilter({ ...bank, samples: padded, out });
  return out;
}
