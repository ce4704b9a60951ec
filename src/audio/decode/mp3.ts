// MPEG audio, layers I to III. Frames are found here, so that mpg123 decodes only the ones that are needed.
import { createAudioError } from "../errors.js";
import type { ByteReader } from "./byte-reader.js";
import { findEndTags, skipId3 } from "./containers.js";
import { withMpegDecoder } from "./mpg123.js";
import { findFirstFrame, type MpegFrame, parseFrameHeader, isFreeFormat, walkFrames } from "./mpeg-frames.js";
import { type AudioStream, checkLimits, type Defect, SpanCutter } from "./stream.js";

/** A frame's sound overlaps with this many frames before it. */
const OVERLAP_FRAMES = 2;
/** A frame may keep this many of its bytes in earlier frames, in their "bit reservoir". */
const RESERVOIR_BYTES = 511;
/** The most that a frame spends on its header, checksum and side information. */
const MAX_HEAD_BYTES = 38;
const MAX_WARM_UP_FRAMES = 28;
/** Samples by which a layer III decoder's output lags. */
const DECODER_DELAY = 529;

/** A smaller remote file is read whole. */
const MIN_ESTIMATED_BYTES = 2 ** 20;
const PROBED_BYTES = 2 ** 14;

/** Where the frames of sound lie, and what is wrong with them. */
interface FrameIndex {
  offsets: number[];
  channels: number;
  defect?: Defect;
}

/** What an encoder's first frame, which holds no sound, says about the rest. */
interface EncoderInfo {
  frames: number;
  /** Of all the frames; 0 if it does not say. */
  bytes: number;
  /** Samples that the encoder added at each end. */
  delay: number;
  padding: number;
}

function parseEncoderInfo(reader: ByteReader, start: number, frame: MpegFrame): EncoderInfo | undefined {
  if (reader.text(start + 36, 4) === "VBRI")
    return { frames: reader.uint32(start + 50), bytes: reader.uint32(start + 46), delay: 0, padding: 0 };
  const sideInfo = frame.samples === 1152 ? [17, 32] : [9, 17];
  const tag = start + 4 + sideInfo[frame.channels - 1];
  if (!["Xing", "Info"].includes(reader.text(tag, 4))) return undefined;
  const flags = reader.uint32(tag + 4);
  const frames = flags & 1 ? reader.uint32(tag + 8) : 0;
  const bytes = flags & 2 ? reader.uint32(tag + 8 + 4 * (flags & 1)) : 0;
  const encoder = [4, 4, 100, 4].reduce((at, size, bit) => at + (flags & (1 << bit) ? size : 0), tag + 8);
  if (!/^(LAME|Lav[cf])/.test(reader.text(encoder, 4))) return { frames, bytes, delay: 0, padding: 0 };
  const gaps = reader.uint32(encoder + 20);
  const [delay, padding] = [(gaps >> 12) & 0xfff, gaps & 0xfff];
  return { frames, bytes, delay: delay + DECODER_DELAY, padding: Math.max(0, padding - DECODER_DELAY) };
}

/** Whether the bytes between two frames are the tags of files that were joined end to end. */
function isTagGap(reader: ByteReader, start: number, end: number): boolean {
  const afterId3v1 = reader.text(start, 3) === "TAG" ? start + 128 : start;
  return skipId3(reader, afterId3v1) === end;
}

/** The frame from which to decode, so that frame `wanted` sounds as it does when the whole file is decoded. */
function findWarmUpFrame(offsets: readonly number[], wanted: number): number {
  let frame = Math.max(0, wanted - OVERLAP_FRAMES);
  for (let bytes = 0; bytes < RESERVOIR_BYTES && frame > 0 && wanted - frame < MAX_WARM_UP_FRAMES; frame--)
    bytes += Math.max(0, offsets[frame] - offsets[frame - 1] - MAX_HEAD_BYTES);
  return frame;
}

function indexFrames(reader: ByteReader, start: number, first: MpegFrame, info?: EncoderInfo): FrameIndex {
  const offsets: number[] = [];
  let end = start;
  let lostBytes = 0;
  // A stream may mix mono and stereo frames.
  let channels = 1;
  walkFrames(reader, end, first, (at, frame) => {
    checkLimits(first.sampleRate, frame.channels, offsets.push(at) * first.samples);
    if (at > end && !isTagGap(reader, end, at)) lostBytes += at - end;
    end = at + frame.size;
    channels = Math.max(channels, frame.channels);
    return true;
  });
  // Without a count of frames, only a last frame that breaks off shows that the file was cut.
  const isCut = info?.frames
    ? offsets.length < info.frames - 1
    : parseFrameHeader(reader.uint32(end)) !== undefined;
  return { offsets, channels, defect: lostBytes > first.size ? "damaged" : isCut ? "truncated" : undefined };
}

/** Whether the frames in a short stretch from `start` on all have the bit rate of `first`. */
function keepsBitrate(reader: ByteReader, start: number, first: MpegFrame): boolean {
  let isKept = false;
  walkFrames(
    reader,
    findFirstFrame(reader, start, start + PROBED_BYTES, first.kind),
    first,
    (at, { bitrate }) => {
      isKept = bitrate === first.bitrate;
      return isKept && at < start + PROBED_BYTES;
    },
  );
  return isKept;
}

/**
 * Spreads the frames evenly over the file without reading them. Each offset lies just before its frame if the bit
 * rate is constant, and near it otherwise. Gives nothing where the number of frames cannot be told.
 */
function estimateFrames(
  reader: ByteReader,
  start: number,
  first: MpegFrame,
  info?: EncoderInfo,
): FrameIndex | undefined {
  if (reader.size - start < MIN_ESTIMATED_BYTES) return undefined;
  const bytes = findEndTags(reader) - start;
  const isConstant = (): boolean =>
    [start, start + Math.floor(bytes / 2)].every((at) => keepsBitrate(reader, at, first));
  // A file that was cut or joined to another no longer has the size that its encoder noted.
  if (info?.frames ? Math.abs(info.bytes - bytes) > bytes / 100 : !isConstant()) return undefined;
  const count = info?.frames || Math.round((8 * bytes * first.sampleRate) / (first.bitrate * first.samples));
  checkLimits(first.sampleRate, first.channels, count * first.samples);
  const offsets = Array.from(
    { length: count },
    (_, frame) => start + Math.max(0, Math.floor(((frame - 0.5) * bytes) / count)),
  );
  return { offsets, channels: first.channels };
}

/** Opens the frames from `from` on. Returns nothing if there are none. */
export function openMp3(reader: ByteReader, from: number, searchBytes: number): AudioStream | undefined {
  const start = findFirstFrame(reader, from, from + searchBytes);
  if (start < 0 && isFreeFormat(reader.uint32(from))) throw createAudioError("unsupported");
  const first = start < 0 ? undefined : parseFrameHeader(reader.uint32(start));
  if (!first) return undefined;
  const { sampleRate, samples: frameSamples } = first;
  const info = parseEncoderInfo(reader, start, first);

  const soundStart = info ? start + first.size : start;
  const estimate = reader.isRemote ? estimateFrames(reader, soundStart, first, info) : undefined;
  const { offsets, channels, defect } = estimate ?? indexFrames(reader, soundStart, first, info);
  const count = offsets.length;
  const delay = info?.delay ?? 0;
  const padding = count === info?.frames ? info.padding : 0;

  const read: AudioStream["read"] = (spans, open) =>
    withMpegDecoder((decoder) => {
      for (const span of spans) {
        const from = findWarmUpFrame(offsets, Math.floor((span.start + delay) / frameSamples));
        const cutter = new SpanCutter(span, from * frameSamples - delay, open(span));
        if (cutter.isFull) continue;
        decoder.restart();
        const offset = estimate
          ? findFirstFrame(reader, offsets[from], reader.size, first.kind)
          : offsets[from];
        walkFrames(reader, offset, first, (at, { size }) => {
          // The decoder doubles a mono channel.
          decoder.decode(reader.read(at, size), (block) => cutter.add(block.slice(0, channels)));
          return !cutter.isFull;
        });
      }
    });

  return {
    format: `MP${first.layer}`,
    sampleRate,
    length: Math.max(0, count * frameSamples - delay - padding),
    defect,
    read,
  };
}
