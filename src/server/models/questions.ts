// What a server asks of a recommender on the thread pool. Inputs and answers are plain data.
import { findColumn, type SongRow } from "../../catalogue/columns.js";
import { InputError } from "../../core/errors.js";
import type * as Earmark from "../../index.js";
import { rankSimilarArtists } from "../../lists/artists.js";
import { resolveFilter } from "../../lists/filter.js";
import type { SearchSettings } from "../../lists/options.js";
import { getSongScorer } from "../../recs/inference/listening.js";
import { getEngine } from "../../recs/recommender.js";
import type { RecommenderState } from "../../recs/state.js";
import { LIMITS } from "../options.js";
import type { SongChange } from "../state/store.js";
import { applySongChanges } from "./song-changes.js";

type Model = Earmark.Recommender;
type Explained = Earmark.Recommendation & Partial<Pick<Earmark.ScoreExplanation, "because">>;
type ChangedSongs = { changed: Partial<RecommenderState>; notices: string[] };

function requireRoomForColumns({ columns }: Model, songs: readonly SongRow[]): void {
  const all: { name: string }[] = [...columns];
  for (const name of new Set(songs.flatMap((song) => Object.keys(song)))) {
    if (name === "item" || findColumn(all, name) || all.push({ name }) <= LIMITS.columns) continue;
    throw new InputError(
      `These songs would give the catalogue more than ${LIMITS.columns} columns. Leave some columns out.`,
    );
  }
}

export const questions = {
  recommend: (model: Model, queries: Earmark.Query[], options: Earmark.ListOptions) =>
    model.recommendMany(queries, options),

  explain: (model: Model, query: Earmark.Query, options: Earmark.ListOptions): Explained[] =>
    model.recommend(query, options).map((song, rank) => {
      if (rank >= LIMITS.explained) return song;
      return { ...song, because: model.explain(query, song.item, { k: LIMITS.reasons }).because };
    }),

  similarSongs: (model: Model, item: string, options: Earmark.ListOptions) =>
    model.similar({ item }, options),

  similarArtists(model: Model, artist: string, { k, offset, where }: SearchSettings) {
    const engine = getEngine(model);
    const name = (songs: number[]): Earmark.Song[] => songs.map((song) => engine.catalogue.songAt(song));
    const filter = resolveFilter(engine, { where });
    const { compared, artists } = rankSimilarArtists(getSongScorer(engine), artist, offset + k, filter);
    return {
      compared: name(compared),
      artists: artists.slice(offset).map((each) => ({ ...each, songs: name(each.songs) })),
    };
  },

  radio: (model: Model, query: Earmark.RadioQuery, options: Earmark.RadioOptions) =>
    model.radio(query, options),

  mixes: (model: Model, query: Earmark.Query, options: Earmark.MixOptions) =>
    model.mixes(query, options).map((mix) => ({ ...mix, because: mix.because.slice(0, LIMITS.explained) })),

  /** With `where` present, even if it is empty, blank text lists the most played songs. */
  search: (model: Model, text: string, { where = [], ...page }: Earmark.SearchOptions) =>
    model.findSongs(text, { ...page, where }),

  /** Throws if the rows do not fit the catalogue. */
  checkSongs(model: Model, songs: readonly SongRow[]): void {
    requireRoomForColumns(model, songs);
    model.changeCatalogue({ songs });
  },

  /** Gives only the parts of the state that changed, so that the caller keeps what it has built on the others. */
  changeSongs(model: Model, changes: readonly SongChange[]): ChangedSongs {
    const notices: string[] = [];
    const { state } = getEngine(applySongChanges(model, changes, (message) => notices.push(message)));
    const before: Record<string, unknown> = getEngine(model).state;
    const changed = Object.entries(state).filter(([name, part]) => part !== before[name]);
    return { changed: Object.fromEntries(changed), notices };
  },
};
