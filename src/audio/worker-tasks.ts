// What worker threads do with one recording. A fault of the recording is returned, not thrown.
import { kernels } from "../compute/kernels.js";
import { EarmarkError, errorMessage } from "../core/errors.js";
import { requireMemory } from "../core/memory.js";
import { withReader } from "./decode/byte-reader.js";
import { fingerprintSound } from "./decode/fingerprint.js";
import { type DecodedAudio, type DecodeSettings, type Recording, withStream } from "./decode/index.js";
import { isSilent, MonoReader, readExcerpts } from "./decode/mono.js";
import { isChainedOgg } from "./decode/ogg-pages.js";
import { resample } from "./decode/resample.js";
import { AudioError, type AudioFault, createAudioError } from "./errors.js";
import { KEY_SAMPLE_RATE, sumPeaks } from "./features/key.js";
import { LoudnessMeter } from "./features/loudness.js";
import { findExtractor } from "./features/table.js";
import {
  canSurveyBlocks,
  listSurveyValues,
  type Survey,
  surveyRecording,
  type SurveyScope,
} from "./survey.js";
import { readTags, type Tags } from "./tags.js";

export interface RecordingJob extends DecodeSettings {
  recording: Recording;
  /** Set to 1 when work starts, so that time spent waiting for a thread is not held against the file. */
  started: Int32Array;
}

export interface Failure {
  fault: AudioFault;
}

/** What is known of a recording besides its features. */
export type AudioDescription = Omit<DecodedAudio, "samples">;

export interface AnalysedSound {
  description: AudioDescription;
  /** A row for each extractor, and then one for the survey, if there was one. */
  values: Float32Array[];
  tags?: Tags;
}

/** A file's tags, and the fingerprint of its sound. */
export interface FileIdentity {
  sound: string;
  tags: Tags;
}

/** More than most songs take. Reading all of a much larger file would take longer than analysing it. */
const MAX_FINGERPRINT_BYTES = 2 ** 25;
const MIN_SECONDS = 0.05;
/** A truncated or damaged file is used only if this much of it is left. */
const MIN_SECONDS_LEFT = 1;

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

/** The excerpts, with a survey if they are not enough for one, or else with their own loudness. */
async function listen(
  reader: MonoReader,
  scope: SurveyScope | undefined,
): Promise<{ audio: DecodedAudio } & Partial<Survey>> {
  const { sampleRate } = reader.stream;
  let meter: LoudnessMeter | undefined;
  const startMeter = (): LoudnessMeter["add"] =>
    (meter = new LoudnessMeter(kernels(), sampleRate)).add.bind(meter);
  const { audio, isWhole, isMoved } = await readExcerpts(reader, scope && startMeter);
  const fault = findFault(audio);
  if (fault) throw createAudioError(fault);
  // Excerpts are moved in a recording that is mostly silence, where blocks would catch little.
  const needsMore = scope === "whole" || (scope === "blocks" && !isMoved && canSurveyBlocks(reader));
  if (!scope || isWhole || !needsMore) return { audio, meter };
  try {
    return { audio, ...(await surveyRecording(reader, scope)) };
  } catch (error) {
    if (!(error instanceof AudioError && error.reason === "damaged")) throw error;
    return { audio: { ...audio, defect: "damaged" }, meter };
  }
}

/** Decodes the excerpts once, and runs each extractor on them. */
export function analyseRecording(
  job: RecordingJob & {
    extractors: { name: string; weights?: string }[];
    survey?: SurveyScope;
    needsTags: boolean;
  },
): Promise<AnalysedSound | Failure> {
  return runJob(job, async () => {
    const { audio, meter, peaks } = await withStream(job.recording, job, (stream) =>
      listen(new MonoReader(stream), job.survey),
    );
    const { samples, ...description } = audio;
    const byRate = new Map<number, Float32Array>();
    function convertTo(sampleRate: number): Float32Array {
      const converted =
        byRate.get(sampleRate) ?? resample(samples, audio.sampleRate, sampleRate, kernels().polyphaseFilter);
      byRate.set(sampleRate, converted);
      return converted;
    }
    const values = [];
    for (const { name, weights } of job.extractors) {
      const { sampleRate, load } = findExtractor(name);
      values.push((await load(weights))(convertTo(sampleRate)));
    }
    if (meter)
      values.push(
        listSurveyValues({ meter, peaks: peaks ?? sumPeaks(kernels(), convertTo(KEY_SAMPLE_RATE)) }),
      );
    if (!values.every((row) => row.every(Number.isFinite))) throw createAudioError("damaged");
    return { description, values, ...(job.needsTags && { tags: await readTags(job.recording) }) };
  });
}

export function identifyFile(job: RecordingJob): Promise<(FileIdentity & { isChained: boolean }) | Failure> {
  return runJob(job, async () => {
    const { recording } = job;
    if ("samples" in recording) throw new TypeError("Samples are not a file.");
    const found = await withReader(recording, (reader) =>
      Promise.resolve({
        sound: fingerprintSound(reader, MAX_FINGERPRINT_BYTES),
        isChained: isChainedOgg(reader),
      }),
    ).catch(() => undefined);
    return found ? { ...found, tags: await readTags(recording) } : { fault: "unreadable" as const };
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
    const decoded = await withStream(job.recording, job, (stream) => {
      const { length: total, sampleRate: rate } = stream;
      const start = Math.min(total, Math.round(job.offset * rate));
      const length = Math.min(total - start, Math.round((job.duration ?? Infinity) * rate));
      const bytes = 8 * length * (1 + (job.sampleRate ?? 0) / rate);
      requireMemory(bytes, "Decoding this much audio", "Decode it in parts, with `offset` and `duration`.");
      return new MonoReader(stream).decode([{ start, length }]);
    });
    const { sampleRate = decoded.sampleRate } = job;
    const samples = resample(decoded.samples, decoded.sampleRate, sampleRate, kernels().polyphaseFilter);
    return { ...decoded, samples, sampleRate };
  });
}

/** Where workers load these functions from. */
export const TASKS_MODULE = import.meta.url;
