// What every decoder offers, and the steps that they share.
import { createAudioError } from "../errors.js";
import type { Span } from "./excerpts.js";

export const MIN_SAMPLE_RATE = 1000;
export const MAX_SAMPLE_RATE = 768_000;
const MAX_CHANNELS = 64;
const MAX_SECONDS = 24 * 3600;

/** What is wrong with a file that still holds some sound. */
export type Defect = "truncated" | "damaged";

/** Takes the next samples of each channel, in the order of a WAV file. The arrays are valid only during the call. */
export type TakeBlock = (channels: readonly Float32Array[]) => void;

/** An opened recording. */
export interface AudioStream {
  /** Such as "WAV" or "MP3". */
  format: string;
  sampleRate: number;
  /** Samples in each channel that the file really holds, whatever its header claims. */
  length: number;
  /** Whether the encoding itself keeps every sample finite and near full scale. */
  isBounded?: boolean;
  /** Whether each part that is read must be fetched from a server. */
  isRemote?: boolean;
  /** Reading may set this too. */
  defect?: Defect;
  /** What each channel of 5.1 sound weighs in the mono mix, where they do not weigh the same. */
  surroundWeights?: readonly number[];
  /** Decodes the spans in turn, each into what `open` gives for it. A span is shorter where frames were lost. */
  read(spans: readonly Span[], open: (span: Span) => TakeBlock): Promise<void>;
}

/** Turns one frame of a codec at a time into the samples of each channel. */
export interface PacketDecoder {
  decode(packet: Buffer): Promise<readonly Float32Array[]>;
  free(): void;
}

/** Refuses a header that no real recording has, before anything is allocated for it. */
export function checkLimits(sampleRate: number, channels: number, length = 0): void {
  if (!(sampleRate > 0 && channels > 0)) throw createAudioError("damaged");
  const isRateAllowed = sampleRate >= MIN_SAMPLE_RATE && sampleRate <= MAX_SAMPLE_RATE;
  if (!isRateAllowed || channels > MAX_CHANNELS || length > MAX_SECONDS * sampleRate)
    throw createAudioError("over the limits");
}

/** Passes on the part of a decoder's output that lies within one span. */
export class SpanCutter {
  private toSkip: number;
  private toTake: number;

  /** `position` is the sample at which the first block starts. */
  constructor(
    span: Span,
    position: number,
    private readonly take: TakeBlock,
  ) {
    this.toSkip = Math.max(0, span.start - position);
    this.toTake = span.length;
  }

  get isFull(): boolean {
    return this.toTake === 0;
  }

  add(channels: readonly Float32Array[]): void {
    if (channels.length === 0) return;
    const skipped = Math.min(this.toSkip, channels[0].length);
    const count = Math.min(channels[0].length - skipped, this.toTake);
    if (count > 0) this.take(channels.map((channel) => channel.subarray(skipped, skipped + count)));
    this.toSkip -= skipped;
    this.toTake -= count;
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
