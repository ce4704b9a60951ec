import type { Catalogue } from "../../catalogue/catalogue.js";
import type { ColumnValue } from "../../catalogue/columns.js";
import type { Word } from "../../index.js";
import type { SearchSettings } from "../../lists/options.js";
import type { MixSettings } from "../../recs/inference/options.js";
import type { ListenerQuery } from "../models/pending.js";
import type { ListControls, RadioRequest, ScoredSongJson, SongJson } from "../schemas.js";

export type SongDetailsJson = SongJson & { [column: string]: ColumnValue | undefined };
/** With `to`, the playlist is a path from the seeds to that song. Only a music library understands `words`. */
export type PlaylistRequest = RadioRequest & { to?: string; words?: string };
export type MixRequest = ListenerQuery & MixSettings & { words?: string };
export type MixJson = { name: string; share: number; because: SongJson[]; songs: ScoredSongJson[] };
export type SearchRequest = Omit<SearchSettings, "offset"> & { offset?: number };

/** `compared` holds the songs through which the artist that was asked about is compared. */
export interface SimilarArtistsJson {
  compared: SongJson[];
  artists: { artist: string; artistId?: string; score: number; songs: SongJson[] }[];
}

/** What answers the routes that list songs: a recommender, or else a music library. No answer holds a file's path. */
export interface SongSource {
  readonly catalogue: Catalogue;
  find(item: string): SongDetailsJson | undefined;
  search(text: string, request: SearchRequest): SongJson[];
  recommend(query: ListenerQuery, controls: ListControls, explain?: boolean): Promise<ScoredSongJson[]>;
  similar(item: string, controls: ListControls): ScoredSongJson[] | Promise<ScoredSongJson[]>;
  radio(request: PlaylistRequest): ScoredSongJson[];
  mixes(request: MixRequest): MixJson[];
  /** `artist` is a name, or a value of the catalogue's `artistId` column. */
  similarArtists(artist: string, request: SearchRequest): SimilarArtistsJson;
  listWords(): Word[];
}

/** The songs named for each explained recommendation. */
export const REASONS = 3;
