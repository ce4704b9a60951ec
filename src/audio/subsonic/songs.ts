// Lists every song of a Subsonic server.
import { z } from "zod";
import { mapConcurrently } from "../../core/concurrency.js";
import { type Tags, toTags } from "../tags.js";
import { MAX_REQUESTS } from "./address.js";
import { type Query, type Session, SubsonicError } from "./session.js";

/** What a Subsonic server knows of a song besides its tags. Files have none of these. */
export interface ServerFields {
  /** The server's id for the artist. */
  artistId?: string;
  /** How often this user has played it. */
  playCount?: number;
  /** When this user last played it, as the server writes the time. */
  played?: string;
  /** Whether this user has starred it. */
  starred?: boolean;
}

export interface SubsonicSong {
  id: string;
  fields: Tags & ServerFields;
  /** The file's length in bytes and in seconds, as of the server's last scan. */
  size?: number;
  duration?: number;
}

const PAGE_SIZE = 500;

/** Old servers give ids, and titles such as "1999", as numbers. */
export const text = z.union([z.string(), z.number()]).transform(String);
/** Servers leave out an empty list, and old ones give a list of one as the item itself. */
export const listOf = <Item>(item: z.ZodType<Item>): z.ZodType<Item[]> =>
  z.preprocess((value) => [value ?? []].flat(), z.array(item));

const anyText = text.optional().catch(undefined);
const anyCount = z.number().nonnegative().optional().catch(undefined);
const names = listOf(z.object({ name: text }).transform(({ name }) => name)).catch([]);

const song = z.object({
  id: text,
  isVideo: z.boolean().catch(false),
  title: anyText,
  artist: anyText,
  artists: names,
  artistId: anyText,
  album: anyText,
  displayAlbumArtist: anyText,
  genre: anyText,
  genres: names,
  moods: listOf(text).catch([]),
  year: anyText,
  track: anyText,
  discNumber: anyText,
  bpm: anyText,
  size: anyCount,
  duration: anyCount,
  playCount: anyCount,
  played: anyText,
  starred: anyText,
});
type Song = z.output<typeof song>;

const searchAnswer = z.object({ searchResult3: z.object({ song: listOf(song) }).nullish() });
const albumsAnswer = z.object({ albumList2: z.object({ album: listOf(z.object({ id: text })) }).nullish() });
const albumAnswer = z.object({ album: z.object({ song: listOf(song) }) });

function toSong({
  id,
  size,
  duration,
  artistId,
  playCount = 0,
  played,
  starred,
  ...given
}: Song): SubsonicSong {
  const tags = toTags({
    title: [given.title],
    artist: [given.artist],
    artists: given.artists,
    album: [given.album],
    albumArtist: [given.displayAlbumArtist],
    genre: [given.genre, ...given.genres],
    mood: given.moods,
    date: [given.year],
    trackNumber: [given.track],
    discNumber: [given.discNumber],
    bpm: [given.bpm],
  });
  const fields = {
    ...tags,
    ...(artistId && { artistId }),
    playCount,
    ...(played && { played }),
    starred: Boolean(starred),
  };
  return { id, fields, size, duration };
}

/** Reads pages until one brings nothing new. A server may give fewer than were asked for, or ignore the offset. */
async function readPages<Item extends { id: string }>(
  readPage: (offset: number) => Promise<Item[]>,
): Promise<Item[]> {
  const items = new Map<string, Item>();
  for (let offset = 0, known = -1; items.size > known;) {
    known = items.size;
    const page = await readPage(offset);
    for (const item of page) items.set(item.id, item);
    offset += page.length;
  }
  return [...items.values()];
}

/** Every song, in the order of the ids, so that results do not depend on the order of the server's answers. */
export async function listSongs(session: Session): Promise<SubsonicSong[]> {
  const ask = <Answer>(name: string, parameters: Query, schema: z.ZodType<Answer>): Promise<Answer> =>
    session.retry("list the songs of", () => session.call(name, parameters, schema));

  async function searchAll(songOffset: number): Promise<Song[]> {
    const parameters = { query: "", artistCount: 0, albumCount: 0, songCount: PAGE_SIZE, songOffset };
    try {
      return (await ask("search3", parameters, searchAnswer)).searchResult3?.song ?? [];
    } catch (error) {
      // Older servers refuse an empty query, or find nothing for it.
      if (songOffset === 0 && error instanceof SubsonicError && error.fault.retryAfter === "never") return [];
      throw error;
    }
  }

  async function walkAlbums(): Promise<Song[]> {
    const albums = await readPages(async (offset) => {
      const parameters = { type: "alphabeticalByName", size: PAGE_SIZE, offset };
      return (await ask("getAlbumList2", parameters, albumsAnswer)).albumList2?.album ?? [];
    });
    const answers = await mapConcurrently(albums, MAX_REQUESTS, ({ id }) =>
      ask("getAlbum", { id }, albumAnswer),
    );
    return answers.flatMap(({ album }) => album.song);
  }

  const found = await readPages(searchAll);
  const songs = (found.length > 0 ? found : await walkAlbums()).filter(({ isVideo }) => !isVideo);
  return songs.map(toSong).sort((a, b) => (a.id < b.id ? -1 : 1));
}
