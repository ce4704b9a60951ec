// Vorbis and FLAC in Ogg (RFC 3533). Pages carry their position, so only those of a span are decoded.
import { OggVorbisDecoder } from "@wasm-audio-decoders/ogg-vorbis";
import { createAudioError } from "../errors.js";
import type { ByteReader } from "./byte-reader.js";
import type { Span } from "./excerpts.js";
import { decodeFlacFrames, parseFlacHeader, parseStreamInfo } from "./flac.js";
import { type AudioStream, checkLimits, readInTurn, SpanCollector } from "./stream.js";

interface Page {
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
const CONTINUED = 1;
const LAST_PAGE = 4;
const HEADER_BYTES = 27;
/** Longer packets are cover art, and are cut to this. */
const MAX_PACKET_BYTES = 2 ** 21;
/** The size of libvorbis's input buffer. */
const MAX_VORBIS_BYTES = 2 ** 17;
const MAX_GAP_BYTES = 2 ** 22;

const crcTable = Int32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte << 24;
  for (let bit = 0; bit < 8; bit++) crc = (crc << 1) ^ (crc < 0 ? 0x04c11db7 : 0);
  return crc;
});

function isIntact(page: Buffer): boolean {
  let crc = 0;
  for (let at = 0; at < page.length; at++)
    crc = (crc << 8) ^ crcTable[(crc >>> 24) ^ (at >= 22 && at < 26 ? 0 : page[at])];
  return crc === page.readInt32LE(22);
}

function parsePage(reader: ByteReader, offset: number): Page | undefined {
  const header = reader.read(offset, HEADER_BYTES + 255);
  if (header.length < HEADER_BYTES || header.readUInt32BE(0) !== CAPTURE_PATTERN) return undefined;
  const segments = header.subarray(HEADER_BYTES, HEADER_BYTES + header[26]);
  const bodyStart = offset + HEADER_BYTES + header[26];
  const end = segments.reduce((total, size) => total + size, bodyStart);
  if (end > reader.size) return undefined;
  const [position, serial] = [Number(header.readBigInt64LE(6)), header.readUInt32LE(14)];
  return { offset, flags: header[5], position, serial, segments, bodyStart, end };
}

/** The pages of one logical stream of an Ogg file. */
class Pages {
  isDamaged = false;

  constructor(
    private readonly reader: ByteReader,
    private readonly serial: number,
  ) {}

  /** Each page from `start` to the end of the stream, stepping over bytes that are no page. */
  *walk(start: number): Generator<Page> {
    for (let at = start, lastEnd = start; at >= 0;) {
      const page = parsePage(this.reader, at);
      if (!page) {
        at = this.reader.indexOf(CAPTURE_PATTERN >>> 24, at + 1, lastEnd + MAX_GAP_BYTES);
        continue;
      }
      if (at > lastEnd) this.isDamaged = true;
      at = lastEnd = page.end;
      if (page.serial !== this.serial) continue;
      yield page;
      if (page.flags & LAST_PAGE) return;
    }
  }

  check({ offset, end }: Page): boolean {
    const isGood = isIntact(this.reader.read(offset, end - offset));
    this.isDamaged ||= !isGood;
    return isGood;
  }

  /** Each intact page from `start` on, with the whole packets that end on it. */
  *readPackets(start: number): Generator<{ page: Page; packets: Buffer[] }> {
    let unfinished: Buffer | undefined;
    for (const page of this.walk(start)) {
      if (!this.check(page)) {
        unfinished = undefined;
        continue;
      }
      const packets: Buffer[] = [];
      let head = page.flags & CONTINUED ? unfinished : Buffer.alloc(0);
      let [from, to] = [page.bodyStart, page.bodyStart];
      const extend = (bytes: Buffer): Buffer =>
        bytes.length > MAX_PACKET_BYTES ? bytes : Buffer.concat([bytes, this.reader.read(from, to - from)]);
      for (const size of page.segments) {
        to += size;
        if (size === 255) continue;
        if (head) packets.push(extend(head));
        [head, from] = [Buffer.alloc(0), to];
      }
      unfinished = head && extend(head);
      yield { page, packets };
    }
  }

  /** The offset of the page from which decoding has settled by sample `position`, or 0. */
  seek(position: number): number {
    let earlier = [0, 0, 0];
    for (const page of this.walk(0)) {
      if (page.position > position) break;
      if (page.position > 0) earlier = [earlier[1], earlier[2], page.offset];
    }
    return earlier[0];
  }
}

type Codec = Pick<AudioStream, "format" | "sampleRate"> & { readSpan: (span: Span) => Promise<Float32Array> };
type DecoderPages = Parameters<OggVorbisDecoder["decodeOggPages"]>[0];

function openVorbis(pages: Pages, identification: Buffer): Codec {
  const sampleRate = identification.readUInt32LE(12);
  checkLimits(sampleRate, identification[11]);
  const findSetup = (): Buffer => {
    for (const { page, packets } of pages.readPackets(0)) {
      const setup = packets.find((packet) => packet.toString("latin1", 0, 7) === "\x05vorbis");
      if (setup && setup.length <= MAX_VORBIS_BYTES) return setup;
      if (page.position > 0) throw createAudioError("damaged");
    }
    throw createAudioError(pages.isDamaged ? "damaged" : "truncated");
  };
  const header = { vorbisSetup: findSetup() };

  async function readSpan(span: Span): Promise<Float32Array> {
    const decoder = new OggVorbisDecoder();
    await decoder.ready;
    const start = pages.seek(span.start);
    // After a seek, the position is known only once a page has given sound.
    let collector = start === 0 ? new SpanCollector(span, 0) : undefined;
    for (const { page, packets } of pages.readPackets(start)) {
      const codecFrames = packets
        .filter((data) => data.length > 0 && data.length <= MAX_VORBIS_BYTES && data[0] % 2 === 0)
        .map((data) => ({ data, header }));
      if (codecFrames.length === 0) continue;
      // The decoder reads only these fields of a page, and `data` only the first time.
      const decoded = await decoder.decodeOggPages([
        { data: identification, codecFrames },
      ] as unknown as DecoderPages);
      pages.isDamaged ||= decoded.errors.length > 0;
      if (collector) collector.add(decoded.channelData);
      else if (decoded.samplesDecoded > 0) collector = new SpanCollector(span, page.position);
      if (collector?.isFull) break;
    }
    decoder.free();
    return collector?.samples ?? new Float32Array(0);
  }
  return { format: "Ogg Vorbis", sampleRate, readSpan };
}

function openOggFlac(pages: Pages, identification: Buffer): Codec {
  const info = parseStreamInfo(identification.subarray(17));
  function* readFrames(start: number): Generator<Buffer> {
    for (const { packets } of pages.readPackets(start))
      yield* packets.filter((packet) => parseFlacHeader(packet, info));
  }
  function readSpan(span: Span): Promise<Float32Array> {
    const start = pages.seek(span.start);
    const [first = Buffer.alloc(0)] = readFrames(start);
    const collector = new SpanCollector(span, parseFlacHeader(first, info)?.position ?? 0);
    return decodeFlacFrames(readFrames(start), info, collector, () => {
      pages.isDamaged = true;
    });
  }
  return { format: "Ogg FLAC", sampleRate: info.sampleRate, readSpan };
}

/** Opens the first stream of an Ogg file. Returns nothing for another codec, such as Opus. */
export function openOgg(reader: ByteReader): AudioStream | undefined {
  const first = parsePage(reader, 0);
  if (!first) throw createAudioError("truncated");
  const pages = new Pages(reader, first.serial);
  if (!pages.check(first)) throw createAudioError("damaged");
  const identification = reader.read(first.bodyStart, first.end - first.bodyStart);
  const name = identification.length < 30 ? "" : identification.toString("latin1", 0, 5);
  if (name !== "\x01vorb" && name !== "\x7fFLAC") return undefined;
  const { format, sampleRate, readSpan } = (name === "\x01vorb" ? openVorbis : openOggFlac)(
    pages,
    identification,
  );

  let recent = [first];
  for (const page of pages.walk(0)) if (page.position >= 0) recent = [...recent.slice(-3), page];
  const last = recent.findLast((page) => pages.check(page)) ?? first;
  return {
    format,
    sampleRate,
    length: Math.max(0, last.position),
    get defect() {
      return pages.isDamaged ? "damaged" : last.flags & LAST_PAGE ? undefined : "truncated";
    },
    read: (spans) => readInTurn(spans, readSpan),
  };
}
