// Finds the songs that names and paths stand for. A call looks through the catalogue once, however many names it is given.
import type { IdIndex } from "../core/id-index.js";
import { type CodedColumn, readText } from "./columns.js";
import type { IndexedColumns } from "./indexed-columns.js";
import { createHashTest, hashName } from "./name-index.js";
import { joinArtistTitle, normaliseArtist, normaliseName, normaliseTitle, type SongNames } from "./names.js";
import { AUDIO_PATH, findFile, indexPaths } from "./paths.js";

/** Whatever is known of a song that is sought. */
export type NamedSong = SongNames & { item?: string; file?: string };

/** Digits alone are surely an id, even where some song is called "1979". */
export const mayBeName = (text: string): boolean => /\p{L}/u.test(text);

/** Exports also part artists by commas and ampersands. Bands have those in their names, so this is tried last. */
const normaliseLeadArtist = (credit: string): string => normaliseArtist(credit.split(/(?<=\S)(?:,| & )/)[0]);

/** Tried in turn, so that a song under its exact name wins over another edition of it. */
const RULES = [
  { hashes: "names", artist: normaliseName, title: normaliseName },
  { hashes: "bareNames", artist: normaliseArtist, title: normaliseTitle },
  { hashes: "bareNames", artist: normaliseLeadArtist, title: normaliseTitle },
] as const;

/** A text with more dashes than this is not split at the later ones. */
const MAX_SPLITS = 4;

/** Shows `visit` each song whose text in `column` has one of the wanted hashes, in the catalogue's order. */
function visitSongs(
  { codes }: CodedColumn,
  hashes: Float64Array,
  wanted: Iterable<number>,
  visit: (song: number, hash: number) => void,
): void {
  const isWanted = createHashTest(wanted);
  for (let song = 0; song < codes.length; song++) {
    const code = codes[song];
    if (code >= 0 && isWanted(hashes[code])) visit(song, hashes[code]);
  }
}

/** The first song with each name in one column, or −1. A model's songs come most played first. */
function matchColumn(columns: IndexedColumns, column: CodedColumn, names: (string | undefined)[]): number[] {
  const hashes = names.map((name) => (name ? hashName(normaliseName(name)) : -1));
  if (hashes.every((hash) => hash < 0)) return hashes;
  const songs = new Map<number, number>();
  visitSongs(column, columns.getIndex(column).names, hashes, (song, hash) => {
    if (!songs.has(hash)) songs.set(hash, song);
  });
  return hashes.map((hash) => songs.get(hash) ?? -1);
}

function matchPairs(
  columns: IndexedColumns,
  titles: CodedColumn,
  artists: CodedColumn,
  named: SongNames[],
): number[] {
  const found = matchColumn(
    columns,
    titles,
    named.map(({ artist, title }) => (artist ? undefined : title)),
  );
  for (const rule of RULES) {
    const open = named.flatMap(({ artist, title }, at) =>
      found[at] < 0 && artist && title
        ? [{ at, artist: hashName(rule.artist(artist)), title: hashName(rule.title(title)) }]
        : [],
    );
    if (open.length === 0) break;
    const artistHashes = columns.getIndex(artists)[rule.hashes];
    const songs = new Map(open.map(({ title }) => [title, new Map<number, number>()]));
    for (const { artist, title } of open) songs.get(title)?.set(artist, -1);
    visitSongs(titles, columns.getIndex(titles)[rule.hashes], songs.keys(), (song, title) => {
      const artist = artistHashes[artists.codes[song]];
      const byArtist = songs.get(title);
      if (byArtist?.get(artist) === -1) byArtist.set(artist, song);
    });
    for (const { at, artist, title } of open) found[at] = songs.get(title)?.get(artist) ?? -1;
  }
  return found;
}

const countFound = (songs: number[]): number => songs.filter((song) => song >= 0).length;

/** The song that each artist and title names, or −1. */
export function matchNames(columns: IndexedColumns, named: SongNames[]): number[] {
  const titles = columns.getTexts("title");
  const artists = columns.getTexts("artist");
  if (titles && artists) return matchPairs(columns, titles, artists, named);
  const column = titles ?? artists;
  if (!column) return named.map(() => -1);
  // With one name for each item, the items may be artists or songs: they are whichever fits more of these.
  const [asArtists, asTitles] = (["artist", "title"] as const).map((field) =>
    matchColumn(
      columns,
      column,
      named.map((names) => names[field]),
    ),
  );
  return countFound(asArtists) >= countFound(asTitles) ? asArtists : asTitles;
}

/** The song that each text names, as a whole title or as "Artist - Title", or −1. */
function matchTexts(columns: IndexedColumns, texts: (string | undefined)[]): number[] {
  const found = matchNames(
    columns,
    texts.map((title) => ({ title })),
  );
  const splits = texts.flatMap((text, at) =>
    text === undefined || found[at] >= 0
      ? []
      : [...text.matchAll(/ [-–—] /g)]
          .slice(0, MAX_SPLITS)
          .map(({ index }) => ({ at, artist: text.slice(0, index), title: text.slice(index + 3) })),
  );
  matchNames(columns, splits).forEach((song, split) => {
    if (found[splits[split].at] < 0) found[splits[split].at] = song;
  });
  return found;
}

const pathFinders = new WeakMap<IndexedColumns, (path: string) => number>();

function createPathFinder(ids: IdIndex, columns: IndexedColumns): (path: string) => number {
  const column = columns.getTexts("file");
  const byFile = new Map<string, number>();
  const paths: [number, string][] = [];
  for (let song = 0; song < ids.size; song++) {
    const item = ids.idAt(song);
    const file = readText(column, song);
    if (file !== undefined) byFile.set(file, song);
    // An id that is a path starts at the library's folder, so it also fits a copy of the library elsewhere.
    const path = AUDIO_PATH.test(item) ? item : file;
    if (path !== undefined) paths.push([song, path]);
  }
  let findEnding: ((path: string) => number) | undefined;
  return (path) => byFile.get(path) ?? (findEnding ??= indexPaths(paths))(path);
}

/** The position of each song, or −1. */
export function findSongs(ids: IdIndex, columns: IndexedColumns, songs: readonly NamedSong[]): number[] {
  function findPath(path: string | undefined): number {
    if (!path) return -1;
    const find = pathFinders.get(columns) ?? createPathFinder(ids, columns);
    pathFinders.set(columns, find);
    return find(path);
  }

  const found = songs.map(({ item, file }) => {
    const song = item === undefined ? -1 : ids.indexOf(item);
    return song >= 0 ? song : findPath(findFile({ item: item ?? "", file }));
  });
  if (!found.includes(-1)) return found;
  const byNames = matchNames(
    columns,
    songs.map((song, at) => (found[at] < 0 ? song : {})),
  );
  // Where the songs are files, an untagged one may be called "Artist - Title", and an id may lack its extension.
  const holdsFiles = ids.size > 0 && AUDIO_PATH.test(ids.idAt(0));
  const byText = matchTexts(
    columns,
    songs.map(({ item = "", title, artist }, at) => {
      if (found[at] >= 0 || byNames[at] >= 0) return undefined;
      if (holdsFiles && title && artist) return joinArtistTitle({ artist, title });
      return !title && !artist && mayBeName(item) ? item : undefined;
    }),
  );
  return found.map((song, at) => {
    const named = Math.max(song, byNames[at], byText[at]);
    return named < 0 && holdsFiles ? findPath(songs[at].item) : named;
  });
}
