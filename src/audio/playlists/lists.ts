// A music library's lists. This turns queries into positions and scores, and lists/ does the rest.
import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { UnknownSongError } from "../../catalogue/catalogue.js";
import { AUDIO_PATH } from "../../catalogue/paths.js";
import { Random } from "../../compute/random.js";
import type { Control } from "../../core/control.js";
import { InputError, OptionError, UsageError } from "../../core/errors.js";
import { formatList, pluralize, quote } from "../../core/text.js";
import { rankSimilarArtists } from "../../lists/artists.js";
import { rankCoveringTastes } from "../../lists/coverage.js";
import { type Id, parseId, sortDistinct } from "../../lists/entries.js";
import { resolveFilter } from "../../lists/filter.js";
import { buildMixes, type RankedMix } from "../../lists/mixes.js";
import type { SearchSettings, SongFilterSettings } from "../../lists/options.js";
import { buildPath } from "../../lists/path.js";
import { PlaylistRules } from "../../lists/playlist.js";
import { buildRadio } from "../../lists/radio.js";
import { type ListFilter, type Ranked } from "../../lists/ranking.js";
import type { LikedSong, Listening } from "../../lists/scorer.js";
import { listStops } from "../../lists/seeds.js";
import type { Taste } from "../../lists/tastes.js";
import { findHeardColumn } from "./catalogue.js";
import { DEFAULT_VARIETY, type TrackMixSettings, type TrackPlaylistSettings } from "./options.js";
import {
  type LibraryScorer,
  type Listener,
  type ListenerQuery,
  type OutsideSong,
  weighEqually,
} from "./scorer.js";
import { STANDS_OUT, Vocabulary } from "./words.js";

/** What a playlist starts from, besides any words. */
export interface PlaylistStart extends ListenerQuery {
  seeds?: number[];
  /** Further seeds, which are not in the library. */
  outside?: OutsideSong[];
  end?: number;
  /** Whether to keep an artist's tracks apart even by tracks that sound unlike the seeds. */
  keepsGap?: boolean;
}

type ListSettings = SongFilterSettings & { k: number; repeats?: boolean; balance?: boolean };

/** At full variety, a playlist for words draws on this many more tracks for each that it holds. */
const SPARE_TRACKS = 3;
/** A path gives up this share of a step's smoothness, at most, to keep two tracks of one artist apart. */
const PATH_GAP_COST = 0.2;
/** If lists keep meeting missing files after so many tries, every file is checked. */
const TRIES_BEFORE_FULL_CHECK = 2;

const NO_LIKED_SONGS =
  "The library has none of the songs that the history likes. Name them by path, or by artist and title.";

const excludeMore = (filter: ListFilter, songs: Iterable<number>): ListFilter => ({
  ...filter,
  excluded: sortDistinct([...(filter.excluded ?? []), ...songs]),
});

export class LibraryLists {
  #vocabulary: Vocabulary | undefined;

  constructor(readonly scorer: LibraryScorer) {}

  get vocabulary(): Vocabulary {
    return (this.#vocabulary ??= new Vocabulary(this.scorer.analysis, (liked) =>
      this.scorer.scoreLiked(liked),
    ));
  }

  /** The position of the track with exactly this id or this path, or −1. */
  findTrack(idOrPath: string): number {
    const song = this.scorer.catalogue.ids.indexOf(idOrPath);
    const path = resolve(idOrPath);
    return song >= 0 ? song : this.scorer.tracks.findIndex((track) => track.path === path);
  }

  /** The position of a track, by its id, its path or the end of that, or its whole name. */
  resolveSong(item: Id): number {
    const { catalogue, analysis } = this.scorer;
    const text = parseId(item, "item");
    const exact = this.findTrack(text);
    if (exact >= 0) return exact;
    if (!AUDIO_PATH.test(text) && !text.includes("/")) return catalogue.require(text);
    const [song] = catalogue.find([{ item: text }]);
    if (song >= 0) return song;
    throw new UnknownSongError(
      `There is no track ${quote(text)} in ${analysis.source}. Use its path from that folder.`,
    );
  }

  isMissing(song: number): boolean {
    const { path } = this.scorer.tracks[song];
    return path !== undefined && !existsSync(path);
  }

  resolveFilter(settings: SongFilterSettings): ListFilter {
    const column = this.scorer.analysis.tracks[0].measures ? undefined : findHeardColumn(settings.where);
    if (column === undefined) return resolveFilter(this.scorer, settings);
    throw new OptionError("where", `asks about ${quote(column)}. Open the library with \`describe: true\`.`);
  }

  search(text: string, { k, offset, where }: SearchSettings): number[] {
    return this.scorer.catalogue
      .search(text, offset + k, this.resolveFilter({ where }).allowed)
      .slice(offset);
  }

  /** The tracks nearest to a vector, other than those in `own`. Copies are listed too. */
  rankNearest(vector: Float32Array, own: number[], settings: ListSettings): Ranked {
    const nearest = this.scorer.listen(this.scorer.index.compare(vector), {
      liked: [],
      excluded: new Set(own),
    });
    return nearest.rank(settings.k, this.resolveFilter(settings));
  }

  /** The best tracks for a listener, and the songs of theirs that the scores come from. */
  recommend(
    query: ListenerQuery,
    settings: ListSettings,
    control: Control,
  ): Ranked & { liked: readonly LikedSong[] } {
    const { scorer } = this;
    const listener = scorer.resolveListener(query, settings.repeats ?? false);
    const listening = this.#listenTo(listener, settings);
    const rank = (filter: ListFilter): Ranked[] => [
      rankCoveringTastes(scorer, listening, settings.k, filter),
    ];
    const [ranked] = this.#avoidMissing(rank, this.resolveFilter(settings), control);
    return { ...ranked, liked: listener.liked };
  }

  /** `artist` is a name, or a server's id. */
  rankArtists(artist: string, { k, offset, where }: SearchSettings): ReturnType<typeof rankSimilarArtists> {
    const found = rankSimilarArtists(this.scorer, artist, offset + k, this.resolveFilter({ where }));
    return { ...found, artists: found.artists.slice(offset) };
  }

  /** A playlist, whether or not its files are still there. */
  planPlaylist(
    start: PlaylistStart,
    settings: TrackPlaylistSettings,
    filter = this.resolveFilter(settings),
  ): Ranked {
    const { scorer } = this;
    const { seeds = [], outside = [], end, history } = start;
    const isSeeded = seeds.length + outside.length > 0;
    const listener = scorer.resolveListener(start, settings.repeats);
    const fits = settings.words === undefined ? undefined : this.vocabulary.score(settings.words);
    const isPersonal = history !== undefined && listener.liked.length > 0;
    if (history && !isPersonal && !isSeeded && !fits) throw new InputError(NO_LIKED_SONGS);
    if (fits && !isSeeded && !isPersonal && end === undefined)
      return this.#followWords(scorer.listen(fits, { ...listener, liked: [] }), filter, settings);

    const heard = [...listener.excluded, ...seeds, ...outside.flatMap(({ copies }) => copies)];
    const fitting = fits ? this.#keepFitting(fits, filter, settings.k, heard) : filter;
    if (end !== undefined) {
      if (seeds.length === 0 || outside.length > 0)
        throw new UsageError("A path needs a track of the library to start from. Pass it as `like`.");
      const stops = listStops(seeds, end);
      // Words choose the tracks on the way, and not the ends.
      if (fits) for (const song of stops) fitting.allowed?.fill(filter.allowed?.[song] ?? 1, song, song + 1);
      return buildPath(
        scorer,
        { stops, heard: listener.excluded, gapCost: PATH_GAP_COST },
        fitting,
        settings,
      );
    }

    const drawing = { ...settings, variety: settings.variety ?? DEFAULT_VARIETY };
    if (!isSeeded && listener.liked.length === 0) {
      const random = new Random(settings.seed);
      const order = new Float32Array(scorer.tracks.length).map(() => random.uniform());
      const theme = scorer.listen(order, listener);
      const { positions } = buildRadio(scorer, { theme, leastArtistGap: 0 }, fitting, drawing);
      return { positions, scores: new Float32Array(positions.length) };
    }
    const vectors = outside.map(({ vector }) => vector);
    const own = this.#listenTo(listener, settings);
    const seeded = { ...listener, liked: weighEqually(seeds), excluded: new Set(heard) };
    const radio = {
      theme: isSeeded ? this.#listenTo(seeded, settings, vectors) : own,
      listener: isSeeded && isPersonal ? own : undefined,
      after: seeds.slice(-1),
      leastArtistGap: 0,
      close: {
        marks: scorer.markClose(isSeeded ? seeded.liked : listener.liked, vectors),
        leastArtistGap: start.keepsGap ? settings.artistGap : 0,
      },
    };
    return buildRadio(scorer, radio, fitting, drawing);
  }

  buildPlaylist(start: PlaylistStart, settings: TrackPlaylistSettings, control: Control): Ranked {
    const plan = (filter: ListFilter): Ranked[] => [this.planPlaylist(start, settings, filter)];
    return this.#avoidMissing(plan, this.resolveFilter(settings), control)[0];
  }

  /** Without a history or a server's plays, the tastes are those of the whole library. */
  buildMixes(query: ListenerQuery, settings: TrackMixSettings, control: Control): RankedMix[] {
    const { scorer } = this;
    const listener = scorer.resolveListener(query, settings.repeats);
    if (query.history && listener.liked.length === 0) throw new InputError(NO_LIKED_SONGS);
    const given = this.resolveFilter(settings);
    const filter =
      settings.words === undefined
        ? given
        : this.#keepFitting(this.vocabulary.score(settings.words), given, settings.k, listener.excluded);
    const passing = scorer.listen(new Float32Array(scorer.tracks.length), listener);
    const liked =
      listener.liked.length > 0
        ? listener.liked
        : weighEqually([...passing.rank(scorer.tracks.length, { ...filter, cap: undefined }).positions]);
    if (liked.length === 0) return [];
    const shares = new WeakMap<readonly Taste[], Map<LikedSong[], Float32Array>>();
    const listenTo = (songs: LikedSong[], tastes: readonly Taste[]): Listening => {
      const scores = shares.get(tastes) ?? this.#shareOut(tastes);
      shares.set(tastes, scores);
      return scorer.listen(scores.get(songs) ?? scorer.scoreLiked(songs), listener);
    };
    const start = { liked, listenTo, describe: this.vocabulary.createNamer(), leastArtistGap: 0 };
    return this.#avoidMissing((each) => buildMixes(scorer, start, each, settings), filter, control);
  }

  #listenTo(listener: Listener, { balance = true }: ListSettings, outside?: Float32Array[]): Listening {
    const scores = this.scorer.scoreLiked(listener.liked, outside);
    return this.scorer.listen(scores, balance ? listener : { ...listener, liked: [] });
  }

  /** The tracks that fit best, best first. With some variety, it is a radio that plays a few more than those. */
  #followWords(theme: Listening, filter: ListFilter, settings: TrackPlaylistSettings): Ranked {
    const { scorer } = this;
    const { k, variety = 0 } = settings;
    const { positions, scores } = theme.rank(scorer.tracks.length, { ...filter, cap: undefined });
    const rules = new PlaylistRules(scorer, theme.excluded, filter.cap?.most);
    const best: number[] = [];
    for (let at = 0; at < positions.length && best.length < k * (1 + SPARE_TRACKS * variety); at++) {
      if (best.length >= k && scores[at] < STANDS_OUT) break;
      if (!rules.accepts(positions[at], [])) continue;
      rules.add(positions[at]);
      best.push(positions[at]);
    }
    if (variety === 0)
      return { positions: Int32Array.from(best), scores: Float32Array.from(theme.score(best)) };
    const allowed = new Uint8Array(scorer.tracks.length);
    for (const song of best) allowed[song] = 1;
    return buildRadio(scorer, { theme, leastArtistGap: 0 }, { allowed }, { ...settings, variety });
  }

  /** A filter for the tracks that stand out for some words, or for the `k` best if fewer do. */
  #keepFitting(fits: Float32Array, filter: ListFilter, k: number, heard: Iterable<number>): ListFilter {
    const theme = this.scorer.listen(fits, { liked: [], excluded: new Set(heard) });
    const { positions, scores } = theme.rank(fits.length, { ...filter, cap: undefined });
    const allowed = new Uint8Array(fits.length);
    positions.forEach((song, at) => (allowed[song] = Number(at < k || scores[at] >= STANDS_OUT)));
    return { ...filter, allowed };
  }

  /** Each taste's scores, with −∞ for the tracks that are nearer to another, so that no mix takes another's best. */
  #shareOut(tastes: readonly Taste[]): Map<LikedSong[], Float32Array> {
    const { index } = this.scorer;
    const centres = tastes.map(({ liked }) => index.average(liked));
    const lengths = centres.map((centre) => Math.hypot(...centre) || 1);
    const scores = centres.map((centre) => index.compare(centre));
    for (let song = 0; song < index.size; song++) {
      const cosines = scores.map((each, taste) => each[song] / lengths[taste]);
      const nearest = cosines.indexOf(Math.max(...cosines));
      scores.forEach((each, taste) => taste === nearest || (each[song] = -Infinity));
    }
    return new Map(tastes.map(({ liked }, taste) => [liked, scores[taste]]));
  }

  /** Builds lists again until all their files exist. A file may have gone since the library was opened. */
  #avoidMissing<List extends Ranked>(
    build: (filter: ListFilter) => List[],
    filter: ListFilter,
    { onNotice }: Control,
  ): List[] {
    const { tracks } = this.scorer;
    const missing = new Set<number>();
    for (let tries = 1; ; tries++) {
      const lists = build(missing.size > 0 ? excludeMore(filter, missing) : filter);
      const gone = lists.flatMap(({ positions }) => [...positions].filter((song) => this.isMissing(song)));
      if (gone.length > 0) {
        const checked = tries < TRIES_BEFORE_FULL_CHECK ? gone : [...tracks.keys()];
        for (const song of [...gone, ...checked.filter((each) => this.isMissing(each))]) missing.add(song);
        continue;
      }
      if (missing.size === 0) return lists;
      const ids = formatList(
        [...missing].map((song) => quote(tracks[song].id)),
        "and",
        3,
      );
      onNotice?.(
        `Left out ${pluralize(missing.size, "track")} whose file is gone, or not named in UTF-8: ${ids}.`,
      );
      return lists;
    }
  }
}
