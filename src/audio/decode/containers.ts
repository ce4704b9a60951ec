// The outer layout of audio files: where their tags and headers end, and whether they are whole.
import { createAudioError } from "../errors.js";
import type { ByteReader } from "./byte-reader.js";

/** The bytes in [start, end). */
export interface ByteRange {
  start: number;
  end: number;
}

const MAX_BLOCKS = 100_000;
const MATROSKA_HEADER = 0x1a45dfa3;
const MATROSKA_SEGMENT = 0x18538067;

/** Where the file goes on after any ID3v2 tags at `from`. If the file is cut short, that lies past its end. */
export function skipId3(reader: ByteReader, from = 0): number {
  let start = from;
  while (reader.text(start, 3) === "ID3") {
    const header = reader.read(start, 10);
    start += 10 + (header[5] & 16 ? 10 : 0) + header.subarray(6).reduce((size, byte) => 128 * size + byte, 0);
  }
  return start;
}

/** Where the file ends, before any ID3v1, APE and Lyrics3 tags, in whatever order they follow the sound. */
export function findEndTags(reader: ByteReader): number {
  let end = reader.size;
  const hasText = (text: string, distance: number): boolean =>
    end >= distance && reader.text(end - distance, text.length) === text;
  for (;;) {
    let size = 0;
    if (hasText("APETAGEX", 32)) {
      const footer = reader.read(end - 32, 32);
      size = footer.readUInt32LE(12) + (footer[23] & 128 ? 32 : 0);
    } else if (end >= 15 && hasText("LYRICS200", 9)) size = Number(reader.text(end - 15, 6)) + 15;
    else if (hasText("TAG", 128)) size = 128;
    if (!(Number.isInteger(size) && size > 0 && size < end)) return end;
    end -= size;
  }
}

/** The contents of each metadata block, in a FLAC stream whose signature is at `start`. */
export function listFlacBlocks(reader: ByteReader, start: number): (ByteRange & { type: number })[] {
  const blocks = [];
  for (let at = start + 4; blocks.length < MAX_BLOCKS;) {
    const header = reader.uint32(at);
    blocks.push({ type: (header >>> 24) & 127, start: at + 4, end: (at += 4 + (header & 0xffffff)) });
    if (at > reader.size) throw createAudioError("truncated");
    if (header >>> 31) return blocks;
  }
  throw createAudioError("damaged");
}

/** Where the frames start, in a FLAC stream whose signature is at `start`. */
export function skipFlacMetadata(reader: ByteReader, start: number): number {
  const blocks = listFlacBlocks(reader, start);
  return blocks[blocks.length - 1].end;
}

/** The contents of one box of an MP4 file. */
type Mp4Box = ByteRange & { type: string };

/** The boxes in [start, end), up to the first whose type `isType` refuses. */
export function walkMp4Boxes(reader: ByteReader, start: number, end: number, isType = /^.{4}$/s): Mp4Box[] {
  const boxes = [];
  for (let at = start; at + 8 <= end && boxes.length < MAX_BLOCKS;) {
    const type = reader.text(at + 4, 4);
    // A size of 1 means that 64 bits of size follow, and 0 that the box runs to the end.
    const isLong = reader.uint32(at) === 1;
    const size = isLong ? 2 ** 32 * reader.uint32(at + 8) + reader.uint32(at + 12) : reader.uint32(at);
    if (!isType.test(type)) break;
    boxes.push({ type, start: at + (isLong ? 16 : 8), end: (at = size < 8 ? end : at + size) });
  }
  return boxes;
}

/** The top-level boxes of an MP4 file. Another kind of file has none. */
export function listMp4Boxes(reader: ByteReader): Mp4Box[] {
  return /^(ftyp|moov|mdat)$/.test(reader.text(4, 4))
    ? walkMp4Boxes(reader, 0, reader.size, /^[a-z ]{4}$/)
    : [];
}

/** Where the Matroska element at `start` ends. One that was written as a stream states no size, and gives 0. */
function findElementEnd(reader: ByteReader, start: number): number {
  const bytes = reader.read(start + 4, 8);
  const width = Math.clz32(bytes[0]) - 23;
  const size = bytes
    .subarray(1, width)
    .reduce((total, byte) => 256 * total + byte, bytes[0] & (255 >> width));
  return size >= 2 ** (7 * width) - 1 ? 0 : start + 4 + width + size;
}

/** Whether an MP4 or Matroska file ends before its own structure says that it does. */
export function isCutShort(reader: ByteReader): boolean {
  if (reader.uint32(0) === MATROSKA_HEADER) {
    const segment = findElementEnd(reader, 0);
    return reader.uint32(segment) === MATROSKA_SEGMENT && findElementEnd(reader, segment) > reader.size;
  }
  const boxes = listMp4Boxes(reader);
  const lacksIndex = boxes.length > 0 && !boxes.some(({ type }) => type === "moov");
  return lacksIndex || boxes.some(({ end }) => end > reader.size);
}
