// A playlist for each of someone's tastes, named after its genre and its artists.
import type { Catalogue } from "../catalogue/catalogue.js";
import { splitArtists } from "../catalogue/names.js";
import { formatList } from "../core/text.js";
import type { MixSettings } from "./options.js";
import { buildRadio, type RadioStart } from "./radio.js";
import type { ListFilter, Ranked } from "./ranking.js";
import type { LikedSong, Listening, SongScorer } from "./scorer.js";
import { findTastes, type Taste } from "./tastes.js";

const CLUSTERED_SONGS = 150;
/** Without a number of mixes, there are at most this many, and tastes that are this alike share one. */
const DEFAULT_LIMITS = { most: 6, minSimilarity: 0.5 };
/** Nor does a taste with less than this share get one. */
const MIN_SHARE = 0.05;
const NAMED_ARTISTS = 3;

/** One taste's playlist. `because` holds the songs that it was made from, heaviest first. */
export type RankedMix = Ranked & { name: string; share: number; because: number[] };

/** The genre that most of a taste's songs have, and that sets it apart best from the listener's other songs. */
function findGenre(catalogue: Catalogue, songs: number[], all: number[]): string | undefined {
  if (!catalogue.columns.getTexts("genres")) return undefined;
  const overall = new Map(catalogue.genreProfile(all).map((each) => [each.genre, each.songs / all.length]));
  const measureLift = ({ genre, songs: count }: { genre: string; songs: number }): number =>
    count / songs.length - (overall.get(genre) ?? 0);
  const common = catalogue.genreProfile(songs).filter((each) => 2 * each.songs >= songs.length);
  return common.sort((a, b) => measureLift(b) - measureLift(a))[0]?.genre;
}

function nameTaste(catalogue: Catalogue, liked: LikedSong[], all: number[], start: MixStart): string {
  const artists = new Map<string, { name: string; weight: number }>();
  for (const { song, weight } of liked) {
    // Where the items are artists, or have no artists, their one name stands in.
    const { artist, title } = catalogue.namesAt(song);
    const name = artist ? splitArtists(artist)[0] : (title ?? catalogue.idAt(song));
    const key = catalogue.getKeys(song).artist ?? name;
    const known = artists.get(key) ?? { name, weight: 0 };
    artists.set(key, { ...known, weight: known.weight + weight });
  }
  const heaviest = [...artists.values()].sort((a, b) => b.weight - a.weight).slice(0, NAMED_ARTISTS);
  const names = formatList(heaviest.map(({ name }) => name));
  const songs = liked.map(({ song }) => song);
  const genre = findGenre(catalogue, songs, all);
  const label = start.describe?.(songs, genre) ?? genre;
  return label ? `${label}: ${names}` : names;
}

export interface MixStart extends Omit<RadioStart, "theme"> {
  liked: readonly LikedSong[];
  /** Someone who likes only these songs, which are one of `tastes`. */
  listenTo(liked: LikedSong[], tastes: readonly Taste[]): Listening;
  /** What to call a taste, where more is known of its songs than their genre. */
  describe?(songs: number[], genre: string | undefined): string | undefined;
}

/** The mixes, largest taste first. No song is in two of them, and a mix that would be empty is left out. */
export function buildMixes(
  scorer: SongScorer,
  start: MixStart,
  filter: ListFilter,
  settings: MixSettings,
): RankedMix[] {
  const limits = settings.mixes ? { most: settings.mixes, minSimilarity: Infinity } : DEFAULT_LIMITS;
  const tastes = findTastes(scorer, start.liked, { ...limits, songs: CLUSTERED_SONGS }).filter(
    ({ share }) => settings.mixes !== undefined || share >= MIN_SHARE,
  );
  const all = tastes.flatMap(({ liked }) => liked.map(({ song }) => song));
  const heard = [...(start.heard ?? [])];
  const uses = new Map<string, number>();
  return tastes.flatMap(({ liked, share }) => {
    const theme = { ...start.listenTo(liked, tastes), liked: [] };
    const playlist = buildRadio(scorer, { ...start, theme, heard }, filter, settings);
    if (playlist.positions.length === 0) return [];
    heard.push(...playlist.positions);
    const name = nameTaste(scorer.catalogue, liked, all, start);
    const use = (uses.get(name) ?? 0) + 1;
    uses.set(name, use);
    const because = liked.map(({ song }) => song);
    return [{ ...playlist, name: use > 1 ? `${name} (${use})` : name, share, because }];
  });
}
