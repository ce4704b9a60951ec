// Vorbis comments, the tags of FLAC files (RFC 9639) and of Vorbis, Opus and FLAC in Ogg (RFC 3533, RFC 7845).
import type { ByteReader } from "../decode/byte-reader.js";
import { listFlacBlocks } from "../decode/containers.js";
import { type Page, Pages } from "../decode/ogg-pages.js";
import { findField, type RawTag } from "./fields.js";

export const FLAC_COMMENTS = 4;
/** A shorter segment ends an Ogg packet. */
export const SEGMENT_BYTES = 255;

export interface CommentList {
  /** The encoder's name, with its length. */
  vendor: Buffer;
  /** Each is stored as NAME=VALUE. */
  comments: { name: string; bytes: Buffer }[];
  /** What follows them; absent if they are cut short. */
  rest?: Buffer;
}

export function splitComments(list: Buffer): CommentList {
  const readLength = (at: number): number => (at + 4 <= list.length ? list.readUInt32LE(at) : Infinity);
  const vendor = list.subarray(0, 4 + readLength(0));
  const comments: CommentList["comments"] = [];
  let at = vendor.length + 4;
  for (let left = readLength(vendor.length); left > 0; left--) {
    const end = at + 4 + readLength(at);
    if (end > list.length) return { vendor, comments };
    const bytes = list.subarray(at + 4, end);
    comments.push({ name: bytes.toString("latin1", 0, Math.max(0, bytes.indexOf("="))), bytes });
    at = end;
  }
  return { vendor, comments, rest: list.subarray(at) };
}

/** The second packet of an Ogg file's first stream, and the pages from its start to the next clean end of a packet. */
export function findCommentPacket(reader: ByteReader): { packet: Buffer; following: Buffer; pages: Page[] } {
  const pages: Page[] = [];
  let serial: number | undefined;
  for (const page of new Pages(reader).walk(0)) {
    if (serial === undefined) serial = page.serial;
    else if (page.serial === serial && pages.push(page) && page.segments.at(-1) !== SEGMENT_BYTES) break;
  }
  const body = Buffer.concat(pages.map(({ bodyStart, end }) => reader.read(bodyStart, end - bodyStart)));
  const segments = Buffer.concat(pages.map((page) => page.segments));
  const last = segments.findIndex((size) => size < SEGMENT_BYTES);
  const length = last < 0 ? body.length : last * SEGMENT_BYTES + segments[last];
  return { packet: body.subarray(0, length), following: body.subarray(length), pages };
}

/** Where the list starts in a comment packet. Gives nothing for a codec other than Vorbis, Opus and FLAC. */
export function findListStart(packet: Buffer): number | undefined {
  if ((packet[0] & 127) === FLAC_COMMENTS) return 4;
  return ["\x03vorbis", "OpusTags"].find((text) => packet.toString("latin1", 0, text.length) === text)
    ?.length;
}

function toRawTags(list: Buffer): RawTag[] {
  return splitComments(list)
    .comments.filter(({ name }) => findField(name))
    .map(({ name, bytes }) => ({ id: name, value: bytes.subarray(name.length + 1) }));
}

/** The comments of the FLAC stream whose signature is at `start`. */
export function readFlacComments(reader: ByteReader, start: number): RawTag[][] {
  const blocks = listFlacBlocks(reader, start).filter(({ type }) => type === FLAC_COMMENTS);
  return blocks.map((block) => toRawTags(reader.read(block.start, block.end - block.start)));
}

export function readOggComments(reader: ByteReader): RawTag[][] | undefined {
  const { packet } = findCommentPacket(reader);
  const start = findListStart(packet);
  return start === undefined ? undefined : [toRawTags(packet.subarray(start))];
}
