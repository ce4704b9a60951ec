// A recommender's lists of songs. This turns queries into positions and back, and lists/ does the rest.
import { findFile } from "../../catalogue/paths.js";
import { type SearchSettings } from "../../lists/options.js";
import { InputError, UsageError } from "../../core/errors.js";
import { rankSimilarArtists } from "../../lists/artists.js";
import { rankCoveringTastes } from "../../lists/coverage.js";
import type { HistoryInput } from "../../lists/entries.js";
import { resolveFilter } from "../../lists/filter.js";
import { buildMixes } from "../../lists/mixes.js";
import { buildPath } from "../../lists/path.js";
import { buildRadio } from "../../lists/radio.js";
import { listAt, type Ranked } from "../../lists/ranking.js";
import { listStops, resolveSeeds } from "../../lists/seeds.js";
import { chooseSource, type ListRequest, rankSongs, type ResolvedQuery } from "./answers.js";
import type { QueryEngine } from "./engine.js";
import { coversTastes, getSongScorer, listLiked, toListening } from "./listening.js";
import type { MixSettings, RadioSettings } from "./options.js";
import type { Mix, Query, RadioQuery, Recommendation, RecommendationSource, SimilarArtist } from "./query.js";

function toRecommendations(
  engine: QueryEngine,
  { positions, scores }: Ranked,
  source: RecommendationSource,
  offset = 0,
): Recommendation[] {
  const songs = [];
  for (let at = offset; at < positions.length; at++)
    songs.push(engine.toRecommendation(positions[at], scores[at], source));
  return songs;
}

export function recommendSongs(
  engine: QueryEngine,
  listeners: ResolvedQuery[],
  request: ListRequest,
  offset: number,
): Recommendation[][] {
  const { state, scorer } = engine;
  const plain = rankSongs(
    state,
    scorer,
    listeners.filter((listener) => !coversTastes(listener, request)),
    request,
  );
  let next = 0;
  return listeners.map((listener) => {
    const ranked = coversTastes(listener, request)
      ? rankCoveringTastes(
          getSongScorer(engine),
          toListening(engine, listener, request),
          request.k,
          request.filter,
        )
      : listAt(plain, next++);
    return toRecommendations(engine, ranked, chooseSource(state, listener), offset);
  });
}

export function buildPlaylist(
  engine: QueryEngine,
  query: RadioQuery,
  settings: RadioSettings,
): Recommendation[] {
  const { items, to, ...who } = query ?? {};
  if (items === undefined && (to !== undefined || (who.user ?? who.history) === undefined)) {
    throw new UsageError(
      to === undefined
        ? "Say what the playlist starts from: { items: [songs] }, { user: id } or { history: [songs] }."
        : "A path needs a song to start from. Pass it in `items`.",
    );
  }
  const scorer = getSongScorer(engine);
  const request = engine.resolveRequest(settings.k, settings);
  const listener = engine.resolveQuery(who);
  const own = toListening(engine, listener, request);
  if (items === undefined) {
    const playlist = buildRadio(scorer, { theme: own }, request.filter, settings);
    return toRecommendations(engine, playlist, chooseSource(engine.state, listener));
  }

  const { seeds } = resolveSeeds(engine, items);
  if (to !== undefined) {
    const stops = listStops(seeds, engine.resolveSong(to));
    const path = buildPath(scorer, { stops, heard: own.excluded }, request.filter, settings);
    return engine.toScoredSongs(path).map((song) => ({ ...song, source: "model" }));
  }
  const seeded = { ...listener, ...engine.listenTo(seeds), user: undefined, continues: undefined };
  const start = {
    theme: toListening(engine, seeded, request),
    heard: [...seeds, ...own.excluded],
    listener: chooseSource(engine.state, listener) === "popular" ? undefined : own,
  };
  const playlist = buildRadio(scorer, start, request.filter, settings);
  return toRecommendations(engine, playlist, chooseSource(engine.state, seeded));
}

export function findMixes(engine: QueryEngine, query: Query, settings: MixSettings): Mix[] {
  const { catalogue } = engine;
  const request = engine.resolveRequest(settings.k, settings);
  const listener = engine.resolveQuery(query);
  const liked = listLiked(engine, listener).filter(({ song }) => catalogue.isAvailable(song));
  if (liked.length === 0) {
    throw new InputError(
      "The model knows no song that this listener likes, so they have no mixes. Pass a known user, or a history.",
    );
  }
  const listenTo = (songs: { song: number }[]): ReturnType<typeof toListening> => {
    const taste = engine.listenTo(songs.map(({ song }) => song));
    return toListening(engine, { ...listener, ...taste, user: undefined, continues: undefined }, request);
  };
  const start = { liked, listenTo, heard: toListening(engine, listener, request).excluded };
  return buildMixes(getSongScorer(engine), start, request.filter, settings).map((mix) => ({
    name: mix.name,
    share: mix.share,
    because: mix.because.map((song) => catalogue.songAt(song)),
    songs: toRecommendations(engine, mix, "fold-in"),
  }));
}

export function findSimilarArtists(
  engine: QueryEngine,
  name: string,
  settings: SearchSettings,
): SimilarArtist[] {
  const { k, offset } = settings;
  const { artists } = rankSimilarArtists(
    getSongScorer(engine),
    name,
    offset + k,
    resolveFilter(engine, settings),
  );
  return artists.slice(offset).map(({ artist, score, songs }) => ({
    artist,
    score,
    songs: songs.map((song) => engine.catalogue.songAt(song)),
  }));
}

/** The ids of the songs that have files, and that `only` allows. */
export function listPlayable(engine: QueryEngine, only: HistoryInput | undefined): string[] {
  const { catalogue } = engine;
  const { allowed } = resolveFilter(engine, { only });
  const songs = Array.from({ length: catalogue.ids.size }, (_, song) => song).filter(
    (song) => allowed?.[song] !== 0,
  );
  const playable = songs.map((song) => catalogue.songAt(song)).filter(findFile);
  if (playable.length > 0) return playable.map(({ item }) => item);
  throw new InputError(
    "No song that could be listed has a file, so there is no M3U playlist to write. " +
      'Pass a table of song ids with a column named file as `items`, or use `format: "csv"`.',
  );
}
