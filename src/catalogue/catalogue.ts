// Songs by id, by name and by condition. A catalogue never changes; a change gives a new one.
import { selectTopK } from "../compute/top-k.js";
import type { Control } from "../core/control.js";
import { InputError } from "../core/errors.js";
import { IdIndex } from "../core/id-index.js";
import { sharedArray } from "../core/memory.js";
import { formatList, quote } from "../core/text.js";
import { changeRemoved, joinSongs } from "./changes.js";
import {
  type CatalogueData,
  type CodedColumn,
  type ColumnType,
  type ColumnValue,
  readText,
  readValue,
  type SongTable,
} from "./columns.js";
import { parseConditions, testConditions, type Where } from "./conditions.js";
import { IndexedColumns } from "./indexed-columns.js";
import { findSongs, matchNames, mayBeName, type NamedSong } from "./match.js";
import { markTexts } from "./name-index.js";
import {
  foldName,
  joinArtistTitle,
  normaliseArtist,
  normaliseTitle,
  type SongNames,
  stripEditionMarks,
} from "./names.js";
import { FIT, gradeIds, gradeNames } from "./search.js";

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

/** A song with its value in each column of the catalogue, under the column's name. */
export type SongDetails = Song & { [column: string]: ColumnValue | undefined };

/** A genre's share of some songs, how many of them have it, and for how many of those it is a prediction. */
export type GenreShare = { genre: string; share: number; songs: number; predicted: number };

/** Songs to add or edit, then ids to take down, then ids to put back. */
export type CatalogueChanges = { songs?: SongTable; remove?: readonly string[]; restore?: readonly string[] };

/** Equal for two versions of one song, and for two spellings of one artist. */
type SongKeys = { song: string; artist?: string };

interface CatalogueSettings {
  /** How much each song matters, such as its listeners. Songs past the end have 0. */
  weights?: Float32Array;
  /** What messages call the catalogue's holder, at the start of a sentence. */
  owner?: string;
  /** An earlier version, whose indexes are kept where they still hold. */
  earlier?: Catalogue;
}

/** The song or artist that was asked about is not in the catalogue, or was taken down. */
export class UnknownSongError extends InputError {}

const SONG_FIELDS = ["title", "artist", "genres", "genreSource", "file"] as const;
const SUGGESTIONS = 5;
const MAX_CACHED_CONDITIONS = 64;

export class Catalogue {
  readonly columns: IndexedColumns;
  /** 1 for each song that is not taken down. Undefined if none is. */
  readonly available: Uint8Array | undefined;
  readonly owner: string;
  readonly #weights: Float32Array | undefined;
  /** Lists name the same songs again and again, and decoding their names would take longer than ranking them. */
  readonly #decodedIds: (string | undefined)[];
  readonly #decodedNames: (Omit<Song, "item"> | undefined)[];
  readonly #keys = new Map<number, SongKeys>();
  readonly #selections = new Map<string, Uint8Array>();
  readonly #artistGroups = new Map<CodedColumn, Int32Array>();

  constructor(
    readonly ids: IdIndex,
    readonly data: CatalogueData,
    { weights, owner = "The model", earlier }: CatalogueSettings = {},
  ) {
    this.columns = new IndexedColumns(data.columns, ids.size, earlier?.columns);
    this.owner = owner;
    this.#weights = weights;
    this.#decodedIds = new Array<undefined>(ids.size);
    this.#decodedNames = new Array<undefined>(ids.size);
    if (!data.removed) return;
    this.available = sharedArray(Uint8Array, ids.size).fill(1);
    for (const song of IdIndex.unpack(data.removed).positionsIn(ids)) if (song >= 0) this.available[song] = 0;
  }

  /** The names that some song has. */
  get fields(): Exclude<keyof Song, "item">[] {
    return SONG_FIELDS.filter((field) =>
      field === "genreSource" ? this.data.predictedGenres : this.columns.getTexts(field),
    );
  }

  get columnTypes(): { name: string; type: ColumnType }[] {
    return this.data.columns.map(({ name, type }) => ({ name, type }));
  }

  /** The catalogue after some changes. Its songs keep their positions, and new ones follow them. */
  change({ songs, remove = [], restore = [] }: CatalogueChanges): Catalogue {
    if (!songs && remove.length + restore.length === 0) return this;
    const isGrowing = songs?.ids.positionsIn(this.ids).includes(-1);
    const ids = isGrowing ? this.ids.copy() : this.ids;
    if (isGrowing) for (const id of songs?.ids ?? []) ids.add(id);
    const data = changeRemoved(songs ? joinSongs(this.data, ids, songs) : this.data, remove, restore);
    return new Catalogue(ids, data, { weights: this.#weights, owner: this.owner, earlier: this });
  }

  /** Indexes the names on the thread pool, so that no later call has to. It reuses the work of `earlier`. */
  prepare(control: Control = {}, earlier?: Catalogue): Promise<void> {
    return this.columns.prepare(control, earlier?.columns);
  }

  idAt(song: number): string {
    return (this.#decodedIds[song] ??= this.ids.idAt(song));
  }

  weightAt(song: number): number {
    return this.#weights ? (this.#weights[song] ?? 0) : 1;
  }

  isAvailable(song: number): boolean {
    return song >= 0 && this.available?.[song] !== 0;
  }

  namesAt(song: number): Readonly<Omit<Song, "item">> {
    return (this.#decodedNames[song] ??= this.#decodeNames(song));
  }

  songAt(song: number): Song {
    return { item: this.idAt(song), ...this.namesAt(song) };
  }

  detailsAt(song: number): SongDetails {
    const values = this.data.columns.map((column) => [column.name, readValue(column, song)] as const);
    const named = this.songAt(song);
    return { ...named, ...Object.fromEntries(values.filter(([, value]) => value !== undefined)), ...named };
  }

  /** A song by its id, named if it is in the catalogue. */
  describe(item: string): Song {
    const song = this.ids.indexOf(item);
    return song < 0 ? { item } : this.songAt(song);
  }

  getKeys(song: number): SongKeys {
    let keys = this.#keys.get(song);
    if (keys) return keys;
    const names = this.namesAt(song);
    const artist = names.artist && normaliseArtist(names.artist);
    // With no artist beside it, a title may be "Artist - Title", whose dash marks no edition.
    const title = names.title && (artist ? normaliseTitle : stripEditionMarks)(names.title);
    keys = { song: title ? `${artist ?? ""}\n${title}` : String(song), artist };
    this.#keys.set(song, keys);
    return keys;
  }

  /** 1 for each song that meets the conditions and is not taken down. Undefined if that is every song. */
  select(where?: Where): Uint8Array | undefined {
    const conditions = parseConditions(where);
    if (conditions.length === 0) return this.available;
    const key = JSON.stringify(conditions);
    const selected = this.#selections.get(key) ?? testConditions(this.columns, conditions, this.available);
    // A map keeps the order of insertion, so its first key is the one that was used longest ago.
    this.#selections.delete(key);
    this.#selections.set(key, selected);
    const [oldest] = this.#selections.keys();
    if (this.#selections.size > MAX_CACHED_CONDITIONS) this.#selections.delete(oldest);
    return selected;
  }

  /** The `k` songs that fit `text` best, among those that `allowed` marks. Blank text fits every song. */
  search(text: string, k: number, allowed = this.available): number[] {
    return this.#rankFits(this.#grade(text.trim(), allowed), k);
  }

  /** The position of a song given by its id or, if that leaves no doubt, by its whole name. */
  require(idOrName: string): number {
    const song = this.ids.indexOf(idOrName);
    if (this.isAvailable(song)) return song;
    if (song >= 0) {
      throw new UnknownSongError(
        `The song ${quote(idOrName)} was removed from the catalogue. Restore it, or pass another.`,
      );
    }
    const fits = new Uint8Array(this.ids.size);
    if (mayBeName(idOrName)) gradeNames(this.columns, idOrName, fits);
    this.available?.forEach((isAvailable, each) => (fits[each] *= isAvailable));
    const close = this.#rankFits(fits, SUGGESTIONS);
    let exact = close.filter((each) => fits[each] === FIT.wholeName);
    const isSpeltSo = (each: number): boolean =>
      [this.namesAt(each).title ?? "", joinArtistTitle(this.namesAt(each))]
        .map(foldName)
        .includes(foldName(idOrName));
    // A song that nobody has played, or whose name is spelt otherwise, casts no doubt on the others.
    for (const isLikelier of [(each: number) => this.weightAt(each) > 0, isSpeltSo]) {
      if (exact.some(isLikelier)) exact = exact.filter(isLikelier);
    }
    if (exact.length === 1) return exact[0];
    const choices = (exact.length > 0 ? exact : close).map(
      (each) => `${quote(this.idAt(each))} (${joinArtistTitle(this.namesAt(each))})`,
    );
    throw new UnknownSongError(
      `${this.owner} has no song with the id ${quote(idOrName)}. ` +
        (choices.length > 0
          ? `By name it could be ${formatList(choices, "or")}: pass one of those ids.`
          : `Pass the id of a song that it has, such as ${quote(this.idAt(this.search("", 1)[0] ?? 0))}.`),
    );
  }

  /** The position of the song that each artist and title names, or −1. */
  match(named: SongNames[]): number[] {
    return matchNames(this.columns, named);
  }

  /** The position of each song, or −1. It is sought by its id, its path, its names, and then its id as a name. */
  find(songs: readonly NamedSong[]): number[] {
    return findSongs(this.ids, this.columns, songs);
  }

  /** A column that a call cannot do without. `purpose` completes "It knows no…". */
  requireTexts(name: string, purpose: string): CodedColumn {
    const column = this.columns.getTexts(name);
    if (column) return column;
    throw new InputError(`${this.owner} knows no ${purpose}. Pass a table that has them as \`items\`.`);
  }

  /** A number for each song's first artist, or −1. Spellings of one artist share a number. */
  getArtistGroups(column = this.requireTexts("artist", "artists to cap")): Int32Array {
    const known = this.#artistGroups.get(column);
    if (known) return known;
    const hashes = this.columns.getIndex(column)[column.name === "artist" ? "bareNames" : "names"];
    const firstCodes = new Map<number, number>();
    const groupOfCode = Int32Array.from(hashes, (hash, code) => {
      if (!firstCodes.has(hash)) firstCodes.set(hash, code);
      return firstCodes.get(hash) ?? code;
    });
    const groups = sharedArray(Int32Array, this.ids.size);
    for (let song = 0; song < groups.length; song++) groups[song] = groupOfCode[column.codes[song]] ?? -1;
    this.#artistGroups.set(column, groups);
    return groups;
  }

  /** The songs that credit an artist, and every song's artist. Where items have one name each, they are the artists. */
  findArtist(name: string): { songs: number[]; groups: Int32Array } {
    const column = this.columns.getTexts("artist") ?? this.requireTexts("title", "artists");
    const index = this.columns.getIndex(column);
    const marks = markTexts(index, [name, `The ${name}`, name.replace(/^the /i, "")]);
    const songs: number[] = [];
    column.codes.forEach((code, song) => marks[code] === 1 && this.isAvailable(song) && songs.push(song));
    if (songs.length > 0) return { songs, groups: this.getArtistGroups(column) };
    const close = new Set(this.search(name, SUGGESTIONS).flatMap((song) => readText(column, song) ?? []));
    throw new UnknownSongError(
      `${this.owner} has no song by ${quote(name)}. ` +
        (close.size > 0 ? `Did you mean ${formatList([...close].map(quote), "or")}?` : "Check the spelling."),
    );
  }

  /** Refuses a genre that no song has. */
  requireGenre(genre: string): void {
    const genres = this.requireTexts("genres", "genres to filter by");
    if (markTexts(this.columns.getIndex(genres), [genre]).includes(1)) return;
    const known = [...new Set([...IdIndex.unpack(genres.texts)].flatMap((list) => list.split("|")))].sort();
    const remedy = known.length > 0 ? `Choose ${formatList(known, "or")}.` : "None has a genre at all.";
    throw new InputError(`No song has the genre ${quote(genre)}. ${remedy}`);
  }

  /** The genres of some songs, commonest first. A song with several genres shares its weight among them. */
  genreProfile(songs: Iterable<number>): GenreShare[] {
    const column = this.requireTexts("genres", "genres");
    const profile = new Map<string, GenreShare>();
    let total = 0;
    for (const song of songs) {
      const genres = readText(column, song)?.split("|") ?? [];
      total += Number(genres.length > 0);
      for (const genre of genres) {
        const entry = profile.get(genre) ?? { genre, share: 0, songs: 0, predicted: 0 };
        entry.share += 1 / genres.length;
        entry.songs++;
        entry.predicted += this.data.predictedGenres?.[song] ?? 0;
        profile.set(genre, entry);
      }
    }
    return [...profile.values()]
      .map((entry) => ({ ...entry, share: entry.share / total }))
      .sort((a, b) => b.share - a.share);
  }

  #grade(text: string, allowed: Uint8Array | undefined): Uint8Array {
    const fits = new Uint8Array(this.ids.size);
    if (text === "") return allowed ?? fits.fill(1);
    gradeNames(this.columns, text, fits);
    // Random ids hold every short word, so parts of ids count only where no name fits.
    if (!Object.values(FIT).some((fit) => fits.includes(fit))) gradeIds(this.ids.pack(), text, fits);
    const exact = this.ids.indexOf(text);
    if (exact >= 0) fits[exact] = FIT.id;
    for (let song = 0; allowed && song < fits.length; song++) fits[song] *= allowed[song];
    return fits;
  }

  #rankFits(fits: Uint8Array, k: number): number[] {
    let found: number[] = [];
    const scores = new Float32Array(fits.length);
    for (let fit = FIT.id; fit > 0 && found.length < k; fit--) {
      if (!fits.includes(fit)) continue;
      for (let song = 0; song < fits.length; song++)
        scores[song] = fits[song] === fit ? this.weightAt(song) : -Infinity;
      found = [...found, ...selectTopK(scores, k - found.length)];
    }
    return found;
  }

  #decodeNames(song: number): Omit<Song, "item"> {
    const [title, artist, genres, file] = ["title", "artist", "genres", "file"].map((name) =>
      readText(this.columns.getTexts(name), song),
    );
    return {
      ...(title && { title }),
      ...(artist && { artist }),
      ...(genres && { genres }),
      ...(this.data.predictedGenres?.[song] === 1 && { genreSource: "predicted" }),
      ...(file && { file }),
    };
  }
}
