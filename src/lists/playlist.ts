import type { Catalogue } from "../catalogue/catalogue.js";

/** The rules of every playlist: one version of each song, and not too much of one artist. */
export class PlaylistRules {
  readonly #taken: Set<string>;
  readonly #counts = new Map<string | undefined, number>();

  /** No version of the `heard` songs is accepted. */
  constructor(
    private readonly catalogue: Catalogue,
    heard: Iterable<number>,
    private readonly maxPerArtist = Infinity,
  ) {
    this.#taken = new Set(Array.from(heard, (song) => catalogue.getKeys(song).song));
  }

  /** Whether a song may join the playlist, where it would have these songs near it. */
  accepts(song: number, near: readonly number[]): boolean {
    const { song: version, artist } = this.catalogue.getKeys(song);
    if (this.#taken.has(version)) return false;
    if (artist === undefined) return true;
    if ((this.#counts.get(artist) ?? 0) >= this.maxPerArtist) return false;
    return near.every((other) => this.catalogue.getKeys(other).artist !== artist);
  }

  add(song: number): void {
    const { song: version, artist } = this.catalogue.getKeys(song);
    this.#taken.add(version);
    this.#counts.set(artist, (this.#counts.get(artist) ?? 0) + 1);
  }
}
