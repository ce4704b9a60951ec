// Lists from a recommender. They are the library's, less the paths of files on this machine.
import { getEngine } from "../../recs/recommender.js";
import type { Recommendation } from "../../index.js";
import { ListBatcher, type ServedRecommender } from "../models/batcher.js";
import type { ListenerQuery } from "../models/pending.js";
import { LIMITS } from "../options.js";
import type { ListControls, RadioRequest, ScoredSongJson, SongJson } from "../schemas.js";
import type { MusicFolder } from "./music-folder.js";
import { REASONS, type SongSource } from "./source.js";

type ModelSong = Omit<Recommendation, "score" | "source">;

export class ModelSongs implements SongSource {
  readonly #batcher: ListBatcher;

  constructor(
    private readonly served: ServedRecommender,
    private readonly music: MusicFolder | undefined,
  ) {
    this.#batcher = new ListBatcher(served);
  }

  readonly #show = <Row extends ModelSong>(row: Row): Row & SongJson => {
    const shown = row.file === undefined ? row : { ...row, file: undefined };
    return this.music?.match(row) ? { ...shown, playable: true } : shown;
  };

  find(item: string): SongJson | undefined {
    return this.served.model.song(item);
  }

  search(text: string, k: number): SongJson[] {
    const { catalogue } = getEngine(this.served.model);
    return catalogue.search(text, k).map((song) => this.#show(catalogue.songAt(song)));
  }

  async recommend(query: ListenerQuery, controls: ListControls, explain = false): Promise<ScoredSongJson[]> {
    if (!explain) return (await this.#batcher.recommend(query, controls)).map(this.#show);
    const { model } = this.served;
    const listener = this.served.toQuery(query);
    return model.recommend(listener, controls).map((row, rank) => {
      if (rank >= LIMITS.explained) return this.#show(row);
      const { because } = model.explain(listener, row.item, { k: REASONS });
      return { ...this.#show(row), because: because.map(this.#show) };
    });
  }

  similar(item: string, controls: ListControls): ScoredSongJson[] {
    const { model } = this.served;
    return model.similar({ item }, controls).map((row) => this.#show({ ...row, source: "model" }));
  }

  radio({ items, user, history, skips, dislikes, ...options }: RadioRequest): ScoredSongJson[] {
    const listener = this.served.toQuery({ user, history, skips, dislikes });
    return this.served.model.radio({ ...listener, items }, options).map(this.#show);
  }
}
