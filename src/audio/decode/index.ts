// Opens a file, its bytes or samples as a stream of sound. It blocks, so it runs on worker threads.
import { writeFile } from "node:fs/promises";
import { EarmarkError, errorCode } from "../../core/errors.js";
import { createAudioError } from "../errors.js";
import { type ByteReader, type EncodedAudio, withReader } from "./byte-reader.js";
import { isCutShort, skipId3 } from "./containers.js";
import { openPcm } from "./pcm.js";
import { detectContainer, SIGNATURE_BYTES } from "./signature.js";
import { type AudioStream, checkLimits, type Defect } from "./stream.js";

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
}

/** How far into a file of unknown kind MP3 frames are looked for. */
const MP3_SEARCH_BYTES = 2 ** 17;
const COPY_BYTES = 2 ** 20;

/** Opens a format that needs nothing installed. Returns nothing where ffmpeg should try. */
async function openBuiltIn(reader: ByteReader): Promise<AudioStream | undefined> {
  const start = skipId3(reader);
  if (start > reader.size) throw createAudioError("truncated");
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

function* readBlocks(reader: ByteReader): Generator<Buffer> {
  for (let at = 0; at < reader.size; at += COPY_BYTES) yield reader.read(at, COPY_BYTES);
}

async function openFile(
  reader: ByteReader,
  path: string | undefined,
  settings: DecodeSettings,
): Promise<AudioStream> {
  const openedAt = performance.now();
  const stream = await openBuiltIn(reader);
  if (stream) return Object.assign(stream, { isRemote: reader.isRemote });
  const { openWithFfmpeg } = await import("./ffmpeg.js");
  // ffmpeg must seek, so bytes need a file; and an argument cannot hold a name that is not UTF-8.
  if (path === undefined) await writeFile(settings.copyPath, readBlocks(reader), { flag: "wx", mode: 0o600 });
  // Waiting for a server does not count against the time limit.
  const deadline = (reader.isRemote ? performance.now() : openedAt) + 1000 * settings.timeout;
  return openWithFfmpeg(path ?? settings.copyPath, isCutShort(reader), {
    program: settings.ffmpeg,
    deadline,
  });
}

function openSamples({ samples, sampleRate }: AudioSamples): AudioStream {
  return {
    format: "samples",
    sampleRate,
    length: samples.length,
    read(spans, open) {
      for (const span of spans) open(span)([samples.subarray(span.start, span.start + span.length)]);
      return Promise.resolve();
    },
  };
}

/** Opens a recording and lends it to `read`, which should do no more than decode: any fault is an `AudioError`. */
export async function withStream<Result>(
  recording: Recording,
  settings: DecodeSettings,
  read: (stream: AudioStream) => Promise<Result>,
): Promise<Result> {
  function checkAndRead(stream: AudioStream): Promise<Result> {
    checkLimits(stream.sampleRate, 1, stream.length);
    if (stream.length === 0) throw createAudioError(stream.defect ?? "empty");
    return read(stream);
  }
  try {
    if ("samples" in recording) return await checkAndRead(openSamples(recording));
    return await withReader(recording, async (reader, path) =>
      checkAndRead(await openFile(reader, path, settings)),
    );
  } catch (error) {
    if (error instanceof EarmarkError) throw error;
    const isSystemError = errorCode(error) !== undefined && "syscall" in (error as Error);
    throw createAudioError(isSystemError ? "unreadable" : "decoder crashed");
  }
}
