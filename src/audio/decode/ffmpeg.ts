// Every other format, through the user's ffmpeg.
import { spawnSync } from "node:child_process";
import { resolve } from "node:path";
import { errorCode } from "../../core/errors.js";
import { createAudioError } from "../errors.js";
import type { Span } from "./excerpts.js";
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

/** The prefix keeps a name such as `-y` or `concat:a|b` from being read as an option or a protocol. */
function nameInput(path: string): string[] {
  return ["-protocol_whitelist", "file", "-format_whitelist", DEMUXERS, "-i", `file:${resolve(path)}`];
}

function runFfmpeg(
  args: string[],
  { program, deadline }: Ffmpeg,
  outputBytes = 0,
): { out: Buffer; log: string; isOk: boolean } {
  const { error, status, signal, stdout, stderr } = spawnSync(
    program,
    ["-nostdin", "-hide_banner", ...args],
    {
      timeout: Math.max(1, Math.ceil(deadline - performance.now())),
      killSignal: "SIGKILL",
      maxBuffer: outputBytes + MAX_LOG_BYTES,
      windowsHide: true,
    },
  );
  const code = errorCode(error);
  if (code === "ENOENT" || code === "EACCES") throw createAudioError("needs ffmpeg");
  if (code === "ETIMEDOUT") throw createAudioError("timed out");
  // These exit codes mean that ffmpeg could not start or was interrupted, which says nothing about the file.
  if ((error ?? signal) || status === 127 || status === 255) throw createAudioError("decoder crashed");
  return { out: stdout, log: stderr.toString("latin1"), isOk: status === 0 };
}

/** One run reads all spans, each padded to its length so that the output can be cut apart again. */
function buildDecodeArguments(path: string, sampleRate: number, spans: readonly Span[]): string[] {
  const seeks = spans.map(({ start }) => Math.max(0, start - Math.round(WARM_UP_SECONDS * sampleRate)));
  const inputs = seeks.flatMap((seek) => [
    ...(seek > 0 ? ["-ss", (seek / sampleRate).toFixed(6)] : []),
    ...["-threads", "1", ...nameInput(path)],
  ]);
  const filters = spans.map(({ start, length }, at) => {
    const [from, to] = [start - seeks[at], start - seeks[at] + length];
    const padding = at < spans.length - 1 ? "apad," : "";
    return (
      `[${at}:a:0]aresample=${sampleRate}:rematrix_maxval=1,aformat=flt:channel_layouts=mono,` +
      `${padding}atrim=start_sample=${from}:end_sample=${to},asetpts=N/SR/TB[s${at}];`
    );
  });
  const graph = `${filters.join("")}${spans.map((_, at) => `[s${at}]`).join("")}concat=n=${spans.length}:v=0:a=1`;
  return ["-v", "error", ...inputs, "-filter_complex", graph, "-f", "f32le", "pipe:1"];
}

/** Opens the first audio stream of a file. */
export function openWithFfmpeg(path: string, ffmpeg: Ffmpeg): AudioStream {
  // Copying the packets to nowhere measures the true length, which headers often lack or overstate.
  const copy = ["-nostats", "-progress", "pipe:1", "-map", "0:a:0", "-c", "copy", "-f", "null", "-"];
  const { out, log, isOk } = runFfmpeg([...nameInput(path), ...copy], ffmpeg);
  const stream = /^ +Stream #0:\d+\S*: Audio: (\w+).*?, (\d+) Hz/m.exec(log);
  const isCut = /partial file|moov atom not found|ended prematurely/.test(log);
  if (!stream || !isOk) {
    const lacksSound = /matches no streams|not on whitelist/.test(log);
    throw createAudioError(isCut ? "truncated" : lacksSound ? "not audio" : "damaged");
  }
  const sampleRate = Number(stream[2]);
  const copied = Number([...out.toString().matchAll(/^out_time_us=(\d+)/gm)].at(-1)?.[1] ?? 0) / 1e6;
  const [, hours = 0, minutes = 0, seconds = 0] = /^ {2}Duration: (\d+):(\d+):([\d.]+)/m.exec(log) ?? [];
  const claimed = 3600 * Number(hours) + 60 * Number(minutes) + Number(seconds);
  // The copy's time can stop at the start of the last packet, so a header that nearly agrees is more exact.
  const duration = copied === 0 || Math.abs(claimed - copied) < 1 ? Math.max(claimed, copied) : copied;
  checkLimits(sampleRate, 1);

  const opened: AudioStream = {
    format: `${stream[1]} (ffmpeg)`,
    sampleRate,
    length: Math.round(duration * sampleRate),
    defect: isCut ? "truncated" : undefined,
    read(spans) {
      const total = spans.reduce((sum, { length }) => sum + length, 0);
      const decoded = runFfmpeg(buildDecodeArguments(path, sampleRate, spans), ffmpeg, 4 * total);
      if (!decoded.isOk || /error while decoding|decoding error/i.test(decoded.log))
        opened.defect ??= "damaged";
      const samples = new Float32Array(Math.floor(decoded.out.length / 4));
      decoded.out.copy(new Uint8Array(samples.buffer));
      let end = 0;
      return Promise.resolve(spans.map(({ length }) => samples.subarray(end, (end += length))));
    },
  };
  return opened;
}
