// Lists from a folder of music alone: songs that sound like the ones that someone likes.
import { posix } from "node:path";
import { setImmediate } from "node:timers/promises";
import { OptionError } from "../../core/errors.js";
import type { AudioLibrary, Track } from "../../index.js";
import { HttpError } from "../errors.js";
import type { ListenerQuery } from "../models/pending.js";
import type { ListControls, RadioRequest, ScoredSongJson, SongJson } from "../schemas.js";
import type { MusicFolder } from "./music-folder.js";
import { REASONS, type SongSource } from "./source.js";

/** Each liked or skipped song costs a pass over the folder, so only the latest count. */
const LATEST_SONGS = 10;
/** How far a skip or a dislike pushes its neighbours down, where a like pulls them up by 1. */
const SKIP_WEIGHT = -0.25;
const DISLIKE_WEIGHT = -0.5;

type Filters = Pick<ListControls, "exclude" | "only" | "genre" | "maxPerArtist" | "new" | "newShare">;

/** A song of the query, and what it adds to each song's score. */
interface Term {
  song: SongJson;
  scores: Map<string, number>;
}

function findReasons(liked: Term[], item: string): ScoredSongJson["because"] {
  const reasons = liked.map(({ song, scores }) => ({ ...song, contribution: scores.get(item) ?? 0 }));
  return reasons.sort((a, b) => b.contribution - a.contribution).slice(0, REASONS);
}

const simplify = (text: string): string => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();

function toSong({ id, title = posix.parse(id).name, artist, genre }: Track): SongJson {
  return { item: id, title, artist, genres: genre, playable: true };
}

function applyFilters(songs: ScoredSongJson[], filters: Filters, heard: readonly string[]): ScoredSongJson[] {
  if (filters.new || filters.newShare) {
    throw new OptionError(filters.new ? "new" : "newShare", "needs a recommender. Leave it out.");
  }
  const { exclude = [], genre, maxPerArtist = Infinity } = filters;
  const [excluded, only] = [new Set([...exclude, ...heard]), filters.only && new Set(filters.only)];
  const counts = new Map<string, number>();
  return songs.filter(({ item, artist, genres = "" }) => {
    if (excluded.has(item) || only?.has(item) === false) return false;
    if (genre !== undefined && simplify(genres) !== simplify(genre)) return false;
    if (artist === undefined) return true;
    const count = (counts.get(artist) ?? 0) + 1;
    counts.set(artist, count);
    return count <= maxPerArtist;
  });
}

export class FolderSongs implements SongSource {
  readonly #songs: Map<string, SongJson>;
  readonly #searchTexts: [text: string, song: SongJson][];

  constructor(
    private readonly library: AudioLibrary,
    private readonly music: MusicFolder,
  ) {
    this.#songs = new Map(music.tracks.map((track) => [track.id, toSong(track)]));
    this.#searchTexts = [...this.#songs.values()].map((song) => [
      simplify([song.artist, song.title, song.item].join(" ")),
      song,
    ]);
  }

  find(item: string): SongJson | undefined {
    return this.#songs.get(item);
  }

  search(text: string, k: number): SongJson[] {
    const words = simplify(text).split(/\s+/);
    const found = this.#searchTexts.filter(([names]) => words.every((word) => names.includes(word)));
    return found.slice(0, k).map(([, song]) => song);
  }

  #toScored(tracks: readonly { id: string; score: number }[]): ScoredSongJson[] {
    return tracks.flatMap(({ id, score }) => {
      const song = this.#songs.get(id);
      return song ? [{ ...song, score, source: "audio" }] : [];
    });
  }

  #findIds(entries: ListenerQuery["history"] = []): string[] {
    const tracks = entries.map((entry) =>
      this.music.match(typeof entry === "string" ? { item: entry } : { item: "", ...entry }),
    );
    return tracks.flatMap((track) => track?.id ?? []);
  }

  /** What each of the latest `entries` adds to every song's score. Their weights add up to `total`. */
  async #weigh(entries: ListenerQuery["history"], total: number): Promise<Term[]> {
    const items = this.#findIds(entries).slice(-LATEST_SONGS);
    const weight = total / items.length;
    const terms: Term[] = [];
    for (const item of items) {
      const others = await this.library.similar(item, { k: this.library.tracks.length });
      const scores = new Map(others.map(({ id, score }) => [id, weight * score])).set(item, weight);
      terms.push({ song: { ...this.find(item), item }, scores });
      await setImmediate();
    }
    return terms;
  }

  async recommend(query: ListenerQuery, controls: ListControls, explain = false): Promise<ScoredSongJson[]> {
    if (query.user !== undefined) {
      throw new HttpError("no_model", "This server has no recommender, and so no users. Send a history.");
    }
    const { history = [], skips = [], dislikes = [] } = query;
    const heard = this.#findIds([...(controls.repeats ? [] : history), ...skips, ...dislikes]);
    const liked = await this.#weigh(history, 1);
    const unwanted = [await this.#weigh(skips, SKIP_WEIGHT), await this.#weigh(dislikes, DISLIKE_WEIGHT)];
    const terms = [liked, ...unwanted].flat();
    const scores = this.music.tracks.map(({ id }) => ({
      id,
      score: terms.reduce((total, term) => total + (term.scores.get(id) ?? 0), 0),
    }));
    const ranked = this.#toScored(scores.sort((a, b) => b.score - a.score));
    const page = applyFilters(ranked, controls, heard).slice(controls.offset, controls.offset + controls.k);
    return explain ? page.map((song) => ({ ...song, because: findReasons(liked, song.item) })) : page;
  }

  similar(item: string, controls: ListControls): Promise<ScoredSongJson[]> {
    return this.recommend({ history: [item] }, { ...controls, repeats: false });
  }

  radio({
    items = [],
    history = [],
    skips = [],
    dislikes = [],
    k,
    seed,
    ...filters
  }: RadioRequest): ScoredSongJson[] {
    const seeds = this.#findIds([...items, ...history]);
    if (seeds.length === 0) throw new OptionError("items", "must name a song of this folder to start from.");
    const unwanted = [...skips, ...dislikes];
    const length = Math.min(k + unwanted.length + (filters.exclude?.length ?? 0), 5 * k + 200);
    const playlist = this.library.radio([...new Set(seeds)], { k: length, seed });
    return applyFilters(this.#toScored(playlist), filters, unwanted).slice(0, k);
  }
}
