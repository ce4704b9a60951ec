import type { ListenerQuery } from "../models/pending.js";
import type { ListControls, RadioRequest, ScoredSongJson, SongJson } from "../schemas.js";

/** What answers the routes that list songs: a recommender, or else a folder of music. */
export interface SongSource {
  find(item: string): SongJson | undefined;
  search(text: string, k: number): SongJson[];
  recommend(query: ListenerQuery, controls: ListControls, explain?: boolean): Promise<ScoredSongJson[]>;
  similar(item: string, controls: ListControls): ScoredSongJson[] | Promise<ScoredSongJson[]>;
  radio(request: RadioRequest): ScoredSongJson[] | Promise<ScoredSongJson[]>;
}

/** The songs named for each explained recommendation. */
export const REASONS = 3;
