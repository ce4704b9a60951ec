// Gated loudness by ITU-R BS.1770, on which EBU R 128 is built. Exported models run this in a browser.
import { type AudioKernels, sum } from "./series.js";

const OFFSET = -0.691;
const ABSOLUTE_GATE = -70;
const RELATIVE_GATE = -10;
/** A block is four steps, and blocks start one step apart. */
const STEP_SECONDS = 0.1;
const STEPS_PER_BLOCK = 4;
const SURROUND_WEIGHT = 1.41;

// The analogue filters behind the standard's coefficients, which it gives only for 48 kHz.
const SHELF = { hertz: 1681.974450955533, quality: 0.7071752369554196, decibels: 3.999843853973347 };
const SHELF_MIDDLE_POWER = 0.4996667741545416;
const HIGH_PASS = { hertz: 38.13547087602444, quality: 0.5003270373238773 };

/** The loudness, in LUFS, of blocks with these K-weighted mean squares. Silence gives −70. */
export function gateLoudness(blocks: readonly number[]): number {
  const toLufs = (power: number): number => OFFSET + 10 * Math.log10(power);
  const averageAbove = (gate: number): number => {
    const kept = blocks.filter((power) => toLufs(power) > Math.max(gate, ABSOLUTE_GATE));
    return kept.length > 0 ? toLufs(sum(kept) / kept.length) : ABSOLUTE_GATE;
  };
  return averageAbove(averageAbove(ABSOLUTE_GATE) + RELATIVE_GATE);
}

/** The bilinear transform of a pair of poles: the warped frequency `k`, and the feedback coefficients. */
function designPoles(
  { hertz, quality }: typeof HIGH_PASS,
  rate: number,
): { k: number; a0: number; feedback: number[] } {
  // At the lowest rates that are read, the shelf would lie above the Nyquist frequency.
  const k = Math.tan(Math.PI * Math.min(0.45, hertz / rate));
  const a0 = 1 + k / quality + k * k;
  return { k, a0, feedback: [(2 * (k * k - 1)) / a0, (1 - k / quality + k * k) / a0] };
}

/** The taps of the shelf, then those of the high-pass filter. */
function designKWeighting(rate: number): Float64Array {
  const { k, a0, feedback } = designPoles(SHELF, rate);
  const high = 10 ** (SHELF.decibels / 20);
  const middle = (high ** SHELF_MIDDLE_POWER * k) / SHELF.quality;
  const input = [high + middle + k * k, 2 * (k * k - high), high - middle + k * k].map((value) => value / a0);
  return Float64Array.from([...input, ...feedback, 1, -2, 1, ...designPoles(HIGH_PASS, rate).feedback]);
}

/** In a WAV file's order: the front channels, the bass channel of 5.1 and up, then the surrounds. */
function weighChannel(channel: number, count: number): number {
  if (count >= 6 && channel === 3) return 0;
  return channel >= (count === 4 ? 2 : 3) ? SURROUND_WEIGHT : 1;
}

/** Measures sound that is handed to it piece by piece. */
export class LoudnessMeter {
  private readonly taps: Float64Array;
  private readonly states: Float64Array[] = [];
  private readonly stepLength: number;
  /** The sum of squares in each whole step, and in the one under way. */
  private readonly steps: number[] = [];
  private squares = 0;
  private filled = 0;

  /** Given a `blockLength`, the sound is taken for separate blocks of that many samples, from all over a track. */
  constructor(
    private readonly kernels: AudioKernels,
    sampleRate: number,
    private readonly blockLength?: number,
  ) {
    this.taps = designKWeighting(sampleRate);
    this.stepLength = blockLength ?? Math.round(STEP_SECONDS * sampleRate);
  }

  add(channels: readonly Float32Array[]): void {
    for (let start = 0; start < channels[0].length;) {
      const end = Math.min(channels[0].length, start + this.stepLength - this.filled);
      for (const [at, channel] of channels.entries()) {
        const state = (this.states[at] ??= new Float64Array(4));
        const squares = this.kernels.filterSquares({
          samples: channel.subarray(start, end),
          taps: this.taps,
          state,
        });
        // A sample that is no number would stay in the state for good, and a state that fades away is slow to work on.
        if (squares > 1e-30 && squares < Infinity)
          this.squares += weighChannel(at, channels.length) * squares;
        else state.fill(0);
      }
      this.filled += end - start;
      start = end;
      if (this.filled < this.stepLength) continue;
      this.steps.push(this.squares);
      this.squares = this.filled = 0;
    }
  }

  /** In LUFS. Sound that is shorter than one block is measured as one. */
  get loudness(): number {
    const { steps, stepLength } = this;
    const count = this.blockLength ? 1 : STEPS_PER_BLOCK;
    if (steps.length < count)
      return gateLoudness([(sum(steps) + this.squares) / (steps.length * stepLength + this.filled)]);
    return gateLoudness(
      steps.slice(count - 1).map((_, at) => sum(steps.slice(at, at + count)) / (count * stepLength)),
    );
  }
}
