// Finds the frames of MPEG audio (ISO 11172-3 and 13818-3) without decoding them.
import type { ByteReader } from "./byte-reader.js";

export interface MpegFrame {
  /** The header bits that all frames of a stream share: version, layer and sample rate. */
  kind: number;
  layer: number;
  sampleRate: number;
  /** Bits a second. */
  bitrate: number;
  channels: number;
  samples: number;
  /** In bytes, with the header. */
  size: number;
}

const KIND_BITS = 0xfffe0c00;
/** Chance bytes often look like one header, and almost never like this many in a row. */
const FRAMES_TO_CONFIRM = 4;
/** A longer stretch without a frame is taken for the end of the sound. */
const MAX_GAP_BYTES = 2 ** 22;

// In kbit/s, for layers I, II and III.
const mpeg1Bitrates = [
  [32, 64, 96, 128, 160, 192, 224, 256, 288, 320, 352, 384, 416, 448],
  [32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384],
  [32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320],
];
const lowBitrates = [8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160];
const mpeg2Bitrates = [
  [32, 48, 56, 64, 80, 96, 112, 128, 144, 160, 176, 192, 224, 256],
  lowBitrates,
  lowBitrates,
];
const mpeg1Rates = [44100, 48000, 32000];
/** What divides those rates, by the version's code: MPEG 2.5, none, MPEG 2 and MPEG 1. */
const rateDivisors = [4, 0, 2, 1];

export function parseFrameHeader(header: number): MpegFrame | undefined {
  const divisor = rateDivisors[(header >> 19) & 3];
  const layer = 4 - ((header >> 17) & 3);
  const bitrateCode = (header >> 12) & 15;
  const rateCode = (header >> 10) & 3;
  if (header >>> 21 !== 0x7ff || divisor === 0 || layer === 4 || bitrateCode % 15 === 0 || rateCode === 3)
    return undefined;
  const sampleRate = mpeg1Rates[rateCode] / divisor;
  const bitrate = 1000 * (divisor === 1 ? mpeg1Bitrates : mpeg2Bitrates)[layer - 1][bitrateCode - 1];
  const samples = layer === 1 ? 384 : layer === 3 && divisor > 1 ? 576 : 1152;
  const slot = layer === 1 ? 4 : 1;
  const size = slot * (Math.floor((samples * bitrate) / (8 * slot * sampleRate)) + ((header >> 9) & 1));
  const channels = ((header >> 6) & 3) === 3 ? 1 : 2;
  return { kind: header & KIND_BITS, layer, sampleRate, bitrate, channels, samples, size };
}

/** Whether this would be a frame's header if it named a bit rate. Neither mpg123 as built nor ffmpeg reads those. */
export function isFreeFormat(header: number): boolean {
  return (header & 0xf000) === 0 && parseFrameHeader(header | 0x1000) !== undefined;
}

function startsRun(reader: ByteReader, start: number, kind: number): boolean {
  for (let at = start, count = 0; count < FRAMES_TO_CONFIRM; count++) {
    if (count > 1 && at + 4 > reader.size) break;
    const frame = parseFrameHeader(reader.uint32(at));
    if (frame?.kind !== kind) return false;
    at += frame.size;
  }
  return true;
}

/** Where the first run of frames in [start, end) begins, or −1. With `kind`, only such frames count. */
export function findFirstFrame(reader: ByteReader, start: number, end: number, kind?: number): number {
  for (let at = reader.indexOf(0xff, start, end); at >= 0; at = reader.indexOf(0xff, at + 1, end)) {
    if (startsRun(reader, at, kind ?? reader.uint32(at) & KIND_BITS)) return at;
  }
  return -1;
}

/** Visits each whole frame like `first` from `start` on, stepping over other bytes, until `visit` returns false. */
export function walkFrames(
  reader: ByteReader,
  start: number,
  first: MpegFrame,
  visit: (start: number, frame: MpegFrame) => boolean,
): void {
  for (let at = start; at >= 0;) {
    const frame = parseFrameHeader(reader.uint32(at));
    if (frame?.kind !== first.kind) at = findFirstFrame(reader, at + 1, at + MAX_GAP_BYTES, first.kind);
    else if (at + frame.size <= reader.size && visit(at, frame)) at += frame.size;
    else return;
  }
}
