// From an opened stream to the mono sound that is analysed, wherever in the recording that sound lies.
import { chooseExcerpts, joinExcerpts, type Span, spreadBlocks } from "./excerpts.js";
import type { DecodedAudio } from "./index.js";
import type { AudioStream, TakeBlock } from "./stream.js";

/** Floating-point files may exceed full scale, but only garbage exceeds it this far. */
const MAX_SAMPLE = 2 ** 32;
/** The RMS level, −90 dB of full scale, under which only dither is left. */
const SILENCE_LEVEL = 10 ** (-90 / 20);
/** A mix with less than this share of the channels' power, −30 dB, has cancelled out. */
const CANCELLED_SHARE = 1e-3;
/** Powers are compared on one sample in this many. */
const POWER_STEP = 61;
/** How a recording with silent excerpts is searched for sound. */
const SEARCH = { blocks: 500, seconds: 0.4 };

export function isSilent(samples: Float32Array): boolean {
  // The level is measured around the mean, since a constant offset makes no sound.
  const limit = samples.length * SILENCE_LEVEL ** 2;
  let mean = 0;
  let squares = 0;
  for (let at = 0; at < samples.length && squares < limit; at++) {
    const step = samples[at] - mean;
    mean += step / (at + 1);
    squares += step * (samples[at] - mean);
  }
  return squares < limit || samples.length === 0;
}

function mixChannels(
  channels: readonly Float32Array[],
  surroundWeights: AudioStream["surroundWeights"],
  out: Float32Array,
): void {
  const [left, right] = channels;
  if (channels.length === 1) return out.set(left);
  if (channels.length === 2) {
    for (let at = 0; at < out.length; at++) out[at] = 0.5 * (left[at] + right[at]);
    return;
  }
  for (let at = 0; at < out.length; at++) {
    let total = 0;
    for (let channel = 0; channel < channels.length; channel++)
      total += channels[channel][at] * (surroundWeights?.[channel] ?? 1);
    out[at] = surroundWeights ? total : total / channels.length;
  }
}

/** Zeroes the samples that cannot be sound, and says whether there were any. */
function silenceGarbage(samples: Float32Array): boolean {
  let isFound = false;
  for (let at = 0; at < samples.length; at++) {
    if (Math.abs(samples[at]) <= MAX_SAMPLE) continue;
    samples[at] = 0;
    isFound = true;
  }
  return isFound;
}

function samplePower(samples: Float32Array): number {
  let total = 0;
  for (let at = 0; at < samples.length; at += POWER_STEP) total += samples[at] * samples[at];
  return total;
}

/** Reads spans of a stream as mono sound in which every sample is finite. */
export class MonoReader {
  /** The one channel that is read, once the mix of them all has been found to cancel out. */
  private channel: number | undefined;
  private channelPowers: number[] = [];
  private mixPower = 0;
  private hasGarbage = false;

  constructor(readonly stream: AudioStream) {}

  /** The mean of the channels in each span. `listen` hears the channels themselves. */
  async read(spans: readonly Span[], listen?: TakeBlock): Promise<Float32Array[]> {
    const parts: Float32Array[] = [];
    await this.stream.read(spans, (span) => {
      const part = new Float32Array(span.length);
      const place = parts.push(part.subarray(0, 0)) - 1;
      return (channels) => {
        const filled = parts[place].length;
        parts[place] = part.subarray(0, filled + channels[0].length);
        this.mix(channels, parts[place].subarray(filled));
        listen?.(channels);
      };
    });
    return parts;
  }

  /** The spans joined, with what is known of the recording. */
  async decode(spans: readonly Span[], listen?: TakeBlock): Promise<DecodedAudio> {
    const { format, sampleRate, length } = this.stream;
    const samples = joinExcerpts(await this.read(spans, listen), sampleRate);
    const defect = this.stream.defect ?? (this.hasGarbage ? "damaged" : undefined);
    return { samples, sampleRate, format, duration: length / sampleRate, ...(defect && { defect }) };
  }

  /** If the channels have cancelled out in what was read, goes over to the loudest one and returns true. */
  avoidCancelling(): boolean {
    const loudest = Math.max(...this.channelPowers);
    const mean = this.channelPowers.reduce((total, power) => total + power / this.channelPowers.length, 0);
    const isCancelled = this.mixPower < CANCELLED_SHARE * mean && Number.isFinite(mean);
    if (this.channel !== undefined || !isCancelled) return false;
    this.channel = this.channelPowers.indexOf(loudest);
    return true;
  }

  private mix(channels: readonly Float32Array[], out: Float32Array): void {
    if (this.channel === undefined) mixChannels(channels, this.stream.surroundWeights, out);
    else out.set(channels[this.channel] ?? channels[0]);
    if (!this.stream.isBounded && silenceGarbage(out)) this.hasGarbage = true;
    this.mixPower += samplePower(out);
    for (const [at, channel] of channels.entries())
      this.channelPowers[at] = (this.channelPowers[at] ?? 0) + samplePower(channel);
  }
}

/** Chooses excerpts from the longest passage with sound, if there is one. */
async function findExcerptsWithSound(reader: MonoReader): Promise<Span[]> {
  const { length: total, sampleRate } = reader.stream;
  const blocks = spreadBlocks(total, Math.round(SEARCH.seconds * sampleRate), SEARCH.blocks);
  let parts = await reader.read(blocks);
  if (reader.avoidCancelling()) parts = await reader.read(blocks);
  // Each block stands for the stretch up to the next one, and neighbours with sound make one passage.
  const passages: Span[] = [];
  for (const [at, { start }] of blocks.entries()) {
    if (isSilent(parts[at])) continue;
    const length = (blocks.at(at + 1)?.start ?? total) - start;
    const last = passages.at(-1);
    if (last && last.start + last.length === start) last.length += length;
    else passages.push({ start, length });
  }
  const longest = passages.toSorted((a, b) => b.length - a.length).at(0);
  if (!longest) return [];
  return chooseExcerpts(longest.length, sampleRate).map((span) => ({
    ...span,
    start: longest.start + span.start,
  }));
}

/**
 * Decodes the excerpts that extractors analyse. Where those are silent or their channels cancel, it tries again
 * elsewhere or with one channel. `startListening` is called before each try.
 */
export async function readExcerpts(
  reader: MonoReader,
  startListening?: () => TakeBlock,
): Promise<{ audio: DecodedAudio; isWhole: boolean; isMoved: boolean }> {
  const { length, sampleRate } = reader.stream;
  const spans = chooseExcerpts(length, sampleRate);
  let audio = await reader.decode(spans, startListening?.());
  if (reader.avoidCancelling()) audio = await reader.decode(spans, startListening?.());
  const others = spans.length > 1 && isSilent(audio.samples) ? await findExcerptsWithSound(reader) : [];
  if (others.length > 0) audio = await reader.decode(others, startListening?.());
  return { audio, isWhole: spans.length === 1, isMoved: others.length > 0 };
}
