// FLAC (RFC 9639). Frame headers carry their position, so any span is found by a search; libFLAC decodes it.
import { createAudioError } from "../errors.js";
import type { ByteReader } from "./byte-reader.js";
import { skipFlacMetadata } from "./containers.js";
import { Libflac } from "./libflac.js";
import { type AudioStream, checkLimits, type PacketDecoder, SpanCutter } from "./stream.js";

export interface StreamInfo {
  blockSize: number;
  sampleRate: number;
  channels: number;
  /** Samples in each channel; 0 if the encoder did not know. */
  length: number;
  /** The least that libFLAC must see before a frame whose header refers to the stream's rate or depth. */
  preamble: Buffer;
}

interface FlacFrame {
  offset: number;
  position: number;
  samples: number;
}

const STREAM_INFO_BYTES = 34;
/** No frame is longer: 65,535 samples of 8 channels and 32 bits. */
const MAX_FRAME_BYTES = 2 ** 21 + 2 ** 10;
/** From this near, a frame is reached by stepping through those before it. */
const NEAR_BYTES = 2 ** 16;
const INTERPOLATED_PROBES = 4;

export function parseStreamInfo(bytes: Buffer): StreamInfo {
  if (bytes.length < STREAM_INFO_BYTES) throw createAudioError("truncated");
  const info = {
    blockSize: bytes.readUInt16BE(2),
    sampleRate: bytes.readUInt32BE(10) >>> 12,
    channels: 1 + ((bytes[12] >> 1) & 7),
    length: (bytes[13] & 15) * 2 ** 32 + bytes.readUInt32BE(14),
    preamble: Buffer.concat([
      Buffer.from("fLaC\x80\0\0\x22", "latin1"),
      bytes.subarray(0, STREAM_INFO_BYTES),
    ]),
  };
  checkLimits(info.sampleRate, info.channels);
  return info;
}

function computeCrc8(bytes: Uint8Array): number {
  let crc = 0;
  for (const byte of bytes) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = ((crc << 1) ^ (crc & 128 ? 7 : 0)) & 255;
  }
  return crc;
}

/** The position and length, in samples, of the frame whose header starts `bytes`. */
export function parseFlacHeader(bytes: Buffer, info: StreamInfo): Omit<FlacFrame, "offset"> | undefined {
  if (bytes.length < 8 || bytes.readUInt16BE(0) >> 1 !== 0x7ffc) return undefined;
  const [sizeCode, rateCode, channelCode] = [bytes[2] >> 4, bytes[2] & 15, bytes[3] >> 4];
  const channels = channelCode < 8 ? channelCode + 1 : 2;
  if (sizeCode === 0 || rateCode === 15 || channelCode > 10 || channels !== info.channels || bytes[3] & 1)
    return undefined;
  // The frame's number is coded like a character in UTF-8.
  const leadingOnes = Math.clz32(~(bytes[4] << 24));
  let [number, at] = [bytes[4] & (0x7f >> leadingOnes), 5];
  for (; at < 4 + leadingOnes; at++) number = 64 * number + (bytes[at] & 63);
  let samples = sizeCode === 1 ? 192 : sizeCode < 6 ? 144 << sizeCode : 1 << sizeCode;
  if (sizeCode === 6) samples = bytes[at++] + 1;
  if (sizeCode === 7) samples = 256 * bytes[at++] + bytes[at++] + 1;
  if (rateCode >= 12) at += rateCode === 12 ? 1 : 2;
  if (leadingOnes === 1 || bytes[at] !== computeCrc8(bytes.subarray(0, at))) return undefined;
  return { position: bytes[1] & 1 ? number : number * info.blockSize, samples };
}

/** A decoder of frames, which calls `onDamage` for each bad one. */
export async function createFlacDecoder(info: StreamInfo, onDamage: () => void): Promise<PacketDecoder> {
  const decoder = await Libflac.create(info.preamble);
  let nextPosition: number | undefined;
  return {
    async decode(frame) {
      const header = parseFlacHeader(frame, info);
      // libFLAC would fill the gap that a seek leaves with silence.
      if (nextPosition !== undefined && header?.position !== nextPosition) await decoder.restart();
      nextPosition = header && header.position + header.samples;
      const { channelData, samplesDecoded, errors } = await decoder.decode(frame);
      if (errors.length === 0 && samplesDecoded > 0) return channelData;
      onDamage();
      await decoder.reset();
      return [];
    },
    free: () => decoder.free(),
  };
}

/** Finds frames in a native FLAC file, where nothing but a header marks the end of the frame before. */
class FrameFinder {
  constructor(
    private readonly reader: ByteReader,
    private readonly info: StreamInfo,
  ) {}

  /** The first header from `start` on that `accept` takes. */
  find(
    start: number,
    accept: (frame: FlacFrame) => boolean,
    end = start + MAX_FRAME_BYTES,
  ): FlacFrame | undefined {
    const { reader, info } = this;
    for (let at = reader.indexOf(0xff, start, end); at >= 0; at = reader.indexOf(0xff, at + 1, end)) {
      const header = reader.uint32(at) >>> 17 === 0x7ffc && parseFlacHeader(reader.read(at, 16), info);
      if (header && accept({ offset: at, ...header })) return { offset: at, ...header };
    }
    return undefined;
  }

  /** The frame that carries on where `frame` ends. */
  next({ offset, position, samples }: FlacFrame): FlacFrame | undefined {
    const longest = offset + 1024 + 5 * samples * this.info.channels;
    return this.find(offset + 8, (frame) => frame.position === position + samples, longest);
  }

  /** The first frame from `start` on that has a successor. Chance bytes can pass for one header, but not for two. */
  findConfirmed(start: number): FlacFrame | undefined {
    return this.find(start, (frame) => this.next(frame) !== undefined);
  }

  /** The last frame, from `first` on, that starts at or before sample `position`. */
  seek(first: FlacFrame, position: number): FlacFrame {
    let low = first;
    let high = { offset: this.reader.size, position: first.position + this.info.length };
    for (let probes = 0; high.offset - low.offset > NEAR_BYTES; probes++) {
      const bytes = high.offset - low.offset;
      const share = Math.min(1, (position - low.position) / (high.position - low.position));
      // Interpolating takes few reads, which counts on a server. Halving is sure to end.
      const isInterpolated = probes < INTERPOLATED_PROBES && this.info.length > 0 && share >= 0;
      if (isInterpolated && share * bytes <= NEAR_BYTES && position < high.position) break;
      const middle = low.offset + Math.floor(isInterpolated ? share * bytes - NEAR_BYTES / 2 : bytes / 2);
      const found = this.findConfirmed(middle);
      if (found && found.position <= position) low = found;
      else high = { offset: middle, position: found?.position ?? high.position };
    }
    for (let next = this.next(low); next && next.position <= position; next = this.next(low)) low = next;
    return low;
  }

  /** The bytes of each frame from `first` on. */
  *split(first: FlacFrame, onDamage: () => void): Generator<Buffer> {
    for (let frame: FlacFrame | undefined = first; frame;) {
      let next: FlacFrame | undefined = this.next(frame);
      if (!next && (next = this.findConfirmed(frame.offset + 8))) onDamage();
      yield this.reader.read(
        frame.offset,
        Math.min(MAX_FRAME_BYTES, (next?.offset ?? Infinity) - frame.offset),
      );
      frame = next;
    }
  }
}

/** Opens the FLAC stream whose signature is at `start`. */
export function openFlac(reader: ByteReader, start: number): AudioStream {
  const info = parseStreamInfo(reader.read(start + 8, STREAM_INFO_BYTES));
  const finder = new FrameFinder(reader, info);
  const audioStart = skipFlacMetadata(reader, start);
  const first = finder.find(audioStart, () => true, audioStart + 1) ?? finder.findConfirmed(audioStart);
  if (!first) {
    const hasBytes = reader.size - audioStart >= 16;
    throw createAudioError(hasBytes ? "damaged" : info.length > 0 ? "truncated" : "empty");
  }
  const last = finder.seek(first, Infinity);
  const length = last.position + last.samples - first.position;
  const onDamage = (): void => {
    stream.defect ??= "damaged";
  };
  const read: AudioStream["read"] = async (spans, open) => {
    const decoder = await createFlacDecoder(info, onDamage);
    for (const span of spans) {
      const from = finder.seek(first, first.position + span.start);
      const cutter = new SpanCutter(span, from.position - first.position, open(span));
      for (const frame of finder.split(from, onDamage)) {
        cutter.add(await decoder.decode(frame));
        if (cutter.isFull) break;
      }
    }
    decoder.free();
  };
  const stream: AudioStream = {
    format: "FLAC",
    sampleRate: info.sampleRate,
    length,
    isBounded: true,
    defect: length < info.length ? "truncated" : undefined,
    read,
  };
  return stream;
}
