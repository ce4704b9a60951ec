// The songs that a playlist starts from.
import { UnknownSongError } from "../catalogue/catalogue.js";
import { UsageError } from "../core/errors.js";
import { type Id, isId } from "./entries.js";

/** Gives the position of a song that a playlist can follow, or throws an `UnknownSongError`. */
export interface SongResolver {
  resolveSong(item: Id): number;
}

/** The seeds that can be followed. One that cannot is passed over, unless that leaves none. */
export function resolveSeeds(resolver: SongResolver, items: unknown): { seeds: number[]; faults: Error[] } {
  if (!Array.isArray(items) || items.length === 0 || !items.every(isId)) {
    throw new UsageError("The seed songs, items, must be an array of at least one id or name.");
  }
  const faults: Error[] = [];
  const seeds = items.flatMap((item) => {
    try {
      return [resolver.resolveSong(item)];
    } catch (error) {
      if (!(error instanceof UnknownSongError)) throw error;
      faults.push(error);
      return [];
    }
  });
  if (seeds.length === 0) throw faults[0];
  return { seeds: [...new Set(seeds)], faults };
}

/** The stops of a path that leads through the seeds to `end`. */
export function listStops(seeds: readonly number[], end: number): number[] {
  const stops = [...seeds.filter((song) => song !== end), end];
  if (stops.length < 2) throw new UsageError("A path must end at another song than it starts from.");
  return stops;
}
