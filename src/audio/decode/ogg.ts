// Vorbis and FLAC in Ogg. Pages carry their position, so only those of a span are decoded. A file may be a chain of
// streams, one after another, and a stream that was captured from a broadcast does not start at position 0.
import { OggVorbisDecoder } from "@wasm-audio-decoders/ogg-vorbis";
import { kernels } from "../../compute/kernels.js";
import { createAudioError } from "../errors.js";
import type { ByteReader } from "./byte-reader.js";
import type { Span } from "./excerpts.js";
import { createFlacDecoder, parseFlacHeader, parseStreamInfo } from "./flac.js";
import { FIRST_PAGE, LAST_PAGE, type Page, Pages, parsePage } from "./ogg-pages.js";
import { resample } from "./resample.js";
import { type AudioStream, checkLimits, type PacketDecoder, SpanCutter, type TakeBlock } from "./stream.js";

interface Codec {
  format: string;
  sampleRate: number;
  /** The most samples that one packet gives. */
  packetSamples: number;
  /** Whether a packet's sound overlaps with that of the packet before it. */
  hasOverlap: boolean;
  isSound: (packet: Buffer) => boolean;
  createDecoder: () => Promise<PacketDecoder>;
}

/** One stream of the chain, as the pages show it. */
interface Link {
  first: Page;
  /** Its last few pages that have a position. */
  recent: Page[];
  /** The offset and position of each page on which a packet of sound ends. */
  marks: Pick<Page, "offset" | "position">[];
  end: number;
  /** Whether `marks` covers only its two ends, since the pages between them were not read. */
  isSparse?: boolean;
}

/** A link that can be decoded, and the position of its first sample. */
type OpenLink = Link & { codec: Codec; origin: number; length: number; isEnded: boolean };

type DecoderPages = Parameters<OggVorbisDecoder["decodeOggPages"]>[0];

/** The size of libvorbis's input buffer. */
const MAX_VORBIS_BYTES = 2 ** 17;
/** How much of each end of a remote file is read to learn its length. A page is at most this long. */
const END_BYTES = 2 ** 16;
const MAX_PROBES = 8;
/** For surround sound, where Vorbis keeps each channel of a WAV file's order. */
const VORBIS_ORDERS: Partial<Record<number, number[]>> = {
  5: [0, 2, 1, 3, 4],
  6: [0, 2, 1, 5, 3, 4],
  7: [0, 2, 1, 6, 5, 3, 4],
  8: [0, 2, 1, 7, 5, 6, 3, 4],
};

function findVorbisSetup(pages: Pages, { first, end }: Link): Buffer {
  for (const { page, packets } of pages.readPackets(first.serial, first.offset, end)) {
    const setup = packets.find((packet) => packet.toString("latin1", 0, 7) === "\x05vorbis");
    if (setup && setup.length <= MAX_VORBIS_BYTES) return setup;
    if (page.position > 0) throw createAudioError("damaged");
  }
  throw createAudioError(pages.isDamaged ? "damaged" : "truncated");
}

function openVorbis(pages: Pages, link: Link, identification: Buffer): Codec {
  const sampleRate = identification.readUInt32LE(12);
  checkLimits(sampleRate, identification[11]);
  const header = { vorbisSetup: findVorbisSetup(pages, link) };
  async function createDecoder(): Promise<PacketDecoder> {
    const decoder = new OggVorbisDecoder();
    await decoder.ready;
    return {
      async decode(data) {
        // The decoder reads only these fields of a page, and the page's own `data` only the first time.
        const page = { data: identification, codecFrames: [{ data, header }] };
        const { channelData, errors } = await decoder.decodeOggPages([page] as unknown as DecoderPages);
        pages.isDamaged ||= errors.length > 0;
        return VORBIS_ORDERS[channelData.length]?.map((at) => channelData[at]) ?? channelData;
      },
      free: () => decoder.free(),
    };
  }
  return {
    format: "Ogg Vorbis",
    sampleRate,
    packetSamples: 2 ** (identification[28] >> 4) / 2,
    hasOverlap: true,
    isSound: (packet) => packet.length > 0 && packet.length <= MAX_VORBIS_BYTES && packet[0] % 2 === 0,
    createDecoder,
  };
}

function openOggFlac(pages: Pages, identification: Buffer): Codec {
  const info = parseStreamInfo(identification.subarray(17));
  return {
    format: "Ogg FLAC",
    sampleRate: info.sampleRate,
    packetSamples: info.blockSize,
    hasOverlap: false,
    isSound: (packet) => parseFlacHeader(packet, info) !== undefined,
    createDecoder: () => createFlacDecoder(info, () => (pages.isDamaged = true)),
  };
}

/** Streams that play together open with their first pages side by side. Of those, only the first is listed. */
function listLinks(pages: Pages, visited: Iterable<Page> = pages.walk(0)): Link[] {
  const links: Link[] = [];
  let isOpening = false;
  for (const page of visited) {
    const isFirst = page.offset === 0 || (page.flags & FIRST_PAGE) !== 0;
    if (isFirst && !isOpening && pages.check(page))
      links.push({ first: page, recent: [], marks: [], end: 0 });
    isOpening = isFirst;
    const link = links[links.length - 1];
    if (page.serial !== link.first.serial) continue;
    link.end = page.end;
    if (page.position >= 0) link.recent = [...link.recent.slice(-3), page];
    if (page.position > 0) link.marks.push({ offset: page.offset, position: page.position });
  }
  return links;
}

/** The one link of a file, from the pages at its two ends. Gives nothing for a short file or a chain. */
function listSparseLink(reader: ByteReader, pages: Pages): Link[] | undefined {
  const firstSound = reader.size > 16 * END_BYTES ? pages.probe(0) : undefined;
  const tail = firstSound && pages.probe(reader.size - END_BYTES);
  if (!firstSound || tail?.serial !== firstSound.serial || tail.offset < firstSound.end) return undefined;
  const links = listLinks(pages, [...pages.walk(0, firstSound.end), ...pages.walk(tail.offset)]);
  return links.length === 1 && links[0].marks.length > 1 ? [{ ...links[0], isSparse: true }] : undefined;
}

/** The marks of a sparse link from shortly before `position` up to it, found by interpolation. */
function seekMarks(pages: Pages, { first, marks, end, codec }: OpenLink, position: number): Link["marks"] {
  // Pages seldom last over a second, and decoding starts two pages early.
  const latest = position - 2 * codec.sampleRate;
  const aim = latest - codec.sampleRate;
  let low = marks[0];
  let high = marks[marks.length - 1];
  for (let probes = 0; probes < MAX_PROBES && low.position < aim - codec.sampleRate; probes++) {
    const share = (aim - low.position) / (high.position - low.position);
    const page = pages.probe(Math.floor(low.offset + share * (high.offset - low.offset)));
    if (page?.serial !== first.serial || page.offset >= high.offset) break;
    if (page.position <= latest) low = page;
    else high = page;
  }
  const found = [];
  for (const page of pages.walk(low.offset, end)) {
    if (page.serial !== first.serial || page.position <= 0) continue;
    if (page.position > position) break;
    found.push(page);
  }
  return found;
}

/** The position of a link's first sample: that of its first page of sound, less the samples on that page. */
async function findOrigin(pages: Pages, { first, marks, end }: Link, codec: Codec): Promise<number> {
  for (const { page, packets } of pages.readPackets(first.serial, first.offset, end)) {
    if (page.position <= 0) continue;
    const sound = packets.filter(codec.isSound);
    if (page.offset > marks[0].offset || page.position <= sound.length * codec.packetSamples) return 0;
    const decoder = await codec.createDecoder();
    let origin = page.position;
    for (const packet of sound) origin -= (await decoder.decode(packet)).at(0)?.length ?? 0;
    decoder.free();
    return origin;
  }
  return 0;
}

async function openLink(reader: ByteReader, pages: Pages, link: Link): Promise<OpenLink | undefined> {
  const { first, recent } = link;
  const identification = reader.read(first.bodyStart, first.end - first.bodyStart);
  const name = identification.length < 30 ? "" : identification.toString("latin1", 0, 5);
  if (name !== "\x01vorb" && name !== "\x7fFLAC") return undefined;
  const codec =
    name === "\x01vorb" ? openVorbis(pages, link, identification) : openOggFlac(pages, identification);
  const last = recent.findLast((page) => pages.check(page)) ?? first;
  const origin = await findOrigin(pages, link, codec);
  const length = Math.max(0, last.position - origin);
  return { ...link, codec, origin, length, isEnded: (last.flags & LAST_PAGE) !== 0 };
}

async function readSpan(
  pages: Pages,
  link: OpenLink,
  decoder: PacketDecoder,
  span: Span,
  take: TakeBlock,
): Promise<void> {
  const { first, codec, origin } = link;
  const marks = link.isSparse ? seekMarks(pages, link, origin + span.start) : link.marks;
  // The span starts after this page, whose last packet may have begun on the page before.
  const at = marks.findLastIndex(({ position }) => position <= origin + span.start);
  const mark = at < 0 ? { offset: -1, position: origin } : marks[at];
  const cutter = new SpanCutter(span, mark.position - origin, take);
  let previous: Buffer | undefined;
  let isWarm = !codec.hasOverlap;
  for (const { page, packets } of pages.readPackets(
    first.serial,
    (at > 0 ? marks[at - 1] : first).offset,
    link.end,
  )) {
    const sound = packets.filter(codec.isSound);
    if (page.offset <= mark.offset) {
      previous = sound.at(-1);
      continue;
    }
    for (const packet of !isWarm && previous ? [previous, ...sound] : sound) {
      const channels = await decoder.decode(packet);
      if (isWarm) cutter.add(channels);
      isWarm = true;
      if (cutter.isFull) return;
    }
  }
}

/** Gathers the blocks of a link that has another rate than the chain, and passes them on at the chain's rate. */
async function readResampled(
  read: (take: TakeBlock) => Promise<void>,
  fromRate: number,
  toRate: number,
  take: TakeBlock,
): Promise<void> {
  const parts: Uint8Array[][] = [];
  await read((channels) =>
    channels.forEach((channel, at) => (parts[at] ??= []).push(new Uint8Array(channel.slice().buffer))),
  );
  const channels = parts.map((blocks) => new Float32Array(new Uint8Array(Buffer.concat(blocks)).buffer));
  take(channels.map((channel) => resample(channel, fromRate, toRate, kernels().polyphaseFilter)));
}

/** The links end to end, at the rate of the first. */
function chainLinks(pages: Pages, links: OpenLink[]): AudioStream {
  const { format, sampleRate } = links[0].codec;
  let length = 0;
  const placed = links.map((link) => {
    const ratio = link.codec.sampleRate / sampleRate;
    return { link, ratio, start: length, end: (length += Math.floor(link.length / ratio)) };
  });
  const read: AudioStream["read"] = async (spans, open) => {
    let current: { link: OpenLink; decoder: PacketDecoder } | undefined;
    for (const span of spans) {
      const cutter = new SpanCutter(span, span.start, open(span));
      const take: TakeBlock = (channels) => cutter.add(channels);
      for (const { link, ratio, start, end } of placed) {
        const from = Math.max(span.start, start);
        const to = Math.min(span.start + span.length, end);
        if (from >= to) continue;
        if (current?.link !== link) {
          current?.decoder.free();
          current = { link, decoder: await link.codec.createDecoder() };
        }
        const part = { start: Math.floor((from - start) * ratio), length: Math.ceil((to - from) * ratio) };
        const readPart = readSpan.bind(undefined, pages, link, current.decoder, part);
        await (ratio === 1
          ? readPart(take)
          : readResampled(readPart, link.codec.sampleRate, sampleRate, take));
      }
    }
    current?.decoder.free();
  };
  return {
    format,
    sampleRate,
    length,
    get defect() {
      return pages.isDamaged ? "damaged" : links[links.length - 1].isEnded ? undefined : "truncated";
    },
    read,
  };
}

/** Opens an Ogg file. Returns nothing if it holds another codec, such as Opus. */
export async function openOgg(reader: ByteReader): Promise<AudioStream | undefined> {
  const first = parsePage(reader, 0);
  if (!first) throw createAudioError("truncated");
  const pages = new Pages(reader);
  if (!pages.check(first)) throw createAudioError("damaged");
  const links: OpenLink[] = [];
  const sparse = reader.isRemote ? listSparseLink(reader, pages) : undefined;
  for (const link of sparse ?? listLinks(pages)) {
    // A capture may break off in the headers of its last song.
    if (links.length > 0 && link.marks.length === 0) {
      links[links.length - 1].isEnded = false;
      continue;
    }
    const opened = await openLink(reader, pages, link);
    if (!opened) return undefined;
    links.push(opened);
  }
  return chainLinks(pages, links);
}
