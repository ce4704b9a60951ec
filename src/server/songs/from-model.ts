// Lists from a recommender. They are the library's, less the paths of files on this machine.
import type { Catalogue } from "../../catalogue/catalogue.js";
import { readText } from "../../catalogue/columns.js";
import { OptionError } from "../../core/errors.js";
import type { Recommendation, Word } from "../../index.js";
import { rankSimilarArtists } from "../../lists/artists.js";
import { resolveFilter } from "../../lists/filter.js";
import { getSongScorer } from "../../recs/inference/listening.js";
import { getEngine } from "../../recs/recommender.js";
import { ListBatcher, type ServedRecommender } from "../models/batcher.js";
import type { ListenerQuery } from "../models/pending.js";
import { LIMITS } from "../options.js";
import type { ListControls, ScoredSongJson, SongJson } from "../schemas.js";
import type { MusicFolder } from "./music-folder.js";
import {
  type MixJson,
  type MixRequest,
  type PlaylistRequest,
  REASONS,
  type SearchRequest,
  type SimilarArtistsJson,
  type SongDetailsJson,
  type SongSource,
} from "./source.js";

type ModelSong = Omit<Recommendation, "score" | "source">;

function refuseWords(words: string | undefined): void {
  if (words !== undefined)
    throw new OptionError("words", "needs a server that has music and no recommender. Leave it out.");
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

  #show<Row extends ModelSong>(rows: Row[]): (Row & SongJson)[] {
    const { catalogue } = this;
    const albums = catalogue.columns.getTexts("album");
    const tracks = this.music?.matchAll(rows);
    return rows.map((row, at) => {
      const album = albums && readText(albums, catalogue.ids.indexOf(row.item));
      const playable = tracks?.[at] && true;
      return (row.file ?? album ?? playable) === undefined
        ? row
        : { ...row, file: undefined, album, playable };
    });
  }

  #showPositions(songs: number[]): SongJson[] {
    return this.#show(songs.map((song) => this.catalogue.songAt(song)));
  }

  find(item: string): SongDetailsJson | undefined {
    const song = this.served.model.song(item);
    return song && this.#show([song])[0];
  }

  search(text: string, { k, offset = 0, where }: SearchRequest): SongJson[] {
    const { catalogue } = this;
    return this.#showPositions(catalogue.search(text, offset + k, catalogue.select(where)).slice(offset));
  }

  async recommend(query: ListenerQuery, controls: ListControls, explain = false): Promise<ScoredSongJson[]> {
    if (!explain) return this.#show(await this.#batcher.recommend(query, controls));
    const { model } = this.served;
    const listener = this.served.toQuery(query);
    return this.#show(model.recommend(listener, controls)).map((row, rank) => {
      if (rank >= LIMITS.explained) return row;
      return { ...row, because: this.#show(model.explain(listener, row.item, { k: REASONS }).because) };
    });
  }

  similar(item: string, controls: ListControls): ScoredSongJson[] {
    return this.#show(
      this.served.model.similar({ item }, controls).map((row) => ({ ...row, source: "model" })),
    );
  }

  radio({ items, to, words, user, history, skips, dislikes, ...options }: PlaylistRequest): ScoredSongJson[] {
    refuseWords(words);
    const listener = this.served.toQuery({ user, history, skips, dislikes });
    return this.#show(this.served.model.radio({ ...listener, items, to }, options));
  }

  mixes({ words, user, history, skips, dislikes, ...options }: MixRequest): MixJson[] {
    refuseWords(words);
    const mixes = this.served.model.mixes(this.served.toQuery({ user, history, skips, dislikes }), options);
    return mixes.map((mix) => ({ ...mix, because: this.#show(mix.because), songs: this.#show(mix.songs) }));
  }

  similarArtists(artist: string, { k, offset = 0, where }: SearchRequest): SimilarArtistsJson {
    const engine = getEngine(this.served.model);
    const found = rankSimilarArtists(
      getSongScorer(engine),
      artist,
      offset + k,
      resolveFilter(engine, { where }),
    );
    return {
      compared: this.#showPositions(found.compared),
      artists: found.artists
        .slice(offset)
        .map((each) => ({ ...each, songs: this.#showPositions(each.songs) })),
    };
  }

  listWords(): Word[] {
    return [];
  }
}
