// Edits the Vorbis comments of FLAC and Ogg files. Every other comment keeps its bytes.
import { ByteReader } from "../decode/byte-reader.js";
import { listFlacBlocks, skipFlacMetadata, skipId3 } from "../decode/containers.js";
import { computePageCrc, CONTINUED, FIRST_PAGE, type Page, Pages } from "../decode/ogg-pages.js";
import {
  findCommentPacket,
  findListStart,
  FLAC_COMMENTS,
  SEGMENT_BYTES,
  splitComments,
} from "../tag-formats/vorbis.js";
import { type Edits, isEdited, listEdits, requireSafe } from "./edits.js";

const commentNames = { genre: "GENRE", mood: "MOOD", bpm: "BPM", key: "INITIALKEY" };
const FLAC_PADDING = 1;
const LAST_BLOCK = 0x80;
const SEGMENTS_PER_PAGE = 255;
/** Where the fields of an Ogg page's header lie. */
const PAGE = { flags: 5, position: 6, sequence: 18, crc: 22, segmentCount: 26 };

function encodeLength(length: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32LE(length);
  return bytes;
}

function editComments(list: Buffer, edits: Edits): Buffer {
  const { vendor, comments, rest } = splitComments(list);
  requireSafe(rest, "its comments are cut short");
  const added = listEdits(edits).flatMap(([field, values]) => {
    // The owner's programs may know the field by another name, such as KEY.
    const name =
      comments.find((each) => isEdited(each.name, { [field]: values }))?.name ?? commentNames[field];
    return values.map((value) => Buffer.from(`${name}=${value}`));
  });
  const all = [...comments.filter(({ name }) => !isEdited(name, edits)).map(({ bytes }) => bytes), ...added];
  const counted = all.flatMap((bytes) => [encodeLength(bytes.length), bytes]);
  return Buffer.concat([vendor, encodeLength(all.length), ...counted, rest]);
}

function encodeBlock(type: number, body: Buffer): Buffer {
  const header = Buffer.of(type, 0, 0, 0);
  header.writeUIntBE(body.length, 1, 3);
  return Buffer.concat([header, body]);
}

export function editFlac(file: Buffer, edits: Edits): Buffer {
  const reader = ByteReader.of(file);
  const signature = skipId3(reader);
  const end = skipFlacMetadata(reader, signature);
  const blocks = listFlacBlocks(reader, signature).map((block) => ({
    type: block.type,
    body: file.subarray(block.start, block.end),
  }));
  let comments = blocks.find(({ type }) => type === FLAC_COMMENTS);
  if (!comments) {
    comments = { type: FLAC_COMMENTS, body: Buffer.alloc(8) };
    blocks.splice(1, 0, comments);
  }
  const oldSize = comments.body.length;
  comments.body = editComments(comments.body, edits);
  const padding = blocks.find(({ type }) => type === FLAC_PADDING);
  if (padding) padding.body = Buffer.alloc(Math.max(0, padding.body.length + oldSize - comments.body.length));
  const encoded = blocks.map(({ type, body }, at) =>
    encodeBlock(type | (at === blocks.length - 1 ? LAST_BLOCK : 0), body),
  );
  return Buffer.concat([file.subarray(0, signature + 4), ...encoded, file.subarray(end)]);
}

function editCommentPacket(packet: Buffer, edits: Edits): Buffer {
  const start = findListStart(packet);
  requireSafe(start, "it holds a codec other than Vorbis, Opus and FLAC");
  const list = editComments(packet.subarray(start), edits);
  const isFlac = (packet[0] & ~LAST_BLOCK) === FLAC_COMMENTS;
  return isFlac ? encodeBlock(packet[0], list) : Buffer.concat([packet.subarray(0, start), list]);
}

function sealPage(page: Buffer, sequence: number): Buffer {
  page.writeUInt32LE(sequence, PAGE.sequence);
  page.writeInt32LE(computePageCrc(page), PAGE.crc);
  return page;
}

/** Lays header packets out on pages like `first`. A segment of under 255 bytes ends a packet. */
function paginate(first: Buffer, segments: number[], body: Buffer): Buffer[] {
  const pages: Buffer[] = [];
  for (let from = 0, at = 0; from < segments.length; from += SEGMENTS_PER_PAGE) {
    const sizes = segments.slice(from, from + SEGMENTS_PER_PAGE);
    const size = sizes.reduce((total, each) => total + each);
    const header = first.subarray(0, PAGE.segmentCount);
    const page = Buffer.concat([header, Buffer.from([sizes.length, ...sizes]), body.subarray(at, at + size)]);
    page[PAGE.flags] = segments[from - 1] === SEGMENT_BYTES ? CONTINUED : 0;
    page.writeBigInt64LE(sizes.every((each) => each === SEGMENT_BYTES) ? -1n : 0n, PAGE.position);
    pages.push(sealPage(page, first.readUInt32LE(PAGE.sequence) + pages.length));
    at += size;
  }
  return pages;
}

export function editOgg(file: Buffer, edits: Edits): Buffer {
  const reader = ByteReader.of(file);
  const walker = new Pages(reader);
  const [first, ...later] = walker.walk(0);
  const { packet: oldPacket, following, pages: old } = findCommentPacket(reader);
  const count = old.length;
  // The pages to replace must hold only headers, with no other stream's pages between them.
  const isHeader = (page: Page, at: number): boolean =>
    page.offset === (old[at - 1] ?? first).end && page.position <= 0 && walker.check(page);
  requireSafe(count > 0 && old.every(isHeader), "its Ogg headers are not laid out as the standard asks");

  const countFull = ({ length }: Buffer): number => Math.floor(length / SEGMENT_BYTES);
  const packet = editCommentPacket(oldPacket, edits);
  const segments = [
    ...new Array<number>(countFull(packet)).fill(SEGMENT_BYTES),
    packet.length % SEGMENT_BYTES,
    ...old.flatMap((page) => [...page.segments]).slice(countFull(oldPacket) + 1),
  ];
  const pages = paginate(file.subarray(old[0].offset), segments, Buffer.concat([packet, following]));

  const edited = Buffer.concat([
    file.subarray(0, old[0].offset),
    ...pages,
    file.subarray(old[count - 1].end),
  ]);
  const growth = edited.length - file.length;
  for (const page of pages.length === count ? [] : later.slice(count)) {
    // A chained stream numbers its pages afresh.
    if (page.flags & FIRST_PAGE) break;
    // A new checksum would hide the damage.
    requireSafe(page.serial === first.serial && walker.check(page), "it has a damaged page");
    const moved = edited.subarray(page.offset + growth, page.end + growth);
    sealPage(moved, moved.readUInt32LE(PAGE.sequence) + pages.length - count);
  }
  return edited;
}
