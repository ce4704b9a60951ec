// The pages of an Ogg file (RFC 3533), and the packets in them.
import type { ByteReader } from "./byte-reader.js";

export interface Page {
  offset: number;
  flags: number;
  /** Samples up to the end of the last packet that ends here; −1 if none does. */
  position: number;
  serial: number;
  /** The length of each segment. One under 255 ends a packet. */
  segments: Buffer;
  bodyStart: number;
  end: number;
}

const CAPTURE_PATTERN = 0x4f676753;
export const CONTINUED = 1;
export const FIRST_PAGE = 2;
export const LAST_PAGE = 4;
const HEADER_BYTES = 27;
/** Longer packets are cover art, and are cut to this. */
const MAX_PACKET_BYTES = 2 ** 21;
const MAX_GAP_BYTES = 2 ** 22;

const crcTable = Int32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte << 24;
  for (let bit = 0; bit < 8; bit++) crc = (crc << 1) ^ (crc < 0 ? 0x04c11db7 : 0);
  return crc;
});

/** A page's checksum, which covers all of it but the place of the checksum itself. */
export function computePageCrc(page: Buffer): number {
  let crc = 0;
  for (let at = 0; at < page.length; at++)
    crc = (crc << 8) ^ crcTable[(crc >>> 24) ^ (at >= 22 && at < 26 ? 0 : page[at])];
  return crc;
}

export function parsePage(reader: ByteReader, offset: number): Page | undefined {
  const header = reader.read(offset, HEADER_BYTES + 255);
  if (header.length < HEADER_BYTES || header.readUInt32BE(0) !== CAPTURE_PATTERN) return undefined;
  const segments = header.subarray(HEADER_BYTES, HEADER_BYTES + header[26]);
  const bodyStart = offset + HEADER_BYTES + header[26];
  const end = segments.reduce((total, size) => total + size, bodyStart);
  if (end > reader.size) return undefined;
  const [position, serial] = [Number(header.readBigInt64LE(6)), header.readUInt32LE(14)];
  return { offset, flags: header[5], position, serial, segments, bodyStart, end };
}

/** Whether another stream starts after the first one's sound. */
export function isChainedOgg(reader: ByteReader): boolean {
  if (!parsePage(reader, 0)) return false;
  let hasSound = false;
  for (const { flags, position } of new Pages(reader).walk(0)) {
    if (hasSound && flags & FIRST_PAGE) return true;
    hasSound ||= position > 0;
  }
  return false;
}

export class Pages {
  isDamaged = false;

  constructor(private readonly reader: ByteReader) {}

  /** Each page in [start, end), stepping over bytes that are no page. */
  *walk(start: number, end = this.reader.size): Generator<Page> {
    for (let at = start, lastEnd = start; at >= 0 && at < end;) {
      const page = parsePage(this.reader, at);
      if (!page) {
        at = this.reader.indexOf(CAPTURE_PATTERN >>> 24, at + 1, lastEnd + MAX_GAP_BYTES);
        continue;
      }
      // Where two files were joined, a tag or a broken-off page may lie between them.
      if (at > lastEnd && !(page.flags & FIRST_PAGE)) this.isDamaged = true;
      at = lastEnd = page.end;
      yield page;
    }
  }

  /** The first intact page from `start` on that has a position. `start` may lie inside a page. */
  probe(start: number): Page | undefined {
    // What is stepped over here is no damage, so it is not counted against this object.
    const pages = new Pages(this.reader);
    for (const page of pages.walk(start)) if (page.position > 0 && pages.check(page)) return page;
    return undefined;
  }

  check({ offset, end }: Page): boolean {
    const page = this.reader.read(offset, end - offset);
    const isGood = computePageCrc(page) === page.readInt32LE(22);
    this.isDamaged ||= !isGood;
    return isGood;
  }

  /** Each intact page of one stream in [start, end), with the whole packets that end on it. */
  *readPackets(serial: number, start: number, end: number): Generator<{ page: Page; packets: Buffer[] }> {
    let unfinished: Buffer | undefined;
    for (const page of this.walk(start, end)) {
      if (page.serial !== serial) continue;
      if (!this.check(page)) {
        unfinished = undefined;
        continue;
      }
      const packets: Buffer[] = [];
      let head = page.flags & CONTINUED ? unfinished : Buffer.alloc(0);
      let from = page.bodyStart;
      let to = from;
      const extend = (bytes: Buffer): Buffer =>
        bytes.length > MAX_PACKET_BYTES ? bytes : Buffer.concat([bytes, this.reader.read(from, to - from)]);
      for (const size of page.segments) {
        to += size;
        if (size === 255) continue;
        if (head) packets.push(extend(head));
        head = Buffer.alloc(0);
        from = to;
      }
      unfinished = head && extend(head);
      yield { page, packets };
    }
  }
}
