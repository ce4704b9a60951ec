// The artists most like an artist, by how alike their songs are.
import type { Catalogue } from "../catalogue/catalogue.js";
import { readText } from "../catalogue/columns.js";
import { splitArtists } from "../catalogue/names.js";
import { selectTopK } from "../compute/top-k.js";
import { type ListFilter, passesFilter } from "./ranking.js";
import { SHRINKAGE, type SongScorer } from "./scorer.js";

/** An artist is compared through this many of their songs, the most played. */
const COMPARED_SONGS = 8;
const SHOWN_SONGS = 3;

/** `songs` are the artist's songs that are most like the other artist's. */
export type RankedArtist = { artist: string; artistId?: string; score: number; songs: number[] };

function nameArtist(catalogue: Catalogue, song: number): string {
  const { artist, title = "" } = catalogue.namesAt(song);
  return artist ? splitArtists(artist)[0] : title;
}

/** A catalogue from a music server has the server's ids for its artists. */
function resolveArtistId(catalogue: Catalogue, nameOrId: string): string {
  const marks = catalogue.columns.getTexts("artistId") && catalogue.select({ artistId: nameOrId });
  const song = marks?.indexOf(1) ?? -1;
  return song < 0 ? nameOrId : nameArtist(catalogue, song);
}

/** The `k` artists most like the one with this name or id, by their songs that pass the filter, and that one's songs. */
export function rankSimilarArtists(
  scorer: SongScorer,
  name: string,
  k: number,
  filter: ListFilter,
): { compared: number[]; artists: RankedArtist[] } {
  const { catalogue } = scorer;
  const { groups, songs: own } = catalogue.findArtist(resolveArtistId(catalogue, name));
  const weighSong = (song: number): number => catalogue.weightAt(song);
  const compared = own.sort((a, b) => weighSong(b) - weighSong(a)).slice(0, COMPARED_SONGS);
  const total = compared.reduce((sum, song) => sum + (weighSong(song) || 1), 0);
  const similarities = new Float32Array(groups.length);
  const row = new Float32Array(groups.length);
  for (const song of compared) {
    scorer.measureSimilarity(song, row);
    const share = (weighSong(song) || 1) / total;
    for (let other = 0; other < row.length; other++) similarities[other] += share * row[other];
  }

  const groupCount = groups.reduce((most, group) => Math.max(most, group + 1), 0);
  const sums = new Float32Array(groupCount);
  const weights = new Float32Array(groupCount);
  const isSelf = new Set(own);
  const counts = (song: number): boolean =>
    groups[song] >= 0 && passesFilter(filter, song) && !isSelf.has(song);
  for (let song = 0; song < groups.length; song++) {
    if (!counts(song)) continue;
    sums[groups[song]] += weighSong(song) * similarities[song];
    weights[groups[song]] += weighSong(song);
  }
  const scores = sums.map((sum, group) => (sum > 0 ? sum / (weights[group] + SHRINKAGE) : -Infinity));
  const songsOfGroup = new Map(Array.from(selectTopK(scores, k), (group) => [group, [] as number[]]));
  const isListed = new Uint8Array(groupCount);
  for (const group of songsOfGroup.keys()) isListed[group] = 1;
  for (let song = 0; song < groups.length; song++) {
    if (isListed[groups[song]] === 1 && counts(song)) songsOfGroup.get(groups[song])?.push(song);
  }
  const artistIds = catalogue.columns.getTexts("artistId");
  const artists = [...songsOfGroup].map(([group, songs]) => ({
    artist: nameArtist(catalogue, songs[0]),
    ...(artistIds && { artistId: readText(artistIds, songs[0]) }),
    score: scores[group],
    songs: songs.sort((a, b) => similarities[b] - similarities[a]).slice(0, SHOWN_SONGS),
  }));
  return { compared, artists };
}
