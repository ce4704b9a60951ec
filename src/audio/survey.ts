// Listens to a recording for its key and loudness. Three long excerpts suit the extractors, but a song's key and level
// wander, so these are measured on many short blocks from all over it, or on all of it.
import { kernels } from "../compute/kernels.js";
import { spreadBlocks } from "./decode/excerpts.js";
import type { MonoReader } from "./decode/mono.js";
import { resample } from "./decode/resample.js";
import { estimateKey, KEY_FRAME, KEY_SAMPLE_RATE, sumPeaks } from "./features/key.js";
import { LoudnessMeter } from "./features/loudness.js";

/** How much of a long recording is heard: blocks from all over it, or all of it. */
export type SurveyScope = "blocks" | "whole";

export interface Survey {
  /** What `sumPeaks` gives for the sound that was heard. */
  peaks: Float64Array;
  meter: LoudnessMeter;
}

/** What is kept of a survey, in order. Raise the version when any of them changes. */
export const SURVEY_VALUES = { version: 1, names: ["key", "mode", "keyConfidence", "loudness"] };

/** As much sound as the excerpts hold, so it takes about as long to decode. */
const BLOCKS = 96;
/** A longer recording is a mix or a book, not a song, and some formats would have to be decoded whole. */
const MAX_SURVEYED_SECONDS = 20 * 60;
/** The whole of a recording is read in parts of this many frames, about a minute, so that memory stays level. */
const FRAMES_PER_PART = 160;

function findPeaks(samples: Float32Array, sampleRate: number, hop?: number): Float64Array {
  return sumPeaks(kernels(), resample(samples, sampleRate, KEY_SAMPLE_RATE, kernels().polyphaseFilter), hop);
}

/** Whether blocks from all over the stream say more than its excerpts. From a server they would cost the whole file. */
export function canSurveyBlocks({ stream: { length, sampleRate, isRemote } }: MonoReader): boolean {
  return !isRemote && length <= MAX_SURVEYED_SECONDS * sampleRate;
}

export async function surveyRecording(reader: MonoReader, scope: SurveyScope): Promise<Survey> {
  const { length: total, sampleRate } = reader.stream;
  const frame = Math.round((KEY_FRAME * sampleRate) / KEY_SAMPLE_RATE);
  const meter = new LoudnessMeter(kernels(), sampleRate, scope === "blocks" ? frame : undefined);
  const listen = meter.add.bind(meter);
  if (scope === "blocks") {
    const blocks = await reader.read(spreadBlocks(total, frame, BLOCKS), listen);
    // Each block fills one frame, even if it lost some samples.
    const samples = new Float32Array(blocks.length * frame + 1);
    blocks.forEach((block, at) => samples.set(block, at * frame));
    return { peaks: findPeaks(samples, sampleRate, KEY_FRAME), meter };
  }
  let peaks: Float64Array | undefined;
  for (let start = 0; !peaks || start < total; start += FRAMES_PER_PART * frame) {
    const [samples] = await reader.read(
      [{ start, length: Math.min(FRAMES_PER_PART * frame, total - start) }],
      listen,
    );
    const before = peaks;
    peaks = findPeaks(samples ?? new Float32Array(0), sampleRate).map(
      (value, at) => value + (before?.[at] ?? 0),
    );
  }
  return { peaks, meter };
}

export function listSurveyValues({ peaks, meter }: Survey): Float32Array {
  const { key, mode, confidence } = estimateKey(peaks);
  return Float32Array.of(key, mode, confidence, meter.loudness);
}
