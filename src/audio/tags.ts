// Artist, title, album and genre, from any kind of tag.
import { type ByteReader, withReader } from "./decode/byte-reader.js";
import { type Recording, skipId3 } from "./decode/index.js";
import { isBareWav } from "./decode/pcm.js";
import { type Container, detectContainer, SIGNATURE_BYTES } from "./decode/signature.js";

/** What a file's tags say. A tag that is absent or blank is left out. */
export interface Tags {
  title?: string;
  artist?: string;
  album?: string;
  /** The first, where the file names several. */
  genre?: string;
}

const MAX_TAG_LENGTH = 500;
/** What is read of a file that cannot be parsed by its name. */
const HEAD_BYTES = 2 ** 23;

const usualNames: Partial<Record<Container, RegExp>> = {
  WAV: /\.wav$/i,
  AIFF: /\.aif[fc]?$/i,
  FLAC: /\.flac$/i,
  Ogg: /\.(og[ga]|opus)$/i,
  MPEG: /\.mp[23]$/i,
  other: /\.(?!mp3|wav|flac|ogg)\w+$/i,
};

function cleanTag(text: string | undefined): string | undefined {
  return (
    text
      ?.slice(0, MAX_TAG_LENGTH)
      .replace(/\p{Cc}+/gu, " ")
      .trim() || undefined
  );
}

/** Whether an MP3 plainly has no wanted tag: at most a short ID3 tag that names none, and no tag at the end. */
function isBareMp3(reader: ByteReader): boolean {
  const start = skipId3(reader);
  return (
    start < 4096 &&
    reader.uint32(start) >>> 24 === 0xff &&
    !/TPE[12]|TIT2|TALB|TCON|TXXX|TP[12]|TT2|TAL|TCO/.test(reader.text(0, start)) &&
    !/TAG|LYRICS|3DI/.test(reader.text(Math.max(0, reader.size - 256), 256))
  );
}

async function parseTags(reader: ByteReader, path: string | undefined): Promise<Tags> {
  const container = detectContainer(reader.read(0, SIGNATURE_BYTES)) ?? "MPEG";
  // Loading the parser takes as long as analysing ten clips, and data sets seldom have tags.
  if (container === "AU" || (container === "WAV" && isBareWav(reader))) return {};
  if (container === "MPEG" && isBareMp3(reader)) return {};
  const { parseBuffer, parseFile } = await import("music-metadata");
  // parseFile trusts the extension, and parseBuffer looks at the content.
  const { common } =
    path !== undefined && usualNames[container]?.test(path)
      ? await parseFile(path, { skipCovers: true })
      : await parseBuffer(reader.read(0, HEAD_BYTES), undefined, { skipCovers: true });
  const tags = {
    title: common.title,
    artist: common.artist ?? common.albumartist,
    album: common.album,
    genre: common.genre?.[0],
  };
  return Object.fromEntries(
    Object.entries(tags).flatMap(([name, text]) => (cleanTag(text) ? [[name, cleanTag(text)]] : [])),
  );
}

/** Reads a recording's tags. It blocks, so it runs on worker threads. Tags that cannot be parsed count as absent. */
export async function readTags(recording: Recording): Promise<Tags> {
  if ("samples" in recording) return {};
  return withReader(recording, parseTags).catch(() => ({}));
}
