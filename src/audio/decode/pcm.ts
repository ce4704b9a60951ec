// Uncompressed audio: WAV (with RF64 and RIFX), AIFF, AIFF-C and AU.
import { endianness } from "node:os";
import { createAudioError } from "../errors.js";
import type { ByteReader } from "./byte-reader.js";
import type { Span } from "./excerpts.js";
import { type AudioStream, checkLimits, type TakeBlock } from "./stream.js";

type Encoding = "signed" | "unsigned" | "float" | "mu-law" | "a-law";

interface PcmLayout {
  format: string;
  encoding: Encoding | undefined;
  /** Bytes in one sample of one channel. */
  width: number;
  isLittleEndian: boolean;
  channels: number;
  sampleRate: number;
  start: number;
  /** Bytes of samples that the header claims; undefined where it leaves that open, as a piped file does. */
  size: number | undefined;
}

type ReadSample = (view: DataView, at: number) => number;

const BLOCK_BYTES = 2 ** 16;
const MAX_CHUNKS = 10_000;

// The two companding laws of ITU-T G.711.
const muLaw = Float32Array.from({ length: 256 }, (_, byte) => {
  const size = ((((~byte & 15) << 3) + 132) << ((~byte >> 4) & 7)) - 132;
  return (byte & 128 ? size : -size) / 32768;
});
const aLaw = Float32Array.from({ length: 256 }, (_, byte) => {
  const [mantissa, exponent] = [(byte ^ 0x55) & 15, ((byte ^ 0x55) >> 4) & 7];
  const size = exponent === 0 ? (mantissa << 4) + 8 : ((mantissa << 4) + 264) << (exponent - 1);
  return (byte & 128 ? size : -size) / 32768;
});

function chooseSampleReader({ encoding, width, isLittleEndian: little }: PcmLayout): ReadSample | undefined {
  const [high, low] = little ? [2, 0] : [0, 1];
  const readers: Partial<Record<string, ReadSample>> = {
    "unsigned 1": (view, at) => (view.getUint8(at) - 128) / 128,
    "signed 1": (view, at) => view.getInt8(at) / 128,
    "signed 2": (view, at) => view.getInt16(at, little) / 2 ** 15,
    "signed 3": (view, at) => ((view.getInt8(at + high) << 16) | view.getUint16(at + low, little)) / 2 ** 23,
    "signed 4": (view, at) => view.getInt32(at, little) / 2 ** 31,
    "float 4": (view, at) => view.getFloat32(at, little),
    "float 8": (view, at) => view.getFloat64(at, little),
    "mu-law 1": (view, at) => muLaw[view.getUint8(at)],
    "a-law 1": (view, at) => aLaw[view.getUint8(at)],
  };
  return readers[`${encoding} ${width}`];
}

/** A view of exactly `length` bytes. */
function viewBytes(reader: ByteReader, start: number, length: number): DataView {
  const bytes = reader.read(start, length);
  if (bytes.length < length) throw createAudioError("truncated");
  return new DataView(bytes.buffer, bytes.byteOffset, length);
}

export interface Chunk {
  id: string;
  /** Where its contents start. */
  start: number;
  size: number;
}

/** The chunks in [from, end) of a RIFF or IFF file. */
export function* walkChunks(
  reader: ByteReader,
  isLittleEndian: boolean,
  from = 12,
  end = reader.size,
): Generator<Chunk> {
  let longDataSize: number | undefined;
  for (let at = from, count = 0; at + 8 <= Math.min(end, reader.size) && count < MAX_CHUNKS; count++) {
    const id = reader.text(at, 4);
    // RF64 keeps the size of the samples in a chunk of its own, since it may not fit in 32 bits.
    if (id === "ds64") longDataSize = Number(viewBytes(reader, at + 16, 8).getBigUint64(0, true));
    const statedSize = viewBytes(reader, at + 4, 4).getUint32(0, isLittleEndian);
    const size = id === "data" ? (longDataSize ?? statedSize) : statedSize;
    yield { id, start: at + 8, size };
    at += 8 + size;
    // Chunks are padded to an even length, but some writers forget to.
    if (size % 2 === 1 && !/^[a-z][\w ]{3}$/i.test(reader.text(at, 4))) at++;
  }
}

/** The first chunk called `id`. */
function findChunk(reader: ByteReader, id: string, isLittleEndian: boolean): Chunk {
  let count = 0;
  for (const chunk of walkChunks(reader, isLittleEndian)) {
    if (chunk.id === id) return chunk;
    count++;
  }
  throw createAudioError(count < MAX_CHUNKS ? "truncated" : "damaged");
}

const wavEncodings: Partial<Record<number, Encoding>> = { 1: "signed", 3: "float", 6: "a-law", 7: "mu-law" };
const WAV_EXTENSIBLE = 0xfffe;
/** Programs that write to a pipe cannot know the size, and claim none or about 2 or 4 GB. */
const isPlaceholder = (size: number): boolean =>
  size === 0 || size % 2 ** 31 >= 0x7f000000 || size === 2 ** 31;

function parseWav(reader: ByteReader): PcmLayout {
  const magic = reader.text(0, 4);
  const little = magic !== "RIFX";
  const { start: formatStart } = findChunk(reader, "fmt ", little);
  const header = viewBytes(reader, formatStart, 16);
  let code = header.getUint16(0, little);
  if (code === WAV_EXTENSIBLE) code = viewBytes(reader, formatStart + 24, 2).getUint16(0, little);
  const channels = header.getUint16(2, little);
  const leastWidth = Math.ceil(header.getUint16(14, little) / 8);
  // Some writers put 24 bits in 4 bytes, which only the block size shows.
  const width = leastWidth === 3 && header.getUint16(12, little) === 4 * channels ? 4 : leastWidth;
  const { start, size } = findChunk(reader, "data", little);
  const claimed = (magic.startsWith("RIF") ? isPlaceholder(size) : size === 0) ? undefined : size;
  const encoding = code === 1 && width === 1 ? "unsigned" : wavEncodings[code];
  const sampleRate = header.getUint32(4, little);
  return {
    format: "WAV",
    encoding,
    width,
    isLittleEndian: little,
    channels,
    sampleRate,
    start,
    size: claimed,
  };
}

/** AIFF-C's compression types, with the width where the type fixes it. */
const aiffEncodings = new Map<string, [Encoding, number?]>([
  ["none", ["signed"]],
  ["twos", ["signed"]],
  ["sowt", ["signed"]],
  ["in24", ["signed", 3]],
  ["in32", ["signed", 4]],
  ["raw ", ["unsigned", 1]],
  ["fl32", ["float", 4]],
  ["fl64", ["float", 8]],
  ["ulaw", ["mu-law", 1]],
  ["alaw", ["a-law", 1]],
]);

function parseAiff(reader: ByteReader): PcmLayout {
  const common = findChunk(reader, "COMM", false);
  const header = viewBytes(reader, common.start, 18);
  const isCompressed = reader.text(8, 4) === "AIFC" && common.size >= 22;
  const type = isCompressed ? reader.text(common.start + 18, 4).toLowerCase() : "none";
  const [encoding, width = Math.ceil(header.getUint16(6) / 8)] = aiffEncodings.get(type) ?? [];
  const sound = findChunk(reader, "SSND", false);
  const offset = 8 + viewBytes(reader, sound.start, 4).getUint32(0);
  return {
    format: "AIFF",
    encoding,
    width,
    isLittleEndian: type === "sowt",
    channels: header.getUint16(0),
    // The rate is an 80-bit float: a 15-bit exponent, then a mantissa with its leading 1.
    sampleRate: Math.round(header.getUint32(10) * 2 ** (header.getUint16(8) - 16383 - 31)),
    start: sound.start + offset,
    size: isPlaceholder(sound.size) ? undefined : Math.max(0, sound.size - offset),
  };
}

const auEncodings: Partial<Record<number, [Encoding, number]>> = {
  1: ["mu-law", 1],
  2: ["signed", 1],
  3: ["signed", 2],
  4: ["signed", 3],
  5: ["signed", 4],
  6: ["float", 4],
  7: ["float", 8],
  27: ["a-law", 1],
};

function parseAu(reader: ByteReader): PcmLayout {
  const isLittleEndian = reader.text(0, 4) === "dns.";
  const header = viewBytes(reader, 0, 24);
  const [start, size, code, sampleRate, channels] = [4, 8, 12, 16, 20].map((at) =>
    header.getUint32(at, isLittleEndian),
  );
  const [encoding, width = 0] = auEncodings[code] ?? [];
  const claimed = isPlaceholder(size) ? undefined : size;
  return { format: "AU", encoding, width, isLittleEndian, channels, sampleRate, start, size: claimed };
}

function readChannel(
  view: DataView,
  first: number,
  step: number,
  readSample: ReadSample,
  out: Float32Array,
): void {
  for (let frame = 0, at = first; frame < out.length; frame++, at += step) out[frame] = readSample(view, at);
}

/** Nearly all files have 16 bits in the machine's own order, and this loop is several times faster for them. */
function readChannel16(samples: Int16Array, first: number, step: number, out: Float32Array): void {
  for (let frame = 0, at = first; frame < out.length; frame++, at += step)
    out[frame] = samples[at] * (1 / 32768);
}

function readSpan(
  reader: ByteReader,
  layout: PcmLayout,
  readSample: ReadSample,
  span: Span,
  take: TakeBlock,
): void {
  const { channels, width, isLittleEndian } = layout;
  const frameBytes = channels * width;
  const blockFrames = Math.min(span.length, Math.floor(BLOCK_BYTES / frameBytes));
  const buffers = Array.from({ length: channels }, () => new Float32Array(blockFrames));
  for (let done = 0; done < span.length; done += blockFrames) {
    const block = buffers.map((buffer) => buffer.subarray(0, span.length - done));
    const view = viewBytes(
      reader,
      layout.start + (span.start + done) * frameBytes,
      block[0].length * frameBytes,
    );
    const isNative = width === 2 && isLittleEndian === (endianness() === "LE") && view.byteOffset % 2 === 0;
    const shorts = isNative && new Int16Array(view.buffer, view.byteOffset, view.byteLength / 2);
    for (const [channel, out] of block.entries()) {
      if (shorts) readChannel16(shorts, channel, channels, out);
      else readChannel(view, channel * width, frameBytes, readSample, out);
    }
    take(block);
  }
}

const parsers = { WAV: parseWav, AIFF: parseAiff, AU: parseAu };

/** Opens a file of plain samples. Returns nothing for another encoding, such as ADPCM. */
export function openPcm(reader: ByteReader, container: keyof typeof parsers): AudioStream | undefined {
  const layout = parsers[container](reader);
  if (!layout.encoding) return undefined;
  const { format, sampleRate, channels, width } = layout;
  checkLimits(sampleRate, channels);
  const readSample = chooseSampleReader(layout);
  if (width === 0) throw createAudioError("damaged");
  if (!readSample) return undefined;
  const present = Math.max(0, reader.size - layout.start);
  const claimed = layout.size ?? present;
  return {
    format,
    sampleRate,
    length: Math.floor(Math.min(claimed, present) / (channels * width)),
    isBounded: layout.encoding !== "float",
    defect: claimed - present >= channels * width ? "truncated" : undefined,
    read(spans, open) {
      for (const span of spans) readSpan(reader, layout, readSample, span, open(span));
      return Promise.resolve();
    },
  };
}
