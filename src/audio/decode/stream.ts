// What every decoder offers, and the steps that they share.
import { createAudioError } from "../errors.js";
import type { Span } from "./excerpts.js";

export const MIN_SAMPLE_RATE = 1000;
export const MAX_SAMPLE_RATE = 768_000;
const MAX_CHANNELS = 64;
const MAX_SECONDS = 24 * 3600;

/** What is wrong with a file that still holds some sound. */
export type Defect = "truncated" | "damaged";

/** An opened recording. */
export interface AudioStream {
  /** Such as "WAV" or "MP3". */
  format: string;
  sampleRate: number;
  /** Samples in each channel that the file really holds, whatever its header claims. */
  length: number;
  /** Whether the encoding itself keeps every sample finite and near full scale. */
  isBounded?: boolean;
  /** Reading may set this too. */
  defect?: Defect;
  /** Decodes each span to the mean of the channels. A span comes back shorter where frames were lost. */
  read(spans: readonly Span[]): Promise<Float32Array[]>;
}

/** Refuses a header that no real recording has, before anything is allocated for it. */
export function checkLimits(sampleRate: number, channels: number, length = 0): void {
  if (!(sampleRate > 0 && channels > 0)) throw createAudioError("damaged");
  const isRateAllowed = sampleRate >= MIN_SAMPLE_RATE && sampleRate <= MAX_SAMPLE_RATE;
  if (!isRateAllowed || channels > MAX_CHANNELS || length > MAX_SECONDS * sampleRate)
    throw createAudioError("over the limits");
}

function mixChannels(channels: readonly Float32Array[], out: Float32Array): void {
  const [left, right] = channels;
  if (channels.length === 1) out.set(left);
  else if (channels.length === 2)
    for (let at = 0; at < out.length; at++) out[at] = 0.5 * (left[at] + right[at]);
  else
    for (const channel of channels)
      for (let at = 0; at < out.length; at++) out[at] += channel[at] / channels.length;
}

/** Gathers one span from decoded blocks, mixing them to mono. */
export class SpanCollector {
  private readonly out: Float32Array;
  private filled = 0;
  private toSkip: number;

  /** `position` is the sample at which the first block starts. */
  constructor(span: Span, position: number) {
    this.out = new Float32Array(span.length);
    this.toSkip = Math.max(0, span.start - position);
  }

  get isFull(): boolean {
    return this.filled === this.out.length;
  }

  get samples(): Float32Array {
    return this.out.subarray(0, this.filled);
  }

  add(channels: readonly Float32Array[]): void {
    if (channels.length === 0) return;
    const skipped = Math.min(this.toSkip, channels[0].length);
    const count = Math.min(channels[0].length - skipped, this.out.length - this.filled);
    const out = this.out.subarray(this.filled, this.filled + count);
    mixChannels(
      channels.map((channel) => channel.subarray(skipped, skipped + count)),
      out,
    );
    this.toSkip -= skipped;
    this.filled += count;
  }
}

/**
 * Runs a WebAssembly decoder's call with `console.error` replaced. The decoders print every bad frame there,
 * and mpg123's wrapper can do so for ever, so `onError` may throw to stop it.
 */
export function captureErrors<Result>(decode: () => Result, onError: () => void): Result {
  /* eslint-disable no-console */
  const original = console.error;
  console.error = onError;
  try {
    return decode();
  } finally {
    console.error = original;
  }
  /* eslint-enable no-console */
}

/** Reads one span after another, so that only one decoder is alive at a time. */
export async function readInTurn(
  spans: readonly Span[],
  readSpan: (span: Span) => Promise<Float32Array>,
): Promise<Float32Array[]> {
  const parts = [];
  for (const span of spans) parts.push(await readSpan(span));
  return parts;
}
