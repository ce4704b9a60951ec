// ID3 tags (id3.org). General readers cut "AC/DC" at the slash and take all undeclared text for Latin-1, so the
// text frames are read here.
import { inflateSync } from "node:zlib";
import type { ByteReader } from "../decode/byte-reader.js";
import type { RawTag } from "./fields.js";

export interface Id3Frame {
  id: string;
  /** The frame as it is stored, with its header. */
  bytes: Buffer;
}

export interface Id3Tag {
  /** 2, 3 or 4, for ID3v2.2 to ID3v2.4. */
  version: number;
  frames: Id3Frame[];
  /** Where the file goes on. */
  end: number;
  /** False if anything but padding follows the last frame that could be read. */
  isWhole: boolean;
}

export const ID3_HEADER_BYTES = 10;
const ID3V1_BYTES = 128;
const UNSYNCHRONISED = 0x80;
const EXTENDED_HEADER = 0x40;
const FOOTER = 0x10;
const MAX_TEXT_BYTES = 2 ** 20;

/** The flags in a frame header's last byte. ID3v2.3 gives the length of compressed frames only. */
const frameFlags = {
  3: { compressed: 0x80, encrypted: 0x40, grouped: 0x20, unsynchronised: 0, hasLength: 0x80 },
  4: { compressed: 0x08, encrypted: 0x04, grouped: 0x40, unsynchronised: 0x02, hasLength: 0x01 },
};

const readSize = (bytes: Buffer, bitsPerByte: number): number =>
  bytes.reduce((size, byte) => size * 2 ** bitsPerByte + byte, 0);

/** Removes the zeros that were put in to keep old players from taking the tag for sound. */
const resynchronise = (bytes: Buffer): Buffer =>
  Buffer.from(bytes.toString("latin1").replaceAll("\xff\0", "\xff"), "latin1");

function splitFrames(body: Buffer, version: number, bitsPerByte: number): Pick<Id3Tag, "frames" | "isWhole"> {
  const idBytes = version === 2 ? 3 : 4;
  const headerBytes = version === 2 ? 6 : 10;
  const frames: Id3Frame[] = [];
  let at = 0;
  while (at + headerBytes <= body.length) {
    const id = body.toString("latin1", at, at + idBytes);
    const end = at + headerBytes + readSize(body.subarray(at + idBytes, at + 2 * idBytes), bitsPerByte);
    if (!/^[A-Z\d]{3}[A-Z\d \0]?$/i.test(id) || end > body.length) break;
    frames.push({ id, bytes: body.subarray(at, end) });
    at = end;
  }
  return { frames, isWhole: body.subarray(at).every((byte) => byte === 0) };
}

/** The ID3v2 tag at `start`, if there is one. */
export function parseId3(reader: ByteReader, start: number): Id3Tag | undefined {
  const header = reader.read(start, ID3_HEADER_BYTES);
  if (header.length < ID3_HEADER_BYTES || reader.text(start, 3) !== "ID3") return undefined;
  const version = header[3];
  const flags = header[5];
  const size = readSize(header.subarray(6), 7);
  let body = reader.read(start + ID3_HEADER_BYTES, size);
  if (flags & UNSYNCHRONISED && version < 4) body = resynchronise(body);
  if (flags & EXTENDED_HEADER) {
    const sizeBytes = body.subarray(0, 4);
    body = body.subarray(version === 4 ? readSize(sizeBytes, 7) : 4 + readSize(sizeBytes, 8));
  }
  // Old iTunes wrote the sizes of ID3v2.4 frames with 8 bits to a byte, where the standard has 7.
  const readings = (version === 4 ? [7, 8] : [8]).map((bits) => splitFrames(body, version, bits));
  const { frames, isWhole } = readings.find((reading) => reading.isWhole) ?? readings[0];
  if (flags & UNSYNCHRONISED && version === 4) {
    // The tag's flag stands for that of every frame.
    for (const frame of frames) {
      frame.bytes = Buffer.from(frame.bytes);
      frame.bytes[9] |= frameFlags[4].unsynchronised;
    }
  }
  const end = start + size + ID3_HEADER_BYTES * (flags & FOOTER ? 2 : 1);
  return { version, frames, end, isWhole };
}

/** A frame's contents, or nothing if they cannot be unpacked. */
function unpackFrame({ bytes }: Id3Frame, version: number): Buffer | undefined {
  if (version === 2) return bytes.subarray(6);
  const { compressed, encrypted, grouped, unsynchronised, hasLength } = frameFlags[version === 3 ? 3 : 4];
  const flags = bytes[9];
  if (flags & encrypted) return undefined;
  const stored = bytes.subarray(10 + (flags & grouped ? 1 : 0) + (flags & hasLength ? 4 : 0));
  const body = flags & unsynchronised ? resynchronise(stored) : stored;
  try {
    return flags & compressed ? inflateSync(body, { maxOutputLength: MAX_TEXT_BYTES }) : body;
  } catch {
    return undefined;
  }
}

/** The values of a text frame, whose first byte names the encoding. */
function splitValues(body: Buffer): (string | Buffer)[] {
  const text = body.subarray(1, MAX_TEXT_BYTES);
  // Programs wrote their own code page under the code for Latin-1, and some do under the code for UTF-8.
  if (body[0] !== 1 && body[0] !== 2) {
    const values = text.toString("latin1").split("\0");
    return values.map((value) => Buffer.from(value, "latin1"));
  }
  let isBigEndian = body[0] === 2;
  const values = text.toString("utf16le").split("\0");
  return values.map((value) => {
    if (/^[\ufeff\ufffe]/.test(value)) isBigEndian = value[0] === "\ufffe";
    return isBigEndian ? Buffer.from(value, "utf16le").swap16().toString("utf16le") : value;
  });
}

/** The values of a frame, if it is a text frame. A user-defined one gets an id such as "TXXX:MOOD". */
export function readTextFrame(frame: Id3Frame, version: number): RawTag[] {
  const body = frame.id.startsWith("T") ? unpackFrame(frame, version) : undefined;
  if (!body) return [];
  const values = splitValues(body);
  // Some taggers pad the three-letter ids of ID3v2.2 to fit later versions.
  const name = frame.id.replace(/[ \0]$/, "");
  const id = /^TXXX?$/.test(name) ? `${name}:${String(values.shift()).trim()}` : name;
  return values.map((value) => ({ id, value }));
}

/** The values of each ID3v2 tag in a row from `start` on, and where the file goes on after them. */
export function readId3v2(reader: ByteReader, start: number): { tags: RawTag[][]; end: number } {
  const tags: RawTag[][] = [];
  let end = start;
  for (let tag; (tag = parseId3(reader, end)); end = tag.end) {
    const { frames, version } = tag;
    tags.push(frames.flatMap((frame) => readTextFrame(frame, version)));
  }
  return { tags, end };
}

/** The values of the ID3v1 tag in the file's last bytes. */
export function readId3v1(reader: ByteReader): RawTag[] {
  const start = reader.size - ID3V1_BYTES;
  if (start < 0 || reader.text(start, 3) !== "TAG") return [];
  const tag = reader.read(start, ID3V1_BYTES);
  const readText = (id: string, from: number, to: number): RawTag => ({
    id,
    value: tag.subarray(from, Math.min(to, tag.includes(0, from) ? tag.indexOf(0, from) : to)),
  });
  return [
    readText("TIT2", 3, 33),
    readText("TPE1", 33, 63),
    readText("TALB", 63, 93),
    readText("TYER", 93, 97),
    readText("COMMENT", 97, 127),
    { id: "TRCK", value: tag[125] === 0 && tag[126] > 0 ? String(tag[126]) : "" },
    { id: "TCON", value: String(tag[127]) },
  ];
}
