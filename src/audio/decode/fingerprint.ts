// Identifies a file's sound without decoding it, by a hash of the bytes that tag editors leave alone.
import { createHash } from "node:crypto";
import { AudioError } from "../errors.js";
import type { ByteReader } from "./byte-reader.js";
import { type ByteRange, findEndTags, listMp4Boxes, skipFlacMetadata, skipId3 } from "./containers.js";
import { Pages } from "./ogg-pages.js";
import { walkChunks } from "./pcm.js";
import { detectContainer, SIGNATURE_BYTES } from "./signature.js";

const BLOCK_BYTES = 2 ** 18;
const SOUND_CHUNKS = ["fmt ", "data", "COMM", "SSND"];
const ASF_HEADER = 0x3026b275;

/** Tagging an Ogg file renumbers its pages, so only what they carry counts: each stream's first, and the sound. */
function* listOggRanges(reader: ByteReader): Generator<ByteRange> {
  // A page on which no packet ends may be part of a long comment or of the sound. The next page tells which.
  let undecided: ByteRange[] = [];
  for (const { offset, position, bodyStart, end } of new Pages(reader).walk(0)) {
    undecided.push({ start: bodyStart, end });
    if (position < 0) continue;
    if (position > 0 || offset === 0) yield* undecided;
    undecided = [];
  }
}

function listChunkRanges(reader: ByteReader, isLittleEndian: boolean): ByteRange[] {
  const chunks = [...walkChunks(reader, isLittleEndian)].filter(({ id }) => SOUND_CHUNKS.includes(id));
  // A file that was written to a pipe may state no size for its samples.
  return chunks.map(({ start, size }) => ({ start: start - 8, end: size > 0 ? start + size : reader.size }));
}

function listSoundRanges(reader: ByteReader): ByteRange[] {
  const start = skipId3(reader);
  const container = detectContainer(reader.read(start, SIGNATURE_BYTES));
  if (start === 0 && container === "Ogg") return [...listOggRanges(reader)];
  if (start === 0 && (container === "WAV" || container === "AIFF"))
    return listChunkRanges(reader, container === "WAV" && reader.text(0, 4) !== "RIFX");
  const media = listMp4Boxes(reader).filter(({ type }) => type === "mdat");
  if (media.length > 0) return media;
  const end = findEndTags(reader);
  if (container === "FLAC") {
    const streamInfo = { start: start + 8, end: start + 42 };
    return [streamInfo, { start: skipFlacMetadata(reader, start), end }];
  }
  // A WMA file's tags lie in its header, and the next 40 bytes hold an id that changes with them.
  if (reader.uint32(0) === ASF_HEADER && reader.size > 24)
    return [{ start: reader.read(16, 4).readUInt32LE() + 40, end }];
  return [{ start, end }];
}

/**
 * Sixteen bytes, in hexadecimal, that stay the same when a file is moved or tagged, and change with its sound.
 * Of a sound that takes more than `mostBytes`, about that many are read, from all over it.
 */
export function fingerprintSound(reader: ByteReader, mostBytes = Infinity): string {
  let ranges: ByteRange[] = [];
  try {
    ranges = listSoundRanges(reader).filter(({ start, end }) => start < Math.min(end, reader.size));
  } catch (error) {
    if (!(error instanceof AudioError)) throw error;
  }
  // Where the sound cannot be found, the whole file stands for it.
  if (ranges.length === 0) ranges = [{ start: 0, end: reader.size }];
  const total = ranges.reduce((bytes, { start, end }) => bytes + Math.min(end, reader.size) - start, 0);
  const step = BLOCK_BYTES * Math.max(1, Math.ceil(total / mostBytes));
  const hash = createHash("sha256").update(`${total} `);
  for (const { start, end } of ranges) {
    for (let at = start; at < Math.min(end, reader.size); at += step)
      hash.update(reader.read(at, Math.min(BLOCK_BYTES, end - at)));
  }
  return hash.digest().toString("hex", 0, 16);
}
