import type { SongScorer } from "./scorer.js";

/** The rules of every playlist: one version of each song, and not too much of one artist. */
export class PlaylistRules {
  readonly #taken: number[] = [];
  readonly #takenNames = new Set<string>();
  /** For each song that was offered, how many of the taken songs it is known to differ from. */
  readonly #compared = new Map<number, number>();
  readonly #counts = new Map<string | undefined, number>();

  /** No version of the `heard` songs is accepted. */
  constructor(
    private readonly scorer: SongScorer,
    heard: Iterable<number>,
    private readonly maxPerArtist = Infinity,
  ) {
    for (const song of heard) this.#take(song);
  }

  /** Whether a song may join the playlist, where it would have these songs near it. */
  accepts(song: number, near: readonly number[]): boolean {
    const { catalogue } = this.scorer;
    const { artist } = catalogue.getKeys(song);
    if (artist !== undefined) {
      if ((this.#counts.get(artist) ?? 0) >= this.maxPerArtist) return false;
      if (near.some((other) => catalogue.getKeys(other).artist === artist)) return false;
    }
    return !this.#isTaken(song);
  }

  add(song: number): void {
    const { artist } = this.scorer.catalogue.getKeys(song);
    this.#take(song);
    this.#counts.set(artist, (this.#counts.get(artist) ?? 0) + 1);
  }

  #take(song: number): void {
    if (this.scorer.isSameSong) this.#taken.push(song);
    else this.#takenNames.add(this.scorer.catalogue.getKeys(song).song);
  }

  #isTaken(song: number): boolean {
    if (!this.scorer.isSameSong) return this.#takenNames.has(this.scorer.catalogue.getKeys(song).song);
    let at = this.#compared.get(song) ?? 0;
    while (at < this.#taken.length && !this.scorer.isSameSong(song, this.#taken[at])) at++;
    this.#compared.set(song, at);
    return at < this.#taken.length;
  }
}
