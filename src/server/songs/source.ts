import type { ListenerQuery } from "../models/pending.js";
import type { ListControls, RadioRequest, ScoredSong, Song } from "../schemas.js";

/** What answers the routes that list songs: a recommender, or else a folder of music. */
export interface SongSource {
  find(item: string): Song | undefined;
  search(text: string, k: number): Song[];
  recommend(query: ListenerQuery, controls: ListControls, explain?: boolean): Promise<ScoredSong[]>;
  similar(item: string, controls: ListControls): ScoredSong[] | Promise<ScoredSong[]>;
  radio(request: RadioRequest): ScoredSong[] | Promise<ScoredSong[]>;
}

/** The songs named for each explained recommendation. */
export const REASONS = 3;
