import type { Catalogue } from "../../catalogue/catalogue.js";
import { toColumnKey } from "../../catalogue/columns.js";
import type { ListenerQuery } from "../models/pending.js";
import type * as Json from "../schemas.js";

type Answer<Value> = Value | Promise<Value>;

/** `compared` holds the songs through which the artist that was asked about is compared. */
export type SimilarArtists = { compared: Json.SongJson[]; artists: Json.ArtistJson[] };

/** What answers the routes that list songs: a recommender, or else a music library. No answer holds a file's path. */
export interface SongSource {
  readonly catalogue: Catalogue;
  /** Names the model behind the lists. */
  readonly version: string;
  /** The song with this id, and all its columns but the private one. */
  find(item: string): Json.SongJson | undefined;
  search(text: string, controls: Json.PageControls): Answer<Json.SongJson[]>;
  recommend(
    query: ListenerQuery,
    controls: Json.ListControls,
    explain?: boolean,
  ): Answer<Json.ScoredSongJson[]>;
  similar(item: string, controls: Json.ListControls): Answer<Json.ScoredSongJson[]>;
  radio(request: Json.RadioRequest): Answer<Json.ScoredSongJson[]>;
  mixes(request: Json.MixesRequest): Answer<Json.MixJson[]>;
  /** `artist` is a name, or a value of the catalogue's `artistId` column. */
  similarArtists(artist: string, controls: Json.PageControls): Answer<SimilarArtists>;
  listWords(): Json.WordJson[];
}

/** Paths on this machine are never shown, nor tested by a condition, which would give them away by guessing. */
export const isPrivateColumn = (name: string): boolean => toColumnKey(name) === "file";
