// Every other format, through the user's ffmpeg. Its messages change between versions, so a file is judged only by
// exit codes and by the output formats that are meant for programs.
import { spawn, spawnSync } from "node:child_process";
import { resolve } from "node:path";
import { errorCode, InputError } from "../../core/errors.js";
import { createAudioError } from "../errors.js";
import { withReader } from "./byte-reader.js";
import type { Span } from "./excerpts.js";
import { openPcm } from "./pcm.js";
import { type AudioStream, checkLimits } from "./stream.js";

interface Ffmpeg {
  program: string;
  /** When it is killed, as a time on `performance.now()`. */
  deadline: number;
}

/** Containers that hold their own sound. Playlists and scripts, which make ffmpeg open other files, are left out. */
const DEMUXERS =
  "aac,ac3,aiff,amr,ape,asf,au,avi,caf,dsf,dts,eac3,flac,flv,iff,matroska,mov,mp3,mpc,mpc8,mpeg,mpegts," +
  "ogg,rm,shn,tak,tta,voc,w64,wav,wv";
const MAX_LOG_BYTES = 2 ** 24;
/** Lossy codecs need some sound before a span to settle. */
const WARM_UP_SECONDS = 0.5;
/** More spans than this are picked from one pass through the file, instead of by opening it for each. */
const MAX_SEEKS = 8;
/** With `-max_error_rate 0`, ffmpeg decodes what it can and then exits with this if any packet was bad. */
const BAD_PACKETS_STATUS = 69;
const MAX_CHANNELS = 6;
/** ffmpeg's own mix of 5.1 to mono: front left and right, centre, bass, and the two surrounds. */
const SURROUND_WEIGHTS = [Math.SQRT1_2, Math.SQRT1_2, 1, 0, 0.5, 0.5].map(
  (weight) => weight / (2 + Math.SQRT2),
);

/** A converted file stops growing at this size, which holds about three hours of CD sound. */
const MAX_CONVERTED_BYTES = 2 ** 30;
const CONVERSION_SECONDS = 120;

export const findFfmpeg = (): string => process.env.EARMARK_FFMPEG || "ffmpeg";

/** The prefix keeps a name such as `-y` or `concat:a|b` from being read as an option or a protocol. */
function nameInput(path: string): string[] {
  return ["-protocol_whitelist", "file", "-format_whitelist", DEMUXERS, "-i", `file:${resolve(path)}`];
}

/** Throws if ffmpeg did not run to its end, which says nothing about the file. */
function checkRun(error: unknown, status: number | null): void {
  const code = errorCode(error);
  if (code === "ENOENT" || code === "EACCES") throw createAudioError("needs ffmpeg");
  if (code === "ETIMEDOUT") throw createAudioError("timed out");
  // These exit codes mean that ffmpeg could not start or was interrupted. A signal leaves no code.
  if (error || status === null || status === 127 || status === 255) throw createAudioError("decoder crashed");
}

function runFfmpeg(
  args: string[],
  { program, deadline }: Ffmpeg,
  outputBytes = 0,
): { out: Buffer; log: string; status: number | null } {
  const { error, status, stdout, stderr } = spawnSync(program, ["-nostdin", "-hide_banner", ...args], {
    timeout: Math.max(1, Math.ceil(deadline - performance.now())),
    killSignal: "SIGKILL",
    maxBuffer: outputBytes + MAX_LOG_BYTES,
    windowsHide: true,
  });
  checkRun(error, status);
  return { out: stdout, log: stderr.toString("latin1"), status };
}

function convert(input: number, sampleRate: number): string {
  return `[${input}:a:0]aresample=${sampleRate}:rematrix_maxval=1,aformat=flt:channel_layouts=mono|stereo|5.1`;
}

/** Opens the file once for each span. Each is padded to its length, so that the output can be cut apart again. */
function seekToSpans(path: string, sampleRate: number, spans: readonly Span[]): string[] {
  const seeks = spans.map(({ start }) => Math.max(0, start - Math.round(WARM_UP_SECONDS * sampleRate)));
  const inputs = seeks.flatMap((seek) => [
    ...(seek > 0 ? ["-ss", (seek / sampleRate).toFixed(6)] : []),
    ...["-threads", "1", ...nameInput(path)],
  ]);
  const filters = spans.map(({ start, length }, at) => {
    const from = start - seeks[at];
    const padding = at < spans.length - 1 ? "apad," : "";
    const trim = `atrim=start_sample=${from}:end_sample=${from + length}`;
    return `${convert(at, sampleRate)},${padding}${trim},asetpts=N/SR/TB[s${at}];`;
  });
  const graph = `${filters.join("")}${spans.map((_, at) => `[s${at}]`).join("")}concat=n=${spans.length}:v=0:a=1`;
  return [...inputs, "-filter_complex", graph];
}

/** Adds in pairs, since ffmpeg limits the depth of an expression. */
function addTerms(terms: string[]): string {
  const half = terms.length >> 1;
  return half === 0 ? terms[0] : `(${addTerms(terms.slice(0, half))}+${addTerms(terms.slice(half))})`;
}

/** Cuts the whole sound into blocks and keeps some. The spans must be such blocks, as `spreadBlocks` gives. */
function pickBlocks(path: string, sampleRate: number, spans: readonly Span[]): string[] {
  const isWanted = addTerms(spans.map(({ start, length }) => `eq(n,${start / length})`));
  const graph = `${convert(0, sampleRate)},asetnsamples=${spans[0].length},aselect='${isWanted}',asetpts=N/SR/TB`;
  return ["-threads", "1", ...nameInput(path), "-filter_complex", graph];
}

/** The codec, rate and length of the first audio stream, or nothing if ffmpeg cannot read one. */
function probe(
  path: string,
  ffmpeg: Ffmpeg,
): { codec: string; sampleRate: number; seconds: number } | undefined {
  const copy = ["-map", "0:a:0", "-c", "copy"];
  const header = [...copy, "-frames:a", "1", "-f", "framecrc", "pipe:1"];
  // Copying the packets to nowhere measures the true length, which headers often lack or overstate.
  const length = ["-nostats", "-progress", "pipe:1", ...copy, "-f", "null", "-"];
  const { out, log, status } = runFfmpeg([...nameInput(path), ...length, ...header], ffmpeg);
  const text = out.toString();
  const codec = /^#codec_id 0: (\w+)/m.exec(text)?.[1];
  const sampleRate = Number(/^#sample_rate 0: (\d+)/m.exec(text)?.[1]);
  if (status !== 0 || !codec) return undefined;
  const copied = Number([...text.matchAll(/^out_time_us=(\d+)/gm)].at(-1)?.[1] ?? 0) / 1e6;
  // The copy's time can stop at the start of the last packet. If the log gives a length close to it, that is exact.
  const [, hours = 0, minutes = 0, seconds = 0] = /^ {2}Duration: (\d+):(\d+):([\d.]+)/m.exec(log) ?? [];
  const claimed = 3600 * Number(hours) + 60 * Number(minutes) + Number(seconds);
  const isClaimClose = copied === 0 || Math.abs(claimed - copied) < 1;
  return { codec, sampleRate, seconds: isClaimClose ? Math.max(claimed, copied) : copied };
}

/** Opens the first audio stream of a file. `isCut` says that its container ends before it claims to. */
export function openWithFfmpeg(path: string, isCut: boolean, ffmpeg: Ffmpeg): AudioStream {
  const found = probe(path, ffmpeg);
  if (!found) {
    if (isCut) throw createAudioError("truncated");
    const canOpen = runFfmpeg([...nameInput(path), "-f", "ffmetadata", "-"], ffmpeg).status === 0;
    throw createAudioError(canOpen ? "not audio" : "damaged");
  }
  const { codec, sampleRate, seconds } = found;
  checkLimits(sampleRate, 1);

  const stream: AudioStream = {
    format: `${codec} (ffmpeg)`,
    sampleRate,
    length: Math.round(seconds * sampleRate),
    defect: isCut ? "truncated" : undefined,
    surroundWeights: SURROUND_WEIGHTS,
    async read(spans, open) {
      const total = spans.reduce((sum, { length }) => sum + length, 0);
      if (total === 0) return;
      const input = (spans.length > MAX_SEEKS ? pickBlocks : seekToSpans)(path, sampleRate, spans);
      const output = [
        "-max_error_rate",
        "0",
        "-map_metadata",
        "-1",
        "-c:a",
        "pcm_f32le",
        "-f",
        "wav",
        "pipe:1",
      ];
      const { out, status } = runFfmpeg(
        ["-v", "error", ...input, ...output],
        ffmpeg,
        4 * MAX_CHANNELS * total,
      );
      // A codec that this ffmpeg lacks gives no output at all, and says nothing against the file.
      if (out.length === 0 && status !== BAD_PACKETS_STATUS)
        throw createAudioError(stream.defect ?? "unsupported");
      if (status !== 0) stream.defect ??= "damaged";
      if (out.length > 0) await splitOutput(out, spans, open);
    },
  };
  return stream;
}

/** Reads ffmpeg's WAV output, in which the spans lie end to end. */
function splitOutput(bytes: Buffer, ...[spans, open]: Parameters<AudioStream["read"]>): Promise<void> {
  return withReader({ bytes }, async (reader) => {
    const output = openPcm(reader, "WAV");
    let start = 0;
    for (const span of spans) {
      const length = Math.min(span.length, (output?.length ?? 0) - start);
      await output?.read([{ start, length }], () => open(span));
      start += length;
    }
  });
}

/**
 * Writes the sound of `path` as FLAC, which every ffmpeg can write and every browser can play. Sound beyond
 * 16-bit stereo at 48 kHz is reduced to that. It settles only once ffmpeg has ended, even if `signal` aborts.
 */
export async function convertToFlac(path: string, out: string, signal: AbortSignal): Promise<void> {
  signal.throwIfAborted();
  const args = [
    ...["-nostdin", "-threads", "1", ...nameInput(path), "-map", "0:a:0", "-map_metadata", "-1"],
    ...["-af", "aformat=s16:sample_rates=44100|48000:channel_layouts=mono|stereo"],
    ...["-fs", String(MAX_CONVERTED_BYTES), "-f", "flac", `file:${out}`],
  ];
  const child = spawn(findFfmpeg(), args, {
    stdio: "ignore",
    signal,
    timeout: 1000 * CONVERSION_SECONDS,
    killSignal: "SIGKILL",
    windowsHide: true,
  });
  let error: unknown;
  child.on("error", (cause) => (error = cause));
  const status = await new Promise<number | null>((done) => child.once("close", done));
  signal.throwIfAborted();
  if (child.killed)
    throw new InputError(`Converting the audio took over ${CONVERSION_SECONDS} seconds. Encode it again.`);
  checkRun(error, status);
  if (status !== 0) throw createAudioError("unsupported");
}
