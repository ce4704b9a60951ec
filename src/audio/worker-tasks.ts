// What worker threads do with one recording. A fault of the recording is returned, not thrown.
import { kernels } from "../compute/kernels.js";
import { EarmarkError, errorMessage } from "../core/errors.js";
import { requireMemory } from "../core/memory.js";
import { type DecodedAudio, decodeRecording, type DecodeSettings, type Recording } from "./decode/index.js";
import { resample } from "./decode/resample.js";
import { AudioError, type AudioFault, createAudioError } from "./errors.js";
import { findExtractor } from "./features/table.js";
import { readTags, type Tags } from "./tags.js";

export interface RecordingJob extends Omit<DecodeSettings, "chooseSpans"> {
  recording: Recording;
  /** Set to 1 when work starts, so that time spent waiting for a thread is not held against the file. */
  started: Int32Array;
}

export interface Failure {
  fault: AudioFault;
}

/** What is known of a recording besides its features. */
export type AudioDescription = Omit<DecodedAudio, "samples"> & { tags: Tags };

const MIN_SECONDS = 0.05;
/** A truncated or damaged file is used only if this much of it is left. */
const MIN_SECONDS_LEFT = 1;
/** The RMS level, −90 dB of full scale, under which only dither is left. */
const SILENCE_LEVEL = 10 ** (-90 / 20);

function isSilent(samples: Float32Array): boolean {
  // The level is measured around the mean, since a constant offset makes no sound.
  const limit = samples.length * SILENCE_LEVEL ** 2;
  let [mean, squares] = [0, 0];
  for (let at = 0; at < samples.length && squares < limit; at++) {
    const step = samples[at] - mean;
    mean += step / (at + 1);
    squares += step * (samples[at] - mean);
  }
  return squares < limit;
}

function findFault({ samples, sampleRate, defect }: DecodedAudio): AudioFault | undefined {
  const seconds = samples.length / sampleRate;
  if (defect && seconds < MIN_SECONDS_LEFT) return defect;
  if (seconds < MIN_SECONDS) return "too short";
  return isSilent(samples) ? (defect ?? "silent") : undefined;
}

async function runJob<Result>(
  { started }: RecordingJob,
  work: () => Promise<Result>,
): Promise<Result | Failure> {
  Atomics.store(started, 0, 1);
  try {
    return await work();
  } catch (error) {
    if (error instanceof AudioError) return { fault: error.reason };
    // Only a thread's death may pass for a crashed decoder; an extractor's failure must stop the run.
    throw error instanceof EarmarkError
      ? error
      : new EarmarkError(`Analysing audio failed: ${errorMessage(error)}`);
  }
}

/** Decodes the excerpts once, and runs each extractor on them. */
export function analyseRecording(
  job: RecordingJob & { extractors: { name: string; weights?: string }[] },
): Promise<(AudioDescription & { values: Float32Array[] }) | Failure> {
  return runJob(job, async () => {
    const decoded = await decodeRecording(job.recording, job);
    const fault = findFault(decoded);
    if (fault) return { fault };
    const { samples, ...description } = decoded;
    const byRate = new Map<number, Float32Array>();
    const values = [];
    for (const { name, weights } of job.extractors) {
      const { sampleRate, load } = findExtractor(name);
      const input =
        byRate.get(sampleRate) ??
        resample(samples, decoded.sampleRate, sampleRate, kernels().polyphaseFilter);
      byRate.set(sampleRate, input);
      values.push((await load(weights))(input));
    }
    if (!values.every((row) => row.every(Number.isFinite))) throw createAudioError("damaged");
    return { ...description, values, tags: await readTags(job.recording) };
  });
}

export function extractTags(job: RecordingJob): Promise<{ tags: Tags } | Failure> {
  return runJob(job, async () => ({ tags: await readTags(job.recording) }));
}

/** Decodes one stretch, given in seconds. */
export function decodeStretch(
  job: RecordingJob & { sampleRate?: number; offset: number; duration?: number },
): Promise<DecodedAudio | Failure> {
  return runJob(job, async () => {
    const decoded = await decodeRecording(job.recording, {
      ...job,
      chooseSpans(total, rate) {
        const start = Math.min(total, Math.round(job.offset * rate));
        const length = Math.min(total - start, Math.round((job.duration ?? Infinity) * rate));
        const bytes = 8 * length * (1 + (job.sampleRate ?? 0) / rate);
        requireMemory(bytes, "Decoding this much audio", "Decode it in parts, with `offset` and `duration`.");
        return [{ start, length }];
      },
    });
    const { sampleRate = decoded.sampleRate } = job;
    const samples = resample(decoded.samples, decoded.sampleRate, sampleRate, kernels().polyphaseFilter);
    return { ...decoded, samples, sampleRate };
  });
}

/** Where workers load these functions from. */
export const TASKS_MODULE = import.meta.url;
