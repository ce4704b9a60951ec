/** A well-mixed 32-bit hash of a 32-bit number (the finaliser of MurmurHash3). */
export function mix(value: number): number {
  value = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  value = Math.imul(value ^ (value >>> 13), 0xc2b2ae35);
  return (value ^ (value >>> 16)) >>> 0;
}

const GOLDEN_RATIO = 0x9e3779b9;

/**
 * The seed of an independent stream, such as one tree's or one block's.
 * Seeding by the piece of work, not by the thread, makes results the same at any thread count.
 */
export function streamSeed(seed: number, stream: number): number {
  return mix(mix(seed + GOLDEN_RATIO) + Math.imul(stream + 1, GOLDEN_RATIO));
}

/** Seeded random numbers (the sfc32 generator). */
export class Random {
  private a: number;
  private b: number;
  private c: number;
  private counter = 1;

  constructor(seed: number) {
    this.a = streamSeed(seed, 0) | 0;
    this.b = streamSeed(seed, 1) | 0;
    this.c = streamSeed(seed, 2) | 0;
  }

  uint32(): number {
    const result = (this.a + this.b + this.counter) | 0;
    this.counter = (this.counter + 1) | 0;
    this.a = this.b ^ (this.b >>> 9);
    this.b = (this.c + (this.c << 3)) | 0;
    this.c = (((this.c << 21) | (this.c >>> 11)) + result) | 0;
    return result >>> 0;
  }

  /** Uniform in [0, 1). */
  uniform(): number {
    return this.uint32() / 2 ** 32;
  }

  /** Fills `start .. end` with the next uniform numbers, scaled to [low, high). Quicker than drawing each. */
  fillUniform(out: Float32Array, start: number, end: number, low: number, high: number): void {
    let [a, b, c, counter] = [this.a | 0, this.b | 0, this.c | 0, this.counter | 0];
    for (let at = start; at < end; at++) {
      const result = (a + b + counter) | 0;
      counter = (counter + 1) | 0;
      a = b ^ (b >>> 9);
      b = (c + (c << 3)) | 0;
      c = (((c << 21) | (c >>> 11)) + result) | 0;
      out[at] = low + (high - low) * ((result >>> 0) / 2 ** 32);
    }
    this.a = a;
    this.b = b;
    this.c = c;
    this.counter = counter;
  }

  /** A whole number in [0, `limit`). */
  below(limit: number): number {
    return Math.floor(this.uniform() * limit);
  }

  /** Standard normal, by the Box–Muller transform. */
  normal(): number {
    return Math.sqrt(-2 * Math.log(1 - this.uniform())) * Math.cos(2 * Math.PI * this.uniform());
  }

  /** Shuffles in place, and returns its argument. */
  shuffle<Values extends { length: number; [at: number]: unknown }>(values: Values): Values {
    for (let last = values.length - 1; last > 0; last--) {
      const other = this.below(last + 1);
      const held = values[last];
      values[last] = values[other];
      values[other] = held;
    }
    return values;
  }
}
