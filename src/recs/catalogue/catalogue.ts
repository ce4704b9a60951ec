// A model's songs by id, by name and by genre.
import { InputError } from "../../core/errors.js";
import { IdIndex } from "../../core/id-index.js";
import { sharedArray } from "../../core/memory.js";
import { formatList, quote } from "../../core/text.js";
import { textAt } from "../../io/columns/texts.js";
import type { TextColumn } from "../../io/tables.js";
import type { NameColumn, NameColumns } from "./columns.js";
import { normaliseArtist, normaliseTitle, normaliseName, stripEditionMarks } from "./names.js";

/** A song's id, and its names where they are known. */
export interface Song {
  item: string;
  title?: string;
  artist?: string;
  /** Joined by "|". */
  genres?: string;
  /** Present where a genre model guessed the genre from the song's audio features. */
  genreSource?: "predicted";
  /** The path or address of its audio, where a table of items or a folder of audio gave one. */
  file?: string;
}

/** A genre's share of some songs, how many of them have it, and for how many of those it is a prediction. */
export type GenreShare = { genre: string; share: number; songs: number; predicted: number };

/** Equal for two versions of one song, and for two spellings of one artist. */
type SongKeys = { song: string; artist?: string };

type Names = { artist?: string; title?: string };
type NameNormaliser = { artist: (name: string) => string; title: (name: string) => string };

/** Tried in turn, so that a song under its exact name wins over another edition of it. */
const NORMALISERS: NameNormaliser[] = [
  { artist: normaliseName, title: normaliseName },
  { artist: normaliseArtist, title: normaliseTitle },
];

const SUGGESTIONS = 5;

const unpackColumn = (column?: NameColumn): TextColumn | undefined =>
  column && { names: IdIndex.unpack(column.names), codes: column.codes };

/** "Artist - Title", or as much of that as is known. */
export function joinArtistTitle({ artist, title }: Names): string {
  return [artist, title].filter(Boolean).join(" - ");
}

function missingNamesError(what: string): InputError {
  return new InputError(`The model knows no ${what}. Pass a table that has them as \`items\`.`);
}

export class Catalogue {
  private readonly titles: TextColumn | undefined;
  private readonly artists: TextColumn | undefined;
  private readonly genres: TextColumn | undefined;
  private readonly files: TextColumn | undefined;
  private readonly predictedGenres: Uint8Array | undefined;
  private readonly songsByName = new Map<NameNormaliser, Map<string, number>>();
  private readonly genreMasks = new Map<string, Uint8Array>();
  /** Lists name the same songs again and again, and decoding their names would take longer than ranking them. */
  private readonly decodedIds: (string | undefined)[];
  private readonly decodedNames: (Omit<Song, "item"> | undefined)[];
  private readonly keys = new Map<number, SongKeys>();
  private labels: string[] | undefined;

  constructor(
    readonly ids: IdIndex,
    columns: NameColumns,
  ) {
    this.predictedGenres = columns.predictedGenres;
    this.files = unpackColumn(columns.files);
    this.decodedIds = new Array<undefined>(ids.size);
    this.decodedNames = new Array<undefined>(ids.size);
    [this.titles, this.artists, this.genres] = [columns.titles, columns.artists, columns.genres].map(
      unpackColumn,
    );
  }

  /** The names that some song has. */
  get fields(): Exclude<keyof Song, "item">[] {
    const columns = {
      title: this.titles,
      artist: this.artists,
      genres: this.genres,
      genreSource: this.predictedGenres,
      file: this.files,
    };
    return (["title", "artist", "genres", "genreSource", "file"] as const).filter((field) => columns[field]);
  }

  idAt(song: number): string {
    return (this.decodedIds[song] ??= this.ids.idAt(song));
  }

  namesAt(song: number): Readonly<Omit<Song, "item">> {
    return (this.decodedNames[song] ??= this.decodeNames(song));
  }

  getKeys(song: number): SongKeys {
    let keys = this.keys.get(song);
    if (keys) return keys;
    const names = this.namesAt(song);
    const artist = names.artist && normaliseArtist(names.artist);
    // With no artist beside it, a title may be "Artist - Title", whose dash marks no edition.
    const title = names.title && (artist ? normaliseTitle : stripEditionMarks)(names.title);
    keys = { song: title ? `${artist ?? ""}\n${title}` : String(song), artist };
    this.keys.set(song, keys);
    return keys;
  }

  songAt(song: number): Song {
    return { item: this.idAt(song), ...this.namesAt(song) };
  }

  /** A song by its id, named if it is in the catalogue. */
  describe(item: string): Song {
    const song = this.ids.indexOf(item);
    return song < 0 ? { item } : this.songAt(song);
  }

  /** The songs whose artist and title hold every word of `text`, and those of them whose whole name it is. */
  search(text: string): { all: number[]; exact: number[] } {
    if (!this.titles && !this.artists) throw missingNamesError("titles or artists to search");
    this.labels ??= Array.from(
      { length: this.ids.size },
      (_, song) => ` ${normaliseName(joinArtistTitle(this.decodeNames(song)))}`,
    );
    const wanted = normaliseName(text);
    const words = wanted.split(" ").map((word) => ` ${word}`);
    const all: number[] = [];
    this.labels.forEach((label, song) => {
      if (wanted !== "" && words.every((word) => label.includes(word))) all.push(song);
    });
    const isExact = (song: number): boolean =>
      this.labels?.[song] === ` ${wanted}` || normaliseName(textAt(this.titles, song) ?? "") === wanted;
    return { all, exact: all.filter(isExact) };
  }

  /** The position of a song given by its id or, if that leaves no doubt, by its whole name. */
  require(idOrName: string): number {
    const song = this.ids.indexOf(idOrName);
    if (song >= 0) return song;
    // Digits alone are surely an id, even where some song is called "1979".
    const isName = (this.titles ?? this.artists) && /\p{L}/u.test(idOrName);
    const { all, exact } = isName ? this.search(idOrName) : { all: [], exact: [] };
    if (exact.length === 1) return exact[0];
    const close = (exact.length > 0 ? exact : all)
      .slice(0, SUGGESTIONS)
      .map((each) => `${quote(this.ids.idAt(each))} (${joinArtistTitle(this.namesAt(each))})`);
    throw new InputError(
      `The model has no song with the id ${quote(idOrName)}. ` +
        (close.length > 0
          ? `By name it could be ${formatList(close, "or")}: pass one of those ids.`
          : `Pass the id of a song that it was trained on, such as ${quote(this.ids.idAt(0))}.`),
    );
  }

  /** The position of the song that each artist and title names, or −1. */
  match(named: Names[]): number[] {
    if (this.titles && this.artists) return named.map((names) => this.lookUp(names));
    // With one name for each item, the items may be artists or songs: they are whichever fits more of these.
    const asArtists = named.map(({ artist }) => this.lookUp({ artist }));
    const asTitles = named.map(({ title }) => this.lookUp({ title }));
    const found = (songs: number[]): number => songs.filter((song) => song >= 0).length;
    return found(asArtists) >= found(asTitles) ? asArtists : asTitles;
  }

  /** Each song's artist as a number, or −1. */
  artistCodes(): Int32Array {
    if (!this.artists) throw missingNamesError("artists to cap");
    return this.artists.codes;
  }

  /** The genres of some songs, commonest first. A song with several genres shares its weight among them. */
  genreProfile(songs: Iterable<number>): GenreShare[] {
    if (!this.genres) throw missingNamesError("genres");
    const profile = new Map<string, GenreShare>();
    let total = 0;
    for (const song of songs) {
      const genres = textAt(this.genres, song)?.split("|") ?? [];
      total += Number(genres.length > 0);
      for (const genre of genres) {
        const entry = profile.get(genre) ?? { genre, share: 0, songs: 0, predicted: 0 };
        entry.share += 1 / genres.length;
        entry.songs++;
        entry.predicted += this.predictedGenres?.[song] ?? 0;
        profile.set(genre, entry);
      }
    }
    return [...profile.values()]
      .map((entry) => ({ ...entry, share: entry.share / total }))
      .sort((a, b) => b.share - a.share);
  }

  /** 1 for each song of this genre. */
  genreMask(genre: string): Uint8Array {
    if (!this.genres) throw missingNamesError("genres to filter by");
    const known = this.genreMasks.get(genre);
    if (known) return known;
    const { names, codes } = this.genres;
    const lists = [...names].map((list) => list.split("|"));
    const hasGenre = lists.map((list) => list.map(normaliseName).includes(normaliseName(genre)));
    if (!hasGenre.includes(true)) {
      const genres = [...new Set(lists.flat())].sort();
      throw new InputError(`No song has the genre ${quote(genre)}. Choose ${formatList(genres, "or")}.`);
    }
    const mask = sharedArray(Uint8Array, codes.length);
    codes.forEach((code, song) => (mask[song] = Number(code >= 0 && hasGenre[code])));
    this.genreMasks.set(genre, mask);
    return mask;
  }

  private decodeNames(song: number): Omit<Song, "item"> {
    const [title, artist, genres, file] = [this.titles, this.artists, this.genres, this.files].map((column) =>
      textAt(column, song),
    );
    return {
      ...(title && { title }),
      ...(artist && { artist }),
      ...(genres && { genres }),
      ...(this.predictedGenres?.[song] === 1 && { genreSource: "predicted" }),
      ...(file && { file }),
    };
  }

  private lookUp(names: Names): number {
    for (const normaliser of names.title || names.artist ? NORMALISERS : []) {
      const song = this.getNameIndex(normaliser).get(this.makeKey(names, normaliser));
      if (song !== undefined) return song;
    }
    return -1;
  }

  private makeKey({ artist, title }: Names, normaliser: NameNormaliser): string {
    if (this.titles && this.artists)
      return `${normaliser.artist(artist ?? "")}\n${normaliser.title(title ?? "")}`;
    return normaliseName(title ?? artist ?? "");
  }

  private getNameIndex(normaliser: NameNormaliser): Map<string, number> {
    const known = this.songsByName.get(normaliser);
    if (known) return known;
    const index = new Map<string, number>();
    // Backwards, so that of several songs with one name the first, which is the most played, stays.
    for (let song = this.ids.size - 1; song >= 0; song--) {
      const names = this.decodeNames(song);
      if (names.title ?? names.artist) index.set(this.makeKey(names, normaliser), song);
    }
    this.songsByName.set(normaliser, index);
    return index;
  }
}
