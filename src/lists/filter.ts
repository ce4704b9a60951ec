// Turns the options of a list into the songs that it may hold.
import type { Catalogue } from "../catalogue/catalogue.js";
import { sharedArray } from "../core/memory.js";
import { type EntryReader, type HistoryInput, isId, matchEntries, sortDistinct } from "./entries.js";
import type { SongFilterSettings } from "./options.js";
import type { ListFilter } from "./ranking.js";

/** The songs of an array as they were last matched, and the mask that `only` made of them and of `base`. */
type Matched = { given: unknown[]; songs: Int32Array; base?: Uint8Array; mask?: Uint8Array };

/** Shorter arrays are matched again in less time than it takes to remember them. */
const MIN_REMEMBERED = 256;
const remembered = new WeakMap<Catalogue, WeakMap<object, Matched>>();

function areEqual(left: readonly unknown[], right: readonly unknown[]): boolean {
  for (let at = 0; at < left.length; at++) if (left[at] !== right[at]) return false;
  return left.length === right.length;
}

/** A program often passes the same long array of ids with every call. It is matched again only if it changed. */
function matchSongs(reader: EntryReader, input: HistoryInput, what: string): Matched {
  const byArray = remembered.get(reader.catalogue) ?? new WeakMap<object, Matched>();
  const isLong = Array.isArray(input) && input.length >= MIN_REMEMBERED;
  const known = byArray.get(input);
  if (isLong && known && areEqual(known.given, input)) return known;
  const isKept = isLong && input.every(isId);
  const matched = {
    given: isKept ? [...input] : [],
    songs: sortDistinct(matchEntries(reader, input, what).songs),
  };
  if (isKept) remembered.set(reader.catalogue, byArray.set(input, matched));
  return matched;
}

function keepOnly(reader: EntryReader, only: HistoryInput, base: Uint8Array | undefined): Uint8Array {
  const matched = matchSongs(reader, only, "`only`");
  if (matched.mask && matched.base === base) return matched.mask;
  const mask = sharedArray(Uint8Array, reader.catalogue.ids.size);
  for (const song of matched.songs) mask[song] = base?.[song] ?? 1;
  return Object.assign(matched, { base, mask }).mask;
}

/** Every list goes through this, so no list holds a song that was taken down. */
export function resolveFilter(reader: EntryReader, settings: SongFilterSettings): ListFilter {
  const { catalogue } = reader;
  const { where = [], genre, only, exclude, maxPerArtist } = settings;
  if (genre !== undefined) catalogue.requireGenre(genre);
  const selected = catalogue.select(genre === undefined ? where : [where, { genres: genre }].flat());
  return {
    allowed: only ? keepOnly(reader, only, selected) : selected,
    excluded: exclude && matchSongs(reader, exclude, "`exclude`").songs,
    cap: maxPerArtist ? { groupOf: catalogue.getArtistGroups(), most: maxPerArtist } : undefined,
  };
}
