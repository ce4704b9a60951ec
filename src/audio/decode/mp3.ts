// MPEG audio, layers I to III. Frames are found here, so that mpg123 decodes only the ones that are needed.
import { MPEGDecoder } from "mpg123-decoder";
import { createAudioError } from "../errors.js";
import type { ByteReader } from "./byte-reader.js";
import type { Span } from "./excerpts.js";
import { findFirstFrame, type MpegFrame, parseFrameHeader, walkFrames } from "./mpeg-frames.js";
import { type AudioStream, captureErrors, checkLimits, readInTurn, SpanCollector } from "./stream.js";

/** The position of every so many frames is kept for seeking. */
const INDEX_STEP = 16;
/** A frame may borrow bits from earlier ones, so decoding starts at least this many frames early. */
const WARM_UP_FRAMES = 12;
const FRAMES_PER_CALL = 32;
/** Samples by which a layer III decoder's output lags. */
const DECODER_DELAY = 529;

/** What an encoder's first frame, which holds no sound, says about the rest. */
interface EncoderInfo {
  frames: number;
  /** Samples that the encoder added at each end. */
  delay: number;
  padding: number;
}

function parseEncoderInfo(reader: ByteReader, start: number, frame: MpegFrame): EncoderInfo | undefined {
  if (reader.text(start + 36, 4) === "VBRI")
    return { frames: reader.uint32(start + 50), delay: 0, padding: 0 };
  const sideInfo = frame.samples === 1152 ? [17, 32] : [9, 17];
  const tag = start + 4 + sideInfo[frame.channels - 1];
  if (!["Xing", "Info"].includes(reader.text(tag, 4))) return undefined;
  const flags = reader.uint32(tag + 4);
  const frames = flags & 1 ? reader.uint32(tag + 8) : 0;
  const encoder = [4, 4, 100, 4].reduce((at, size, bit) => at + (flags & (1 << bit) ? size : 0), tag + 8);
  if (!/^(LAME|Lav[cf])/.test(reader.text(encoder, 4))) return { frames, delay: 0, padding: 0 };
  const gaps = reader.uint32(encoder + 20);
  const [delay, padding] = [(gaps >> 12) & 0xfff, gaps & 0xfff];
  return { frames, delay: delay + DECODER_DELAY, padding: Math.max(0, padding - DECODER_DELAY) };
}

/** Opens the frames from `from` on. Returns nothing if there are none. */
export function openMp3(reader: ByteReader, from: number, searchBytes: number): AudioStream | undefined {
  const start = findFirstFrame(reader, from, from + searchBytes);
  const first = start < 0 ? undefined : parseFrameHeader(reader.uint32(start));
  if (!first) return undefined;
  const { sampleRate, samples: frameSamples } = first;
  const info = parseEncoderInfo(reader, start, first);

  const index: number[] = [];
  let [count, end, lostBytes] = [0, info ? start + first.size : start, 0];
  walkFrames(reader, end, first, (at, size) => {
    if (count++ % INDEX_STEP === 0) {
      checkLimits(sampleRate, first.channels, count * frameSamples);
      index.push(at);
    }
    lostBytes += at - end;
    end = at + size;
    return true;
  });
  // Without a count of frames, only a last frame that breaks off shows that the file was cut.
  const isCut = info?.frames ? count < info.frames - 1 : parseFrameHeader(reader.uint32(end)) !== undefined;
  const delay = info?.delay ?? 0;
  const padding = count === info?.frames ? info.padding : 0;

  const readSpan = async (span: Span): Promise<Float32Array> => {
    const firstFrame = Math.max(0, Math.floor((span.start + delay) / frameSamples) - WARM_UP_FRAMES);
    const entry = Math.floor(firstFrame / INDEX_STEP);
    const collector = new SpanCollector(span, entry * INDEX_STEP * frameSamples - delay);
    const decoder = new MPEGDecoder({ enableGapless: false });
    await decoder.ready;
    const frames: Buffer[] = [];
    const decodeFrames = (): void => {
      const { channelData } = captureErrors(
        () => decoder.decode(Buffer.concat(frames.splice(0))),
        () => {
          throw createAudioError("damaged");
        },
      );
      // The decoder doubles a mono channel. A stream may mix both kinds of frame, so both are always used.
      collector.add(channelData);
    };
    walkFrames(reader, index[entry], first, (at, size) => {
      if (frames.push(reader.read(at, size)) === FRAMES_PER_CALL) decodeFrames();
      return !collector.isFull;
    });
    decodeFrames();
    decoder.free();
    return collector.samples;
  };

  return {
    format: `MP${first.layer}`,
    sampleRate,
    length: Math.max(0, count * frameSamples - delay - padding),
    defect: lostBytes > first.size ? "damaged" : isCut ? "truncated" : undefined,
    read: (spans) => readInTurn(spans, readSpan),
  };
}
