// Lists from a music library alone: songs that sound like the ones that someone likes.
import type { LibraryLists } from "../../audio/playlists/lists.js";
import type { Catalogue } from "../../catalogue/catalogue.js";
import type { Control } from "../../core/control.js";
import { OptionError } from "../../core/errors.js";
import type { Word } from "../../index.js";
import type { Ranked } from "../../lists/ranking.js";
import { resolveSeeds } from "../../lists/seeds.js";
import { HttpError } from "../errors.js";
import type { ListenerQuery } from "../models/pending.js";
import { LIMITS } from "../options.js";
import type {
  ListControls,
  MixesRequest,
  MixJson,
  PageControls,
  RadioRequest,
  ScoredSongJson,
  SongJson,
} from "../schemas.js";
import type { SimilarArtists, SongSource } from "./source.js";

function refuseModelOptions(request: {
  user?: string;
  new?: boolean;
  newShare?: number;
  newArtists?: number;
}): void {
  if (request.user !== undefined)
    throw new HttpError("no_model", "This server has no recommender, and so no users. Send a history.");
  const option = (["new", "newShare", "newArtists"] as const).find((name) => request[name]);
  if (option) throw new OptionError(option, "needs a recommender. Leave it out.");
}

/** The routes send an empty history for a listener who has none, for whom a Subsonic server's plays may stand in. */
const toListener = ({ history, skips, dislikes }: ListenerQuery): ListenerQuery => ({
  history: history?.length ? history : undefined,
  skips,
  dislikes,
});

export class LibrarySongs implements SongSource {
  readonly catalogue: Catalogue;
  readonly version = "audio";

  /** `control` hears of files that have gone. */
  constructor(
    private readonly lists: LibraryLists,
    private readonly control: Control,
  ) {
    this.catalogue = lists.scorer.catalogue;
  }

  readonly #show = (song: number): SongJson => {
    const { item, title, artist, genres } = this.catalogue.songAt(song);
    return { item, title, artist, genres, album: this.lists.scorer.tracks[song].album, playable: true };
  };

  #showScored({ positions, scores }: Ranked): ScoredSongJson[] {
    return Array.from(positions, (song, at) => ({ ...this.#show(song), score: scores[at], source: "audio" }));
  }

  find(item: string): SongJson | undefined {
    const song = this.catalogue.ids.indexOf(item);
    if (song < 0) return undefined;
    const { file, ...shown } = this.catalogue.detailsAt(song);
    return { ...shown, playable: true };
  }

  search(text: string, controls: PageControls): SongJson[] {
    return this.lists.search(text, controls).map(this.#show);
  }

  recommend(query: ListenerQuery, controls: ListControls, explain = false): ScoredSongJson[] {
    refuseModelOptions({ ...query, ...controls });
    const { k, offset } = controls;
    const list = this.lists.recommend(toListener(query), { ...controls, k: offset + k }, this.control);
    const songs = this.#showScored(list).slice(offset);
    if (!explain) return songs;
    return songs.map((row, at) => {
      const reasons = this.lists.scorer
        .explain(list.liked, list.positions[offset + at])
        .slice(0, LIMITS.reasons);
      return {
        ...row,
        because: reasons.map(({ song, contribution }) => ({ ...this.#show(song), contribution })),
      };
    });
  }

  similar(item: string, controls: ListControls): ScoredSongJson[] {
    const seed = this.catalogue.idAt(this.lists.resolveSong(item));
    return this.recommend({ history: [seed] }, { ...controls, repeats: false });
  }

  radio(request: RadioRequest): ScoredSongJson[] {
    refuseModelOptions(request);
    const { lists } = this;
    const { items = [], to, words, where } = request;
    const listener = toListener(request);
    if (
      items.length === 0 &&
      (listener.history ?? words ?? where) === undefined &&
      !lists.scorer.hasServerPlays
    )
      throw new OptionError("items", "must name a song of this folder to start from.");
    const seeds = items.length > 0 ? resolveSeeds(lists, items).seeds : [];
    const end = to === undefined ? undefined : lists.resolveSong(to);
    return this.#showScored(lists.buildPlaylist({ ...listener, seeds, end }, request, this.control));
  }

  mixes(request: MixesRequest): MixJson[] {
    refuseModelOptions(request);
    return this.lists.buildMixes(toListener(request), request, this.control).map((mix) => ({
      name: mix.name,
      share: mix.share,
      because: mix.because.slice(0, LIMITS.explained).map(this.#show),
      items: this.#showScored(mix),
    }));
  }

  similarArtists(artist: string, controls: PageControls): SimilarArtists {
    const { compared, artists } = this.lists.rankArtists(artist, controls);
    return {
      compared: compared.map(this.#show),
      artists: artists.map((each) => ({ ...each, songs: each.songs.map(this.#show) })),
    };
  }

  listWords(): Word[] {
    return this.lists.vocabulary.list();
  }
}
