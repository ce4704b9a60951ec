// Lists from a recommender. They are the library's, less the paths of files on this machine.
import type { Catalogue, Song } from "../../catalogue/catalogue.js";
import { OptionError } from "../../core/errors.js";
import { getEngine } from "../../recs/recommender.js";
import { ListBatcher, type ServedRecommender } from "../models/batcher.js";
import { askOnPool } from "../models/on-pool.js";
import type { ListenerQuery } from "../models/pending.js";
import type * as Json from "../schemas.js";
import type { MusicFolder } from "./music-folder.js";
import type { SimilarArtists, SongSource } from "./source.js";

function refuseWords(words: string | undefined): void {
  if (words === undefined) return;
  throw new OptionError("words", "needs a server of a music library, with no recommender. Leave it out.");
}

export class ModelSongs implements SongSource {
  readonly #batcher: ListBatcher;

  constructor(
    private readonly served: ServedRecommender,
    private readonly music: MusicFolder | undefined,
  ) {
    this.#batcher = new ListBatcher(served);
  }

  get catalogue(): Catalogue {
    return getEngine(this.served.model).catalogue;
  }

  get version(): string {
    return this.served.training.version;
  }

  /** Gives a function that readies any of `songs` for an answer. Their audio is sought in one pass over the music. */
  #prepare(songs: readonly Song[]): <Row extends Song>(row: Row) => Row & Json.SongJson {
    const tracks = this.music?.matchAll(songs);
    const playable = tracks && new Set(songs.filter((_, at) => tracks[at]).map(({ item }) => item));
    return (row) => {
      const shown = row.file === undefined ? row : { ...row, file: undefined };
      return playable?.has(row.item) ? { ...shown, playable: true } : shown;
    };
  }

  #show<Row extends Song>(rows: Row[]): (Row & Json.SongJson)[] {
    return rows.map(this.#prepare(rows));
  }

  find(item: string): Json.SongJson | undefined {
    const { catalogue } = this;
    const song = catalogue.ids.indexOf(item);
    return catalogue.isAvailable(song) ? this.#show([catalogue.detailsAt(song)])[0] : undefined;
  }

  async search(text: string, controls: Json.PageControls): Promise<Json.SongJson[]> {
    return this.#show(await askOnPool(this.served.model, "search", [text, controls]));
  }

  async recommend(
    query: ListenerQuery,
    controls: Json.ListControls,
    explain = false,
  ): Promise<Json.ScoredSongJson[]> {
    if (!explain) return this.#show(await this.#batcher.recommend(query, controls));
    const songs = await askOnPool(this.served.model, "explain", [this.served.toQuery(query), controls]);
    const show = this.#prepare(songs.flatMap((song) => [song, ...(song.because ?? [])]));
    return songs.map((song) => ({ ...show(song), because: song.because?.map(show) }));
  }

  async similar(item: string, controls: Json.ListControls): Promise<Json.ScoredSongJson[]> {
    const songs = await askOnPool(this.served.model, "similarSongs", [item, controls]);
    return this.#show(songs.map((song) => ({ ...song, source: "model" })));
  }

  async radio(request: Json.RadioRequest): Promise<Json.ScoredSongJson[]> {
    const { items, to, words, user, history, skips, dislikes, ...options } = request;
    refuseWords(words);
    const query = { ...this.served.toQuery({ user, history, skips, dislikes }), items, to };
    return this.#show(await askOnPool(this.served.model, "radio", [query, options]));
  }

  async mixes(request: Json.MixesRequest): Promise<Json.MixJson[]> {
    const { words, user, history, skips, dislikes, ...options } = request;
    refuseWords(words);
    const query = this.served.toQuery({ user, history, skips, dislikes });
    const mixes = await askOnPool(this.served.model, "mixes", [query, options]);
    const show = this.#prepare(mixes.flatMap(({ because, songs }) => [...because, ...songs]));
    return mixes.map(({ because, songs, ...mix }) => ({
      ...mix,
      because: because.map(show),
      items: songs.map(show),
    }));
  }

  async similarArtists(artist: string, controls: Json.PageControls): Promise<SimilarArtists> {
    const { compared, artists } = await askOnPool(this.served.model, "similarArtists", [artist, controls]);
    const show = this.#prepare([...compared, ...artists.flatMap(({ songs }) => songs)]);
    return {
      compared: compared.map(show),
      artists: artists.map((each) => ({ ...each, songs: each.songs.map(show) })),
    };
  }

  listWords(): Json.WordJson[] {
    return [];
  }
}
