// From a file, its bytes or samples to mono sound. It blocks, so it runs on worker threads.
import { writeFile } from "node:fs/promises";
import { EarmarkError, errorCode } from "../../core/errors.js";
import { createAudioError } from "../errors.js";
import { type ByteReader, type EncodedAudio, withReader } from "./byte-reader.js";
import { chooseExcerpts, joinExcerpts, type Span } from "./excerpts.js";
import { detectContainer, SIGNATURE_BYTES } from "./signature.js";
import { type AudioStream, checkLimits, type Defect } from "./stream.js";
import { openPcm } from "./pcm.js";

/** Mono sound. Full scale is ±1. */
export interface AudioSamples {
  samples: Float32Array;
  /** Samples a second. */
  sampleRate: number;
}

/** Sound from a recording. */
export interface DecodedAudio extends AudioSamples {
  /** Such as "WAV", "MP3" or "aac (ffmpeg)". */
  format: string;
  /** Of the whole recording, in seconds. */
  duration: number;
  /** Present if the file is cut short or has bad frames. The samples are what could be decoded. */
  defect?: Defect;
}

export type Recording = EncodedAudio | AudioSamples;

export interface DecodeSettings {
  /** Seconds after which ffmpeg is killed. */
  timeout: number;
  /** The name or path of the ffmpeg program. */
  ffmpeg: string;
  /** Where a copy for ffmpeg may be written. The caller removes it, since this thread may be ended at any time. */
  copyPath: string;
  /** Picks what to decode. By default, the excerpts that extractors analyse. */
  chooseSpans?: (length: number, sampleRate: number) => Span[];
}

/** How far into a file of unknown kind MP3 frames are looked for. */
const MP3_SEARCH_BYTES = 2 ** 17;
const COPY_BYTES = 2 ** 20;
/** Floating-point files may exceed full scale, but only garbage exceeds it this far. */
const MAX_SAMPLE = 2 ** 32;

/** Where the file goes on after any ID3v2 tags. */
export function skipId3(reader: ByteReader): number {
  let start = 0;
  while (reader.text(start, 3) === "ID3") {
    const header = reader.read(start, 10);
    start += 10 + (header[5] & 16 ? 10 : 0) + header.subarray(6).reduce((size, byte) => 128 * size + byte, 0);
    if (start > reader.size) throw createAudioError("truncated");
  }
  return start;
}

/** Opens a format that needs nothing installed. Returns nothing where ffmpeg should try. */
async function openBuiltIn(reader: ByteReader): Promise<AudioStream | undefined> {
  const start = skipId3(reader);
  if (start === reader.size) throw createAudioError("empty");
  const container = detectContainer(reader.read(start, SIGNATURE_BYTES));
  if (container === "FLAC") return (await import("./flac.js")).openFlac(reader, start);
  if (container === undefined || container === "MPEG") {
    const stream = (await import("./mp3.js")).openMp3(reader, start, MP3_SEARCH_BYTES);
    if (stream) return stream;
    if (start === 0 && !container) throw createAudioError("not audio");
    throw createAudioError(reader.size - start < 4096 ? "truncated" : "damaged");
  }
  if (container === "other" || start > 0) return undefined;
  return container === "Ogg" ? (await import("./ogg.js")).openOgg(reader) : openPcm(reader, container);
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

async function readStream(stream: AudioStream, settings: DecodeSettings): Promise<DecodedAudio> {
  const { format, sampleRate, length } = stream;
  checkLimits(sampleRate, 1, length);
  if (length === 0) throw createAudioError(stream.defect ?? "empty");
  const spans = (settings.chooseSpans ?? chooseExcerpts)(length, sampleRate);
  const samples = joinExcerpts(await stream.read(spans), sampleRate);
  const hasGarbage = !stream.isBounded && silenceGarbage(samples);
  const defect = stream.defect ?? (hasGarbage ? "damaged" : undefined);
  return { samples, sampleRate, format, duration: length / sampleRate, ...(defect && { defect }) };
}

function* readBlocks(reader: ByteReader): Generator<Buffer> {
  for (let at = 0; at < reader.size; at += COPY_BYTES) yield reader.read(at, COPY_BYTES);
}

async function decodeFile(
  reader: ByteReader,
  path: string | undefined,
  settings: DecodeSettings,
): Promise<DecodedAudio> {
  const deadline = performance.now() + 1000 * settings.timeout;
  const stream = await openBuiltIn(reader);
  if (stream) return readStream(stream, settings);
  const { openWithFfmpeg } = await import("./ffmpeg.js");
  // ffmpeg must seek, so bytes need a file; and an argument cannot hold a name that is not UTF-8.
  if (path === undefined) await writeFile(settings.copyPath, readBlocks(reader), { flag: "wx", mode: 0o600 });
  return readStream(
    openWithFfmpeg(path ?? settings.copyPath, { program: settings.ffmpeg, deadline }),
    settings,
  );
}

function openSamples({ samples, sampleRate }: AudioSamples): AudioStream {
  return {
    format: "samples",
    sampleRate,
    length: samples.length,
    read: (spans) => Promise.resolve(spans.map(({ start, length }) => samples.slice(start, start + length))),
  };
}

/** Decodes a recording at its own rate. All samples are finite. Any fault of the file is an `AudioError`. */
export async function decodeRecording(recording: Recording, settings: DecodeSettings): Promise<DecodedAudio> {
  try {
    if ("samples" in recording) return await readStream(openSamples(recording), settings);
    return await withReader(recording, (reader, path) => decodeFile(reader, path, settings));
  } catch (error) {
    if (error instanceof EarmarkError) throw error;
    const isSystemError = errorCode(error) !== undefined && "syscall" in (error as Error);
    throw createAudioError(isSystemError ? "unreadable" : "decoder crashed");
  }
}
