// How much of a list is by artists whom the listener has not played, and a way to raise that share.
import { z } from "zod";
import type { Catalogue } from "../../catalogue/catalogue.js";
import type { SparseRow } from "../../compute/sparse.js";
import { gather } from "../../core/memory.js";
import { groupSongs } from "../content/groups.js";
import { type GroupMembers, listMembers } from "../content/signals.js";

export const newArtistsOption = z.number().min(0).max(1).optional();

/** The artists of all of a catalogue's songs, or of `songs` in their order. Undefined if it has none. */
export function indexArtists(catalogue: Catalogue, songs?: Int32Array): GroupMembers | undefined {
  const groups = groupSongs(catalogue, "artist", {});
  return groups && listMembers(songs ? { ...groups, groupOf: gather(groups.groupOf, songs) } : groups);
}

export function findKnownArtists({ groupOf }: GroupMembers, { indices }: SparseRow): Set<number> {
  const known = new Set<number>();
  for (const song of indices) if (groupOf[song] >= 0) known.add(groupOf[song]);
  return known;
}

/** Every song by an artist in the history, rising. */
export function listSongsOfKnownArtists(artists: GroupMembers, history: SparseRow): Int32Array {
  const { offsets, members } = artists;
  const known = [...findKnownArtists(artists, history)];
  return Int32Array.from(
    known.flatMap((artist) => [...members.subarray(offsets[artist], offsets[artist + 1])]),
  ).sort();
}

/**
 * Merges the `best` songs with the best `fresh` ones, which are by new artists, so that at least `share` of every
 * prefix, rounded, is fresh. It gives places in the two lists laid end to end, as many as `best` has.
 */
export function raiseNewArtists(best: Int32Array, fresh: Int32Array, share: number): number[] {
  const isFresh = new Set(fresh);
  const taken = new Set<number>();
  const places: number[] = [];
  let nextBest = 0;
  let nextFresh = 0;
  let freshCount = 0;
  while (places.length < best.length) {
    while (taken.has(best[nextBest])) nextBest++;
    while (taken.has(fresh[nextFresh])) nextFresh++;
    const isDue = nextFresh < fresh.length && freshCount < Math.round(share * (places.length + 1));
    const song = isDue ? fresh[nextFresh] : best[nextBest];
    places.push(isDue ? best.length + nextFresh : nextBest);
    taken.add(song);
    if (isFresh.has(song)) freshCount++;
  }
  return places;
}
