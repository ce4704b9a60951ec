// Finds the genres of audio files: in the names of their folders, or in their tags.
import { normaliseName } from "../catalogue/names.js";
import { joinGenres } from "../io/columns/genre-sets.js";
import type { AnalysedTrack } from "./analyse.js";

export type LabelOrigin = "folders" | "tags";

/** Folders that part a data set, not its genres. */
const SPLIT_FOLDER = /^(train(ing)?|test(ing)?|val(id(ation)?)?|dev)$/i;
/** Folders that only spread files out, by number or by initial. */
const INDEX_FOLDER = /^(\d+|.|(cd|disc|disk) ?\d+)$/i;

/** The loose rule for names, without the spaces, since "Hip-Hop" is also written "HipHop". */
export const simplifyName = (name: string): string => normaliseName(name).replaceAll(" ", "");

/** What rippers and players write into a tag when they know no genre. 255 is ID3v1's number for none. */
const PLACEHOLDER_GENRE = /^(unknown(genre)?|other|none|(no)?genre|undefined|255)$/;

export const isPlaceholderGenre = (name: string): boolean => PLACEHOLDER_GENRE.test(simplifyName(name));

/** Spells names that differ only in case, spacing or punctuation as the first of them: "Hip-Hop" and "hip hop". */
export function mergeSpellings(
  names: readonly (string | undefined)[],
  preferred: readonly string[] = [],
): (string | undefined)[] {
  const spellings = new Map(preferred.map((name) => [simplifyName(name), name]));
  return names.map((name) => {
    if (name === undefined || preferred.includes(name)) return name;
    const key = simplifyName(name);
    if (!spellings.has(key)) spellings.set(key, name);
    return spellings.get(key);
  });
}

/** Each track's folder at the first level where the folders differ. */
function findLabelFolders(tracks: readonly AnalysedTrack[]): (string | undefined)[] {
  const paths = tracks.map(({ folders }) => folders.filter((name) => !SPLIT_FOLDER.test(name)));
  for (let level = 0; ; level++) {
    const names = paths.map((path) => path.at(level));
    const isShared = new Set(names.filter(Boolean)).size === 1;
    if (!isShared || paths.every((path) => path.length <= level + 1)) return names;
  }
}

/** Whether most of the folders are named for their tracks' artist or album, as in most music libraries. */
function areArtistFolders(tracks: readonly AnalysedTrack[], names: readonly (string | undefined)[]): boolean {
  const matches = tracks.filter(({ track: { artist, album, genre } }, at) => {
    const folder = simplifyName(names[at] ?? "");
    if (folder === "" || folder === simplifyName(genre ?? "")) return false;
    const tags = [artist, album].map((tag) => simplifyName(tag ?? "")).filter(Boolean);
    return (
      INDEX_FOLDER.test(names[at] ?? "") || tags.some((tag) => folder.includes(tag) || tag.startsWith(folder))
    );
  });
  return 2 * matches.length > names.filter(Boolean).length;
}

/**
 * A genre for each track that has one, and where they came from; nothing if there are none.
 *
 * @param classes - The genres of the model that is being evaluated, whose spelling is kept.
 */
export function findLabels(
  tracks: readonly AnalysedTrack[],
  chosen: LabelOrigin | undefined,
  classes: readonly string[] = [],
): { origin: LabelOrigin; labels: (string | undefined)[] } | undefined {
  const folders = mergeSpellings(findLabelFolders(tracks), classes);
  // A model of an earlier release may have learnt a placeholder as a genre.
  const isLabel = (name: string): boolean => !isPlaceholderGenre(name) || classes.includes(name);
  const tags = mergeSpellings(
    tracks.map(
      ({ track: { genre, genres = genre ? [genre] : [] } }) =>
        joinGenres(genres.filter(isLabel)) || undefined,
    ),
    classes,
  );
  const countKinds = (labels: (string | undefined)[]): number => new Set(labels.filter(Boolean)).size;
  const countKnown = (labels: (string | undefined)[]): number =>
    labels.filter((name) => classes.includes(name ?? "")).length;
  const suitsFolders =
    countKnown(folders) > 0 ||
    (countKnown(tags) === 0 &&
      countKinds(folders) >= (countKinds(tags) > 0 ? 2 : 1) &&
      2 * folders.filter(Boolean).length >= tags.filter(Boolean).length &&
      !areArtistFolders(tracks, folders));
  const origin = chosen ?? (suitsFolders ? "folders" : "tags");
  const labels = origin === "folders" ? folders : tags;
  return countKinds(labels) > 0 ? { origin, labels } : undefined;
}
