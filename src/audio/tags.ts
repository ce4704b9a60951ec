// What a file's tags say, whichever kinds of tag it has.
import { type ByteReader, withReader } from "./decode/byte-reader.js";
import type { Recording } from "./decode/index.js";
import { type Container, detectContainer, SIGNATURE_BYTES } from "./decode/signature.js";
import { readChunkTags } from "./tag-formats/chunks.js";
import { decodeTagTexts } from "./tag-formats/code-pages.js";
import { type Field, findField, type RawTag } from "./tag-formats/fields.js";
import { expandGenre } from "./tag-formats/id3-genres.js";
import { readId3v1, readId3v2 } from "./tag-formats/id3.js";
import { readFlacComments, readOggComments } from "./tag-formats/vorbis.js";

/** What a file's tags say. A tag that is absent or blank is left out. */
export interface Tags {
  title?: string;
  /** The first, where the file names several; the album's artist, where it names none. */
  artist?: string;
  /** All of them. Present only where the file names several. */
  artists?: string[];
  album?: string;
  albumArtist?: string;
  /** The first, where the file names several. */
  genre?: string;
  /** All of them. Present only where the file names several, as a list or with semicolons. */
  genres?: string[];
  /** Such as "1984-06" or "1984-06-25". Present only where the file gives more than the year. */
  date?: string;
  year?: number;
  trackNumber?: number;
  discNumber?: number;
  /** Beats a minute, as tagged. */
  bpm?: number;
  /** As tagged, such as "F#m" or "11A". */
  key?: string;
  /** As tagged. The first, where the file names several. */
  mood?: string;
}

/** The values of each field that is not blank. */
export type FieldValues = Partial<Record<Field, string[]>>;

const MAX_TAG_LENGTH = 500;
/** What is read of a file that cannot be parsed by its name. Its tags may be at its very end. */
const MAX_PARSED_BYTES = 2 ** 30;
/** An APE tag ends the file, but for any lyrics and ID3v1 tag. */
const TAIL_BYTES = 256;

/** Names by which the library finds the right parser. */
const usualNames: Partial<Record<Container, RegExp>> = {
  MPEG: /\.mp[23]$/i,
  other: /\.(?!mp3|wav|flac|ogg)\w+$/i,
};

const cleanText = (text: string): string =>
  text
    .slice(0, MAX_TAG_LENGTH)
    .replace(/\p{Cc}+/gu, " ")
    .trim();

/** The tags of MP4, APE, ASF, Matroska and the rest. The library for them is slow to load. */
async function readOtherTags(
  reader: ByteReader,
  start: number,
  path: string | undefined,
): Promise<RawTag[][]> {
  const { parseBuffer, parseFile } = await import("music-metadata");
  const options = { skipCovers: true };
  // parseFile trusts the extension, and parseBuffer looks at the content.
  const { native, common } = await (path === undefined
    ? parseBuffer(reader.read(start, MAX_PARSED_BYTES), undefined, options)
    : parseFile(path, options));
  const keepTexts = (tags: { id: string; value: unknown }[]): RawTag[] =>
    tags.flatMap(({ id, value }) =>
      typeof value === "string" || typeof value === "number" ? [{ id, value: String(value) }] : [],
    );
  // Matroska's names depend on where a tag stands, which the library works out.
  if ("matroska" in native) {
    const named = Object.entries({ ...common, track: common.track.no, artists: undefined });
    return [keepTexts(named.flatMap(([id, values]) => [values].flat().map((value) => ({ id, value }))))];
  }
  return Object.entries(native).flatMap(([format, tags]) =>
    format.startsWith("ID3") ? [] : [keepTexts(tags)],
  );
}

/** Each tag in the file, with the one that players prefer first. */
async function readRawTags(reader: ByteReader, path: string | undefined): Promise<RawTag[][]> {
  const { tags: id3v2, end } = readId3v2(reader, 0);
  const container = detectContainer(reader.read(end, SIGNATURE_BYTES)) ?? "MPEG";
  if (container === "AU") return [];
  if (container === "WAV" || container === "AIFF") return [...id3v2, ...readChunkTags(reader)];
  if (container === "FLAC") return [...readFlacComments(reader, end), ...id3v2, readId3v1(reader)];
  const comments = container === "Ogg" ? readOggComments(reader) : undefined;
  if (comments) return comments;
  const isMpeg = container === "MPEG";
  const hasOthers =
    !isMpeg || /APETAGEX|LYRICS/.test(reader.text(Math.max(0, reader.size - TAIL_BYTES), TAIL_BYTES));
  const trustedPath = usualNames[container]?.test(path ?? "") ? path : undefined;
  const others = hasOthers ? await readOtherTags(reader, end, trustedPath).catch(() => []) : [];
  return [...(isMpeg ? [...id3v2, ...others] : [...others, ...id3v2]), readId3v1(reader)];
}

/** Each field's values, from the first tag that has any. */
export async function readFields(reader: ByteReader, path?: string): Promise<FieldValues> {
  const fields: FieldValues = {};
  for (const tag of await readRawTags(reader, path)) {
    const known = tag.flatMap(({ id, value }) => {
      const meaning = findField(id);
      return meaning && !fields[meaning.field] ? [{ ...meaning, id, value }] : [];
    });
    known.sort((a, b) => a.rank - b.rank);
    const texts = await decodeTagTexts(known.map(({ value }) => value));
    const usedRanks = new Map<Field, number>();
    for (const [at, { id, field, rank }] of known.entries()) {
      const text = cleanText(texts[at]);
      const values = (/^TCON?$/.test(id) ? expandGenre(text).map(cleanText) : [text]).filter(Boolean);
      if (values.length === 0 || (usedRanks.get(field) ?? rank) !== rank) continue;
      usedRanks.set(field, rank);
      fields[field] = [...new Set([...(fields[field] ?? []), ...values])];
    }
  }
  return fields;
}

/** The number that starts a value such as "3/12" or "127,5". Taggers write 0 for one that they do not know. */
export const parseTagNumber = (text = ""): number | undefined =>
  Number(/^\d+(\.\d+)?/.exec(text.replace(",", "."))?.[0]) || undefined;

function parseDate({
  date: [text] = [""],
  dayAndMonth: [extra] = [""],
}: FieldValues): Pick<Tags, "date" | "year"> {
  const full = /^\d{4}$/.test(text) ? text + extra.replace(/^(\d\d)(\d\d)$/, "-$2-$1") : text;
  const [, year, month, day] =
    /(?<!\d)([12]\d{3})(?:[-./]?(0[1-9]|1[0-2])(?:[-./]?(0[1-9]|[12]\d|3[01]))?)?(?!\d)/.exec(full) ?? [];
  return { date: month && [year, month, day].filter(Boolean).join("-"), year: parseTagNumber(year) };
}

/** Gives the values their types, and leaves out what is absent or blank. */
export function toTags(given: Partial<Record<Field, (string | undefined)[]>>): Tags {
  const fields: FieldValues = Object.fromEntries(
    Object.entries(given)
      .map(
        ([field, values]) =>
          [field, [...new Set(values.map((text = "") => cleanText(text)))].filter(Boolean)] as const,
      )
      .filter(([, values]) => values.length > 0),
  );
  const ifSeveral = (values: string[] = []): string[] | undefined => (values.length > 1 ? values : undefined);
  const tags: Tags = {
    title: fields.title?.[0],
    artist: (fields.artist ?? fields.artists ?? fields.albumArtist)?.[0],
    artists: ifSeveral(fields.artists) ?? ifSeveral(fields.artist),
    album: fields.album?.[0],
    albumArtist: fields.albumArtist?.[0],
    genre: fields.genre?.[0],
    genres: ifSeveral(fields.genre?.flatMap((text) => text.split(";").map(cleanText)).filter(Boolean)),
    ...parseDate(fields),
    trackNumber: parseTagNumber(fields.trackNumber?.[0]),
    discNumber: parseTagNumber(fields.discNumber?.[0]),
    bpm: parseTagNumber(fields.bpm?.[0]),
    key: fields.key?.[0],
    mood: fields.mood?.[0],
  };
  return Object.fromEntries(Object.entries(tags).filter(([, value]) => value !== undefined));
}

/** Reads a recording's tags. It blocks, so it runs on worker threads. Tags that cannot be parsed count as absent. */
export async function readTags(recording: Recording): Promise<Tags> {
  if ("samples" in recording) return {};
  return withReader(recording, readFields).then(toTags, () => ({}));
}
